"""Solving quadratic programs.

From a good guess of the active set, block pivoting ends in a step or two. It may cycle, so the programs that it has not
solved by then go to DAQP's dual active-set method, which always ends.
"""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.method.newton.active_set import PointProgram, solve_program
from mmdn.method.newton.pivoting import BLOCK_PIVOTS, pivot
from mmdn.method.newton.programs import Programs, Solution

# DAQP factors a dense matrix. Beyond this many variables pivoting goes on instead, one flip at a time.
_MOST_DENSE = 400
# Without constraints pivoting does so sooner, since an unfinished step, clipped to the box, is still feasible.
_MOST_UNCONSTRAINED = 100
# Where DAQP does not take over, pivoting ends after this many pivots, solved or not.
_MOST_PIVOTS = 24


def solve_programs(
    programs: Programs, side: Array, active: Mask, roughly: bool = False, expected: Array | None = None
) -> Solution:
    """From a first guess of the active bounds and rows. `roughly` ends with the pivoting.

    Only the difference from the `expected` multipliers is solved for, which keeps constraints exact if K is tiny.
    """
    first_side = np.where(programs.lower == programs.upper, -1.0, side)
    n = side.shape[1]
    suits_daqp = n <= _MOST_UNCONSTRAINED or (n <= _MOST_DENSE and (roughly or programs.stiff.any()))
    expected = np.zeros(active.shape) if expected is None else expected
    solution, solved = pivot(programs, first_side, active, expected, BLOCK_PIVOTS if suits_daqp else _MOST_PIVOTS)
    step = solution.step
    multipliers = solution.multipliers
    if suits_daqp and not roughly:
        for point in np.flatnonzero(~solved).tolist():
            exact = solve_program(PointProgram.of(programs, point), first_side[point])
            if exact:
                step[point] = exact.step
                multipliers[point] = exact.multipliers
                solution.side[point] = exact.side
                solution.active[point] = exact.active

    failed = ~np.isfinite(step.sum(axis=1) + multipliers.sum(axis=1))
    step[failed] = 0
    multipliers[failed] = 0
    np.maximum(step, programs.lower, out=step)
    np.minimum(step, programs.upper, out=step)
    return solution
