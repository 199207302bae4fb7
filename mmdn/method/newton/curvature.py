"""One positive definite matrix K per point: dense, or low rank where there are many variables."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import ROUNDING, Array, Index, Mask
from mmdn.core.batch import Batch


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix (m, a, b) times its vector (m, b)."""
    return (matrices @ vectors[:, :, None])[:, :, 0]


def clip_to_finite(derivatives: Array, largest: float) -> Array:
    """The derivatives within ±`largest`. One that does not exist counts as 0."""
    flat = derivatives.ravel("K")
    if np.vdot(flat, flat) < largest**2:  # quicker than the largest size
        return derivatives
    return np.where(np.isfinite(derivatives), derivatives, 0).clip(-largest, largest)


def diagonal_of(matrices: Array) -> Array:
    """A writable view of the diagonals."""
    return np.einsum("mii->mi", matrices)


def mirror_eigenvalues(matrices: Array) -> Array:
    """The symmetric matrices with their negative eigenvalues mirrored."""
    try:
        np.linalg.cholesky(matrices)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrices)
        sizes = abs(values)
        mirrored = np.maximum(sizes, ROUNDING * sizes.max(axis=1, keepdims=True))
        return (vectors * mirrored[:, None]) @ vectors.mT
    return matrices


def free_first(free: Mask) -> Index:
    """Per point, as many variables (m, r) as the freest point has free, with its own free ones first."""
    most_free = max(free.sum(axis=1).max(), 1)
    return np.argsort(~free, axis=1, kind="stable")[:, :most_free]


def blocks_of(matrices: Array, order: Index) -> Array:
    """Each matrix's rows and columns `order` (m, r)."""
    return matrices[np.arange(len(order))[:, None, None], order[:, :, None], order[:, None, :]]


@dataclass(frozen=True)
class Dense(Batch):
    """K is `matrices` (m, r, r) on each point's variables `order` (m, r). The others must stay at 0."""

    matrices: Array
    order: Index

    def __matmul__(self, vectors: Array) -> Array:
        each = np.arange(len(vectors))[:, None]
        product = np.zeros_like(vectors)
        product[each, self.order] = times(self.matrices, vectors[each, self.order])
        return product

    def block(self, point: int, variables: Index) -> Array:
        places = (variables[:, None] == self.order[point]).argmax(axis=1)
        return self.matrices[point][places[:, None], places]


@dataclass(frozen=True)
class LowRank(Batch):
    """K = level · I + V core Vᵀ, with level (m,), the basis V (m, n, r) and core (m, r, r). r may be 0."""

    level: Array
    basis: Array
    core: Array

    @classmethod
    def identity(cls, level: Array, n: int) -> "LowRank":
        return cls(level, np.zeros((len(level), n, 0)), np.zeros((len(level), 0, 0)))

    def __matmul__(self, vectors: Array) -> Array:
        product = self.level[:, None] * vectors
        if self.core.size:
            product += times(self.basis, times(self.core, times(self.basis.mT, vectors)))
        return product

    def block(self, point: int, variables: Index) -> Array:
        if not self.core.size:
            return self.level[point] * np.eye(len(variables))
        basis = self.basis[point, variables]
        return self.level[point] * np.eye(len(variables)) + basis @ self.core[point] @ basis.T


Curvature = Dense | LowRank
