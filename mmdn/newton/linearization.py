"""First derivatives of a batch of points, in units that do not depend on the user's."""

from dataclasses import dataclass

import numpy as np

from mmdn.arrays import Array, Mask
from mmdn.batch import Batch
from mmdn.newton.curvature import Curvature, LowRank, times
from mmdn.newton.qp import Programs, Solution
from mmdn.points import Points
from mmdn.problems.evaluator import Evaluator

# Steps aim this far inside an inequality, as a share of the box, so that rounding leaves it met in any units.
_MARGIN = 1e-13
_STEEPEST = 1e30


@dataclass(frozen=True)
class Linearization(Batch):
    """Steps d are in the unit box, between `lower` and `upper` (m, n).

    `objectives` (m, k, n) is the Jacobian of the scaled objectives. `constraints` (m, c, n) holds unit gradients,
    inequalities first: each constraint is divided by its gradient's length `norms` (m, c), as are its `values`.
    """

    objectives: Array
    constraints: Array
    values: Array
    norms: Array
    equality: Mask
    lower: Array
    upper: Array

    def violation(self, values: Array) -> Array:
        """The distance from feasibility, to first order, of points whose scaled constraints are `values`."""
        return np.where(self.equality, abs(values), np.maximum(values, 0)).sum(axis=1)

    def programs(self, curvature: Curvature, slope: Array, excess: Array, springs: Array, force: Array) -> Programs:
        """Minimise slopeᵀΔy + ½ dᵀKd + ½ springs ‖(excess + Δy)₊‖² under the constraints, with Δy = J d.

        `force` (m,) is the size of the gradient, against which the constraints are made stiff.
        """
        compliance = np.empty((len(slope), slope.shape[1] + self.values.shape[1]))
        compliance[:, : slope.shape[1]] = 1 / springs[:, None]
        compliance[:, slope.shape[1] :] = 1e-13 / force[:, None]
        return Programs(
            curvature,
            times(self.objectives.mT, slope),
            self.lower,
            self.upper,
            np.concatenate([self.objectives, self.constraints], axis=1),
            np.hstack([excess, self.values + _MARGIN * ~self.equality]),
            compliance,
            np.hstack([np.zeros(slope.shape, bool), self.equality]),
        )

    def first_guess(self, programs: Programs) -> Solution:
        """Solve, guessing that what holds or is violated now will be active."""
        return programs.solve((self.upper == 0) - 1.0 * (self.lower == 0), programs.offsets > -1e-9)

    def gradient_step(self, slope: Array, excess: Array, level: Array) -> Solution:
        """The step with `level` · I for a Hessian."""
        identity = LowRank.identity(level, self.lower.shape[1])
        return self.first_guess(self.programs(identity, slope, excess, np.ones_like(level), level))


def linearize(evaluator: Evaluator, points: Points, scale: Array) -> Linearization:
    """Take the Jacobians of defined points. A derivative that does not exist counts as 0."""
    width = evaluator.upper - evaluator.lower
    jacobians = np.nan_to_num(evaluator.jacobians(points.x) * width, posinf=0, neginf=0)
    k = evaluator.n_obj
    objectives = np.clip(jacobians[:, :k] / scale[:, None], -_STEEPEST, _STEEPEST)
    values = np.hstack([points.g, points.h])
    # A constraint that is flat here gets the norm of its value: no step within the box is expected to change it.
    norms = np.maximum(np.linalg.norm(jacobians[:, k:], axis=2), 1e-3 * abs(values))
    norms[norms == 0] = 1
    equality = np.broadcast_to(np.arange(values.shape[1]) >= evaluator.n_ineq, values.shape)
    span = np.where(width > 0, width, 1)
    lower, upper = (evaluator.lower - points.x) / span, (evaluator.upper - points.x) / span
    return Linearization(
        objectives, jacobians[:, k:] / norms[:, :, None], values / norms, norms, equality, lower, upper
    )


def pareto_conditions(linear: Linearization) -> tuple[Array, Array]:
    """The weights w ≥ 0 (m, k), of unit length, that come nearest to making each point stationary, and the residual.

    On the front w is its normal. The residual is ‖Jᵀw + Aᵀλ‖ over the free variables, with multipliers λ for the
    active constraints. Of several exact w, as on an edge of the front, the one nearest to (1, …, 1) is taken.
    """
    m, k, _ = linear.objectives.shape
    # Only what binds now may carry a multiplier, and it need not be corrected.
    binding = (linear.values > -1e-7) | linear.equality
    cone = Linearization(
        linear.objectives,
        linear.constraints * binding[:, :, None],
        np.where(binding, 0.0, -1.0),
        linear.norms,
        linear.equality,
        np.where(linear.lower > -1e-9, 0.0, -1e30),
        np.where(linear.upper < 1e-9, 0.0, 1e30),
    )
    level = 1e-7
    solution = cone.gradient_step(np.zeros((m, k)), np.ones((m, k)), np.full(m, level))
    weights = np.maximum(solution.multipliers[:, :k], 0)
    size = np.maximum(np.linalg.norm(weights, axis=1), 1e-300)
    return weights / size[:, None], level * np.linalg.norm(solution.step, axis=1) / size
