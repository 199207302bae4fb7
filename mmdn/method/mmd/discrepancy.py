"""MMD²(Y, R) as a function of Y, summed over the pairs within the kernel's reach."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index
from mmdn.core.native import floats, indices, kernel
from mmdn.method.mmd.kernels import Kernel

# A wide kernel reaches all pairs. A sum over them holds at most this many at once.
_PAIRS_AT_ONCE = 500_000

_add_coupled_forces = kernel("coupled")


@dataclass(frozen=True)
class Coupling:
    """The Hessian's blocks between different points. Pair p's block is isotropic · I + axial · axis axisᵀ."""

    size: int
    rows: Index
    columns: Index
    axis: Array
    isotropic: Array
    axial: Array

    def __matmul__(self, moves: Array) -> Array:
        """The change of the gradient (m, k) when the other points move by `moves` (m, k)."""
        assert moves.shape == (self.size, self.axis.shape[1])
        forces = np.zeros(moves.shape)
        pairs = indices(self.rows), indices(self.columns), floats(self.axis), floats(self.isotropic), floats(self.axial)
        _add_coupled_forces(*self.axis.shape, *pairs, floats(moves.astype(float, order="C")), floats(forces))
        return forces


@dataclass(frozen=True)
class MmdDerivatives:
    """In objective space: the gradient (m, k), the Hessian's diagonal blocks (m, k, k), and its other blocks."""

    gradient: Array
    diagonal: Array
    coupling: Coupling

    def dense(self) -> Array:
        """The whole Hessian, as (m, k, m, k)."""
        m, k = self.gradient.shape
        pairs = self.coupling
        hessian = np.zeros((m, k, m, k))
        outer = pairs.axis[:, :, None] * pairs.axis[:, None, :]
        blocks = pairs.isotropic[:, None, None] * np.eye(k) + pairs.axial[:, None, None] * outer
        hessian[pairs.rows, :, pairs.columns] = blocks
        hessian[np.arange(m), :, np.arange(m)] = self.diagonal
        return hessian


class Discrepancy:
    """MMD²(Y, R) = mean k(Y, Y) + mean k(R, R) - 2 mean k(Y, R), for a fixed reference set R (λ, k).

    Pairs whose kernel value is below `negligible` are skipped, so a narrow kernel costs O(μ log μ).
    """

    def __init__(self, kernel: Kernel, reference: Array, negligible: float = 1e-16) -> None:
        self.kernel = kernel
        self.reference = reference
        self._reach = kernel.reach(negligible)

    def __call__(self, y: Array) -> float:
        cross = self._mean_kernel(y, self.reference)
        return max(self._mean_kernel(y, y) + self._reference_term - 2 * cross, 0.0)

    def shares(self, y: Array, rows: Index, positions: Array) -> Array:
        """The terms of MMD² that hold point `rows[i]`, if it alone moved to `positions[i]`."""
        own, _, offsets, weights = self._find_neighbours(y, rows, positions)
        return _sum_by_group(own, weights * self.kernel.values(offsets), len(rows))

    def derivatives(self, y: Array, rows: Index | None = None) -> MmdDerivatives:
        """Derivatives with respect to the points `rows` of y (μ, k), all by default, the others being held."""
        rows = np.arange(len(y)) if rows is None else rows
        m = len(rows)
        k = y.shape[1]
        own, other, offsets, weights = self._find_neighbours(y, rows, y[rows])
        by_pair = self.kernel.derivatives(offsets)
        axis = by_pair.axis
        slope = weights * by_pair.slope
        isotropic = weights * by_pair.isotropic
        axial = weights * by_pair.axial

        gradient = np.stack([_sum_by_group(own, slope * axis[:, i], m) for i in range(k)], axis=1)
        diagonal = _sum_by_group(own, isotropic, m)[:, None, None] * np.eye(k)
        for i in range(k):
            scaled = axial * axis[:, i]
            for j in range(i + 1):
                diagonal[:, i, j] += _sum_by_group(own, scaled * axis[:, j], m)
                diagonal[:, j, i] = diagonal[:, i, j]

        # Only pairs whose other point is among the `rows` too are coupled.
        place = np.full(len(y) + len(self.reference), -1)
        place[rows] = np.arange(m)
        pairs = np.flatnonzero(place[other] >= 0)
        coupling = Coupling(m, own[pairs], place[other[pairs]], axis.take(pairs, 0), -isotropic[pairs], -axial[pairs])
        return MmdDerivatives(gradient, diagonal, coupling)

    @cached_property
    def _reference_term(self) -> float:
        return self._mean_kernel(self.reference, self.reference)

    def _find_pairs(self, left: Array, right: KDTree) -> tuple[Index, Index, Array]:
        """The rows of each pair within reach, and its offset."""
        near = KDTree(left).sparse_distance_matrix(right, self._reach, output_type="ndarray")
        i = near["i"].copy()
        j = near["j"].copy()
        return i, j, left.take(i, axis=0) - right.data.take(j, axis=0)

    def _mean_kernel(self, left: Array, right: Array) -> float:
        size = max(_PAIRS_AT_ONCE // len(right), 1)
        tree = KDTree(right)
        blocks = (self._find_pairs(left[first : first + size], tree) for first in range(0, len(left), size))
        total = sum(self.kernel.values(offsets).sum() for _, _, offsets in blocks)
        return float(total) / (len(left) * len(right))

    def _find_neighbours(self, y: Array, rows: Index, positions: Array) -> tuple[Index, Index, Array, Array]:
        """Pairs of a position and a member of [Y; R], with their weights in MMD². A point's own pair has none."""
        mu = len(y)
        own, other, offsets = self._find_pairs(positions, KDTree(np.vstack([y, self.reference])))
        weights = np.where(other < mu, 2 / mu**2, -2 / (mu * len(self.reference)))
        weights[other == rows[own]] = 0
        return own, other, offsets, weights


def _sum_by_group(groups: Index, values: Array, count: int) -> Array:
    return np.bincount(groups, values, count).astype(float, copy=False)  # without any pair, bincount gives integers
