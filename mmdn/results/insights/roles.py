"""Each variable's role.

That a variable differs between designs shows nothing by itself: a search leaves one without effect at random values.
So it trades only if it follows the front, and has no effect only if the model's operations or slopes say so.
"""

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.results.insights.front import Front

# Within the first share of its scale a variable is constant. Within the second it is, unless it follows the front.
_STILL = 1e-5
_NEARLY_STILL = 2e-3
# A variable follows the front if neighbouring designs differ by less than this share of what any two do, in squares.
_FOLLOWS = 0.25
# Among fewer designs, random values may well look orderly.
_ENOUGH_ROWS = 10
# So many rows are compared with their neighbours, which costs the square of that.
_MOST_ROWS = 1000


def assign_roles(front: Front) -> Array:
    """A role (n,) for each variable, or an empty text where that is unsure."""
    result = front.result
    posed = result.posed
    positions = np.arange(len(result.variables))
    is_unused = np.isin(positions, posed.unused or []) if posed else np.zeros(len(positions), bool)
    if front.basis in ("empty", "given") or has_doubtful_models(front):
        return np.where(is_unused, "no_effect", "")
    is_flat = np.isin(positions, posed.flat if posed else [])
    are_operations_known = posed is not None and posed.unused is not None
    is_discrete = ~front.mark_kinds("continuous", "log")
    spans = np.ptp(result.x, axis=0)
    follows = _mark_followers(front)
    is_still = spans <= np.where(follows, _STILL, _NEARLY_STILL) * front.scales * ~is_discrete
    is_held = front.on_bounds.all(axis=1).any(axis=0)
    is_fixed = front.bounds[0] == front.bounds[1]
    # Discrete values jump about, and a proved front may have only a few corners.
    is_vouched_for = are_operations_known & (is_discrete | (result.complete or result.gap is not None))
    is_vouched_for |= _is_one_thing(front, ~is_still & ~is_unused & ~is_flat)
    has_few_rows = len(result.x) < _ENOUGH_ROWS
    rules = [
        (is_fixed, "constant"),
        (is_unused, "no_effect"),
        (is_held & ~is_flat, "at_bound"),
        (front.basis == "infeasible", ""),
        (is_flat & ~is_still & ~follows & (not has_few_rows), "no_effect"),
        # At its best value a variable has no slope either, so that is doubtful only if it may be unused.
        (is_flat & ~(is_still & are_operations_known), ""),
        (is_still, "constant"),
        (follows | is_vouched_for, "trades"),
    ]
    conditions = [np.broadcast_to(condition, positions.shape) for condition, _ in rules]
    return np.select(conditions, [role for _, role in rules], "")


def has_doubtful_models(front: Front) -> bool:
    prediction = front.result.prediction
    return front.result.is_predicted and prediction is not None and not all(each.trusted for each in prediction.models)


def _is_one_thing(front: Front, is_meant: Mask) -> bool:
    """Whether these are one variable, or one ordering. If nothing else differs between designs, that must trade."""
    groups = {front.kinds[column].group for column in np.flatnonzero(is_meant)}
    return is_meant.sum() == 1 or (len(groups) == 1 and None not in groups)


def _mark_followers(front: Front) -> Mask:
    x = front.result.x
    if len(x) < _ENOUGH_ROWS:
        return np.zeros(x.shape[1], bool)
    rows, neighbours = _pair_neighbours(front)
    roughness = np.mean((x[rows] - x[neighbours]) ** 2, axis=0)
    return roughness < _FOLLOWS * 2 * x.var(axis=0)


def _pair_neighbours(front: Front) -> tuple[Index, Index]:
    if front.is_curve:
        return front.order[:-1], front.order[1:]
    rows = np.random.default_rng(0).permutation(len(front.order))[:_MOST_ROWS]
    points = front.shortfalls[rows]
    distances = sum((column[:, None] - column) ** 2 for column in points.T)
    return rows, rows[np.argmin(distances + np.diag(np.full(len(rows), np.inf)), axis=1)]
