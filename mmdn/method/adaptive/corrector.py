"""The corrector: Newton's method for single points, which brings far or infeasible points onto the front."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import FAR, Array, Index, Mask
from mmdn.core.batch import Batch
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.restoration import restore
from mmdn.method.newton.curvature import times
from mmdn.method.newton.linearization import Linearization, estimate_normals, linearize
from mmdn.method.newton.linesearch import WIDEST_RADIUS, line_search, update_radius
from mmdn.method.newton.quadratic import Aim, gradient_step, solve_quadratic_model

# The weight of an objective that only breaks ties, over that of one which counts.
TIE = 1e-6
# Newton steps for each point. One that needs more is on a kink or a long way off, and a later sweep takes it up.
_STEPS = 12
# As many for a new start, which has no later sweep.
_PATIENT_STEPS = 30
# From this step on, and when this few points are left, those that others have outrun are dropped.
_WARMED_UP = 2
_FEW = 20
# A point is stuck if a step gains less than this share of its tolerance: a full step, and a second shortened one.
_STUCK_FULL = 1e-3
_STUCK_CUT = 0.03
# On the way straight to the front, in strides: the pull along the normal, and how far below the point the ceiling is.
_PULL = 0.01
_HEADROOM = 0.3
# Every objective has at least this share of that pull, so that the end is not weakly dominated.
_LEAST_PULL = 1e-3
# On the way to a target, in strides: how far ahead of it the ceiling is, and the tolerance.
_DEPTH = 0.5
_TOLERANCE = 0.02
# Where the front's slope is below the first, that tolerance shrinks with it, down to the second share of itself.
_LEVEL = 0.1
_STRICTEST = 1e-4
# The tolerance for an anchor point, in ranges.
_ANCHOR_TOLERANCE = 1e-8
# The stride and the tolerance of a last correction, in spacings.
_LAST_STRIDE = 0.05
_LAST_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Goals(Batch):
    """Each point minimises weightsᵀy + ½ ‖(y - ceiling)₊‖², until it moves less than `tolerance`.

    With positive weights that rises in every objective, so a minimiser is on the front. The ceiling keeps a point from
    sliding off a concave front, as it would under the weighted sum alone.
    """

    weights: Array
    ceiling: Array
    tolerance: Array

    @classmethod
    def improve(cls, y: Array, normals: Array, stride: float, tolerance: float) -> "Goals":
        """Go straight to the front, however far it is."""
        return cls(_PULL * stride * (normals + _LEAST_PULL), y - _HEADROOM * stride, np.full(len(y), tolerance))

    @classmethod
    def approach(cls, targets: Array, normals: Array, strides: Array) -> "Goals":
        """Go to the place on the front that is nearest to each target."""
        depth = _DEPTH * strides[:, None]
        # Where the front is nearly level, a point must be the more exact not to be dominated by its neighbours.
        slope = np.clip(1 / _LEVEL * np.sort(normals, axis=1)[:, -2], _STRICTEST, 1)
        return cls(TIE * depth * np.ones_like(targets), targets - depth * normals, _TOLERANCE * strides * slope)

    @classmethod
    def minimise(cls, weights: Array) -> "Goals":
        """Go to the least weighted sum. Objectives without a weight break ties."""
        return cls(weights + TIE, np.full_like(weights, FAR), np.full(len(weights), _ANCHOR_TOLERANCE))

    def aim(self, y: Array) -> Aim:
        excess = y - self.ceiling
        force = np.linalg.norm(self.weights + np.maximum(excess, 0), axis=1)
        return Aim(self.weights, np.zeros((len(y), 0, 0)), excess, force)

    def merit(self, rows: Index, y: Array) -> Array:
        return (self.weights[rows] * y + np.maximum(y - self.ceiling[rows], 0) ** 2 / 2).sum(axis=1)


@dataclass(frozen=True)
class Starts(Batch):
    """Points to correct, each with its goal."""

    points: Points
    goals: Goals


def anchor_weights(k: int) -> Array:
    """Weights whose least sums are the anchor points of a front: one objective at its best, or all but one."""
    return np.vstack([np.eye(k), 1 - np.eye(k)]) if k > 2 else np.eye(k)


class Correction(NamedTuple):
    """The points, their first derivatives, and which of them ended before the steps ran out."""

    points: Points
    linear: Linearization
    finished: Mask


def correct_onto_front(
    evaluator: Evaluator, points: Points, which: Mask, frame: Frame, spacing: float, held: Mask | None = None
) -> Points:
    """The points, with those marked brought straight to the front. `held` has a row for each of those."""
    if not which.any():
        return points
    starts = points[which]
    linear = linearize(evaluator, starts, frame.scale)
    goals = Goals.improve(frame(starts.f), estimate_normals(linear), _LAST_STRIDE * spacing, _LAST_TOLERANCE * spacing)
    return points.replaced(which, correct(evaluator, starts, linear, frame, goals, held=held).points)


def correct(
    evaluator: Evaluator,
    points: Points,
    linear: Linearization,
    frame: Frame,
    goals: Goals,
    patient: bool = False,
    held: Mask | None = None,
) -> Correction:
    """A limited number of Newton steps for each point. `linear` holds the first derivatives, as does the result.

    A point has arrived when it is feasible and a gradient step would move it less than its tolerance. One that
    ends less feasible than it began goes back. The variables that are `held` (m, n) stay as they are.
    """
    cut = np.zeros(len(points), bool)
    starts = points
    first_linear = linear
    points, linear, far = restore(evaluator, points, linear, frame.scale)
    todo = np.flatnonzero(~far)
    radius = np.full(len(points), WIDEST_RADIUS)
    for step in range(_PATIENT_STEPS if patient else _STEPS):
        if not len(todo):
            break
        local = linear[todo] if held is None else linear[todo].hold(held[todo])
        aim = goals[todo].aim(frame(points.f[todo]))
        first = gradient_step(local, aim)
        going = np.linalg.norm(times(local.objectives, first.step), axis=1) > goals.tolerance[todo]
        going |= points.violation[todo] > 0
        todo = todo[going]
        if not len(todo):
            break
        current = points[todo]
        model = solve_quadratic_model(
            evaluator, current, local[going], frame.scale, aim[going], first[going], radius[todo]
        )

        def merit(rows: Index, f: Array, batch: Index = todo) -> Array:
            return goals.merit(batch[rows], frame(f))

        searched = line_search(evaluator, current, model, frame.scale, merit)
        stepped, _, full, gains = searched
        radius[todo] = update_radius(radius[todo], model, searched)
        changed = (stepped.x != current.x).any(axis=1)
        if changed.any():
            points = points.replaced(todo, stepped)
            linear = linear.replaced(todo[changed], linearize(evaluator, stepped[changed], frame.scale))
        stuck = (gains < np.where(full, _STUCK_FULL, _STUCK_CUT) * goals.tolerance[todo] * model.force) & (
            full | cut[todo]
        )
        cut[todo] |= ~full
        if step >= _WARMED_UP and len(todo) <= _FEW:
            stuck |= _are_outrun(goals, todo, points, frame, gains)
        todo = todo[~stuck]
    lost = points.violation > starts.violation
    points = points.replaced(lost, starts[lost])
    linear = linear.replaced(lost, first_linear[lost])
    return Correction(points, linear, ~np.isin(np.arange(len(points)), todo))


def _are_outrun(goals: Goals, rows: Index, points: Points, frame: Frame, gains: Array) -> Mask:
    """Which stragglers will not, at their present pace, meet their goal as well as another point already does."""
    feasible = points.violation == 0
    rivals = frame(points.f[feasible])
    merits = goals.merit(np.repeat(rows, len(rivals)), np.tile(rivals, (len(rows), 1)))
    behind = goals.merit(rows, frame(points.f[rows])) - merits.reshape(len(rows), len(rivals)).min(
        axis=1, initial=np.inf
    )
    return feasible[rows] & (behind > _STEPS * gains)
