"""A bounded store of the feasible, non-dominated points that a run has evaluated."""

import numpy as np

from mmdn.arrays import Array, Index
from mmdn.dominance import nondominated
from mmdn.points import Points


class Archive:
    """Well past `capacity` points, it keeps the best one in each cell of a grid, and each objective's best."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._batches: list[Points] = []
        self._pending = 0
        self._cells = float(capacity)

    def add(self, points: Points) -> None:
        feasible = points.violation == 0
        self._batches.append(points if feasible.all() else points[feasible])
        self._pending += len(points)
        if self._pending > 2 * self._capacity:
            self._merge(self._capacity)

    @property
    def points(self) -> Points:
        if self._pending:
            self._merge(3 * self._capacity // 2)
        return self._batches[0]

    def _merge(self, most: int) -> None:
        points = Points.join(*self._batches)
        kept = np.flatnonzero(nondominated(points.f))
        if len(kept) > most:
            kept = kept[self._thinned(points.f[kept])]
        self._batches, self._pending = [points[kept]], 0

    def _thinned(self, f: Array) -> Index:
        # Quantiles, because a few barely non-dominated points may lie far beyond the front's range.
        low, high = np.quantile(f[:: len(f) // 500 + 1], [0.02, 0.98], axis=0)
        y = np.clip((f - low) / np.where(high > low, high - low, np.inf), -2, 3)
        best_first = np.argsort(y.sum(axis=1))
        mixer = np.random.default_rng(0).integers(2**62, size=f.shape[1])
        self._cells *= 1.1
        while True:
            cells = np.floor(y[best_first] * self._cells).astype(np.int64) @ mixer
            kept = best_first[np.unique(cells, return_index=True)[1]]
            if len(kept) <= self._capacity:
                return np.union1d(kept, f.argmin(axis=0))
            self._cells *= 0.8
