"""One quadratic program, by DAQP's dual active-set method."""

from typing import NamedTuple

import daqp
import numpy as np

from mmdn.core.arrays import FAR, Array, Index, Mask
from mmdn.method.newton.curvature import Curvature
from mmdn.method.newton.programs import Programs
from mmdn.method.newton.rows import Rows

# DAQP's flag for a row that is an equality.
_EQUALITY = 5
# Its flag for a row that may be violated at a price.
_SOFT = 8
# Steps must meet constraints far more exactly than by DAQP's default.
_TOLERANCES = {"primal_tol": 1e-11, "dual_tol": 1e-14, "eps_prox": 0}
# DAQP's cost grows with the cube of the variables, on a bound or not. So if this many rest on one, they are left out.
_MANY_RESTING = 24
# Those that pull away most then join in turns: as many as are in already, and at least this many.
_LEAST_JOINING = 8


class PointSolution(NamedTuple):
    """One point's part of a `Solution`, whose fields these are."""

    step: Array
    multipliers: Array
    side: Array
    active: Mask


class PointProgram(NamedTuple):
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
    def of(cls, programs: Programs, point: int) -> "PointProgram":
        return cls(
            curvature=programs.curvature,
            rows=programs.rows,
            point=point,
            gradient=programs.gradient[point],
            lower=programs.lower[point],
            upper=programs.upper[point],
            offsets=programs.offsets[point],
            compliance=programs.compliance[point],
            two_sided=programs.two_sided[point],
            stiff=programs.stiff[point],
        )


def solve_program(program: PointProgram, side: Array) -> PointSolution | None:
    """The solution, from a guess of the variables' sides. Constraints that contradict each other yield."""
    movable = program.lower < program.upper
    flags = _EQUALITY * program.two_sided
    to_bound = np.where(side < 0, program.lower, program.upper)
    resting = movable & (side != 0) & (to_bound == 0)
    if resting.sum() >= _MANY_RESTING:
        solution = _solve_in_turns(program, movable, resting, side, flags)
        if solution:
            return solution
    free = np.flatnonzero(movable)
    return _solve_among(program, free, side, flags) or _solve_among(program, free, side, flags + _SOFT * program.stiff)


def _solve_in_turns(
    program: PointProgram, movable: Mask, resting: Mask, side: Array, flags: Index
) -> PointSolution | None:
    """Solve without the `resting` variables, and release them until none pulls away from its bound."""
    curvature = program.curvature[program.point : program.point + 1]
    rows = program.rows.at(program.point)
    resting = resting.copy()
    while True:
        free = np.flatnonzero(movable & ~resting)
        solution = _solve_among(program, free, side, flags)
        if solution is None:
            return None
        slope = program.gradient + (curvature @ solution.step[None])[0] + solution.multipliers @ rows
        pull = resting * side * slope
        n_joining = min(max(len(free), _LEAST_JOINING), (pull > 0).sum())
        if not n_joining:
            return solution
        resting[np.argsort(-pull)[:n_joining]] = False


def _solve_among(program: PointProgram, free: Index, side: Array, flags: Index) -> PointSolution | None:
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
    limit = -program.offsets
    if step.any():
        limit = limit - program.rows.at(program.point) @ step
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
    return PointSolution(step, multipliers, side, active=program.two_sided | (multipliers > 0))
