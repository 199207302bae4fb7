"""Armijo backtracking, with a step length for each point."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, ROUNDING, Array, Index, Mask
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.newton.linearization import Linearization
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
        trial = evaluator.values(
            evaluator.variables.moved(points.x[todo], length[todo, None] * model.solution.step[todo])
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
        lower, upper = evaluator.variables.room(trial.x[todo])
        values = local.values_at(trial[todo])
        frozen = local.lower == local.upper
        local = replace(local, values=values, lower=lower * ~frozen, upper=upper * ~frozen)
        shape = (len(todo), evaluator.n_obj)
        step = local.gradient_step(np.zeros(shape), np.full(shape, NO_CEILING), np.ones(len(todo))).step
        projected = evaluator.values(evaluator.variables.moved(trial.x[todo], step))
        better = local.violation(local.values_at(projected)) < local.violation(values)
        better &= np.isfinite(projected.violation)
        todo = todo[better]
        trial = trial.replaced(todo, projected[better])
    return trial
