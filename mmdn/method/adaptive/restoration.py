"""Feasibility restoration by Levenberg and Marquardt's method.

Far from the constraints their linearisations contradict each other, and a Newton step leads nowhere. A damped
least-squares step on the violation alone does, and needs no second derivatives.
"""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.newton.linearization import Linearization, linearize

# A point this near to feasibility, to first order and as a share of the window, is left to the corrector.
_NEAR = 1e-3
_STEPS = 40
# The damping over the residual's length at first, and its factors after a good and a refused step.
_DAMPING = 0.3
_RELAX = 0.3
_STIFFEN = 10
# A point is at a local minimum of the violation after so many steps in a row that each remove less than this share.
_IDLE_STEPS = 4
_PROGRESS = 0.02


def restore(
    evaluator: Evaluator, points: Points, linear: Linearization, scale: Array
) -> tuple[Points, Linearization, Mask]:
    """The points moved towards feasibility, their first derivatives, and which of them are still far from it."""
    damping = np.full(len(points), _DAMPING)
    idle = np.zeros(len(points), int)
    for step in range(_STEPS + 1):
        residual = _measure_residual(linear, linear.values)
        far = (points.violation > 0) & (residual > _NEAR)
        todo = np.flatnonzero(far & (idle < _IDLE_STEPS))
        if not len(todo) or step == _STEPS:
            break
        local = linear[todo]
        move = local.restoring_step(damping[todo] * np.minimum(residual[todo], 1)).step
        trial = evaluator.values(evaluator.variables.moved(points.x[todo], move))
        left = _measure_residual(local, local.values_at(trial)) / residual[todo]
        better = left < 1
        damping[todo] *= np.where(better, _RELAX, _STIFFEN)
        idle[todo] = np.where(left < 1 - _PROGRESS, 0, idle[todo] + 1)
        if better.any():
            points = points.replaced(todo[better], trial[better])
            linear = linear.replaced(todo[better], linearize(evaluator, trial[better], scale))
    return points, linear, far


def _measure_residual(linear: Linearization, values: Array) -> Array:
    return np.linalg.norm(np.where(linear.equality, values, np.maximum(values, 0)), axis=1)
