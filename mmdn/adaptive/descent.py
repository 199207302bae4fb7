"""Newton's method for single points: it brings far or infeasible points onto the front."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.arrays import Array, Index, Mask
from mmdn.batch import Batch
from mmdn.frame import Frame
from mmdn.newton.curvature import times
from mmdn.newton.linearization import Linearization, linearize, rough_normals
from mmdn.newton.linesearch import WIDEST_RADIUS, line_search, next_radius
from mmdn.newton.model import Aim, gradient_step, newton_model
from mmdn.points import Points
from mmdn.problems.evaluator import Evaluator

_FAR = 1e30
_STEPS = 12
_FEW = 20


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
        return cls(0.01 * stride * (normals + 1e-3), y - 0.3 * stride, np.full(len(y), tolerance))

    @classmethod
    def approach(cls, targets: Array, normals: Array, strides: Array) -> "Goals":
        """Go to the place on the front that is nearest to each target."""
        depth = 0.5 * strides[:, None]
        # Where the front is nearly level, a point must be the more exact not to be dominated by its neighbours.
        slope = np.clip(10 * np.sort(normals, axis=1)[:, -2], 1e-4, 1)
        return cls(1e-6 * depth * np.ones_like(targets), targets - depth * normals, 0.02 * strides * slope)

    @classmethod
    def minimise(cls, weights: Array) -> "Goals":
        """Go to the least weighted sum. Objectives without a weight break ties."""
        return cls(weights + 1e-6, np.full_like(weights, _FAR), np.full(len(weights), 1e-8))

    def aim(self, y: Array) -> Aim:
        excess = y - self.ceiling
        force = np.linalg.norm(self.weights + np.maximum(excess, 0), axis=1)
        return Aim(self.weights, np.zeros((len(y), 0, 0)), excess, force)

    def merit(self, rows: Index, y: Array) -> Array:
        return (self.weights[rows] * y + np.maximum(y - self.ceiling[rows], 0) ** 2 / 2).sum(axis=1)


def corner_weights(k: int) -> Array:
    """Weights whose least sums are the corners of a front: one objective at its best, or all but one."""
    return np.vstack([np.eye(k), 1 - np.eye(k)]) if k > 2 else np.eye(k)


class Descended(NamedTuple):
    """The points, their first derivatives, and which of them ended before the steps ran out."""

    points: Points
    linear: Linearization
    finished: Mask


def settle(evaluator: Evaluator, points: Points, which: Mask, frame: Frame, spacing: float) -> Points:
    """The points, with those marked brought straight to the front."""
    if not which.any():
        return points
    starts = points[which]
    linear = linearize(evaluator, starts, frame.scale)
    goals = Goals.improve(frame(starts.f), rough_normals(linear), 0.05 * spacing, 1e-6 * spacing)
    return points.replaced(which, descend(evaluator, starts, linear, frame, goals).points)


def descend(evaluator: Evaluator, points: Points, linear: Linearization, frame: Frame, goals: Goals) -> Descended:
    """A limited number of Newton steps for each point. `linear` holds the first derivatives, as does the result.

    A point has arrived when it is feasible and a gradient step would move it less than its tolerance. One that
    ends less feasible than it began goes back.
    """
    todo, radius = np.arange(len(points)), np.full(len(points), WIDEST_RADIUS)
    cut, starts, first_linear = np.zeros(len(points), bool), points, linear
    for step in range(_STEPS):
        local, aim = linear[todo], goals[todo].aim(frame(points.f[todo]))
        first = gradient_step(local, aim)
        going = np.linalg.norm(times(local.objectives, first.step), axis=1) > goals.tolerance[todo]
        going |= points.violation[todo] > 0
        todo = todo[going]
        if not len(todo):
            break
        current = points[todo]
        model = newton_model(evaluator, current, local[going], frame.scale, aim[going], first[going], radius[todo])

        def merit(rows: Index, f: Array, batch: Index = todo) -> Array:
            return goals.merit(batch[rows], frame(f))

        searched = line_search(evaluator, current, model, frame.scale, merit)
        stepped, _, full, gains = searched
        radius[todo] = next_radius(radius[todo], model, searched)
        changed = (stepped.x != current.x).any(axis=1)
        if changed.any():
            points = points.replaced(todo, stepped)
            linear = linear.replaced(todo[changed], linearize(evaluator, stepped[changed], frame.scale))
        stuck = (gains < np.where(full, 1e-3, 0.03) * goals.tolerance[todo] * model.force) & (full | cut[todo])
        cut[todo] |= ~full
        if step >= 2 and len(todo) <= _FEW:
            stuck |= _outrun(goals, todo, points, frame, gains)
        todo = todo[~stuck]
        if not len(todo):
            break
    lost = points.violation > starts.violation
    points, linear = points.replaced(lost, starts[lost]), linear.replaced(lost, first_linear[lost])
    return Descended(points, linear, ~np.isin(np.arange(len(points)), todo))


def _outrun(goals: Goals, rows: Index, points: Points, frame: Frame, gains: Array) -> Mask:
    """Which stragglers will not, at their present pace, meet their goal as well as another point already does."""
    feasible = points.violation == 0
    rivals = frame(points.f[feasible])
    merits = goals.merit(np.repeat(rows, len(rivals)), np.tile(rivals, (len(rows), 1)))
    behind = goals.merit(rows, frame(points.f[rows])) - merits.reshape(len(rows), len(rivals)).min(
        axis=1, initial=np.inf
    )
    return feasible[rows] & (behind > _STEPS * gains)
