"""Where one point dominates all that are known, they show no front. Steps down each objective's slope find more."""

import numpy as np

from mmdn.core.arrays import FAR, ROUNDING
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.restoration import restore
from mmdn.method.newton.linearization import linearize, take_step

# The lengths that are tried, as shares of the box.
_LENGTHS = 0.5 ** np.arange(8)


def probe_slopes(evaluator: Evaluator, best: Points, population: Points) -> Points:
    """Points at several distances from the one `best`, towards less of each objective, and of all at once."""
    scale = Frame.of(population.join(best).f, normalize=True).scale
    weights = np.vstack([np.eye(evaluator.n_obj), np.ones(evaluator.n_obj)]).repeat(len(_LENGTHS), axis=0)
    copies = np.zeros(len(weights), int)
    linear = linearize(evaluator, best, scale)[copies]
    slopes = np.linalg.norm(np.einsum("mk,mkn->mn", weights, linear.objectives), axis=1)
    levels = np.maximum(slopes, ROUNDING) / np.resize(_LENGTHS, len(weights))
    steps = linear.gradient_step(weights, np.full(weights.shape, -FAR), levels).step
    trials = take_step(evaluator, best.x[copies], steps).defined
    if (trials.violation > 0).any():
        trials, _, _ = restore(evaluator, trials, linearize(evaluator, trials, scale), scale)
    return trials
