"""The gradient and Hessian of MMD² + λᵀc in the user's variables, for m points, n variables and c constraints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import dsymv
from scipy.sparse import csr_array

from mmdn.core.arrays import Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.mmd.discrepancy import Discrepancy, MmdDerivatives
from mmdn.strategies.published.constraints import constraint_values, find_active_set, make_finite

# Beside a second derivative of this size, across the box, ordinary ones are lost to rounding.
_SINGULAR = 1e16


@dataclass(frozen=True)
class Expansion:
    """A set in its box, with the Jacobians (m, k + c, n) and Hessians (m, k + c, n, n) of y and the constraints.

    If `holding`, a variable never leaves a bound.
    """

    points: Points
    y: Array
    jacobians: Array
    hessians: Array
    lower: Array
    upper: Array
    holding: bool = False

    @classmethod
    def of(cls, evaluator: Evaluator, points: Points, frame: Frame, holding: bool = False) -> "Expansion":
        jacobians = evaluator.jacobians(points.x)
        hessians = evaluator.hessians(points.x)
        jacobians[:, : evaluator.n_obj] /= frame.scale[:, None]
        hessians[:, : evaluator.n_obj] /= frame.scale[:, None, None]
        return cls(
            points,
            frame(points.f),
            make_finite(jacobians),
            make_finite(hessians),
            evaluator.variables.lower,
            evaluator.variables.upper,
            holding,
        )

    @cached_property
    def singular(self) -> Mask:
        """The variables (m, n) in which some function bends as √x does at 0."""
        bends = abs(self.hessians.diagonal(axis1=2, axis2=3)).max(axis=1)
        return bends * (self.upper - self.lower) ** 2 > _SINGULAR


@dataclass(frozen=True)
class Hessian:
    """JᵀGJ + blockdiag(curvature), over the variables that are `free` (m, n).

    G is MMD²'s Hessian in objective space, and `jacobians` (m, k, n) the blocks of J.
    """

    objective_space: MmdDerivatives
    jacobians: Array
    curvature: Array
    free: Mask

    @cached_property
    def diagonal(self) -> Array:
        own = (self.jacobians * (self.objective_space.diagonal @ self.jacobians)).sum(axis=1)
        return (own + self.curvature.diagonal(axis1=1, axis2=2))[self.free]

    @cached_property
    def _objective_hessian(self) -> Array:
        size = self.objective_space.gradient.size
        return self.objective_space.dense().reshape(size, size)

    def times(self, moves: Array) -> Array:
        """The product (m, n) with a move of all variables, free or not."""
        shifts = self.jacobians @ moves[:, :, None]
        forces = dsymv(1.0, self._objective_hessian.T, shifts.ravel()).reshape(shifts.shape)
        return (self.jacobians.mT @ forces + self.curvature @ moves[:, :, None])[:, :, 0]

    def __matmul__(self, vector: Array) -> Array:
        moves = np.zeros(self.free.shape)
        moves[self.free] = vector
        return self.times(moves)[self.free]

    def triangle(self) -> Array:
        """A new matrix in LAPACK's order, whose lower triangle is the Hessian's."""
        m, k, _ = self.jacobians.shape
        forces = (block_rows(self.jacobians.mT, self.free) @ self._objective_hessian).reshape(-1, m, k)
        matrix = np.zeros((len(forces), len(forces)), order="F")
        first = 0
        for point, free in enumerate(self.free):
            own = slice(first, first + free.sum())
            matrix[first:, own] = (self.jacobians[point][:, free].T @ forces[first:, point].T).T
            matrix[own, own] += self.curvature[point][free][:, free]
            first = own.stop
        return matrix


def block_rows(blocks: Array, rows: Mask) -> csr_array:
    """The chosen `rows` (m, r) of the block-diagonal matrix of `blocks` (m, r, s)."""
    m, _, s = blocks.shape
    owners = np.nonzero(rows)[0]
    columns = (owners[:, None] * s + np.arange(s)).ravel()
    return csr_array((blocks[rows].ravel(), columns, np.arange(len(owners) + 1) * s), shape=(len(owners), m * s))


class Lagrangian:
    """The KKT system of a set, on its active constraints. `gradient` (m, n) is that of MMD² alone."""

    def __init__(self, expansion: Expansion, discrepancy: Discrepancy, multipliers: Array) -> None:
        k = expansion.y.shape[1]
        derivatives = discrepancy.derivatives(expansion.y)
        objectives = expansion.jacobians[:, :k]
        self.normals = expansion.jacobians[:, k:]
        self.gradient = np.einsum("mk,mkn->mn", derivatives.gradient, objectives)
        self.active = find_active_set(
            expansion.points,
            expansion.lower,
            expansion.upper,
            self.gradient,
            self.normals,
            expansion.singular,
            expansion.holding,
        )
        self.multipliers = multipliers * self.active.rows
        self.values = constraint_values(expansion.points) * self.active.rows
        # The objectives' curvature, and the constraints' S.
        weights = np.hstack([derivatives.gradient, self.multipliers])
        curvature = np.einsum("mc,mcij->mij", weights, expansion.hessians)
        self.hessian = Hessian(derivatives, objectives, curvature, ~self.active.held)

    def slope(self, multipliers: Array) -> Array:
        """∇MMD² + Aᵀλ, as (m, n)."""
        return self.gradient + np.einsum("mc,mcn->mn", multipliers, self.normals)

    @property
    def residual(self) -> float:
        """The norm of the KKT residual. The multiplier of a held variable's bound cancels its slope."""
        parts = self.slope(self.multipliers)[self.hessian.free], self.values, self.active.to_bound
        return float(np.sqrt(sum((part**2).sum() for part in parts)))
