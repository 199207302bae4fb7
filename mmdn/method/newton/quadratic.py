"""Each point's convex quadratic model of an objective-space function, under its own constraints."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import FAR, Array
from mmdn.core.batch import Batch
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.newton.blocks import LEAST_DAMPING, Blocks
from mmdn.method.newton.curvature import diagonal_of, times
from mmdn.method.newton.linearization import Linearization
from mmdn.method.newton.programs import Programs, Solution
from mmdn.method.newton.qp import solve_programs

NO_CEILING = -FAR

# A slope above this many ranges a box is nearly infinite, as that of a root at 0.
_STEEP = 100
# Within the first share of the box a constraint's curvature counts. Within the second, K need only be convex along it.
_NEAR = 1e-3
_ON = 1e-5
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
class QuadraticModel:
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


def solve_quadratic_model(
    evaluator: Evaluator, points: Points, linear: Linearization, scale: Array, aim: Aim, first: Solution, radius: Array
) -> QuadraticModel:
    """Take second derivatives, and solve each point's program.

    The gradient step `first` gives the multipliers for the constraints' curvature S, the variables to freeze on their
    bounds, and the constraints along which the Hessian must be positive definite. The damping keeps steps within about
    `radius` (m,) where the model is flat, and vanishes with the residual, so that convergence stays quadratic.
    """
    k = evaluator.n_obj
    # A gradient step overshoots without limit along a nearly infinite slope, which must not damp the other variables.
    residual = (abs(first.step) / np.maximum(abs(linear.objectives).max(axis=1) / _STEEP, 1) ** 2).max(axis=1)
    damping = aim.force * np.maximum(residual / radius, LEAST_DAMPING)
    free = (first.side == 0) | (first.step != 0)
    linear = replace(linear, lower=linear.lower * free, upper=linear.upper * free)
    binding = first.active[:, k:] & ((linear.values > -_NEAR) | linear.equality)
    gradient = aim.slope + np.maximum(aim.excess, 0)
    weights = np.hstack([gradient / scale, binding * first.multipliers[:, k:] / linear.norms])
    held = binding & ((linear.values > -_ON) | linear.equality)
    blocks = Blocks(linear, aim.stiffness, aim.force, free, held, damping)
    curvature = blocks.curvature(evaluator, points.x, weights, first.step)

    programs = linear.programs(curvature, aim.slope, aim.excess, aim.force)
    active = np.hstack([aim.excess > 0, binding])
    solution = solve_programs(programs, first.side * ~free, active, expected=first.multipliers)
    return QuadraticModel(linear, programs, solution, aim.force, damping, residual)


def push(model: QuadraticModel, force: Array) -> QuadraticModel:
    """The model with `force` (m, k) added to its slope, solved again."""
    programs = replace(model.programs, gradient=model.programs.gradient + times(model.linear.objectives.mT, force))
    last = model.solution
    solution = solve_programs(programs, last.side, last.active, expected=last.multipliers)
    return replace(model, programs=programs, solution=solution)
