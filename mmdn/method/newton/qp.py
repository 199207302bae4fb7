"""Many small convex quadratic programs.

Block pivoting solves them together, and from a good guess of the active set it ends in a step or two. It may cycle,
so those that it has not solved by then go one by one to DAQP's dual active-set method, which always ends.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, ROUNDING, Array, Mask
from mmdn.core.batch import Batch
from mmdn.method.newton.active_set import Found, Program, minimiser
from mmdn.method.newton.curvature import Curvature, diagonal_of, free_first, solve
from mmdn.method.newton.rows import Rows

_BLOCK_PIVOTS = 4
# DAQP factors a dense matrix. Beyond this many variables pivoting goes on instead, one flip at a time.
_MOST_DENSE, _MOST_PIVOTS = 400, 24
# A guess is crowded if it has more active inequalities than this many for each variable, and than the second number.
# Their system would cost the cube of that number, and most of them cannot hold together anyway.
_CROWDED, _FEW_ROWS = 2, 12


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
    rows: Rows
    offsets: Array
    compliance: Array
    two_sided: Mask
    stiff: Mask

    def solve(self, side: Array, active: Mask, roughly: bool = False, expected: Array | None = None) -> Solution:
        """The minimisers, from a first guess of the active bounds and rows. `roughly` ends with the pivoting.

        Only the difference from the `expected` multipliers is solved for, which keeps constraints exact if K is tiny.
        """
        side, active = np.where(self.lower == self.upper, -1.0, side), active | self.two_sided
        step, multipliers = np.zeros_like(self.gradient), np.zeros_like(self.offsets)
        todo, programs, dense = np.arange(len(step)), self, step.shape[1] <= _MOST_DENSE
        crowd, crowded = max(_CROWDED * step.shape[1], _FEW_ROWS), []
        if may_crowd := dense and active.shape[1] > crowd and self.stiff.any():
            active &= ~self.stiff | self.two_sided | ((active & ~self.two_sided).sum(axis=1) <= crowd)[:, None]
        first = side.copy()
        pivots = _BLOCK_PIVOTS if dense else _MOST_PIVOTS
        for pivot in range(pivots):
            step[todo], multipliers[todo], wrong = programs._guess(
                side[todo], active[todo], None if expected is None else expected[todo]
            )
            going = wrong.any(axis=1)
            if may_crowd:
                full = ((active[todo] ^ wrong[:, : active.shape[1]]) & ~programs.two_sided).sum(axis=1) > crowd
                crowded += todo[full].tolist()
                going &= ~full
            unsolved = np.flatnonzero(going)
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
        for row in [*crowded, *todo.tolist()] if dense and not roughly else ():
            if solved := self._alone(row, first[row]):
                step[row], multipliers[row], side[row], active[row] = solved
        failed = ~np.isfinite(step.sum(axis=1) + multipliers.sum(axis=1))
        step[failed], multipliers[failed] = 0, 0
        return Solution(np.clip(step, self.lower, self.upper), multipliers, side, active)

    def response(self, solution: Solution, forces: Array) -> Array:
        """By how much (m, n, k) the step falls for each column of `forces` added to the gradient."""
        return self._yielding(solution.side == 0, solution.active, forces, np.zeros_like(self.offsets))[0]

    def _guess(self, side: Array, active: Mask, expected: Array | None) -> tuple[Array, Array, Mask]:
        """Step and multipliers if exactly these bounds and rows are active, and which rows and bounds say otherwise."""
        free = side == 0
        step = np.where(side < 0, self.lower, self.upper) * ~free
        pull, excess = self.gradient, self.offsets
        if step.any():
            pull, excess = pull + self.curvature @ step, self.rows @ step + excess
        if expected is not None:
            expected = expected * active
            pull, excess = pull + self.rows.combined(expected), excess - self.compliance * expected
        fall, multipliers = (part[:, :, 0] for part in self._yielding(free, active, pull[:, :, None], excess))
        step -= fall
        if expected is not None:
            multipliers += expected

        excess = self.rows @ step + self.offsets
        force = self.gradient + self.curvature @ step + self.rows.combined(multipliers)
        wrong_rows = np.where(active, multipliers < 0, excess > ROUNDING) & ~self.two_sided
        outside = (step < self.lower - LAST_DIGIT) | (step > self.upper + LAST_DIGIT)
        wrong_bounds = np.where(free, outside, (force * side > 0) & (self.lower < self.upper))
        return step, multipliers, np.hstack([wrong_rows, wrong_bounds])

    def _yielding(self, free: Mask, active: Mask, forces: Array, excess: Array) -> tuple[Array, Array]:
        """The fall of the step K⁻¹(forces + Aᵀλ) and λ, where (A K⁻¹Aᵀ + compliance) λ = excess - A K⁻¹ forces.

        A holds only the active rows, so the cost does not grow with the others.
        """
        if not active.any():
            return self.curvature.solve(free, forces), np.zeros((*active.shape, forces.shape[2]))
        (m, n, k), order = forces.shape, free_first(active)
        each = np.arange(m)[:, None]
        kept, rows, compliance = active[each, order], self.rows.picked(order), self.compliance[each, order]
        rows[~kept] = 0
        excess = (excess[each, order] * kept)[:, :, None]
        held: Array
        fall: Array
        if order.shape[1] > max(_CROWDED * n, _FEW_ROWS) and not self.stiff.any():
            # Many springs on few variables: the same equations, as a system for the fall.
            weighted = rows.mT / compliance[:, None]
            solved = self.curvature.solve(free, np.concatenate([forces + weighted @ excess, weighted @ rows], axis=2))
            fall = solve(np.eye(n) + solved[:, :, k:], solved[:, :, :k])
            held = (excess - rows @ fall) / compliance[:, :, None]
        else:
            plain, yielding = self.curvature.solve_both(free, forces, rows)
            schur = rows @ yielding
            diagonal = diagonal_of(schur)
            # The relative term keeps dependent rows from making the system singular in floating point.
            diagonal += np.where(kept, compliance + ROUNDING * abs(diagonal), 1.0)
            held = solve(schur, excess - rows @ plain)
            fall = plain + yielding @ held
        multipliers = np.zeros((*active.shape, k))
        multipliers[each, order] = held
        return fall, multipliers

    def _alone(self, point: int, side: Array) -> Found | None:
        """One point's step, multipliers, sides and active rows, from a guess of the sides."""
        arrays = self.gradient, self.lower, self.upper, self.offsets, self.compliance, self.two_sided, self.stiff
        program = Program(self.curvature, self.rows, point, *(array[point] for array in arrays))
        return minimiser(program, side)
