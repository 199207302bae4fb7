"""Reference directions for NSGA-III and MOEA/D: any number of them, and the nearest one to a point."""

from functools import lru_cache
from itertools import combinations
from math import comb

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index

# Up to this many directions, comparing a point with all of them is quicker than a tree.
_FEW = 500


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
            chosen = _filled(chosen, (finer + 1 / k) / 2 if divisions < k else finer, count)
    chosen.flags.writeable = False
    return chosen


def _lattice(divisions: int, k: int) -> Array:
    """Every way to share `divisions` equal parts among k objectives."""
    bars = np.array(list(combinations(range(divisions + k - 1), k - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=divisions + k - 1) - 1) / divisions


def _filled(chosen: Array, candidates: Array, count: int) -> Array:
    room = KDTree(chosen).query(candidates)[0] ** 2
    lengths = (candidates**2).sum(axis=1)
    added = []
    for _ in range(count - len(chosen)):
        best = room.argmax()
        added.append(best)
        np.minimum(room, lengths + lengths[best] - 2 * (candidates @ candidates[best]), out=room)
    return np.vstack([chosen, candidates[added]])


class Rays:
    """The directions as rays from the origin. `units` (k, μ) holds them at length 1."""

    def __init__(self, count: int, k: int) -> None:
        rows = directions(count, k)
        self.units = (rows / np.linalg.norm(rows, axis=1, keepdims=True)).T.copy()
        self._single = self.units.astype(np.float32)
        self._tree = KDTree(self.units.T)
        angles = np.arctan2(self.units[0], self.units[1])
        self._borders = (angles[1:] + angles[:-1]) / 2

    def neighbours(self, count: int) -> Index:
        """Each ray's `count` nearest, (μ, count), itself first. There are fewer if μ is smaller."""
        return self._tree.query(self.units.T, k=range(1, min(count, self._tree.n) + 1))[1]

    def nearest(self, y: Array) -> Index:
        """The ray at the smallest angle to each non-negative column of y (k, m)."""
        if len(y) == 2:
            return self._borders.searchsorted(np.arctan2(y[0], y[1]))
        y = y / (y.max(axis=0) + 1e-300)
        if self._tree.n <= _FEW:
            return (y.T.astype(np.float32) @ self._single).argmax(axis=1)
        return self._tree.query((y / np.maximum(np.linalg.norm(y, axis=0), 1)).T)[1]
