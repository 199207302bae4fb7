"""Newton's method for single points: it brings far or infeasible points onto the front."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.arrays import Array, Index
from mmdn.batch import Batch
from mmdn.frame import Frame
from mmdn.newton.linearization import Linearization, linearize, pareto_conditions
from mmdn.newton.linesearch import WIDEST_RADIUS, line_search, next_radius
from mmdn.newton.model import Aim, newton_model
from mmdn.points import Points
from mmdn.problems.evaluator import Evaluator

_FAR = 1e30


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
        """Go straight to the front, getting worse in no objective."""
        return cls(0.1 * stride * (normals + 1e-3), y, np.full(len(y), tolerance))

    @classmethod
    def approach(cls, targets: Array, normals: Array, strides: Array) -> "Goals":
        """Go to the place on the front that is nearest to each target."""
        depth = 0.5 * strides[:, None]
        return cls(1e-4 * depth * np.ones_like(targets), targets - depth * normals, 0.05 * strides)

    @classmethod
    def minimise(cls, objectives: Index, k: int) -> "Goals":
        """Go to the best point of one objective each. The others only break ties."""
        weights = np.eye(k)[objectives] + 1e-6
        return cls(weights, np.full_like(weights, _FAR), np.full(len(weights), 1e-8))

    def merit(self, rows: Index, y: Array) -> Array:
        return (self.weights[rows] * y + np.maximum(y - self.ceiling[rows], 0) ** 2 / 2).sum(axis=1)


class Descended(NamedTuple):
    points: Points
    linear: Linearization


def settle(evaluator: Evaluator, points: Points, frame: Frame, stride: float, tolerance: float, steps: int) -> Points:
    """The points, brought straight to the front."""
    linear = linearize(evaluator, points, frame.scale)
    goals = Goals.improve(frame(points.f), pareto_conditions(linear)[0], stride, tolerance)
    return descend(evaluator, points, linear, frame, goals, steps).points


def descend(
    evaluator: Evaluator, points: Points, linear: Linearization, frame: Frame, goals: Goals, steps: int
) -> Descended:
    """At most `steps` Newton steps for each point, from its first derivatives. Returns the last ones taken."""
    todo, radius = np.arange(len(points)), np.full(len(points), WIDEST_RADIUS)
    local = linear
    for step in range(steps):
        current = points[todo]
        if step:
            local = linearize(evaluator, current, frame.scale)
            linear = linear.replaced(todo, local)
        y = frame(current.f)
        excess = y - goals.ceiling[todo]
        force = np.linalg.norm(goals.weights[todo] + np.maximum(excess, 0), axis=1)
        model = newton_model(
            evaluator, current, local, frame.scale, Aim(goals.weights[todo], force, excess), radius[todo]
        )

        def merit(rows: Index, f: Array, batch: Index = todo) -> Array:
            return goals.merit(batch[rows], frame(f))

        moved, lengths, _ = line_search(evaluator, current, model, frame.scale, merit)
        points = points.replaced(todo, moved)
        radius[todo] = next_radius(radius[todo], model, lengths)

        tolerance = goals.tolerance[todo]
        distance = np.linalg.norm(frame(moved.f) - y, axis=1)
        surprise = np.linalg.norm(frame(moved.f) - y - model.move, axis=1)
        damped = model.damping * (model.solution.step**2).sum(axis=1)
        undamped = damped <= 0.2 * (model.decrement + (model.move**2).sum(axis=1))
        arrived = (lengths == 1) & undamped & (surprise < 2 * tolerance) & (distance < 30 * tolerance)
        stuck = (distance < 1e-3 * tolerance) & ((lengths == 1) | (radius[todo] < 1e-6))
        todo = todo[~(arrived & (moved.violation == 0) | stuck & (moved.violation >= current.violation))]
        if not len(todo):
            break
    return Descended(points, linear)
