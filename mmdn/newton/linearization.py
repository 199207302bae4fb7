"""First derivatives of a batch of points, in units that do not depend on the user's."""

from dataclasses import dataclass

import numpy as np

from mmdn.arrays import Array, Mask
from mmdn.batch import Batch
from mmdn.newton.curvature import Curvature, LowRank, finite, times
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

    def values_at(self, points: Points) -> Array:
        """The constraints of `points`, one point a row, on the scale of `values`."""
        return np.hstack([points.g, points.h]) / self.norms

    def violation(self, values: Array) -> Array:
        """The distance from feasibility, to first order, of points whose scaled constraints are `values`."""
        return np.where(self.equality, abs(values), np.maximum(values, 0)).sum(axis=1)

    def programs(
        self, curvature: Curvature, slope: Array, excess: Array, force: Array, springs: Array | float = 1.0
    ) -> Programs:
        """Minimise slopeᵀΔy + ½ dᵀKd + ½ springs ‖(excess + Δy)₊‖² under the constraints, with Δy = J d.

        `force` (m,) is the size of the gradient, against which the constraints are made stiff.
        """
        compliance = np.empty((len(slope), slope.shape[1] + self.values.shape[1]))
        compliance[:, : slope.shape[1]] = 1 / np.reshape(springs, (-1, 1))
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

    def gradient_step(
        self, slope: Array, excess: Array, level: Array, springs: Array | float = 1.0, two_sided: bool = False
    ) -> Solution:
        """The step with `level` · I for K. With `two_sided` the springs pull both ways."""
        programs = self.programs(LowRank.identity(level, self.lower.shape[1]), slope, excess, level, springs)
        programs.two_sided[:, : slope.shape[1]] = two_sided
        return programs.solve((self.upper == 0) - 1.0 * (self.lower == 0), programs.offsets > -1e-9)


def linearize(evaluator: Evaluator, points: Points, scale: Array) -> Linearization:
    """Take the Jacobians of defined points."""
    width = evaluator.upper - evaluator.lower
    jacobians = finite(evaluator.jacobians(points.x) * width, 1e120)
    k = evaluator.n_obj
    objectives = finite(jacobians[:, :k] / scale[:, None], _STEEPEST)
    values = np.hstack([points.g, points.h])
    # A constraint that is flat here gets the norm of its value: no step within the box is expected to change it.
    norms = np.maximum(np.linalg.norm(jacobians[:, k:], axis=2), 1e-3 * abs(values))
    norms[norms == 0] = 1
    equality = np.broadcast_to(np.arange(values.shape[1]) >= evaluator.n_ineq, values.shape)
    constraints = jacobians[:, k:] / norms[:, :, None]
    return Linearization(objectives, constraints, values / norms, norms, equality, *room(evaluator, points.x))


def room(evaluator: Evaluator, x: Array) -> tuple[Array, Array]:
    """The least and the greatest step that keep x within its bounds."""
    width = np.where(evaluator.upper > evaluator.lower, evaluator.upper - evaluator.lower, 1)
    return (evaluator.lower - x) / width, (evaluator.upper - x) / width


def pareto_conditions(linear: Linearization, binding: float = 1e-7) -> tuple[Array, Array]:
    """The weights w ≥ 0 (m, k), of unit length, that come nearest to making each point stationary, and the residual.

    On the front w is its normal. The residual is ‖Jᵀw + Aᵀλ‖, with multipliers λ for the constraints and bounds within
    the distance `binding`. Of several exact w, as on an edge of the front, the one nearest to (1, …, 1) is taken.
    """
    m, k, _ = linear.objectives.shape
    # Only what binds now may carry a multiplier, and it need not be corrected.
    near = (linear.values > -binding) | linear.equality
    # Rescaling a variable leaves exact weights as they are, and keeps a nearly infinite slope from spoiling the solve.
    tamed = np.maximum(abs(linear.objectives).max(axis=1, keepdims=True) / 1e3, 1)
    cone = Linearization(
        linear.objectives / tamed,
        linear.constraints * near[:, :, None] / tamed,
        np.where(near, 0.0, -1.0),
        linear.norms,
        linear.equality,
        np.where(linear.lower > -binding, 0.0, -1e30),
        np.where(linear.upper < binding, 0.0, 1e30),
    )
    level = 1e-7
    solution = cone.gradient_step(np.zeros((m, k)), np.ones((m, k)), np.full(m, level))
    weights = np.maximum(solution.multipliers[:, :k], 0)
    size = np.maximum(np.linalg.norm(weights, axis=1), 1e-300)
    return weights / size[:, None], level * np.linalg.norm(solution.step, axis=1) / size


def rough_normals(linear: Linearization) -> Array:
    """The normals of points that may not quite have reached the constraints and bounds that hold them."""
    return pareto_conditions(linear, binding=1e-4)[0]
