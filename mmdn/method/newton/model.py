"""Each point's convex quadratic model of an objective-space function, under its own constraints."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import FAR, ROUNDING, TINY, Array, Mask
from mmdn.core.batch import Batch
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import MOST_DENSE_VARIABLES, Evaluator
from mmdn.method.newton.curvature import (
    Curvature,
    Dense,
    LowRank,
    absolute,
    diagonal_of,
    finite,
    free_blocks,
    free_first,
    times,
)
from mmdn.method.newton.linearization import Linearization
from mmdn.method.newton.qp import Programs, Solution

NO_CEILING = -FAR

# Hessian-vector products beyond the seeds' own. Each costs about a Jacobian, and further ones gain little.
_KRYLOV_VECTORS = 8
# A vector of which less than this share is new adds only noise to the space. It also bounds the condition of K.
_INDEPENDENT = 1e-8
# The least curvature, over the force. It keeps K invertible, and is too slight to slow convergence.
_LEAST_DAMPING = 1e-10
# Second derivatives are cut to this size, so that their products stay finite.
_SHARPEST = 1e100
# A slope above this many ranges a box is nearly infinite, as that of a root at 0.
_STEEP = 100
# Within the first share of the box a constraint's curvature counts. Within the second, K need only be convex along it.
_NEAR, _ON = 1e-3, 1e-5
# ρ over the Hessian's largest entry: enough to outweigh negative curvature across a constraint.
_AUGMENTATION = 10
# The price of violation over the largest multiplier. Any factor above 1 makes the penalty exact.
_PENALTY = 2


@dataclass(frozen=True)
class Aim(Batch):
    """A function of each point's move Δy: slopeᵀΔy + ½ Δyᵀ stiffness Δy + ½ ‖(excess + Δy)₊‖².

    slope and excess are (m, k), stiffness is (m, k, k), and `force` (m,) is a positive measure of the gradient's size.
    """

    slope: Array
    stiffness: Array
    excess: Array
    force: Array


@dataclass(frozen=True)
class Model:
    """The programs and their solution. `residual` (m,) is the projected gradient's largest entry, over the force."""

    linear: Linearization
    programs: Programs
    solution: Solution
    force: Array
    damping: Array
    residual: Array

    @property
    def move(self) -> Array:
        """The predicted move Δy (m, k)."""
        return times(self.linear.objectives, self.solution.step)

    @property
    def decrement(self) -> Array:
        """dᵀKd, the square of Newton's decrement."""
        return (self.solution.step * (self.programs.curvature @ self.solution.step)).sum(axis=1)

    @property
    def penalty(self) -> Array:
        """A price of constraint violation at which the step lowers the merit function."""
        multipliers = abs(self.solution.multipliers[:, self.linear.objectives.shape[1] :])
        return _PENALTY * multipliers.max(axis=1, initial=0) + self.force


def gradient_step(linear: Linearization, aim: Aim) -> Solution:
    """The step that takes the problem's curvature to be 1, and the stiffness to be the same in all directions."""
    if not aim.stiffness.any():
        return linear.gradient_step(aim.slope, aim.excess, aim.force)
    springs = abs(diagonal_of(aim.stiffness)).mean(axis=1) + aim.force
    return linear.gradient_step(aim.slope, np.zeros_like(aim.slope), aim.force, springs, two_sided=True)


def newton_model(
    evaluator: Evaluator, points: Points, linear: Linearization, scale: Array, aim: Aim, first: Solution, radius: Array
) -> Model:
    """Take second derivatives, and solve each point's program.

    The gradient step `first` gives the multipliers for the constraints' curvature S, the variables to freeze on their
    bounds, and the constraints along which the Hessian must be positive definite. The damping keeps steps within about
    `radius` (m,) where the model is flat, and vanishes with the residual, so that convergence stays quadratic.
    """
    k = evaluator.n_obj
    # A gradient step overshoots without limit along a nearly infinite slope, which must not damp the other variables.
    residual = (abs(first.step) / np.maximum(abs(linear.objectives).max(axis=1) / _STEEP, 1) ** 2).max(axis=1)
    damping = aim.force * np.maximum(residual / radius, _LEAST_DAMPING)
    free = (first.side == 0) | (first.step != 0)
    linear = replace(linear, lower=linear.lower * free, upper=linear.upper * free)
    binding = first.active[:, k:] & ((linear.values > -_NEAR) | linear.equality)
    gradient = aim.slope + np.maximum(aim.excess, 0)
    weights = np.hstack([gradient / scale, binding * first.multipliers[:, k:] / linear.norms])
    block = _Block(linear, aim, free, binding & ((linear.values > -_ON) | linear.equality), damping)
    width = evaluator.variables.width
    if evaluator.n_var <= MOST_DENSE_VARIABLES:
        curvature = block.dense(
            finite(evaluator.weighted_hessians(points.x, weights) * np.outer(width, width), _SHARPEST)
        )
    else:
        seeds = [*linear.objectives.swapaxes(0, 1), first.step]
        curvature = block.low_rank(
            lambda v: finite(evaluator.hessian_vectors(points.x, weights, v * width) * width, _SHARPEST), seeds
        )

    programs = linear.programs(curvature, aim.slope, aim.excess, aim.force)
    solution = programs.solve(first.side * ~free, np.hstack([aim.excess > 0, binding]))
    return Model(linear, programs, solution, aim.force, damping, residual)


def pushed(model: Model, force: Array) -> Model:
    """The model with `force` (m, k) added to its slope, solved again."""
    programs = replace(model.programs, gradient=model.programs.gradient + times(model.linear.objectives.mT, force))
    return replace(model, programs=programs, solution=programs.solve(model.solution.side, model.solution.active))


@dataclass(frozen=True)
class _Block:
    """Turns the Lagrangian's Hessian B into K = |B + Jᵀ stiffness J + ρ AᵀA| + damping · I on the free variables.

    A holds the binding constraints. Their term leaves the step as it is, but makes K positive definite whenever the
    rest is so along the constraints. Then |·|, which mirrors negative eigenvalues, changes nothing near a minimum.
    """

    linear: Linearization
    aim: Aim
    free: Mask
    binding: Mask
    damping: Array

    def dense(self, hessians: Array) -> Curvature:
        each, order = np.arange(len(hessians))[:, None], free_first(self.free)
        kept = self.free[each, order][:, None, :]

        def columns(rows: Array) -> Array:
            return np.take_along_axis(rows, order[:, None, :], axis=2) * kept

        blocks = free_blocks(hessians, self.free, order)
        diagonal_of(blocks)[:] = np.where(kept[:, 0], diagonal_of(blocks), 0)
        matrices = np.zeros_like(hessians)
        matrices[each[:, :, None], order[:, :, None], order[:, None, :]] = self._convex(blocks, columns)
        diagonal_of(matrices)[:] += ~self.free
        return Dense(matrices)

    def low_rank(self, product: Callable[[Array], Array], seeds: list[Array]) -> Curvature:
        """K within the block Krylov space of `seeds`, and the last curvature met in that space beyond it."""
        m, n = self.free.shape
        basis, queue = np.zeros((m, n, 0)), list(seeds)
        images: list[Array] = []
        level = np.zeros(m)
        while queue and len(images) < len(seeds) + _KRYLOV_VECTORS:
            vector = _orthonormal(queue.pop(0) * self.free, basis)
            if vector.any():
                images.append(product(vector))
                queue.append(images[-1])
                basis = np.concatenate([basis, vector[:, :, None]], axis=2)
                level = np.where(vector.any(axis=1), abs((vector * images[-1]).sum(axis=1)), level)
        if not images:
            return LowRank.identity(self.aim.force, n)
        projected = np.stack(images, axis=1) @ basis
        core = self._convex((projected + projected.mT) / 2, lambda rows: rows @ basis)
        level = np.maximum(level + self.damping, _INDEPENDENT * abs(core).max(axis=(1, 2)))
        diagonal_of(core)[:] -= level[:, None]
        return LowRank(level, basis, core)

    def _convex(self, blocks: Array, reduced: Callable[[Array], Array]) -> Array:
        """K in a subspace, given B there and the map of gradients into it."""
        size = abs(blocks).max(axis=(1, 2))
        if self.aim.stiffness.any():
            jacobians = reduced(self.linear.objectives)
            blocks = blocks + jacobians.mT @ self.aim.stiffness @ jacobians
        if self.binding.any():
            rows = reduced(self.linear.constraints) * self.binding[:, :, None]
            blocks = blocks + (_AUGMENTATION * size + self.aim.force)[:, None, None] * (rows.mT @ rows)
        # Equilibrated, so that a variable with an extreme curvature does not drown the others in rounding.
        diagonal_of(blocks)[:] += _LEAST_DAMPING * self.aim.force[:, None]
        root = np.sqrt(np.maximum(abs(diagonal_of(blocks)), self.aim.force[:, None]))
        outer = root[:, :, None] * root[:, None, :]
        blocks = absolute(finite(blocks / outer, FAR)) * outer
        diagonal_of(blocks)[:] += self.damping[:, None] + ROUNDING * diagonal_of(blocks)
        return blocks


def _orthonormal(vectors: Array, basis: Array) -> Array:
    """The unit vectors of what `basis` does not span, or 0 where that is nothing."""
    before = np.linalg.norm(vectors, axis=1, keepdims=True)
    for _ in range(2):
        vectors = vectors - times(basis, times(basis.mT, vectors))
    after = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.where(after > _INDEPENDENT * before, vectors / np.maximum(after, TINY), 0)
