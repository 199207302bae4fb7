"""With one objective, the corrector's Newton steps take the place of the survey: each point goes to its minimum."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.scaling import Scaling
from mmdn.method.adaptive.corrector import Goals, correct
from mmdn.method.adaptive.neighbours import draw_neighbours
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.scales import REACH, fit_units, fit_window
from mmdn.method.newton.linearization import STATIONARY, linearize, solve_pareto_conditions
from mmdn.method.run import Run

# An objective near 0 has no size of its own, and counts as this, or as this share of a spread below 1.
_LEAST_SIZE = 1e-6
# Descents end at this squared slope, in sizes of the objective over the window: from a seed, and from the best point.
_ROUGH = 1e-7
_EXACT = 1e-14
# The best point gets at most so many descents in a row, while each gains this share of the objective's size.
_PASSES = 30
_LEAST_GAIN = 1e-10
# The window is fitted to the best point if the objective varies over it by this many sizes, at most so often.
_TOO_WIDE = 1e5
_MOST_WINDOWS = 4
# Hops to a neighbouring combination of discrete values: the most in a row, and how many neighbours each evaluates.
_MOST_HOPS = 50
_LOOKED_AT = 60
# So many of those get a descent, a few at a time.
_DESCENDED = 9
_AT_ONCE = 3
# A point in a new window is moved by this share of it, so that its differences are taken anew.
_NUDGE = 1e-6


@dataclass(frozen=True)
class Yardstick:
    """`spread` is how much the objective varies over the box."""

    spread: float

    @classmethod
    def of(cls, sample: Points) -> "Yardstick":
        f = sample.defined.f
        spread = (np.median(f) - f.min() or np.ptp(f) or abs(f).max()) if len(f) else 0
        return cls(float(spread or 1))

    def measure_size(self, f: Array) -> Array:
        """What differences near the value f (1,) are shares of. A large constant in the objective does not count."""
        return np.clip(abs(f), _LEAST_SIZE * min(self.spread, 1), self.spread)

    def make_frame(self, points: Points) -> Frame:
        least = points.f.min(axis=0)
        return Frame(least, self.measure_size(least))

    def measure_gain(self, before: Points, after: Points) -> float:
        """By what share, from 0 to 1, the point `after` is the better one. To become feasible counts as 1."""
        if not len(after) or after.violation[0] > 0:
            return 0.0
        if not len(before) or before.violation[0] > 0:
            return 1.0
        return float(np.clip((before.f[0] - after.f[0]) / self.measure_size(after.f[0]), 0, 1)[0])


def descend(run: Run, points: Points, yardstick: Yardstick, tolerance: float = _ROUGH) -> Points:
    """Where Newton steps take these defined points."""
    frame = yardstick.make_frame(points)
    count = len(points)
    goals = replace(Goals.minimise(np.ones((count, 1))), tolerance=np.full(count, tolerance))
    linear = linearize(run.evaluator, points, frame.scale)
    return correct(run.evaluator, points, linear, frame, goals, patient=True).points


def polish(pool: Pool, yardstick: Yardstick) -> Points:
    """The pool's best point, once neither a descent nor a neighbouring combination of discrete values improves it."""
    run = pool.run
    best = _descend_fully(pool, pool.archive.best[:1], yardstick)
    last_hop = np.zeros_like(best.x)
    for _ in range(_MOST_HOPS if run.box.has_discrete else 0):
        neighbour = _find_better_neighbour(run, best, last_hop, yardstick)
        if neighbour is None:
            break
        last_hop = (neighbour.x - best.x) * run.box.discrete
        best = _descend_fully(pool, neighbour, yardstick)
    return best


def _find_better_neighbour(run: Run, best: Points, last_hop: Array, yardstick: Yardstick) -> Points | None:
    """Neighbours get their descents in the order of their Lagrangians, which foretell where those will end."""
    further = run.box.clip(best.x + 2 * last_hop)
    x = np.unique(np.vstack([draw_neighbours(run.box, best.x[0], _LOOKED_AT, run.rng), further]), axis=0)
    neighbours = run.evaluator.values(x[(x != best.x).any(axis=1)]).defined
    frame = yardstick.make_frame(best)
    linear = linearize(run.evaluator, best, frame.scale)
    multipliers = solve_pareto_conditions(linear).multipliers[0]
    unpriced = linear.violation(linear.values_at(neighbours) * (multipliers == 0))
    promise = frame(neighbours.f)[:, 0] + np.hstack([neighbours.g, neighbours.h]) @ multipliers + unpriced
    order = np.argsort(promise)[:_DESCENDED]
    for first in range(0, len(order), _AT_ONCE):
        reached = select_best(descend(run, neighbours[order[first : first + _AT_ONCE]], yardstick))
        if yardstick.measure_gain(best, reached) > _ROUGH:
            return reached
    return None


def select_best(points: Points) -> Points:
    return points[np.lexsort((points.f[:, 0], points.violation))[:1]]


def choose_result(pool: Pool, polished: Points, yardstick: Yardstick) -> tuple[Points, bool]:
    """The best point, and whether it is stationary.

    A search finds points that pass a limit by just its tolerance. The `polished` one, on the limit, is preferred.
    """
    leader = pool.archive.best[:1]
    if polished.violation[0] > 0:
        return leader, False
    scale = np.array([yardstick.spread])
    conditions = solve_pareto_conditions(linearize(pool.run.evaluator, polished, scale))
    slack = 2 * FEASIBLE * abs(conditions.multipliers).sum() * scale + _LEAST_GAIN * yardstick.measure_size(leader.f[0])
    if polished.f[0] > leader.f[0] + slack:
        return leader, False
    return polished, bool(conditions.residuals[0] <= STATIONARY)


def fit_constraint_units(pool: Pool) -> Pool:
    """The pool in units that ask no more of an equality than rounding allows at its best point."""
    units = fit_units(pool.run, pool.archive.best[:1], new_window=False)
    return pool if np.array_equal(units, pool.scaling.units) else pool.rescale(Scaling(pool.scaling.variables, units))


def _descend_fully(pool: Pool, best: Points, yardstick: Yardstick) -> Points:
    """Where the bounds say nothing of the minimum's scale, it goes on in a window that fits it."""
    best = _descend_repeatedly(pool.run, best, yardstick)
    window = pool.run.box
    spread = yardstick.spread
    for _ in range(_MOST_WINDOWS):
        height = abs(best.f[0])
        is_outside = ((best.x < window.low) | (best.x > window.high)).any()
        is_too_wide = _LEAST_SIZE < height[0] < spread / _TOO_WIDE
        if best.violation[0] > 0 or not (is_outside or is_too_wide):
            break
        window = fit_window(pool.run.evaluator, best, np.maximum(height, _LEAST_SIZE))
        spread = REACH * height[0]
        pool = pool.with_window(window)
        nudged = pool.run.evaluator.values(window.moved(best.x, np.full_like(best.x, _NUDGE))).defined
        best = _descend_repeatedly(pool.run, nudged or best, yardstick)
    return best


def _descend_repeatedly(run: Run, best: Points, yardstick: Yardstick) -> Points:
    for _ in range(_PASSES):
        before = best
        best = descend(run, best, yardstick, _EXACT)
        if yardstick.measure_gain(before, best) < _LEAST_GAIN:
            break
    return best
