"""Reference directions for NSGA-III and MOEA/D: any number of them, and the nearest one to a point."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import TINY, Array, Index
from mmdn.core.native import floats, indices, kernel

# A direction's neighbourhood, within which MOEA/D mostly mates.
NEIGHBOURS = 15
# Up to this many objectives a grid of first guesses finds the nearest direction. Beyond, it would be too coarse.
_MOST_GRID_OBJECTIVES = 3
# The grid of first guesses at the nearest direction has about this many cells for each direction.
_CELLS_A_RAY = 16
# Up to this many directions, comparing a point with all of them is quicker than a tree.
_FEW = 500

_nearest_rays = kernel("nearest_rays")


@lru_cache(maxsize=16)
def directions(count: int, k: int) -> Array:
    """Exactly `count` well-spread, read-only rows (count, k) that are non-negative and sum to 1.

    They are the finest Das-Dennis lattice that fits. The rest go, one by one, to the emptiest place of a finer one.
    """
    if count == 1:
        chosen = np.full((1, k), 1 / k)
    else:
        divisions = 1
        while comb(divisions + k, k - 1) <= count:
            divisions += 1
        chosen = _lattice(divisions, k)[:count]
        if len(chosen) < count:
            finer = _lattice(divisions + 1, k)
            # A lattice with fewer divisions than objectives lies wholly on the boundary: add an inner layer.
            candidates = (finer + 1 / k) / 2 if divisions < k else finer
            chosen = _fill_gaps(chosen, candidates, count)
    chosen.flags.writeable = False
    return chosen


def _lattice(divisions: int, k: int) -> Array:
    """Every way to share `divisions` equal parts among k objectives."""
    bars = np.array(list(combinations(range(divisions + k - 1), k - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=divisions + k - 1) - 1) / divisions


def _fill_gaps(chosen: Array, candidates: Array, count: int) -> Array:
    """`chosen`, brought to `count` rows by adding the candidate farthest from them all, again and again."""
    squared_gaps = KDTree(chosen).query(candidates)[0] ** 2
    squared_norms = (candidates**2).sum(axis=1)
    added = []
    for _ in range(count - len(chosen)):
        farthest = squared_gaps.argmax()
        added.append(farthest)
        squared_distances = squared_norms + squared_norms[farthest] - 2 * (candidates @ candidates[farthest])
        np.minimum(squared_gaps, squared_distances, out=squared_gaps)
    return np.vstack([chosen, candidates[added]])


class Rays:
    """The directions as rays from the origin.

    `units` (μ, k) holds them at length 1, and `neighbours` (μ, at most 15) each one's nearest, itself first.
    """

    def __init__(self, count: int, k: int) -> None:
        self.units = _normalise(directions(count, k))
        self._tree = KDTree(self.units)
        gaps, self.neighbours = self._tree.query(self.units, k=range(1, min(NEIGHBOURS, count) + 1))
        if k <= _MOST_GRID_OBJECTIVES:
            cells = int((_CELLS_A_RAY * count) ** (1 / (k - 1)))
            shares = (np.indices([cells] * (k - 1)).reshape(k - 1, -1).T + 0.5) / cells
            centres = np.c_[shares, (1 - shares.sum(axis=1)).clip(0)]
            guesses = self._tree.query(_normalise(centres))[1]
            near = indices(self.neighbours), floats(gaps**2), gaps.shape[1]
            self._tables = floats(self.units), count, indices(guesses), cells, *near

    def nearest(self, y: Array) -> Index:
        """The ray at the smallest angle to each non-negative row of y (m, k)."""
        m, k = y.shape
        if k <= _MOST_GRID_OBJECTIVES:
            nearest = np.empty(m, np.intp)
            _nearest_rays(floats(y), m, k, *self._tables, indices(nearest))
            return nearest
        y = y / (y @ np.ones((k, 1)) + TINY)
        if self._tree.n <= _FEW:
            return (y.astype(np.float32) @ self.units.T.astype(np.float32)).argmax(axis=1)
        return self._tree.query(_normalise(y))[1]


rays = lru_cache(maxsize=16)(Rays)


def _normalise(rows: Array) -> Array:
    return rows / (np.linalg.norm(rows, axis=1, keepdims=True) + TINY)
