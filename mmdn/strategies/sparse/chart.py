"""What is known of a large model's front, and descents that start from it.

Seen along (1, …, 1), no two points of a front hide each other. A point's `place` is its projection in that view, and
its `height` the mean of its coordinates. A descent aims at a place, and finds the front's height there.
"""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_nondominated, tilt
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.single import SingleFunctions
from mmdn.method.run import Run
from mmdn.strategies.sparse.aims import LEAST_WEIGHT, Aim, Design, Solver

# An aim's sharpness, times the distance within which it should land.
_SHARPNESS = 3.0
# A difference below this share of the values' size is rounding. An objective's size is at least this share of its
# spread over the box.
_NO_RANGE = 1e-7
_LEAST_SIZE = 1e-18
# A lone objective is scaled by its size, but by no less than this share of that spread.
_LEAST_SCALE = 1e-4
# A mixture of designs prefers near ones by this much, which is too little to spoil its place.
_NEARNESS = 0.01


def project(y: Array) -> Array:
    return y - y.mean(axis=-1, keepdims=True)


class Chart:
    """Every descent goes through it, so a run that is cut short loses nothing.

    `designs` are the feasible ones that no other dominates, and `f` their objectives. Until there is one, `closest` is
    the least violating. `holes` (·, k) are objectives at whose places the front was sought in vain.
    """

    def __init__(self, run: Run, functions: SingleFunctions, solver: Solver, start: Design, first_frame: Frame) -> None:
        self.run = run
        self.functions = functions
        self.solver = solver
        self.designs: list[Design] = []
        self.f = np.zeros((0, len(start.f)))
        self.closest = start
        self.holes = np.zeros((0, len(start.f)))
        self.n_descents = 0
        self._first_frame = first_frame
        self._least_size = _LEAST_SIZE * first_frame.scale

    @property
    def has_range(self) -> bool:
        return bool(self._find_ranges().any())

    def find_frame(self) -> Frame:
        """That of the designs' ranges. An objective without one has the scale of the first guess."""
        if not self.designs:
            return self._first_frame
        ranges = self._find_ranges()
        spreads = self._first_frame.scale
        sizes = np.clip(abs(self.f[0]), _LEAST_SCALE * spreads, spreads) if len(spreads) == 1 else spreads
        return Frame(self.f.min(axis=0), np.where(ranges > 0, ranges, sizes))

    def descend(self, aim: Aim, start: Design) -> Design:
        design = self.solver.descend(aim, start)
        self.n_descents += 1
        self.add(design)
        return design

    def add(self, design: Design) -> None:
        if not design.is_feasible:
            self.closest = min(self.closest, design, key=self.measure_violation)
            return
        if len(design.f) == 1:
            self.run.meter.improvements.add(Points.unconstrained(design.x[None], design.f[None]), self.run.budget.spent)
        twin = self.find_twin(design)
        if twin and twin.has_converged and not design.has_converged:
            return
        self.designs.append(design)
        self.f = np.vstack([self.f, design.f])
        is_kept = mark_nondominated(tilt(self.find_frame()(self.f), LEAST_WEIGHT / 100))
        if twin and not twin.has_converged and design.has_converged:
            is_kept[-1] = True
            is_kept &= [each is not twin for each in self.designs]
        self.f = self.f[is_kept]
        self.designs = [each for each, stays in zip(self.designs, is_kept, strict=True) if stays]

    def preview(self) -> Points:
        """The designs' objectives, for a report of progress."""
        return Points.unconstrained(np.zeros((len(self.designs), 0)), self.f)

    def find_twin(self, design: Design) -> Design | None:
        """The chart's design that stands for this one, if it is on the front."""
        if not (design.is_feasible and self.designs):
            return None
        distances = abs((self.f - design.f) / self.find_frame().scale).max(axis=1)
        return self.designs[distances.argmin()] if distances.min() <= self.solver.precision else None

    def holds(self, design: Design) -> bool:
        return self.find_twin(design) is not None

    def measure_violation(self, design: Design) -> float:
        """The summed excess over the tolerances, in units of them."""
        k, q, _ = self.run.evaluator.sizes
        excess = np.r_[design.values[k : k + q], abs(design.values[k + q :])] / self.solver.tolerances
        return float(np.maximum(excess - 1, 0).sum()) if np.isfinite(design.values).all() else np.inf

    def reach(self, frame: Frame, place: Array, within: float) -> Design | None:
        """The front's design `within` that distance of a place, from its neighbours. None if there is a hole."""
        missed = None
        for start in self._list_starts(frame, place):
            design = self.aim_at(frame, place, within, start)
            if self._measure_miss(frame, design, place) > within and design.is_optimal:
                design = self.aim_at(frame, place, within / 3, design)
            if self._measure_miss(frame, design, place) <= within and self.holds(design):
                return design
            missed = design if self.holds(design) else missed
        # Between the place and where the descent ended, the front has nothing either.
        landing = project(frame(missed.f)) if missed else place
        shares = np.arange(0, max(np.linalg.norm(landing - place) - within, within / 2), within)[:, None]
        marks = place + shares * (landing - place) / max(np.linalg.norm(landing - place), within)
        self.holes = np.vstack([self.holes, frame.restore(marks + frame(self.f).mean())])
        return None

    def aim_at(self, frame: Frame, place: Array, within: float, start: Design) -> Design:
        target = place + frame(start.f).mean()
        return self.descend(Aim(frame, start.find_normal(frame), target, _SHARPNESS / within), start)

    def _list_starts(self, frame: Frame, place: Array) -> list[Design]:
        """A mixture of the designs around the place. Where the designs jump between them, each of those too."""
        y = frame(self.f)
        offsets = project(y) - place
        distances = np.linalg.norm(offsets, axis=1)
        span = max(distances.min(), LEAST_WEIGHT)
        conditions = np.vstack([offsets.T / span, _NEARNESS * (distances / span) ** 2, np.ones(len(y))])
        shares = nnls(conditions, np.eye(len(conditions))[-1])[0]
        used = sorted(np.flatnonzero(shares).tolist(), key=distances.__getitem__) or [int(distances.argmin())]
        corners = [self.designs[at] for at in used]
        if len(corners) == 1:
            return corners
        shares = shares[used] / shares.sum()
        mixture = self._mix(frame, corners, shares)
        is_smooth = np.linalg.norm(frame(mixture.f) - shares @ y[used]) <= distances[used].max() / 2
        if is_smooth:
            return [mixture]
        return [*corners, mixture] if np.isfinite(mixture.values).all() else corners

    def _mix(self, frame: Frame, corners: list[Design], shares: Array) -> Design:
        first = corners[0].x  # What the corners agree on, such as a bound, is kept exactly.
        x = self.run.box.clip(first + shares @ np.array([corner.x - first for corner in corners]))
        mixture = Design(x, self.functions.evaluate(x), corners[0].weights)
        factors = shares / [corner.weights @ frame.scale for corner in corners]
        weights = factors @ np.array([corner.weights for corner in corners])
        if any(corner.multipliers is None for corner in corners):
            return replace(mixture, weights=weights)
        return replace(mixture, weights=weights, multipliers=factors @ np.array([each.multipliers for each in corners]))

    def _measure_miss(self, frame: Frame, design: Design, place: Array) -> float:
        return float(np.linalg.norm(project(frame(design.f)) - place))

    def _find_ranges(self) -> Array:
        if not self.designs:
            return np.zeros(len(self.closest.f))
        f = self.f
        ranges = np.ptp(f, axis=0)
        one = self.designs[f[:, 0].argmin()].x
        other = self.designs[f[:, 0].argmax()].x
        are_apart = len(f) > 2 or (abs(one - other) > _NO_RANGE * abs(one).max()).any()
        return ranges * (are_apart & (ranges > _NO_RANGE * np.maximum(abs(f).max(axis=0), self._least_size)))
