"""A bounded store of the feasible, non-dominated points that a run has evaluated."""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.dominance import nondominated
from mmdn.core.points import Points

# In capacities: how many new points wait for a merge, and how many are kept before they are thinned.
_PENDING = 8
_SLACK = 1.5
# The grid spans these quantiles, because a few barely non-dominated points may lie far beyond the front's range.
# They are taken of about this many points, and the grid's outermost cells begin so many ranges further out.
_QUANTILES, _SAMPLE, _OUTSKIRTS = (0.02, 0.98), 500, 2
# The factors by which the cells along an axis become fewer while too many are taken, and more for the next time.
_COARSER, _FINER = 0.8, 1.1


class Archive:
    """Well past `capacity` points, it keeps the best one in each cell of a grid, and each objective's best."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._batches: list[Points] = []
        self._pending = 0
        self._cells = float(capacity)

    def add(self, points: Points) -> None:
        self._batches.append(points)
        self._pending += len(points)
        if self._pending > _PENDING * self._capacity:
            self._merge()

    @property
    def points(self) -> Points:
        if self._pending:
            self._merge()
        return self._batches[0]

    def _merge(self) -> None:
        points = Points.join(*self._batches)
        kept = np.flatnonzero(points.violation == 0)
        kept = kept[nondominated(points.f.take(kept, axis=0))]
        if len(kept) > _SLACK * self._capacity:
            kept = kept[self._thinned(points.f.take(kept, axis=0))]
        self._batches, self._pending = [points[kept]], 0

    def _thinned(self, f: Array) -> Mask:
        low, high = np.quantile(f[:: len(f) // _SAMPLE + 1], _QUANTILES, axis=0)
        y = np.clip((f - low) / np.where(high > low, high - low, np.inf), -_OUTSKIRTS, 1 + _OUTSKIRTS)
        height = y @ np.ones(f.shape[1])
        mixer = np.random.default_rng(0).integers(2**62, size=f.shape[1])
        while True:
            cells, cell = np.unique(np.floor(y * self._cells).astype(np.int64) @ mixer, return_inverse=True)
            self._cells *= _COARSER if len(cells) > self._capacity else _FINER
            if len(cells) <= self._capacity:
                break
        lowest = np.full(len(cells), np.inf)
        np.minimum.at(lowest, cell, height)
        winners = np.flatnonzero(height == lowest[cell])
        chosen = np.zeros(len(cells), np.intp)
        chosen[cell[winners]] = winners
        kept = np.zeros(len(f), bool)
        kept[chosen] = kept[f.argmin(axis=0)] = True
        return kept
