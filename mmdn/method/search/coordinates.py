"""Coordinate search: a few points each try many values of one variable at a time, and keep the best.

Where variables have many local optima each, or kinks, this finds the right value of each in turn, which a population
would have to find by luck in all of them at once.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from mmdn.core.arrays import ROUNDING, Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator

# This share of the trials is drawn anywhere in the window. The others step by 1 down to 10 to the minus this many
# widths, evenly by decade but with the long steps preferred, since those cross into the next basin.
_ANYWHERE = 0.5
_DECADES = 15
# A trial is judged by its worst change in any objective, plus this share of the sum: a gain in one objective counts,
# and a slide along the front hardly ever does.
_AUGMENTATION = 0.1
# A variable trades one objective for another if this share of its trials do.
_TRADING = 0.1


def generations(
    evaluator: Evaluator, points: Points, held: Mask, mu: int, rng: np.random.Generator
) -> Iterator[Points]:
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
    firsts = rng.integers(len(free), size=m)
    for generation in count():
        yield points
        changed = order[(firsts + generation) % len(order)][owners]
        x = points.x[owners]
        width = variables.span[changed]
        u = rng.random((3, mu))
        near = x[np.arange(mu), changed] + np.copysign(width * 10 ** (-_DECADES * u[1] ** 2), u[2] - 0.5)
        x[np.arange(mu), changed] = np.where(u[0] < _ANYWHERE, variables.low[changed] + u[1] * width, near)
        trials = evaluator.values(variables.clip(x))
        change = frame(trials.f) - frame(points.f)[owners]
        merit = _merit(change)
        trades = (change.min(axis=1) < -ROUNDING) & (change.max(axis=1) > ROUNDING)
        sliding = held & (np.bincount(owners, trades) > _TRADING * np.bincount(owners))
        ranked = np.lexsort((merit, trials.violation, owners))
        best = ranked[np.searchsorted(owners[ranked], np.arange(m))]
        violation = trials.violation[best]
        better = (violation < points.violation) | (violation == points.violation) & (merit[best] < 0) & ~sliding
        points = points.replaced(better, trials[best[better]])


def _merit(change: Array) -> Array:
    return change.max(axis=1) + _AUGMENTATION * change.sum(axis=1)
