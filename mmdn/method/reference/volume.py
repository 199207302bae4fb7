"""The subset of a front that dominates the most volume.

Seen from the reference point, the dominated region has a radius in each direction, and its volume is the mean of that
radius to the power k (Deng and Zhang, 2019, as in moocore's `hv_approx`). A set's radius is the largest of its points',
so choosing the set is a facility-location problem, in any number of objectives.
"""

import heapq

import numpy as np

from mmdn.core import sampling
from mmdn.core.arrays import TINY, Array, Index

# Directions for each point that is chosen, so that neighbours' volumes can be told apart.
_DIRECTIONS_A_POINT = 20
# Small sets get this many all the same.
_LEAST_DIRECTIONS = 2000
# The most entries of the table of points by directions, which is 64 MB.
_MOST_ENTRIES = 16_000_000
# A direction's components are at least this, so that they can be inverted.
_LEAST_COMPONENT = 1e-9
# Rows of the table that are filled at once, so that they stay in the cache.
_BLOCK = 16


def largest_volume(y: Array, corner: Array, count: int, given: int = 0) -> Index:
    """Up to `count` rows of y (m, k), the first `given` among them, with a large hypervolume up to `corner`."""
    if len(y) <= count:
        return np.arange(len(y))
    n_wanted = max(_DIRECTIONS_A_POINT * count, _LEAST_DIRECTIONS)
    directions = sampling.sphere(min(n_wanted, _MOST_ENTRIES // len(y)), y.shape[1])
    table = _tabulate_volumes(np.maximum(corner - y, 0), directions)
    chosen = list(range(given))
    covered = table[:given].max(axis=0, initial=0)
    # A row's gain only falls as the set grows, so an old gain is a bound, and few need computing again.
    queue = [(-bound, row) for row, bound in enumerate(table.sum(axis=1).tolist()) if row >= given]
    heapq.heapify(queue)
    while len(chosen) < count and queue:
        _, row = heapq.heappop(queue)
        gain = float(np.maximum(table[row] - covered, 0).sum())
        if queue and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, row))
        elif gain > 0:
            chosen.append(row)
            np.maximum(covered, table[row], out=covered)
    return np.array(chosen, np.intp)


def _tabulate_volumes(depths: Array, directions: Array) -> Array:
    """For each point and direction (m, d), the radius of the point's box to the power k."""
    scale = np.maximum(depths.max(axis=0), TINY)
    depths = (depths / scale).astype(np.float32)
    inverse = (1 / np.maximum(directions, _LEAST_COMPONENT)).T.astype(np.float32)
    table = np.empty((len(depths), len(directions)), np.float32)
    for first in range(0, len(depths), _BLOCK):
        block = table[first : first + _BLOCK]
        rows = depths[first : first + _BLOCK]
        np.multiply(rows[:, :1], inverse[0], out=block)
        for j in range(1, len(inverse)):
            np.minimum(block, rows[:, j, None] * inverse[j], out=block)
        np.power(block, len(inverse), out=block)
    return table
