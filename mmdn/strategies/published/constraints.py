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
_PROJECTIONS = 12
# Products of a few derivatives of this size still fit a float.
_LARGEST = 1e50


class ActiveSet(NamedTuple):
    """Which variables (m, n) are `held`, the step that puts them on their bound, and the active constraints (m, c)."""

    held: Mask
    to_bound: Array
    rows: Mask


def finite(derivatives: Array) -> Array:
    """`derivatives`, changed in place so that one that does not exist counts as 0."""
    np.nan_to_num(derivatives, copy=False, posinf=0, neginf=0)
    return derivatives.clip(-_LARGEST, _LARGEST, out=derivatives)


def constraint_values(points: Points) -> Array:
    """Inequalities, then equalities, as (m, c)."""
    return np.hstack([points.g, points.h])


def active_set(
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
    rows = (lengths > 0) & np.hstack([points.g > -_ACTIVE * lengths[:, :q], np.ones(points.h.shape, bool)])
    held = side * gradient < 0
    for point in np.flatnonzero(rows.any(axis=1)):
        reached = np.flatnonzero(rows[point])
        bounds = np.flatnonzero(side[point] * ~stuck[point])
        units = normals[point, reached] / lengths[point, reached, None]
        walls = (bounds[:, None] == np.arange(len(width))) * side[point]
        # An equality's multiplier may have either sign, so its normal enters both ways.
        cone = np.vstack([units, walls, -units[reached >= q]])
        pressing = nnls(cone.T, -gradient[point] * width * ~stuck[point], maxiter=100 * len(cone))[0] > 0
        rows[point, reached] = pressing[: len(reached)] | (reached >= q)
        held[point, bounds] = pressing[len(reached) : len(reached) + len(bounds)]
    to_bound = np.where(held | (holding & (side != 0)), np.where(side > 0, upper, lower) - points.x, 0.0)
    return ActiveSet(held | stuck, to_bound, rows)


def restored(evaluator: Evaluator, points: Points) -> Points:
    """The points, each that violates a constraint replaced by the best of its Gauss-Newton projections."""
    rows = np.flatnonzero(_needs_projection(points))
    current = points[rows]
    binding = np.zeros((len(rows), evaluator.n_ineq + evaluator.n_eq), bool)
    for _ in range(_PROJECTIONS):
        if not len(rows):
            break
        # A constraint once violated stays binding, or a point would bounce between two of them.
        binding |= np.hstack([current.g > 0, np.ones(current.h.shape, bool)])
        current = evaluator.values(_projected(evaluator, current, binding))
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
    return np.isfinite(points.violation) & (_excess(points) > FEASIBLE / 100)


def _projected(evaluator: Evaluator, points: Points, binding: Mask) -> Array:
    """The nearest x, in the unit box, at which the linearised binding constraints are 0."""
    lower = evaluator.variables.lower
    upper = evaluator.variables.upper
    normals = finite(evaluator.jacobians(points.x))[:, evaluator.n_obj :] * (upper - lower)
    lengths = np.linalg.norm(normals, axis=2, keepdims=True)
    scale = np.divide(binding[:, :, None], lengths, out=np.zeros_like(lengths), where=lengths > 0)
    normals = normals * scale
    values = constraint_values(points)[:, :, None] * scale

    def step(free: Mask) -> Array:
        return -np.linalg.pinv(normals * free[:, None], 1e-10) @ values * free[:, :, None]

    low = points.x == lower
    high = points.x == upper
    unlimited = step(np.ones(points.x.shape, bool))[:, :, 0]
    inwards = step(~(low & (unlimited < 0) | high & (unlimited > 0)))
    along = step(~(low | high))
    # Staying on the bounds, where it costs little, lets a point reach the corner of a bound and a constraint.
    missed, given, short, long = (
        np.linalg.norm(part, axis=1, keepdims=True) for part in (normals @ along + values, values, inwards, along)
    )
    chosen = np.where((missed <= 1e-6 * given) & (long <= 10 * short), along, inwards)
    return np.clip(points.x + chosen[:, :, 0] * (upper - lower), lower, upper)
