"""Coordinate search: a few points each try many values of one variable at a time, and keep the best.

Where variables have many local optima each, or kinks, this finds the right value of each in turn, which a population
would have to find by luck in all of them at once.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mmdn.core.arrays import ROUNDING, Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.problems.variables import Variables

# This share of the trials is drawn anywhere in the window.
_ANYWHERE = 0.5
# The others step by 1 down to 10 to the minus this many widths, evenly by decade but with the long steps preferred,
# since those cross into the next basin.
_DECADES = 15
# A trial is judged by its worst change in any objective, plus this share of the sum: a gain in one objective counts,
# and a slide along the front hardly ever does.
_AUGMENTATION = 0.1
# A variable trades one objective for another if this share of its trials do.
_TRADING = 0.1


def descend(evaluator: Evaluator, points: Points, held: Mask, mu: int, rng: np.random.Generator) -> Iterator[Points]:
    """The `points`, after each batch of μ trials. They must be defined, and at most μ.

    Those that are `held` keep their place along the front: they leave alone a variable that trades one objective for
    another. Otherwise they would all slide to wherever the front is easiest to approach.
    """
    variables = evaluator.variables
    m = len(points)
    frame = Frame.of(points.f, normalize=True)
    owners = np.arange(mu) % m
    free = np.flatnonzero(variables.span) if variables.span.any() else np.arange(evaluator.n_var)
    order = rng.permutation(free)
    first_places = rng.integers(len(free), size=m)
    for generation in count():
        yield points
        columns = order[(first_places + generation) % len(order)][owners]
        trials = evaluator.values(_draw_trials(variables, points.x[owners], columns, rng))
        change = frame(trials.f) - frame(points.f)[owners]
        merit = _merit(change)

        ranking = np.lexsort((merit, trials.violation, owners))
        best = ranking[np.searchsorted(owners[ranking], np.arange(m))]
        violation = trials.violation[best]
        would_slide = held & _find_trading(change, owners)
        gains = (violation == points.violation) & (merit[best] < 0) & ~would_slide
        better = (violation < points.violation) | gains
        points = points.replaced(better, trials[best[better]])


def _draw_trials(variables: Variables, x: Array, columns: Index, rng: np.random.Generator) -> Array:
    """The rows x (μ, n), each with a new value in its one of the `columns` (μ,)."""
    rows = np.arange(len(x))
    width = variables.span[columns]
    kind, size, direction = rng.random((3, len(x)))
    step = np.copysign(width * 10 ** (-_DECADES * size**2), direction - 0.5)
    anywhere = variables.low[columns] + size * width
    trials = x.copy()
    trials[rows, columns] = np.where(kind < _ANYWHERE, anywhere, x[rows, columns] + step)
    return variables.clip(trials)


def _find_trading(change: Array, owners: Index) -> Mask:
    """The points whose trials, with this `change` (μ, k), often trade one objective for another."""
    trades = (change.min(axis=1) < -ROUNDING) & (change.max(axis=1) > ROUNDING)
    return np.bincount(owners, trades) > _TRADING * np.bincount(owners)


def _merit(change: Array) -> Array:
    return change.max(axis=1) + _AUGMENTATION * change.sum(axis=1)
