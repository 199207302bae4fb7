"""Steps towards feasibility alone, for when the line search is stuck.

They are Levenberg-Marquardt steps on the squared violation. A variable that is pushed against a near bound is
stiffened, as Coleman and Li (1996) do.
"""

import numpy as np

from mmdn.core.arrays import TINY, Array
from mmdn.strategies.sparse.aims import Aim
from mmdn.strategies.sparse.kkt import RIGID, Sides
from mmdn.strategies.sparse.program import Point, Program

# The violation must fall to this share of what it was.
_ENOUGH = 0.01
# It has stalled if a step gains less than this share, or needs more damping than this.
_LEAST_GAIN = 1e-4
_MOST_DAMPING = 1e10
_FIRST_DAMPING = 1e-4
_MOST_STEPS = 60


def restore(program: Program, aim: Aim, point: Point, tolerances: Array) -> tuple[Point, bool]:
    """The least violating point that was reached, and whether it is much better, or feasible."""
    first = np.linalg.norm(program.measure_excess(point))
    damping = _FIRST_DAMPING
    for _ in range(_MOST_STEPS):
        excess = program.measure_excess(point)
        violation = np.linalg.norm(excess)
        if violation <= _ENOUGH * first or (abs(excess) <= tolerances).all():
            return point, True
        slopes = program.linearize(aim, point)
        model = program.flatten(slopes)
        gradient = excess @ slopes.jacobian
        below, above = program.measure_room(point.x)
        stiffness = np.minimum(abs(gradient) / (np.where(gradient > 0, below, above) + TINY), RIGID)
        is_met = (excess == 0) & (np.arange(len(excess)) < program.n_inequalities)
        while True:
            program.system.factor(model, stiffness + damping, np.where(is_met, RIGID, 1))
            step = program.system.solve(Sides(0 * gradient, -excess, 0 * slopes.shares)).columns
            moved = program.evaluate(aim, program.move(point.x, step.clip(-0.99 * below, 0.99 * above)))
            gain = 1 - np.linalg.norm(program.measure_excess(moved)) / violation
            if np.isfinite(moved.merit) and gain > 0:
                break
            damping *= 10
            if damping > _MOST_DAMPING:
                return point, bool(violation < first / 2)
        point = moved
        damping /= 5
        if gain < _LEAST_GAIN:
            break
    return point, bool(np.linalg.norm(program.measure_excess(point)) < first / 2)
