"""A bounded store of the feasible, non-dominated points that a run has evaluated."""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.dominance import beaten, nondominated
from mmdn.core.points import Points
from mmdn.method.adaptive.penalties import ceilings

# In capacities: how many new points wait for a merge, and how many are kept before they are thinned.
_PENDING = 8
_SLACK = 1.5
# The grid spans these quantiles, because a few barely non-dominated points may lie far beyond the front's range.
# They are taken of about this many points, and the grid's outermost cells begin so many ranges further out.
_QUANTILES, _SAMPLE, _OUTSKIRTS = (0.02, 0.98), 500, 2
# The factors by which the cells along an axis become fewer while too many are taken, and more for the next time.
_COARSER, _FINER = 0.8, 1.1
# Of the infeasible points, this many of the least violating are kept until one is feasible.
_NEAREST = 100
# The most objective values remembered of points thinned out, which is 160 MB. The oldest, long outdone, go first.
_MOST_REMEMBERED = 20_000_000


class Archive:
    """Well past `capacity` points, it keeps the best one in each cell of a grid, and each objective's best.

    Of the others it remembers the objectives, so it can tell whether any evaluated point dominates a given one.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._batches: list[Points] = []
        self._pending = 0
        self._cells = float(capacity)
        self._thinned_out: list[Array] = []
        self._ceiling: Array | None = None

    def add(self, points: Points) -> None:
        self._batches.append(points)
        self._pending += len(points)
        if self._pending > _PENDING * self._capacity:
            self._merge()

    @property
    def best(self) -> Points:
        """The points, or while none is feasible the least violating ones."""
        if self._pending:
            self._merge()
        return self._batches[0]

    @property
    def ceiling(self) -> Array:
        """For each objective, the value above which it holds a penalty. Most often inf."""
        best = self.best
        if self._ceiling is None:
            self._ceiling = ceilings(best.f[best.violation == 0])
        return self._ceiling

    @property
    def points(self) -> Points:
        """The feasible points that hold no penalty."""
        best = self.best
        return best[(best.violation == 0) & (best.f <= self.ceiling).all(axis=1)]

    @property
    def penalised(self) -> Points:
        """The feasible points that hold one."""
        return self.best[np.flatnonzero((self.best.f > self.ceiling).any(axis=1))]

    @property
    def leaders(self) -> Points:
        """`points`, or while none is feasible the least violating ones."""
        return self.points or self.best

    def beats(self, f: Array, margin: Array) -> Mask:
        """Which rows of f an evaluated point dominates, with a lead of more than `margin` (k,) in some objective."""
        best = self.best
        return beaten(f, np.vstack([best.f[best.violation == 0], *self._thinned_out]), margin)

    def rejudge(self, ratio: Array) -> None:
        """Take the constraints to be `ratio` (c,) times as large from now on."""
        best = self.best.rescaled(ratio)
        self._batches, self._pending = [best], len(best)
        if (ratio > 1).any():
            self._thinned_out = []  # some of them may not be feasible any more

    def _merge(self) -> None:
        points = Points.join(*self._batches)
        kept = np.flatnonzero(points.violation == 0)
        if len(kept):
            kept = kept[nondominated(points.f.take(kept, axis=0))]
        else:
            kept = np.argsort(points.violation, kind="stable")[:_NEAREST]
            kept = kept[np.isfinite(points.violation[kept])]
        if len(kept) > _SLACK * self._capacity:
            f = points.f.take(kept, axis=0)
            stays = self._thinned(f)
            kept = kept[stays]
            self._thinned_out.append(f[~stays])
            while sum(rows.size for rows in self._thinned_out) > _MOST_REMEMBERED:
                del self._thinned_out[0]
        self._batches, self._pending, self._ceiling = [points[kept]], 0, None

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
