"""The active set of each point, and the way back onto constraints that a step has left."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator

# An inequality or bound is active within this distance, as a share of the box.
_ACTIVE = 1e-6
# The same for a bound that holds its variable for good, as in the authors' code.
_HOLDING = 1e-4
# The most iterations of the multipliers' least-squares solution, for each constraint and bound.
_NNLS_ITERATIONS = 100
# The most Gauss-Newton steps back onto the constraints.
_PROJECTIONS = 12
# They go on down to this violation, well inside the tolerance.
_PROJECTED = FEASIBLE / 100
# Normals that are this nearly parallel count as one.
_DEPENDENT = 1e-10
# A step along the bounds will do if it leaves at most this share of the linearised violation.
_LEFT_ALONG_BOUNDS = 1e-6
# It must also be at most this many times as long as the step that may leave them.
_LONGEST_DETOUR = 10
# Products of a few derivatives of this size still fit a float.
_LARGEST = 1e50


class ActiveSet(NamedTuple):
    """Which variables (m, n) are `held`, the step that puts them on their bound, and the active constraints (m, c)."""

    held: Mask
    to_bound: Array
    rows: Mask


def make_finite(derivatives: Array) -> Array:
    """`derivatives`, changed in place so that one that does not exist counts as 0."""
    np.nan_to_num(derivatives, copy=False, posinf=0, neginf=0)
    return derivatives.clip(-_LARGEST, _LARGEST, out=derivatives)


def constraint_values(points: Points) -> Array:
    """Inequalities, then equalities, as (m, c)."""
    return np.hstack([points.g, points.h])


def find_active_set(
    points: Points, lower: Array, upper: Array, gradient: Array, normals: Array, singular: Mask, holding: bool = False
) -> ActiveSet:
    """The equalities, and the inequalities and bounds that are reached and not released.

    One is released when its multiplier would be negative in the least-squares solution of gradient + Aᵀλ = 0.
    `gradient` is (m, n), and `normals` (m, c, n) holds the constraints' gradients. A variable is not released
    from a bound at which it is `singular` (m, n): Newton's method cannot leave a point of infinite slope.
    If `holding`, no bound is released.
    """
    width = upper - lower
    q = points.g.shape[1]
    reach = width * (_HOLDING if holding else _ACTIVE)
    side = (upper - points.x <= reach) - 1.0 * (points.x - lower <= reach)
    stuck = (width == 0) | ((singular | holding) & (side != 0))
    normals = normals * width * ~stuck[:, None]
    lengths = np.linalg.norm(normals, axis=2)
    is_reached = np.hstack([points.g > -_ACTIVE * lengths[:, :q], np.ones(points.h.shape, bool)])
    rows = (lengths > 0) & is_reached
    held = side * gradient < 0
    for point in np.flatnonzero(rows.any(axis=1)):
        reached = np.flatnonzero(rows[point])
        bounds = np.flatnonzero(side[point] * ~stuck[point])
        unit_normals = normals[point, reached] / lengths[point, reached, None]
        bound_normals = (bounds[:, None] == np.arange(len(width))) * side[point]
        descent = -gradient[point] * width * ~stuck[point]
        rows[point, reached], held[point, bounds] = _find_binding(unit_normals, reached >= q, bound_normals, descent)
    goes_to_bound = held | (holding & (side != 0))
    to_bound = np.where(goes_to_bound, np.where(side > 0, upper, lower) - points.x, 0.0)
    return ActiveSet(held | stuck, to_bound, rows)


def _find_binding(normals: Array, is_equality: Mask, bound_normals: Array, descent: Array) -> tuple[Mask, Mask]:
    """Which of one point's constraints, and which of its bounds, hold it back from the `descent` (n,)."""
    # An equality's multiplier may have either sign, so its normal enters both ways.
    cone = np.vstack([normals, bound_normals, -normals[is_equality]])
    multipliers, _ = nnls(cone.T, descent, maxiter=_NNLS_ITERATIONS * len(cone))
    binds = multipliers > 0
    first_bound = len(normals)
    return binds[:first_bound] | is_equality, binds[first_bound : first_bound + len(bound_normals)]


def restore_feasibility(evaluator: Evaluator, points: Points) -> Points:
    """The points, each that violates a constraint replaced by the best of its Gauss-Newton projections."""
    rows = np.flatnonzero(_needs_projection(points))
    current = points[rows]
    binding = np.zeros((len(rows), evaluator.n_ineq + evaluator.n_eq), bool)
    for _ in range(_PROJECTIONS):
        if not len(rows):
            break
        # A constraint once violated stays binding, or a point would bounce between two of them.
        binding |= np.hstack([current.g > 0, np.ones(current.h.shape, bool)])
        current = evaluator.values(_project(evaluator, current, binding))
        better = _excess(current) < _excess(points[rows])
        points = points.replaced(rows[better], current[better])
        remaining = _needs_projection(current)
        rows = rows[remaining]
        current = current[remaining]
        binding = binding[remaining]
    return points


def _excess(points: Points) -> Array:
    return np.hstack([points.g, abs(points.h)]).max(axis=1, initial=0)


def _needs_projection(points: Points) -> Mask:
    return np.isfinite(points.violation) & (_excess(points) > _PROJECTED)


def _project(evaluator: Evaluator, points: Points, binding: Mask) -> Array:
    """The nearest x, in the unit box, at which the linearised binding constraints are 0."""
    lower = evaluator.variables.lower
    upper = evaluator.variables.upper
    normals = make_finite(evaluator.jacobians(points.x))[:, evaluator.n_obj :] * (upper - lower)
    lengths = np.linalg.norm(normals, axis=2, keepdims=True)
    scale = np.divide(binding[:, :, None], lengths, out=np.zeros_like(lengths), where=lengths > 0)
    normals = normals * scale
    values = constraint_values(points)[:, :, None] * scale

    def solve_step(free: Mask) -> Array:
        return -np.linalg.pinv(normals * free[:, None], _DEPENDENT) @ values * free[:, :, None]

    def length(vectors: Array) -> Array:
        return np.linalg.norm(vectors, axis=1, keepdims=True)

    on_lower = points.x == lower
    on_upper = points.x == upper
    unlimited = solve_step(np.ones(points.x.shape, bool))[:, :, 0]
    would_leave_box = (on_lower & (unlimited < 0)) | (on_upper & (unlimited > 0))
    inwards = solve_step(~would_leave_box)
    along_bounds = solve_step(~(on_lower | on_upper))
    # Staying on the bounds, where it costs little, lets a point reach the corner of a bound and a constraint.
    is_enough = length(normals @ along_bounds + values) <= _LEFT_ALONG_BOUNDS * length(values)
    is_short = length(along_bounds) <= _LONGEST_DETOUR * length(inwards)
    chosen = np.where(is_enough & is_short, along_bounds, inwards)
    return np.clip(points.x + chosen[:, :, 0] * (upper - lower), lower, upper)
