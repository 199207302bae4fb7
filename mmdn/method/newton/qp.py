"""Many small convex quadratic programs.

Block pivoting solves them together, and from a good guess of the active set it ends in a step or two. It may cycle,
so those that it has not solved by then go one by one to DAQP's dual active-set method, which always ends.
"""

from dataclasses import dataclass

import daqp
import numpy as np

from mmdn.core.arrays import FAR, LAST_DIGIT, ROUNDING, Array, Mask
from mmdn.core.batch import Batch
from mmdn.method.newton.curvature import Curvature, diagonal_of, free_first, solve, times

_BLOCK_PIVOTS = 4
# DAQP factors a dense matrix. Beyond this many variables pivoting goes on instead, one flip at a time.
_MOST_DENSE, _MOST_PIVOTS = 400, 24
# DAQP's flags for a row, and its tolerances: steps must meet constraints far more exactly than by its default.
_EQUALITY, _SOFT = 5, 8
_TOLERANCES = {"primal_tol": 1e-11, "dual_tol": 1e-14, "eps_prox": 0}


@dataclass(frozen=True)
class Solution(Batch):
    """The steps (m, n), the rows' multipliers (m, r), each variable's bound (-1, 0 or 1), and the active rows."""

    step: Array
    multipliers: Array
    side: Array
    active: Mask


@dataclass(frozen=True)
class Programs(Batch):
    """For each point: minimise gradientᵀd + ½ dᵀKd + Σⱼ eⱼ² / (2 complianceⱼ), with lower ≤ d ≤ upper.

    eⱼ is rowⱼᵀd + offsetⱼ, or only its positive part unless the row is `two_sided`. A `stiff` row has a tiny compliance
    and is a constraint, and constraints that contradict each other are met in the least-squares sense.
    Shapes: gradient, lower and upper (m, n); rows (m, r, n); offsets, compliance, two_sided and stiff (m, r).
    """

    curvature: Curvature
    gradient: Array
    lower: Array
    upper: Array
    rows: Array
    offsets: Array
    compliance: Array
    two_sided: Mask
    stiff: Mask

    def solve(self, side: Array, active: Mask, roughly: bool = False) -> Solution:
        """The minimisers, from a first guess of the active bounds and rows. `roughly` ends with the pivoting."""
        side, active = np.where(self.lower == self.upper, -1.0, side), active | self.two_sided
        step, multipliers = np.zeros_like(self.gradient), np.zeros_like(self.offsets)
        todo, programs, dense = np.arange(len(step)), self, step.shape[1] <= _MOST_DENSE
        pivots = _BLOCK_PIVOTS if dense else _MOST_PIVOTS
        for pivot in range(pivots):
            step[todo], multipliers[todo], wrong = programs._guess(side[todo], active[todo])
            unsolved = np.flatnonzero(wrong.any(axis=1))
            todo = todo[unsolved]
            if not len(todo) or pivot == pivots - 1:
                break
            programs, wrong = programs[unsolved], wrong[unsolved]
            if pivot >= _BLOCK_PIVOTS:
                wrong &= wrong.cumsum(axis=1) == 1
            wrong_rows, wrong_bounds = wrong[:, : active.shape[1]], wrong[:, active.shape[1] :]
            active[todo] ^= wrong_rows
            crossed = np.where(step[todo] < programs.lower, -1.0, 1.0) * (side[todo] == 0)
            side[todo] = np.where(wrong_bounds, crossed, side[todo])
        for row in todo.tolist() if dense and not roughly else ():
            if solved := self._alone(row):
                step[row], multipliers[row], side[row], active[row] = solved
        failed = ~np.isfinite(step.sum(axis=1) + multipliers.sum(axis=1))
        step[failed], multipliers[failed] = 0, 0
        return Solution(np.clip(step, self.lower, self.upper), multipliers, side, active)

    def response(self, solution: Solution, forces: Array) -> Array:
        """By how much (m, n, k) the step falls for each column of `forces` added to the gradient."""
        return self._yielding(solution.side == 0, solution.active, forces, np.zeros_like(self.offsets))[0]

    def _guess(self, side: Array, active: Mask) -> tuple[Array, Array, Mask]:
        """Step and multipliers if exactly these bounds and rows are active, and which rows and bounds say otherwise."""
        free = side == 0
        step = np.where(side < 0, self.lower, self.upper) * ~free
        pull, excess = self.gradient + self.curvature @ step, times(self.rows, step) + self.offsets
        fall, multipliers = (part[:, :, 0] for part in self._yielding(free, active, pull[:, :, None], excess))
        step -= fall

        excess = times(self.rows, step) + self.offsets
        force = self.gradient + self.curvature @ step + times(self.rows.mT, multipliers)
        wrong_rows = np.where(active, multipliers < 0, excess > ROUNDING) & ~self.two_sided
        outside = (step < self.lower - LAST_DIGIT) | (step > self.upper + LAST_DIGIT)
        wrong_bounds = np.where(free, outside, (force * side > 0) & (self.lower < self.upper))
        return step, multipliers, np.hstack([wrong_rows, wrong_bounds])

    def _yielding(self, free: Mask, active: Mask, forces: Array, excess: Array) -> tuple[Array, Array]:
        """The fall of the step K⁻¹(forces + Aᵀλ) and λ, where (A K⁻¹Aᵀ + compliance) λ = excess - A K⁻¹ forces.

        A holds only the active rows, so the cost does not grow with the others.
        """
        k, each, order = forces.shape[2], np.arange(len(free))[:, None], free_first(active)
        kept = active[each, order]
        rows = self.rows[each, order] * kept[:, :, None]
        solved = self.curvature.solve(free, np.concatenate([forces, rows.mT], axis=2))
        plain, yielding = solved[:, :, :k], solved[:, :, k:]
        schur = rows @ yielding
        diagonal = diagonal_of(schur)
        # The relative term keeps dependent rows from making the system singular in floating point.
        diagonal += np.where(kept, self.compliance[each, order] + ROUNDING * abs(diagonal), 1.0)
        held = solve(schur, (excess[each, order] * kept)[:, :, None] - rows @ plain)
        multipliers = np.zeros((*active.shape, k))
        multipliers[each, order] = held
        return plain + yielding @ held, multipliers

    def _alone(self, point: int) -> tuple[Array, Array, Array, Mask] | None:
        """One point's step, multipliers, sides and active rows. Each row that is not stiff gets a variable, eⱼ."""
        lower, upper, two_sided, stiff = self.lower[point], self.upper[point], self.two_sided[point], self.stiff[point]
        free, springs = np.flatnonzero(lower < upper), np.flatnonzero(~stiff)
        n, size = len(free), len(free) + len(springs)
        step = np.where(lower < upper, 0, lower)
        curvature = self.curvature.block(point, free)
        # DAQP's tolerances are absolute, so the program is scaled to a curvature of about 1.
        scale = np.exp(np.log(curvature.diagonal()).mean()) if n else 1.0
        hessian, rows = np.eye(size), np.zeros((len(stiff), size))
        hessian[:n, :n], rows[:, :n] = curvature / scale, self.rows[point][:, free]
        rows[springs, np.arange(n, size)] = -np.sqrt(scale * self.compliance[point, springs])
        gradient = np.r_[self.gradient[point, free] / scale, np.zeros(len(springs))]
        limit = -self.offsets[point] - self.rows[point] @ step
        highest, lowest = np.r_[upper[free], limit], np.r_[lower[free], np.where(two_sided, limit, -FAR)]
        for yields in (0, _SOFT):
            flags = np.r_[np.zeros(n), _EQUALITY * two_sided + yields * stiff].astype(np.intc)
            x, _, status, details = daqp.solve(hessian, gradient, rows, highest, lowest, flags, **_TOLERANCES)
            if status > 0:
                side, multipliers = np.full(len(step), -1.0), scale * details["lam"][n:]
                side[free], step[free] = np.sign(details["lam"][:n]), x[:n]
                step = np.select([side < 0, side > 0], [lower, upper], step)
                return step, multipliers, side, two_sided | (multipliers > 0)
        return None
