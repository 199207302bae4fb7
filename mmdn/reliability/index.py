"""The index of a chance of failure, and of several ways to fail at once.

The log odds of holding are taken as β √(a + b β²). That is within 1% of a normal tail's, has an inverse in closed form,
and costs no special function. The small difference does no harm, since sampled chances are converted in the same way.
"""

import numpy as np

from mmdn.core.arrays import Array

_A = 2.52
_B = 0.261
# Chances are kept this far from 0 and 1, which is an index of about 8.
_LEAST_CHANCE = 1e-15
# Where two limits are parallel, the stricter takes over within this change of index, and not at a kink.
_LEAST_WIDTH = 0.01


def to_index(failure: Array | float) -> Array:
    failure = np.clip(failure, _LEAST_CHANCE, 1 - _LEAST_CHANCE)
    return from_log_odds(np.log1p(-failure) - np.log(failure))


def to_log_odds(index: Array | float) -> Array:
    return index * np.sqrt(_A + _B * index**2)


def from_log_odds(log_odds: Array) -> Array:
    return log_odds * np.sqrt(2 / (_A + np.sqrt(_A**2 + 4 * _B * log_odds**2)))


def weigh_half_spaces(indices: Array, directions: Array, apart: Array | float = 0.0) -> Array:
    """The log odds (m, J) of failing in each half-space, with its overlaps shared out, so that the odds add up.

    `directions` (m, J, d) are their normals. A point in several belongs to the one that it lies deepest in, whose
    chance is estimated pair by pair. Pairs with a large entry in `apart` (J, J) are taken not to overlap.
    """
    correlations = directions @ directions.mT
    own = indices[:, :, None]
    mean_depth = (own + np.sqrt(own**2 + _A)) / 2
    width = np.sqrt(1 - correlations**2 + (1 - correlations) ** 2 / 10 + _LEAST_WIDTH**2)
    lead = (indices[:, None] - own + (1 - correlations) * mean_depth) / width
    lead *= 1 - np.eye(indices.shape[1])
    return -to_log_odds(indices) - add_logs(-to_log_odds(lead) - apart)


def add_logs(logs: Array) -> Array:
    """The logarithm of the sum, along the last axis."""
    largest = logs.max(axis=-1)
    return largest + np.log(np.exp(logs - largest[..., None]).sum(axis=-1))
