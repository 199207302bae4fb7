"""Armijo backtracking, with a step length for each point."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import FAR, LAST_DIGIT, ROUNDING, Array, Index, Mask
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.newton.linearization import Linearization, take_step
from mmdn.method.newton.quadratic import NO_CEILING, QuadraticModel

# The share of the predicted gain that a step must realise: the textbook value.
ARMIJO = 1e-4
# A refused step shrinks by this factor, this many times. Beyond that the next, more damped model does better.
_SHRINK = 0.25
_TRIALS = 6
# A trust radius, in widths of the box. The widest leaves Newton's step undamped, and the narrowest is near rounding.
WIDEST_RADIUS = 16.0
_NARROWEST_RADIUS = 1e-12
# It grows by the first factor after a full step. After a short one it is the second times that step.
_GROWTH = 8
_SLACK = 2
# Second-order corrections for each trial. They aim at this share of the tolerance, so that rounding cannot undo them.
_CORRECTIONS = 3
_WELL_WITHIN = 0.01
# Within this share of the box, a point is on a kink.
_ON_KINK = 1e-10

# The merit (r,) of the batch's points `rows` (r,), if their objectives were f (r, k).
Merit = Callable[[Index, Array], Array]


class LineSearch(NamedTuple):
    """The new points, their step lengths (0 if none was accepted), which took the first length tried, and the gains."""

    points: Points
    lengths: Array
    full: Mask
    gains: Array


def line_search(
    evaluator: Evaluator,
    points: Points,
    model: QuadraticModel,
    scale: Array,
    merit: Merit,
    longest: Array | float = 1.0,
) -> LineSearch:
    """Move each point along its step until merit + penalty · violation falls enough."""
    linear = model.linear
    penalty = model.penalty
    decrement = model.decrement
    rounding = (
        LAST_DIGIT * model.force * (1 + (abs(points.f) / scale).sum(axis=1))
        + ROUNDING * penalty * linear.values.shape[1]
    )
    todo = np.flatnonzero(model.solution.step.any(axis=1))
    before = merit(np.arange(len(points)), points.f) + penalty * linear.violation(linear.values)
    lengths = np.ones(len(points))
    gains = np.zeros(len(points))
    length = np.broadcast_to(longest, len(points))
    for _ in range(_TRIALS):
        if not len(todo):
            break
        local = linear[todo]
        trial = take_step(evaluator, points.x[todo], length[todo, None] * model.solution.step[todo])
        if evaluator.lifting:
            # A shortened step is only on the kinks that it began on.
            is_reached = (length[todo, None] == 1) | (local.values > -_ON_KINK)
            trial = _project_onto_kinks(
                evaluator, trial, local, (model.solution.multipliers[todo, evaluator.n_obj :] != 0) & is_reached
            )
        trial = _project_back(evaluator, trial, local)
        defined = np.isfinite(trial.violation)
        after = np.full(len(todo), np.inf)
        if defined.any():
            violation = local.violation(local.values_at(trial))
            after[defined] = merit(todo[defined], trial.f[defined]) + (penalty[todo] * violation)[defined]
        gain = before[todo] - after
        accepted = gain >= (ARMIJO * length * decrement - rounding)[todo]
        done = todo[accepted]
        todo = todo[~accepted]
        points = points.replaced(done, trial[accepted])
        lengths[done] = length[done]
        gains[done] = gain[accepted]
        length = length * _SHRINK
    lengths[todo] = 0
    return LineSearch(points, lengths, lengths >= longest, gains)


def update_radius(radius: Array, model: QuadraticModel, searched: LineSearch) -> Array:
    """A wider radius after a full step, and otherwise the length of what was, or might be, accepted."""
    taken = np.maximum(searched.lengths, _SHRINK**_TRIALS) * abs(model.solution.step).max(axis=1)
    return np.where(
        searched.full, np.minimum(_GROWTH * radius, WIDEST_RADIUS), np.maximum(_SLACK * taken, _NARROWEST_RADIUS)
    )


def _project_back(evaluator: Evaluator, trial: Points, linear: Linearization) -> Points:
    """The trial points, projected back onto constraints that curved away from the step, with the old Jacobians."""
    todo = np.arange(len(trial) if linear.values.size else 0)
    for _ in range(_CORRECTIONS):
        excess = np.hstack([trial.g, abs(trial.h)])[todo].max(axis=1, initial=0)
        todo = todo[np.isfinite(excess) & (excess > FEASIBLE * _WELL_WITHIN)]
        if not len(todo):
            break
        local = linear[todo]
        values = local.values_at(trial[todo])
        projected = _project(evaluator, trial[todo], replace(local, values=values))
        better = local.violation(local.values_at(projected)) < local.violation(values)
        better &= np.isfinite(projected.violation)
        todo = todo[better]
        trial = trial.replaced(todo, projected[better])
    return trial


def _project_onto_kinks(evaluator: Evaluator, trial: Points, linear: Linearization, active: Mask) -> Points:
    """The trial points, projected back onto kinks that curved away from the step. `active` (m, c + R) are its rows."""
    lifted = evaluator.lifted
    assert lifted
    n_constraints = evaluator.n_ineq + evaluator.n_eq
    branches = active[:, n_constraints:]
    n_active = branches @ (lifted.owners[:, None] == lifted.owners).astype(int)
    meeting = branches & (n_active > 1)
    rows = np.flatnonzero(meeting.any(axis=1) & np.isfinite(trial.violation))
    if not len(rows):
        return trial
    gaps = lifted.measure_gaps(trial.x[rows]) / linear.norms[rows, n_constraints:]
    is_off = (abs(gaps) * meeting[rows]).max(axis=1) > _ON_KINK
    rows = rows[is_off]
    if not len(rows):
        return trial
    local = linear[rows]
    values = local.values_at(trial[rows])
    values[:, n_constraints:] = np.where(meeting[rows], gaps[is_off], -FAR)
    equality = np.hstack([local.equality[:, :n_constraints], meeting[rows]])
    projected = _project(evaluator, trial[rows], replace(local, values=values, equality=equality))
    is_defined = np.isfinite(projected.violation)
    return trial.replaced(rows[is_defined], projected[is_defined])


def _project(evaluator: Evaluator, trial: Points, linear: Linearization) -> Points:
    """The nearest points that meet the rows of `linear`, whose values are those at the trial points."""
    n = evaluator.n_var
    is_free = linear.lower != linear.upper
    lower, upper = evaluator.variables.room(trial.x)
    lower = np.hstack([lower, linear.lower[:, n:]]) * is_free
    upper = np.hstack([upper, linear.upper[:, n:]]) * is_free
    shape = (len(trial), evaluator.n_obj)
    linear = replace(linear, lower=lower, upper=upper)
    step = linear.gradient_step(np.zeros(shape), np.full(shape, NO_CEILING), np.ones(len(trial))).step
    return take_step(evaluator, trial.x, step)
