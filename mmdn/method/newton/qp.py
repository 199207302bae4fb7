"""Many small convex quadratic programs, solved together by an active-set method."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, ROUNDING, Array, Mask
from mmdn.core.batch import Batch
from mmdn.method.newton.curvature import Curvature, diagonal_of, times

# All wrong guesses are flipped at once at first. That is quick but may cycle, so later flips are taken singly.
_BLOCK_PIVOTS = 6
_MOST_PIVOTS = 24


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

    eⱼ is rowⱼᵀd + offsetⱼ, or only its positive part unless the row is `two_sided`. A row with a tiny compliance
    is a constraint, and constraints that contradict each other are met in the least-squares sense.
    Shapes: gradient, lower and upper (m, n); rows (m, r, n); offsets, compliance and two_sided (m, r).
    """

    curvature: Curvature
    gradient: Array
    lower: Array
    upper: Array
    rows: Array
    offsets: Array
    compliance: Array
    two_sided: Mask

    def solve(self, side: Array, active: Mask) -> Solution:
        """The minimisers, from a first guess of the active bounds and rows."""
        side, active = np.where(self.lower == self.upper, -1.0, side), active | self.two_sided
        step, multipliers = np.zeros_like(self.gradient), np.zeros_like(self.offsets)
        todo, programs = np.arange(len(step)), self
        for pivot in range(_MOST_PIVOTS):
            step[todo], multipliers[todo], wrong = programs._guess(side[todo], active[todo])
            unsolved = np.flatnonzero(wrong.any(axis=1))
            if not len(unsolved) or pivot == _MOST_PIVOTS - 1:
                break
            todo, programs, wrong = todo[unsolved], programs[unsolved], wrong[unsolved]
            if pivot >= _BLOCK_PIVOTS:
                wrong &= wrong.cumsum(axis=1) == 1
            wrong_rows, wrong_bounds = wrong[:, : active.shape[1]], wrong[:, active.shape[1] :]
            active[todo] ^= wrong_rows
            crossed = np.where(step[todo] < programs.lower, -1.0, 1.0) * (side[todo] == 0)
            side[todo] = np.where(wrong_bounds, crossed, side[todo])
        failed = ~np.isfinite(step.sum(axis=1) + multipliers.sum(axis=1))
        step[failed], multipliers[failed] = 0, 0
        return Solution(np.clip(step, self.lower, self.upper), multipliers, side, active)

    def response(self, solution: Solution, forces: Array) -> Array:
        """By how much (m, n, k) the step falls for each column of `forces` added to the gradient."""
        k = forces.shape[2]
        solved = self.curvature.solve(solution.side == 0, np.concatenate([forces, self.rows.mT], axis=2))
        plain, yielding = solved[:, :, :k], solved[:, :, k:]
        return plain - yielding @ self._multipliers(yielding, solution.active, self.rows @ plain)

    def _guess(self, side: Array, active: Mask) -> tuple[Array, Array, Mask]:
        """Step and multipliers if exactly these bounds and rows are active, and which rows and bounds say otherwise."""
        free = side == 0
        step = np.where(side < 0, self.lower, self.upper) * ~free
        pull = self.gradient + self.curvature @ step
        solved = self.curvature.solve(free, np.concatenate([pull[:, :, None], self.rows.mT], axis=2))
        step -= solved[:, :, 0]
        excess = times(self.rows, step) + self.offsets
        multipliers = self._multipliers(solved[:, :, 1:], active, excess[:, :, None])[:, :, 0]
        step -= times(solved[:, :, 1:], multipliers)

        excess = times(self.rows, step) + self.offsets
        force = self.gradient + self.curvature @ step + times(self.rows.mT, multipliers)
        wrong_rows = np.where(active, multipliers < 0, excess > ROUNDING) & ~self.two_sided
        outside = (step < self.lower - LAST_DIGIT) | (step > self.upper + LAST_DIGIT)
        wrong_bounds = np.where(free, outside, (force * side > 0) & (self.lower < self.upper))
        return step, multipliers, np.hstack([wrong_rows, wrong_bounds])

    def _multipliers(self, yielding: Array, active: Mask, excess: Array) -> Array:
        """Solve (A K⁻¹ Aᵀ + compliance) λ = excess on the active rows A, where `yielding` is K⁻¹Aᵀ."""
        schur = self.rows @ yielding * (active[:, :, None] & active[:, None, :])
        diagonal = diagonal_of(schur)
        # The relative term keeps dependent rows from making the system singular in floating point.
        diagonal += np.where(active, self.compliance + ROUNDING * abs(diagonal), 1.0)
        return np.linalg.solve(schur, excess * active[:, :, None])
