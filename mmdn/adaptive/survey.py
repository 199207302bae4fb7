"""Mapping the front: exact points that cover it, out to its edges, at about the result's spacing."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.descent import Goals, descend
from mmdn.adaptive.probes import Probes, leaps, probes
from mmdn.arrays import Array, Index, Mask
from mmdn.batch import Batch
from mmdn.dominance import nondominated, tilted
from mmdn.frame import Frame
from mmdn.newton.linearization import Linearization, linearize, pareto_conditions
from mmdn.points import Points
from mmdn.reference.nets import clear_of, farthest_first, net, spread_subset
from mmdn.run import Run

# A point that gains less than this share of what it loses in other objectives counts as dominated.
BARELY = 1e-7
_MOST_WAVES = 24
_DESCENT_STEPS = 12
_ANCHOR_STEPS = 40
DEBUG = False


@dataclass(frozen=True)
class Map:
    """Points on the front, no more than about twice `resolution` apart, and each objective's best among them.

    `beyond` holds dominated points just past the edges at which one piece of the front is cut off by another.
    """

    points: Points
    anchors: Index
    beyond: Points
    frame: Frame
    resolution: float


@dataclass(frozen=True)
class _Known(Batch):
    """Descended points, with their last derivatives and their normals, both in the survey's present frame."""

    points: Points
    linear: Linearization
    normals: Array


def survey(run: Run, archive: Archive, population: Points) -> Map | None:
    """Descend in waves until nothing is left to try, or the budget is spent. None if nothing feasible was found.

    Each wave descends from three kinds of start: archive members far from all known points, probes beside the known
    points, and the best point of each objective.
    """
    state = _Survey(run, archive, population)
    spent = run.evaluator.evaluations.equivalent
    budget = (5 * run.n2 + 2) * max(run.mu, 100)
    leapt = False
    for wave in range(_MOST_WAVES):
        added = state.wave(wave)
        if state.front is not None:
            run.report("reference", wave + 1, wave / _MOST_WAVES, state.front.points)
        if state.front is None or (leapt and not added) or run.evaluator.evaluations.equivalent - spent > budget:
            break
        leapt = not added or wave == 0
        if leapt:
            run.evaluator.values(leaps(run.evaluator, state.front.points.x, max(run.mu, 100), run.rng))
    return state.map()


class _Survey:
    def __init__(self, run: Run, archive: Archive, population: Points) -> None:
        self.run, self.archive, self.k = run, archive, run.evaluator.n_obj
        self.population = population[np.isfinite(population.violation)]
        self.count = int(max(run.mu, 60) * (0.75 if self.k == 2 else 0.5))
        self.spread = _spread(run, self.population)
        self.known: _Known | None = None
        self.front: _Known | None = None
        self.tried = Probes(np.zeros(0, np.intp), np.zeros((0, self.k)), np.zeros(0))
        self.seeded: set[bytes] = set()
        self.anchored = np.full(self.k, np.inf)
        self.candidates = archive.points
        if len(self.candidates) < self.count:
            others = spread_subset(self.population, self.count // 2, normalize=True)
            self.candidates = self.candidates.join(others)
        else:
            self.candidates = self.candidates[_undominated(self.candidates.f, self._extent(self.candidates.f), 1e-3)]
        self.frame = self._frame(self.candidates.f)
        self.resolution = self._resolution(self.frame(self.candidates.f))

    def wave(self, number: int) -> int:
        """One batch of descents. Returns how many starts it had."""
        evaluator, frame = self.run.evaluator, self.frame
        seeds = self._seeds()
        pool = self.front.points if self.front else self.candidates
        ties = tilted(Frame.of(pool.f, normalize=True)(pool.f), 1e-6)
        best = np.lexsort((ties.T, np.broadcast_to(pool.violation > 0, ties.T.shape)))[:, 0]
        objectives = np.flatnonzero(pool.f[best, np.arange(self.k)] < self.anchored - 1e-5 * frame.scale)
        starts = seeds.join(pool[best[objectives]])
        found = self.tried[:0]
        if self.front:
            y = frame(self.front.points.f)
            found = probes(y, self.front.normals, self.front.linear, self.resolution, self.tried, self.count)
            self.tried = self.tried.join(found)
            starts = starts.join(self.front.points[found.parents])
        if DEBUG:
            print(
                number,
                "seeds",
                len(seeds),
                "anchors",
                objectives,
                "probes",
                np.unique(found.strides.round(4), return_counts=True),
                "res %.4f" % self.resolution,
                "front",
                len(self.front or []),
                frame.scale,
                evaluator.evaluations.equivalent / self.run.mu,
            )
        if not len(starts):
            return 0

        linear = linearize(evaluator, starts, frame.scale)
        goals = Goals.minimise(objectives, self.k)
        if len(seeds):
            normals = pareto_conditions(linear[: len(seeds)])[0]
            goals = Goals.improve(frame(seeds.f), normals, self.resolution, 0.05 * self.resolution).join(goals)
        if self.front:
            goals = goals.join(Goals.approach(found.targets, self.front.normals[found.parents], found.strides))
        points, linear = descend(evaluator, starts, linear, frame, goals, _DESCENT_STEPS)
        ends = points[len(seeds) : len(seeds) + len(objectives)]
        self.anchored[objectives] = np.where(ends.violation == 0, ends.f[np.arange(len(ends)), objectives], np.inf)
        feasible = points.violation == 0
        if feasible.any():
            landed = _Known(points[feasible], linear[feasible], pareto_conditions(linear[feasible])[0])
            self._review(self.known.join(landed) if self.known else landed)
        return len(starts)

    def map(self) -> Map | None:
        if self.known is None:
            return None
        points = self.known.points
        extent = self._extent(points.f)
        on_front = _undominated(points.f, extent, BARELY)
        front, behind = points[on_front], points[~on_front]
        anchors = np.unique(tilted(front.f / extent, 1e-6).argmin(axis=0))
        if (np.ptp(front.f, axis=0) <= self._negligible(front.f)).all():
            front, anchors = front[anchors[:1]], np.zeros(1, np.intp)
        y = self.frame(front.f)
        behind = behind[~clear_of(self.frame(behind.f), y, 2 * self.resolution)]
        gaps = self.frame(behind.f)[:, None] - y
        nearest_dominator = np.where((gaps >= -1e-6).all(axis=2), np.linalg.norm(gaps, axis=2), np.inf).min(axis=1)
        return Map(front, anchors, behind[nearest_dominator > 3 * self.resolution], self.frame, self.resolution)

    def _seeds(self) -> Points:
        """Candidates that are not near a known point or each other, and have not been tried."""
        y = self.frame(self.candidates.f)
        rows = np.argsort(y.sum(axis=1), kind="stable")
        if self.front:
            rows = rows[clear_of(y[rows], self.frame(self.front.points.f), 1.2 * self.resolution)]
        rows = np.array([row for row in rows if self.candidates.x[row].tobytes() not in self.seeded], np.intp)
        rows, gaps = (rows[part] if i == 0 else part for i, part in enumerate(farthest_first(y[rows], self.count)))
        seeds = self.candidates[rows[gaps >= self.resolution]]
        self.seeded.update(x.tobytes() for x in seeds.x)
        return seeds

    def _review(self, known: _Known) -> None:
        """Judge the known points against the archive, and fit frame and resolution to what is left."""
        archived, m = self.archive.points, len(known)
        f = np.vstack([known.points.f, archived.f])
        own = _undominated(known.points.f, self._extent(known.points.f), BARELY)
        extent = self._extent(known.points.f[own])
        # A known point gives way only to an archive member that is clearly better, not to rounding or tolerance.
        f[m:] += 1e-5 * extent
        undominated = _undominated(f, extent, BARELY)
        on_front = undominated[:m] if undominated[:m].any() else own
        self.candidates = archived[undominated[m:]]
        old, frame = self.frame, self._frame(known.points.f[on_front])
        ratio = old.scale / frame.scale
        normals = known.normals / ratio
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        linear = replace(known.linear, objectives=known.linear.objectives * ratio[:, None])
        self.known, self.frame = _Known(known.points, linear, normals), frame
        self.front = self.known[on_front]
        self.tried = replace(
            self.tried, targets=frame(old.restore(self.tried.targets)), strides=self.tried.strides * ratio.mean()
        )
        self.resolution = self._resolution(frame(np.vstack([self.front.points.f, self.candidates.f])))

    def _negligible(self, f: Array) -> Array:
        """Differences in each objective that rounding or tolerances could have caused."""
        return 1e-10 * self.spread + 1e-14 * abs(f).max(axis=0)

    def _extent(self, f: Array) -> Array:
        extent = np.ptp(f, axis=0)
        return np.where(extent > self._negligible(f), extent, self.spread)

    def _frame(self, f: Array) -> Frame:
        extent = self._extent(f)
        return Frame(f.min(axis=0), extent if self.run.normalize else np.full(self.k, extent.max()))

    def _resolution(self, y: Array) -> float:
        """The spacing of `count` well-spread points; while there are fewer, a little below their present spacing."""
        gaps = farthest_first(y, self.count)[1][1:]
        if not len(gaps):
            return 0.1
        finest = 0.3 / self.count
        return (
            max(float(gaps[-1]), finest)
            if len(gaps) == self.count - 1 and gaps[-1] > finest
            else max(0.7 * float(np.median(gaps)), finest)
        )


def _undominated(f: Array, extent: Array, trade_off: float) -> Mask:
    return nondominated(tilted((f - f.min(axis=0)) / extent, trade_off))


def _spread(run: Run, population: Points) -> Array:
    """How much each objective varies over the box, from a few random points."""
    evaluator = run.evaluator
    f = evaluator.values(run.rng.uniform(evaluator.lower, evaluator.upper, (20, evaluator.n_var))).f
    f = np.vstack([f[np.isfinite(f[:, 0])], population.f[:1]])
    spread = np.median(f, axis=0) - np.minimum(f.min(axis=0), population.f.min(axis=0))
    return np.where(spread > 0, spread, np.maximum(np.ptp(f, axis=0), 1))
