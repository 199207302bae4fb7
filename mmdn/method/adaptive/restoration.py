"""Feasibility restoration by Levenberg and Marquardt's method.

Far from the constraints their linearisations contradict each other, and a Newton step leads nowhere. A damped
least-squares step on the violation alone does, and needs no second derivatives.
"""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.newton.linearization import Linearization, linearize, take_step

# A point this near to feasibility, to first order and as a share of the window, is left to the corrector.
_NEAR = 1e-3
# The most steps. Each costs an evaluation and a Jacobian for every point that is still far.
_STEPS = 40
# The first damping, over the residual's length.
_DAMPING = 0.3
# The damping's factor after a step that lowered the residual.
_RELAX = 0.3
# Its factor after a step that was refused.
_STIFFEN = 10
# A step is idle if it removes less than this share of the residual.
_PROGRESS = 0.02
# After this many idle steps in a row, a point is at a local minimum of the violation.
_IDLE_STEPS = 4


def restore(
    evaluator: Evaluator, points: Points, linear: Linearization, scale: Array
) -> tuple[Points, Linearization, Mask]:
    """The points moved towards feasibility, their first derivatives, and which of them are still far from it."""
    damping = np.full(len(points), _DAMPING)
    idle = np.zeros(len(points), int)
    for step in range(_STEPS + 1):
        residual = _measure_residual(linear, linear.values)
        far = (points.violation > 0) & (residual > _NEAR)
        rows = np.flatnonzero(far & (idle < _IDLE_STEPS))
        if not len(rows) or step == _STEPS:
            break
        local = linear[rows]
        move = local.restoring_step(damping[rows] * np.minimum(residual[rows], 1)).step
        trial = take_step(evaluator, points.x[rows], move)
        share_left = _measure_residual(local, local.values_at(trial)) / residual[rows]
        better = share_left < 1
        damping[rows] *= np.where(better, _RELAX, _STIFFEN)
        idle[rows] = np.where(share_left < 1 - _PROGRESS, 0, idle[rows] + 1)
        if better.any():
            points = points.replaced(rows[better], trial[better])
            linear = linear.replaced(rows[better], linearize(evaluator, trial[better], scale))
    return points, linear, far


def _measure_residual(linear: Linearization, values: Array) -> Array:
    return np.linalg.norm(np.where(linear.equality, values, np.maximum(values, 0)), axis=1)
