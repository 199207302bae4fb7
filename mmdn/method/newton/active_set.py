"""One quadratic program, by DAQP's dual active-set method."""

from typing import NamedTuple

import daqp
import numpy as np

from mmdn.core.arrays import FAR, Array, Index, Mask
from mmdn.method.newton.curvature import Curvature
from mmdn.method.newton.programs import Programs
from mmdn.method.newton.rows import Rows

# DAQP's flags for a row, and its tolerances: steps must meet constraints far more exactly than by its default.
_EQUALITY = 5
_SOFT = 8
_TOLERANCES = {"primal_tol": 1e-11, "dual_tol": 1e-14, "eps_prox": 0}
# Its cost grows with the cube of the variables, on a bound or not. So if this many rest on one they are left out, and
# those that pull away most join in turns: as many as are in already, and at least the second number.
_MANY_RESTING = 24
_LEAST_JOINING = 8

# A step, the rows' multipliers, the variables' sides, and the active rows.
_Solution = tuple[Array, Array, Array, Mask]


class Program(NamedTuple):
    """The one at `point` among `Programs`, whose fields these are."""

    curvature: Curvature
    rows: Rows
    point: int
    gradient: Array
    lower: Array
    upper: Array
    offsets: Array
    compliance: Array
    two_sided: Mask
    stiff: Mask

    @classmethod
    def of(cls, programs: Programs, point: int) -> "Program":
        return cls(
            programs.curvature, programs.rows, point, *(getattr(programs, name)[point] for name in cls._fields[3:])
        )


def solve_program(program: Program, side: Array) -> _Solution | None:
    """The solution, from a guess of the variables' sides. Constraints that contradict each other yield."""
    movable = program.lower < program.upper
    flags = _EQUALITY * program.two_sided
    resting = movable & (side != 0) & (np.where(side < 0, program.lower, program.upper) == 0)
    if resting.sum() >= _MANY_RESTING and (solution := _solve_in_turns(program, movable, resting, side, flags)):
        return solution
    free = np.flatnonzero(movable)
    return _solve_among(program, free, side, flags) or _solve_among(program, free, side, flags + _SOFT * program.stiff)


def _solve_in_turns(program: Program, movable: Mask, resting: Mask, side: Array, flags: Index) -> _Solution | None:
    curvature = program.curvature[program.point : program.point + 1]
    rows = program.rows.at(program.point)
    while solution := _solve_among(program, free := np.flatnonzero(movable & ~resting), side, flags):
        pull = resting * side * (program.gradient + (curvature @ solution[0][None])[0] + solution[1] @ rows)
        joining = np.argsort(-pull)[: min(max(len(free), _LEAST_JOINING), (pull > 0).sum())]
        if not len(joining):
            break
        resting[joining] = False
    return solution


def _solve_among(program: Program, free: Index, side: Array, flags: Index) -> _Solution | None:
    """The minimiser with all but the `free` variables on their `side`. Each row that is not stiff gets a variable."""
    springs = np.flatnonzero(~program.stiff)
    n = len(free)
    size = len(free) + len(springs)
    step = np.where(side < 0, program.lower, program.upper)
    step[free] = 0
    curvature = program.curvature.block(program.point, free)
    # DAQP's tolerances are absolute, so the program is scaled to a curvature of about 1.
    scale = np.exp(np.log(curvature.diagonal()).sum() / max(n, 1))
    hessian = np.eye(size)
    rows = np.zeros((len(flags), size))
    gradient = np.zeros(size)
    hessian[:n, :n] = curvature / scale
    gradient[:n] = program.gradient[free] / scale
    rows[:, :n] = program.rows.at(program.point, free)
    rows[springs, np.arange(n, size)] = -np.sqrt(scale * program.compliance[springs])
    limit = -program.offsets - program.rows.at(program.point) @ step if step.any() else -program.offsets
    highest = np.concatenate([program.upper[free], limit])
    lowest = np.concatenate([program.lower[free], np.where(program.two_sided, limit, -FAR)])
    senses = np.zeros(len(highest), np.intc)
    senses[n:] = flags
    x, _, status, details = daqp.solve(hessian, gradient, rows, highest, lowest, senses, **_TOLERANCES)
    if status <= 0:
        return None
    side = side.copy()
    multipliers = scale * details["lam"][n:]
    side[free] = np.sign(details["lam"][:n])
    step[free] = x[:n]
    step = np.where(side == 0, step, np.where(side < 0, program.lower, program.upper))
    return step, multipliers, side, program.two_sided | (multipliers > 0)
