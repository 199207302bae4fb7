"""Each point's block K of the Newton step: the Hessian of its Lagrangian, made positive definite."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import FAR, ROUNDING, TINY, Array, Index, Mask
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.lifted import LiftedView
from mmdn.evaluation.polynomials import MOST_DENSE_VARIABLES
from mmdn.method.newton.curvature import (
    Curvature,
    Dense,
    LowRank,
    blocks_of,
    clip_to_finite,
    diagonal_of,
    free_first,
    mirror_eigenvalues,
    times,
)
from mmdn.method.newton.linearization import Linearization

# The least curvature, over the force. It keeps K invertible, and is too slight to slow convergence.
LEAST_DAMPING = 1e-10
# Hessian-vector products beyond the seeds' own. Each costs about a Jacobian, and further ones gain little.
_KRYLOV_VECTORS = 8
# A vector of which less than this share is new adds only noise to the space. It also bounds the condition of K.
_INDEPENDENT = 1e-8
# Second derivatives are cut to this size, so that their products stay finite.
_SHARPEST = 1e100
# ρ over the Hessian's largest entry: enough to outweigh negative curvature across a constraint.
_AUGMENTATION = 10
# Known Hessians of many variables stay dense while a batch's free parts have no more entries than this.
_MOST_ENTRIES = 2_000_000
# Lifting gives most variables a kink of their own, so blocks stay dense up to twice the usual size.
_MOST_DENSE_LIFTED = 2 * MOST_DENSE_VARIABLES


@dataclass(frozen=True)
class Blocks:
    """Turns the Lagrangian's Hessian B into K = |B + Jᵀ stiffness J + ρ AᵀA| + damping · I on the free variables.

    A holds the binding constraints. Their term leaves the step as it is, but makes K positive definite whenever the
    rest is so along the constraints. Then |·|, which mirrors negative eigenvalues, changes nothing near a minimum.
    """

    linear: Linearization
    stiffness: Array
    force: Array
    free: Mask
    binding: Mask
    damping: Array

    def curvature(self, evaluator: Evaluator, x: Array, weights: Array, step: Array) -> Curvature:
        """K at the points x, for the functions' `weights` (m, c). `step` is a guess at where they will go."""
        if lifted := evaluator.lifted:
            return self._curve_lifted(lifted, evaluator.variables.width, x, weights, step)
        known = evaluator.polynomials
        width = evaluator.variables.width
        order = free_first(self.free)
        if not len(known.curved):
            return self._flat()
        if known.hessians is not None and order.size * order.shape[1] <= _MOST_ENTRIES:
            blocks = np.zeros((*order.shape, order.shape[1]))
            for hessian, weight in zip(known.hessians, weights[:, known.curved].T, strict=True):
                if weight.any():
                    blocks += weight[:, None, None] * hessian[order[:, :, None], order[:, None, :]]
        elif evaluator.n_var <= MOST_DENSE_VARIABLES:
            blocks = blocks_of(evaluator.weighted_hessians(x, weights), order)
        else:
            return self._low_rank(
                lambda v: clip_to_finite(evaluator.hessian_vectors(x, weights, v * width) * width, _SHARPEST),
                [*self.linear.objectives.swapaxes(0, 1), step],
            )
        return self._dense(
            clip_to_finite(blocks * (width[order][:, :, None] * width[order][:, None, :]), _SHARPEST), order
        )

    def _curve_lifted(self, lifted: LiftedView, width: Array, x: Array, weights: Array, step: Array) -> Curvature:
        widths = np.hstack([np.broadcast_to(width, x.shape), self.linear.kink_widths])
        if widths.shape[1] > _MOST_DENSE_LIFTED:
            return self._low_rank(
                lambda v: clip_to_finite(lifted.hessian_vectors(x, weights, v * widths) * widths, _SHARPEST),
                [*self.linear.objectives.swapaxes(0, 1), step],
            )
        order = free_first(self.free)
        hessians = lifted.weighted_hessians(x, weights) * widths[:, :, None] * widths[:, None, :]
        return self._dense(clip_to_finite(blocks_of(hessians, order), _SHARPEST), order)

    def _flat(self) -> Curvature:
        """K where B is 0."""
        level = self.damping + LEAST_DAMPING * self.force
        if not self.stiffness.any():
            return LowRank.identity(level, self.free.shape[1])
        basis = self.linear.objectives.mT * self.free[:, :, None]
        core = mirror_eigenvalues(self.stiffness)
        steepest = abs(core @ basis.mT @ basis).max(axis=(1, 2))
        return LowRank(np.maximum(level, _INDEPENDENT * steepest), basis, core)

    def _dense(self, blocks: Array, order: Index) -> Curvature:
        kept = self.free[np.arange(len(order))[:, None], order][:, None, :]

        def columns(rows: Array) -> Array:
            return np.take_along_axis(rows, order[:, None, :], axis=2) * kept

        blocks = self._convex(blocks * (kept & kept.mT), columns)
        diagonal_of(blocks)[:] += ~kept[:, 0]
        return Dense(blocks, order)

    def _low_rank(self, product: Callable[[Array], Array], seeds: list[Array]) -> Curvature:
        """K within the block Krylov space of `seeds`, and the last curvature met in that space beyond it."""
        m, n = self.free.shape
        basis = np.zeros((m, n, 0))
        queue = list(seeds)
        images: list[Array] = []
        level = np.zeros(m)
        while queue and len(images) < len(seeds) + _KRYLOV_VECTORS:
            vector = _orthonormalise(queue.pop(0) * self.free, basis)
            if vector.any():
                images.append(product(vector))
                queue.append(images[-1])
                basis = np.concatenate([basis, vector[:, :, None]], axis=2)
                level = np.where(vector.any(axis=1), abs((vector * images[-1]).sum(axis=1)), level)
        if not images:
            return LowRank.identity(self.force, n)
        projected = np.stack(images, axis=1) @ basis
        core = self._convex((projected + projected.mT) / 2, lambda rows: rows @ basis)
        level = np.maximum(level + self.damping, _INDEPENDENT * abs(core).max(axis=(1, 2)))
        diagonal_of(core)[:] -= level[:, None]
        return LowRank(level, basis, core)

    def _convex(self, blocks: Array, reduced: Callable[[Array], Array]) -> Array:
        """K in a subspace, given B there and the map of gradients into it."""
        size = abs(blocks).max(axis=(1, 2))
        if self.stiffness.any():
            jacobians = reduced(self.linear.objectives)
            blocks = blocks + jacobians.mT @ self.stiffness @ jacobians
        if self.binding.any():
            order = free_first(self.binding)
            rows = reduced(self.linear.constraints.picked(order))
            rows *= np.take_along_axis(self.binding, order, axis=1)[:, :, None]
            blocks = blocks + (_AUGMENTATION * size + self.force)[:, None, None] * (rows.mT @ rows)
        # Equilibrated, so that a variable with an extreme curvature does not drown the others in rounding.
        diagonal_of(blocks)[:] += LEAST_DAMPING * self.force[:, None]
        root = np.sqrt(np.maximum(abs(diagonal_of(blocks)), self.force[:, None]))
        outer = root[:, :, None] * root[:, None, :]
        blocks = mirror_eigenvalues(clip_to_finite(blocks / outer, FAR)) * outer
        diagonal_of(blocks)[:] += self.damping[:, None] + ROUNDING * diagonal_of(blocks)
        return blocks


def _orthonormalise(vectors: Array, basis: Array) -> Array:
    """The unit vectors of what `basis` does not span, or 0 where that is nothing."""
    before = np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(2):
        vectors = vectors - times(basis, times(basis.mT, vectors))
    after = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(after > _INDEPENDENT * before, vectors / np.maximum(after, TINY), 0)
