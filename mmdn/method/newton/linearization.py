"""First derivatives of a batch of points, in units that do not depend on the user's."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import FAR, TINY, Array, Mask
from mmdn.core.batch import Batch
from mmdn.core.points import Points
from mmdn.evaluation.compiled import DERIVATIVE_CHUNK
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.lifted import LiftedView
from mmdn.method.newton.curvature import Curvature, LowRank, clip_to_finite, times
from mmdn.method.newton.kink_rows import arrange_kinks
from mmdn.method.newton.programs import Programs, Solution
from mmdn.method.newton.qp import solve_programs
from mmdn.method.newton.rows import Rows

# Up to this residual of the Pareto conditions, a point counts as exact.
STATIONARY = 1e-3
# A kink's offset has no bound. No step within the box moves it by this many of its widths.
_KINK_ROOM = 1e3
# A step that ends this near to 0, as a share of the window, was aimed at a kink there.
_ZERO = 1e-11
# Steps aim this far inside an inequality, as a share of the box, so that rounding leaves it met in any units.
_MARGIN = 1e-13
# Slopes over the box are cut to these sizes, before and after scaling, so that their squares stay finite.
_STEEPEST_RAW = 1e120
_STEEPEST = FAR
# A constraint yields by this share of the box under the whole force: it is stiff, yet contradictions stay solvable.
_COMPLIANCE = 1e-13
# A constraint within this share of the box is first guessed to be active.
_TOUCHING = 1e-9
# A gradient below this share of its constraint's value is flat: no step within the box is expected to change it.
_FLAT = 1e-3
# Within these shares of the box, a bound or constraint holds an exact point, and one that a corrector has just left.
_HOLDS_EXACT = 1e-7
_HOLDS_ROUGH = 1e-4
# In the Pareto conditions, slopes are scaled down to this many ranges a box: steeper ones spoil the solve.
_TAME_SLOPE = 1e3
# The ridge in their least squares. Residuals below about a tenth of it are not resolved.
_RIDGE = 1e-7
# Where only the objectives' gradients are needed, Jacobians are taken for about this many entries at once.
_ENTRIES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Linearization(Batch):
    """Steps d are in the unit box, between `lower` and `upper` (m, n).

    `objectives` (m, k, n) is the Jacobian of the scaled objectives. `constraints` (m, c, n) holds unit gradients,
    inequalities first: each constraint is divided by its gradient's length `norms` (m, c), as are its `values`.

    With K lifted kinks, a step has K more entries, in shares of `kink_widths` (m, K), and the gaps are further rows.
    """

    objectives: Array
    constraints: Rows
    values: Array
    norms: Array
    equality: Mask
    lower: Array
    upper: Array
    kink_widths: Array

    def values_at(self, points: Points) -> Array:
        """The constraints of `points`, one point a row, on the scale of `values`. Gaps stay as they are here."""
        constraints = np.hstack([points.g, points.h])
        if not self.kink_widths.shape[1]:
            return constraints / self.norms
        count = constraints.shape[1]
        return np.hstack([constraints / self.norms[:, :count], self.values[:, count:]])

    def hold(self, held: Mask) -> "Linearization":
        """With no room to move for the variables that are `held` (m, n)."""
        is_free = np.hstack([~held, np.ones(self.kink_widths.shape, bool)])
        return replace(self, lower=self.lower * is_free, upper=self.upper * is_free)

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
        compliance[:, slope.shape[1] :] = _COMPLIANCE / force[:, None]
        return Programs(
            curvature,
            times(self.objectives.mT, slope),
            self.lower,
            self.upper,
            self.constraints.below(self.objectives),
            np.hstack([excess, self.values + _MARGIN * ~self.equality]),
            compliance,
            np.hstack([np.zeros(slope.shape, bool), self.equality]),
            np.broadcast_to(np.arange(compliance.shape[1]) >= slope.shape[1], compliance.shape),
        )

    def gradient_step(
        self, slope: Array, excess: Array, level: Array, springs: Array | float = 1.0, two_sided: bool = False
    ) -> Solution:
        """The step with `level` · I for K. With `two_sided` the springs pull both ways."""
        programs = self.programs(LowRank.identity(level, self.lower.shape[1]), slope, excess, level, springs)
        programs.two_sided[:, : slope.shape[1]] = two_sided
        return solve_programs(programs, (self.upper == 0) - 1.0 * (self.lower == 0), programs.offsets > -_TOUCHING)

    def restoring_step(self, damping: Array, roughly: bool = True) -> Solution:
        """The step that minimises the squared violation plus `damping` (m,) times its own squared length."""
        identity = LowRank.identity(damping, self.lower.shape[1])
        yields = np.ones_like(self.values)
        rows = self.constraints, self.values, yields, self.equality, yields == 0
        programs = Programs(identity, np.zeros_like(self.lower), self.lower, self.upper, *rows)
        return solve_programs(programs, np.zeros_like(self.lower), self.values > 0, roughly)

    def conflict(self) -> Solution:
        """The least-squares step, undamped. The constraints with multipliers and the bounds that hold it conflict."""
        return self.restoring_step(np.full(len(self), _RIDGE), roughly=False)


def linearize(evaluator: Evaluator, points: Points, scale: Array) -> Linearization:
    """Take the Jacobians of defined points."""
    if lifted := evaluator.lifted:
        return _linearize_lifted(evaluator, lifted, points, scale)
    k = evaluator.n_obj
    width = evaluator.variables.width
    known = evaluator.polynomials
    values = np.hstack([points.g, points.h])
    if known.linear_constraints and values.size:
        shared = clip_to_finite(known.jacobian[k:] * width, _STEEPEST_RAW)
        lengths = np.linalg.norm(shared, axis=1)
        norms = np.where(lengths > 0, lengths, np.where(values == 0, 1, _FLAT * abs(values)))
        constraints = Rows(np.zeros((len(points), 0, len(width))), shared / np.maximum(lengths, TINY)[:, None])
        gradients = clip_to_finite(_take_objective_gradients(evaluator, points.x) * width, _STEEPEST_RAW)
    else:
        jacobians = clip_to_finite(evaluator.jacobians(points.x) * width, _STEEPEST_RAW)
        gradients = jacobians[:, :k]
        own = jacobians[:, k:]
        norms = np.maximum(np.sqrt(np.einsum("mcn,mcn->mc", own, own)), _FLAT * abs(values))
        norms[norms == 0] = 1
        constraints = Rows.of(own / norms[:, :, None])
    objectives = clip_to_finite(gradients / scale[:, None], _STEEPEST)
    equality = np.broadcast_to(np.arange(values.shape[1]) >= evaluator.n_ineq, values.shape)
    lower, upper = evaluator.variables.room(points.x)
    return Linearization(objectives, constraints, values / norms, norms, equality, lower, upper, lower[:, :0])


def _linearize_lifted(evaluator: Evaluator, lifted: LiftedView, points: Points, scale: Array) -> Linearization:
    k = evaluator.n_obj
    n = evaluator.n_var
    values = np.hstack([points.g, points.h, lifted.measure_gaps(points.x)])
    jacobians = clip_to_finite(lifted.jacobians(points.x), _STEEPEST_RAW)
    jacobians[:, :, :n] *= evaluator.variables.width
    kinks = arrange_kinks(jacobians, values, lifted.owners, evaluator.sizes)
    jacobians[:, :, n:] *= kinks.widths[:, None]

    rows = jacobians[:, k:]
    norms = np.maximum(np.linalg.norm(rows, axis=2), _FLAT * abs(values))
    norms[norms == 0] = 1
    values = np.hstack([points.g, points.h, kinks.gaps])
    equality = np.hstack([np.zeros(points.g.shape, bool), np.ones(points.h.shape, bool), kinks.tied])
    lower, upper = evaluator.variables.room(points.x)
    room = np.full(kinks.widths.shape, _KINK_ROOM)
    return Linearization(
        objectives=clip_to_finite(jacobians[:, :k] / scale[:, None], _STEEPEST),
        constraints=Rows.of(rows / norms[:, :, None]),
        values=np.maximum(values / norms, -FAR),
        norms=norms,
        equality=equality,
        lower=np.hstack([lower, -room]),
        upper=np.hstack([upper, room]),
        kink_widths=kinks.widths,
    )


def take_step(evaluator: Evaluator, x: Array, step: Array) -> Points:
    """Evaluate x + step. Lifted kinks follow by themselves, and a variable on a kink at 0 becomes exactly 0."""
    variables = evaluator.variables
    moved = variables.moved(x, step[:, : x.shape[1]])
    if evaluator.lifting:
        moved = variables.clip(np.where(abs(moved) < _ZERO * variables.width, 0, moved))
    return evaluator.values(moved)


def _take_objective_gradients(evaluator: Evaluator, x: Array) -> Array:
    """Their gradients (m, k, n), where the constraints are linear."""
    k = evaluator.n_obj
    known = evaluator.polynomials
    if not len(known.curved):
        return np.broadcast_to(known.jacobian[:k], (len(x), k, x.shape[1]))
    size = DERIVATIVE_CHUNK * (1 + _ENTRIES_AT_ONCE // (DERIVATIVE_CHUNK * known.jacobian.size))
    return np.vstack([evaluator.jacobians(x[first : first + size])[:, :k].copy() for first in range(0, len(x), size)])


@dataclass(frozen=True)
class Conditions:
    """Weights w ≥ 0 (m, k) of unit length, multipliers λ (m, c), and the residuals ‖Jᵀw + Aᵀλ‖ (m,).

    w belongs to the scaled objectives, and λ to the constraints as the evaluator gives them.
    """

    weights: Array
    multipliers: Array
    residuals: Array


def solve_pareto_conditions(linear: Linearization, binding: float = _HOLDS_EXACT) -> Conditions:
    """The weights and multipliers that come nearest to making each point stationary.

    On the front w is its normal. Only constraints and bounds within the distance `binding` have multipliers. Of several
    exact w, as on an edge of the front, the one nearest to (1, …, 1) is taken.
    """
    m, k, _ = linear.objectives.shape
    # Only what binds now may carry a multiplier, and it need not be corrected.
    near = (linear.values > -binding) | linear.equality
    # Rescaling a variable leaves exact weights as they are.
    tamed = np.maximum(abs(linear.objectives).max(axis=1, keepdims=True) / _TAME_SLOPE, 1)
    constraints = linear.constraints
    if near.size and tamed.max() > 1:
        constraints = Rows.of(constraints.picked(np.broadcast_to(np.arange(near.shape[1]), near.shape)) / tamed)
    cone = Linearization(
        linear.objectives / tamed,
        constraints,
        np.where(near, 0.0, -FAR),
        linear.norms,
        linear.equality,
        np.where(linear.lower > -binding, 0.0, -FAR),
        np.where(linear.upper < binding, 0.0, FAR),
        linear.kink_widths,
    )
    solution = cone.gradient_step(np.zeros((m, k)), np.ones((m, k)), np.full(m, _RIDGE))
    weights = np.maximum(solution.multipliers[:, :k], 0)
    size = np.maximum(np.linalg.norm(weights, axis=1), TINY)
    forces = solution.multipliers[:, k:]
    multipliers = np.where(linear.equality, forces, np.maximum(forces, 0)) / linear.norms
    residuals = _RIDGE * np.linalg.norm(solution.step, axis=1)
    return Conditions(weights / size[:, None], multipliers / size[:, None], residuals / size)


def estimate_normals(linear: Linearization) -> Array:
    """The normals of points that may not quite have reached the constraints and bounds that hold them."""
    return solve_pareto_conditions(linear, binding=_HOLDS_ROUGH).weights
