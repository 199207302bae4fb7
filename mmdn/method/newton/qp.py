"""Solving quadratic programs.

From a good guess of the active set, block pivoting ends in a step or two. It may cycle, so the programs that it has not
solved by then go to DAQP's dual active-set method, which always ends.
"""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.method.newton.active_set import Program, solve_program
from mmdn.method.newton.pivoting import BLOCK_PIVOTS, pivot
from mmdn.method.newton.programs import Programs, Solution

# DAQP factors a dense matrix. Beyond this many variables pivoting goes on instead, one flip at a time.
_MOST_DENSE = 400
_MOST_PIVOTS = 24
# Without constraints it does so sooner, since an unfinished step that is clipped to the box is still feasible.
_MOST_UNCONSTRAINED = 100


def solve_programs(
    programs: Programs, side: Array, active: Mask, roughly: bool = False, expected: Array | None = None
) -> Solution:
    """From a first guess of the active bounds and rows. `roughly` ends with the pivoting.

    Only the difference from the `expected` multipliers is solved for, which keeps constraints exact if K is tiny.
    """
    first = np.where(programs.lower == programs.upper, -1.0, side)
    n = side.shape[1]
    dense = n <= _MOST_UNCONSTRAINED or (n <= _MOST_DENSE and (roughly or programs.stiff.any()))
    expected = np.zeros(active.shape) if expected is None else expected
    solution, solved = pivot(programs, first, active, expected, BLOCK_PIVOTS if dense else _MOST_PIVOTS)
    step = solution.step
    multipliers = solution.multipliers
    for point in np.flatnonzero(~solved).tolist() if dense and not roughly else ():
        if exact := solve_program(Program.of(programs, point), first[point]):
            step[point], multipliers[point], solution.side[point], solution.active[point] = exact
    failed = ~np.isfinite(step.sum(axis=1) + multipliers.sum(axis=1))
    step[failed] = 0
    multipliers[failed] = 0
    np.minimum(np.maximum(step, programs.lower, out=step), programs.upper, out=step)
    return solution
