"""Fitting the variables' window and the constraints' units to the front, where the bounds say nothing of its scale."""

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, ROUNDING, Array
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.scaling import estimate_units, find_least_units
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run
from mmdn.problems.variables import Variables

# In ranges of the front: the window is too wide if the objectives vary by more than the first over it. A fitted one
# reaches as far as they, and the violation of each constraint, stay within the second.
_TOO_WIDE = 1e4
REACH = 30
# So it is if the front spans less than this share of it in every variable.
_CORNERED = 3e-3
# A window stays as it is unless it would change by more than this factor. So does a constraint's unit.
_WORTHWHILE = 8
# Points of the front from which each variable's reach is found, and the halvings of its exponent that find it.
_PROBES = 2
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
    counts = extent > np.maximum(noise, unseen)
    if counts.sum() < 2:
        extent = np.where(extent > noise, extent, unseen)
        counts = extent > 2 * noise
    outgrown = abs(front.x - (variables.low + variables.span / 2)) > _WORTHWHILE * variables.unit
    cornered = (np.ptp(front.x, axis=0) < _CORNERED * variables.unit)[variables.width > 0].all()
    unsuited = outgrown.any() or cornered or (gauge.spread > _TOO_WIDE * extent)[counts].any()
    return np.where(counts, extent, np.inf) if unsuited and counts.sum() >= 2 else None


def is_rounding(evaluator: Evaluator, front: Points) -> bool:
    """Whether all objectives but one vary less over the front than with the last digits of their best point."""
    best = front[front.f.argmin(axis=0)]
    nudged = evaluator.values(evaluator.variables.clip(np.vstack([best.x * (1 - ROUNDING), best.x * (1 + ROUNDING)])))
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
    n = evaluator.n_var
    probes = thin_out(front, _PROBES, normalize=True)
    size = abs(front.x).max(axis=0)
    # A variable without a bound gets no more room than it has, or than its size calls for.
    longest = np.where(
        variables.missing.any(axis=0), np.maximum(variables.span, size), variables.upper - variables.lower
    )
    longest = np.where(longest > 0, longest, 1)
    near = np.log(np.maximum(LAST_DIGIT * np.minimum(longest, variables.unit), LAST_DIGIT * size))
    far = np.log(longest)
    allowed = REACH * _measure_constraint_ranges(evaluator, probes[:1], np.ptp(front.x, axis=0))
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        within = np.zeros(n, bool)
        for x, f in zip(probes.x, probes.f, strict=True):
            for steps in (np.diag(np.exp(middle)), -np.diag(np.exp(middle))):
                trials = evaluator.values(variables.clip(x + steps))
                whole = abs(trials.x.diagonal() - x) > np.exp(middle) / 2
                whole &= (np.hstack([trials.g, abs(trials.h)]) <= allowed).all(axis=1)
                within |= whole & (abs(trials.f - f) <= REACH * extent).all(axis=1)
        near = np.where(within, middle, near)
        far = np.where(within, far, middle)
    reach = np.exp(far)
    window = variables.seen_through(front.x.min(axis=0) - reach, front.x.max(axis=0) + reach)
    ratio = window.unit / variables.unit
    moved = (front.x.min(axis=0) > variables.high) | (front.x.max(axis=0) < variables.low)
    changed = moved | (ratio > _WORTHWHILE) | (ratio < 1 / _WORTHWHILE) & ~variables.discrete
    if not changed.any():
        return variables
    return variables.seen_through(*np.where(changed, [window.low, window.high], [variables.low, variables.high]))


def _measure_constraint_ranges(evaluator: Evaluator, point: Points, spans: Array) -> Array:
    """How much each constraint (c,) changes when one variable moves by its span on the front. If not at all, inf."""
    if not evaluator.n_ineq + evaluator.n_eq:
        return np.zeros(0)
    moved = evaluator.values(evaluator.variables.clip(point.x + np.vstack([np.diag(spans), -np.diag(spans)]))).defined
    ranges = abs(np.hstack([moved.g - point.g, moved.h - point.h])).max(axis=0, initial=0)
    return np.where(ranges > FEASIBLE, ranges, np.inf)


def fit_units(run: Run, best: Points, *, new_window: bool) -> Array:
    """The constraints' units: their sizes around the front, but no finer than rounding allows at the `best` points."""
    evaluator = run.evaluator
    present = evaluator.scaling.units
    k = evaluator.n_obj
    units = np.minimum(present, 1)
    if new_window and len(present):
        steps = run.rng.uniform(-1, 1, (_SAMPLES, evaluator.n_var)) / REACH
        sample = evaluator.values(evaluator.variables.moved(best.x[run.rng.integers(len(best), size=_SAMPLES)], steps))
        units = np.minimum(units, estimate_units(np.hstack([sample.g, sample.h]) * present))
    if evaluator.n_eq and run.uses_derivatives:
        x = thin_out(best, _PROBES, normalize=True).x
        least = find_least_units(x, evaluator.jacobians(x)[:, k:] * present[:, None])
        units[evaluator.n_ineq :] = np.maximum(units, least)[evaluator.n_ineq :]
    return np.where((units > present) | (units < present / _WORTHWHILE), units, present)
