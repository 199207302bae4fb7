"""Fitting the variables' window and the constraints' units to the front, where the bounds say nothing of its scale."""

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, ROUNDING, Array, Mask
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.scaling import estimate_units, find_least_units
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run
from mmdn.problems.variables import Variables

# The window is too wide if the objectives vary over it by more than this many ranges of the front.
_TOO_WIDE = 1e4
# It is too wide as well if the front spans less than this share of it in every variable.
_CORNERED = 3e-3
# A fitted window reaches as far as the objectives, and each constraint's violation, stay within this many ranges.
REACH = 30
# A window stays as it is unless it would change by more than this factor. So does a constraint's unit.
_WORTHWHILE = 8
# Each variable's reach is found from this many points of the front.
_PROBES = 2
# It is found by this many halvings of its exponent's interval.
_HALVINGS = 6
# Points that measure the constraints anew with the window, each about a front's range from the front.
_SAMPLES = 40


def find_extent_to_fit(front_map: FrontMap, front: Points, variables: Variables) -> Array | None:
    """The front's range (k,) if the window does not suit it, with inf for objectives that do not vary on it.

    A front that the window cannot resolve is taken to be as large as it could be without having been seen.
    """
    if not variables.width.any():
        return None
    gauge = front_map.gauge
    extent = np.ptp(front.f, axis=0)
    noise = gauge.rounding(front.f) + _estimate_slack(front_map)
    unseen = gauge.negligible(front.f)
    varies = extent > np.maximum(noise, unseen)
    if varies.sum() < 2:
        extent = np.where(extent > noise, extent, unseen)
        varies = extent > 2 * noise
    if varies.sum() < 2:
        return None

    centre = variables.low + variables.span / 2
    is_outgrown = (abs(front.x - centre) > _WORTHWHILE * variables.unit).any()
    is_cornered = (np.ptp(front.x, axis=0) < _CORNERED * variables.unit)[variables.width > 0].all()
    is_too_wide = (gauge.spread > _TOO_WIDE * extent)[varies].any()
    return np.where(varies, extent, np.inf) if is_outgrown or is_cornered or is_too_wide else None


def is_rounding(evaluator: Evaluator, front: Points) -> bool:
    """Whether all objectives but one vary less over the front than with the last digits of their best point."""
    best = front[front.f.argmin(axis=0)]
    x = np.vstack([best.x * (1 - ROUNDING), best.x * (1 + ROUNDING)])
    nudged = evaluator.values(evaluator.variables.clip(x))
    changes = abs(nudged.f.reshape(2, *best.f.shape) - best.f).diagonal(axis1=1, axis2=2)
    noise = np.where(np.isfinite(changes), changes, 0).min(axis=0)
    return bool((np.ptp(front.f, axis=0) > noise).sum() < 2)


def _estimate_slack(front_map: FrontMap) -> Array | float:
    """By how much the objectives (k,) can change within the equalities' tolerance, to first order."""
    if front_map.front is None or not front_map.front.linear.equality.any():
        return 0.0
    linear = front_map.front.linear[:_PROBES]
    rows = np.array([linear.constraints.at(point) for point in range(len(linear))])
    steps = np.linalg.pinv(rows * linear.equality[:, :, None]) * (FEASIBLE / linear.norms[:, None])
    return 2 * abs(linear.objectives @ steps).sum(axis=2).min(axis=0) * front_map.frame.scale


def fit_window(evaluator: Evaluator, front: Points, extent: Array) -> Variables:
    """A window around the `front`, whose range is `extent` (k,). It is the present one if that is about right."""
    variables = evaluator.variables
    reach = _measure_reach(evaluator, front, extent)
    lowest = front.x.min(axis=0)
    highest = front.x.max(axis=0)
    window = variables.seen_through(lowest - reach, highest + reach)

    ratio = window.unit / variables.unit
    moves = (lowest > variables.high) | (highest < variables.low)
    grows = ratio > _WORTHWHILE
    shrinks = (ratio < 1 / _WORTHWHILE) & ~variables.discrete
    changes = moves | grows | shrinks
    if not changes.any():
        return variables
    low = np.where(changes, window.low, variables.low)
    high = np.where(changes, window.high, variables.high)
    return variables.seen_through(low, high)


def _measure_reach(evaluator: Evaluator, front: Points, extent: Array) -> Array:
    """How far (n,) each variable alone can move from the front within `REACH`, by bisection of the logarithm."""
    variables = evaluator.variables
    probes = thin_out(front, _PROBES, normalize=True)
    size = abs(front.x).max(axis=0)
    # A variable without a bound gets no more room than it has, or than its size calls for.
    is_unbounded = variables.missing.any(axis=0)
    longest = np.where(is_unbounded, np.maximum(variables.span, size), variables.upper - variables.lower)
    longest = np.where(longest > 0, longest, 1)
    shortest = np.maximum(LAST_DIGIT * np.minimum(longest, variables.unit), LAST_DIGIT * size)
    most_violation = REACH * _measure_constraint_ranges(evaluator, probes[:1], np.ptp(front.x, axis=0))

    log_near = np.log(shortest)
    log_far = np.log(longest)
    for _ in range(_HALVINGS):
        log_middle = (log_near + log_far) / 2
        within = _try_steps(evaluator, probes, np.exp(log_middle), REACH * extent, most_violation)
        log_near = np.where(within, log_middle, log_near)
        log_far = np.where(within, log_far, log_middle)
    return np.exp(log_far)


def _try_steps(evaluator: Evaluator, probes: Points, lengths: Array, most_change: Array, most_violation: Array) -> Mask:
    """Which variables can step by their `lengths` (n,), from some probe and either way, within both limits."""
    within = np.zeros(len(lengths), bool)
    for x, f in zip(probes.x, probes.f, strict=True):
        for steps in (np.diag(lengths), -np.diag(lengths)):
            trials = evaluator.values(evaluator.variables.clip(x + steps))
            had_room = abs(trials.x.diagonal() - x) > lengths / 2
            constraints_hold = (np.hstack([trials.g, abs(trials.h)]) <= most_violation).all(axis=1)
            objectives_hold = (abs(trials.f - f) <= most_change).all(axis=1)
            within |= had_room & constraints_hold & objectives_hold
    return within


def _measure_constraint_ranges(evaluator: Evaluator, point: Points, spans: Array) -> Array:
    """How much each constraint (c,) changes when one variable moves by its span on the front. If not at all, inf."""
    if not evaluator.n_ineq + evaluator.n_eq:
        return np.zeros(0)
    steps = np.vstack([np.diag(spans), -np.diag(spans)])
    trials = evaluator.values(evaluator.variables.clip(point.x + steps)).defined
    changes = np.hstack([trials.g - point.g, trials.h - point.h])
    ranges = abs(changes).max(axis=0, initial=0)
    return np.where(ranges > FEASIBLE, ranges, np.inf)


def fit_units(run: Run, best: Points, *, new_window: bool) -> Array:
    """The constraints' units: their sizes around the front, but no finer than rounding allows at the `best` points."""
    evaluator = run.evaluator
    present = evaluator.scaling.units
    k = evaluator.n_obj
    units = np.minimum(present, 1)
    if new_window and len(present):
        steps = run.rng.uniform(-1, 1, (_SAMPLES, evaluator.n_var)) / REACH
        origins = best.x[run.rng.integers(len(best), size=_SAMPLES)]
        sample = evaluator.values(evaluator.variables.moved(origins, steps))
        units = np.minimum(units, estimate_units(np.hstack([sample.g, sample.h]) * present))
    if evaluator.n_eq and run.uses_derivatives:
        x = thin_out(best, _PROBES, normalize=True).x
        least = find_least_units(x, evaluator.jacobians(x)[:, k:] * present[:, None])
        units[evaluator.n_ineq :] = np.maximum(units, least)[evaluator.n_ineq :]
    is_worthwhile = (units > present) | (units < present / _WORTHWHILE)
    return np.where(is_worthwhile, units, present)
