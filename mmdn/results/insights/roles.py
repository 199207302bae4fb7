"""Each variable's role.

That a variable differs between designs shows nothing by itself: a search leaves one without effect at random values.
So it trades only if it follows the front, and has no effect only if the model's operations or slopes say so.
"""

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.results.columns import ranges
from mmdn.results.insights.front import Front

# Within the first share of its scale a variable is constant. Within the second it is, unless it follows the front.
_STILL = 1e-5
_NEARLY_STILL = 2e-3
# A variable follows the front if neighbouring designs differ by less than this share of what any two do, in squares.
_FOLLOWS = 0.25
# Among fewer designs, random values may well look orderly.
ENOUGH_ROWS = 10
# So many rows are compared with their neighbours, which costs the square of that.
_MOST_ROWS = 1000
# A slope is faint if the variable's changes along the front move no objective by this share of its range.
_FAINT = 1e-4
# In a prediction, an effect is faint below so many of the objectives' standard deviations. Fitted noise reaches 4.
_DEVIATIONS = 5
# A path is jagged if its steps change by this share of their size. Smooth ones have under 0.2, and drifters over 1.
_JAGGED = 0.6
# Below this share of the largest, an objective's weight in the front's normal is rounding.
_NO_WEIGHT = 1e-6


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
    is_moving = ~is_still & ~is_unused & ~is_flat
    # A proved front may have only a few corners. Discrete values jump about, but so do ties beside a size that trades.
    is_proved = result.complete or result.gap is not None
    are_ties_unlikely = is_proved or is_discrete[is_moving].all()
    is_vouched_for = are_operations_known & (are_ties_unlikely | (is_discrete & _mark_orderly(front)))
    is_vouched_for |= _is_one_thing(front, is_moving)
    has_few_rows = len(result.x) < ENOUGH_ROWS
    rules = [
        (is_fixed, "constant"),
        (is_unused, "no_effect"),
        (_mark_within_error(front, is_still) & ~is_discrete, ""),
        (is_held & is_flat, ""),
        (is_held, "at_bound"),
        (front.basis == "infeasible", ""),
        (is_flat & ~is_still & ~follows & (not has_few_rows), "no_effect"),
        # At its best value a variable has no slope either, so that is doubtful only if it may be unused.
        (is_flat & ~(is_still & are_operations_known), ""),
        (is_still, "constant"),
        (_mark_moving_only_on_edges(front), ""),
        (is_vouched_for | (follows & (is_discrete | ~_mark_drifters(front))), "trades"),
    ]
    conditions = [np.broadcast_to(condition, positions.shape) for condition, _ in rules]
    return np.select(conditions, [role for _, role in rules], "")


def has_doubtful_models(front: Front) -> bool:
    prediction = front.result.prediction
    return front.result.is_predicted and prediction is not None and not all(each.trusted for each in prediction.models)


def _measure_sways(front: Front) -> Array:
    """As in the result's `posed`, or NaN where slopes are not known."""
    posed = front.result.posed
    return np.array(posed.sway) if posed and posed.sway else np.full(len(front.kinds), np.nan)


def _measure_effects(front: Front) -> Array:
    """By its slope, the share of an objective's range that each variable's changes along the front account for."""
    widths = np.fmax(front.bounds[1] - front.bounds[0], front.scales)
    widths = np.where(front.mark_kinds("log"), front.scales, widths)
    return _measure_sways(front) * np.ptp(front.result.x, axis=0) / np.where(widths > 0, widths, 1)


def _mark_within_error(front: Front, is_still: Mask) -> Mask:
    """The variables whose predicted effect is lost in the models' error. Models fit noise, and designs follow that."""
    result = front.result
    if not (result.is_predicted and result.prediction and len(result.f) > 1):
        return np.zeros(len(result.variables), bool)
    errors = np.median(result.prediction.f_std, axis=0) / ranges(result.f)
    effects = np.where(is_still, _measure_sways(front), _measure_effects(front))
    return effects < _DEVIATIONS * errors.max()


def _mark_drifters(front: Front) -> Mask:
    """The variables that may only seem to follow the front, since neighbouring designs descend from one another.

    A faint slope alone does not show that: a variable that keeps to its own best value has none. But such a one moves
    smoothly, where a drifter barely moves, or keeps one ancestor's value and then another's.
    """
    is_faint = _measure_effects(front) < _FAINT
    if not front.is_curve:
        return is_faint
    steps = np.diff(front.result.x[front.order], axis=0)
    is_jagged = abs(np.diff(steps, axis=0)).sum(axis=0) > _JAGGED * abs(steps).sum(axis=0)
    barely_moves = np.ptp(front.result.x, axis=0) <= _NEARLY_STILL * front.scales
    return is_faint & (is_jagged | barely_moves)


def _mark_moving_only_on_edges(front: Front) -> Mask:
    """On a surface's edge an objective has no weight, so a variable that serves only that one may be left anywhere."""
    result = front.result
    if result.normals is None or front.is_curve:
        return np.zeros(len(front.kinds), bool)
    weights = abs(result.normals) * ranges(result.f)
    inner = result.x[weights.min(axis=1) > _NO_WEIGHT * weights.max(axis=1)]
    if len(inner) < ENOUGH_ROWS:
        return np.zeros(len(front.kinds), bool)
    return np.ptp(inner, axis=0) <= _STILL * front.scales


def _mark_orderly(front: Front) -> Mask:
    """The variables of which each value has one stretch of the front. Values that tie take turns at random."""
    x = front.result.x[front.order]
    n_values = 1 + np.count_nonzero(np.diff(np.sort(x, axis=0), axis=0), axis=0)
    n_stretches = 1 + np.count_nonzero(np.diff(x, axis=0), axis=0)
    return (n_stretches == n_values) & front.is_curve


def _is_one_thing(front: Front, is_meant: Mask) -> bool:
    """Whether these are one variable, or one ordering. If nothing else differs between designs, that must trade."""
    groups = {front.kinds[column].group for column in np.flatnonzero(is_meant)}
    return is_meant.sum() == 1 or (len(groups) == 1 and None not in groups)


def _mark_followers(front: Front) -> Mask:
    x = front.result.x
    if len(x) < ENOUGH_ROWS:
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
