"""What the designs' first derivatives show about each variable, bound and constraint. Nothing is evaluated."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.method.newton.linearization import Conditions, Linearization

# A bound or a constraint binds within this share of the box, as in the Pareto conditions.
_BINDS = 1e-7
# Unit gradients depend on each other if a mixture of them is shorter than this. Differences are about as exact.
_DEPENDENT = 1e-6
# A gradient takes part in such a mixture from this weight on.
_TAKES_PART = 1e-4


@dataclass(frozen=True)
class Slopes:
    """`lagrangian` (m, n) has the slopes that bounds balance, for each unit in the box. It is NaN where a bound shares.

    A variable `is_flat` (n,) if no objective and no binding constraint has a slope in it, at any design. Its `sway`
    (n,) is the most that one of those changes across its bounds, by the typical slope, in shares of the front's range.
    A constraint `is_shared` (m, c) where others hold back the same move, so that its multiplier is any of many.
    """

    lagrangian: Array
    is_flat: Mask
    sway: Array
    is_shared: Mask


def measure_slopes(linear: Linearization, conditions: Conditions, width: Array, normal_sizes: Array) -> Slopes:
    """Each design's Lagrangian is divided by its entry of `normal_sizes` (m, 1), as its normal is."""
    n_var = len(width)
    forces = conditions.multipliers * linear.norms
    constraints = linear.constraints.picked(np.broadcast_to(np.arange(forces.shape[1]), forces.shape))
    gradients = np.concatenate([linear.objectives, constraints], axis=1)[:, :, :n_var]
    lagrangian = np.einsum("mc,mcn->mn", np.hstack([conditions.weights, forces]), gradients)
    lagrangian /= np.where(width > 0, width, np.inf) * normal_sizes

    counts = np.hstack([np.ones(conditions.weights.shape, bool), (forces != 0) | linear.equality])
    is_flat = ~gradients[counts].any(axis=0) & (width > 0)
    importance = np.hstack([np.ones(conditions.weights.shape), forces])
    sway = abs(importance[:, :, None] * gradients).max(axis=1).mean(axis=0)

    is_binding = (linear.values > -_BINDS) | linear.equality
    is_held = (linear.lower > -_BINDS) | (linear.upper < _BINDS)
    is_shared = np.zeros(forces.shape, bool)
    for row in np.flatnonzero(is_binding.any(axis=1)):
        shared_constraints, shared_bounds = _mark_dependent(constraints[row, is_binding[row]], is_held[row])
        is_shared[row, is_binding[row]] = shared_constraints
        lagrangian[row, shared_bounds[:n_var]] = np.nan
    return Slopes(lagrangian, is_flat, np.nan_to_num(sway), is_shared)


def _mark_dependent(gradients: Array, is_held: Mask) -> tuple[Mask, Mask]:
    """Which of the binding constraints, and which bounds, can be written as a mixture of the others."""
    free = np.nan_to_num(gradients[:, ~is_held])
    squares, mixtures = np.linalg.eigh(free @ free.T)
    vanishing = mixtures[:, squares < _DEPENDENT**2]
    in_constraints = np.linalg.norm(vanishing, axis=1)
    in_bounds = np.linalg.norm(vanishing.T @ gradients, axis=0)
    return in_constraints > _TAKES_PART, in_bounds > _TAKES_PART
