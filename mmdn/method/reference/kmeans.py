"""k-means for even samples of a front, with some centres pinned."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import TINY, Array, Index
from mmdn.core.native import floats, indices, kernel, room

# A pass finds each sample's nearest few centres, and takes some of Lloyd's steps among those alone.
_MOST_PASSES = 10
_STEPS = 5
_CANDIDATES = 3
# It looks at this many centres for each dimension of the front: a cell's neighbours, and a few more.
_AROUND = 4
# Passes end when the inertia falls by less than this share, which is 0.05% of Δ2.
_LEAST_GAIN = 1e-3
# Idle centres go to every so-manieth of the worst served samples, so that they do not land side by side.
_APART = 10
# Keeps a cell's last sample from sorting into the next cell.
_OPEN_END = 1.001
# Moving a centre past its cell's mean speeds Lloyd's iteration, and shakes it out of poor local minima.
_OVERSHOOT = 1.8

_nearest_centres = kernel("nearest_centres")


def kmeans(sample: Array, pieces: Index, count: int, pinned: Array, start: Array | None = None) -> tuple[Array, Index]:
    """`count` centres, the first of them `pinned`, and each sample's cell. `pieces` labels the samples.

    It begins from the centres `start`, or else from cells of equal mass.
    A sample is only compared with the centres around its own, so a step costs O(samples), whatever `count` is.
    """
    sample, each = sample.astype(float, order="C"), np.arange(len(sample))
    centres = _equal_shares(sample, pieces, count) if start is None else start
    taken = np.zeros(count, bool)
    for pin in pinned:
        taken[np.where(taken, np.inf, ((centres - pin) ** 2).sum(axis=1)).argmin()] = True
    centres = np.ascontiguousarray(np.vstack([pinned, centres[~taken]]))
    columns = sample.T.copy()
    cells = KDTree(centres).query(sample)[1]
    ranks = np.arange(1, min(_AROUND * (sample.shape[1] - 1), count) + 1)

    def move(factor: float) -> None:
        sizes = np.bincount(cells, minlength=count)
        sums = np.stack([np.bincount(cells, column, count) for column in columns], axis=1)
        free = np.flatnonzero(sizes[len(pinned) :]) + len(pinned)
        centres[free] += factor * (sums[free] / sizes[free, None] - centres[free])

    inertia = np.inf
    for _ in range(_MOST_PASSES):
        around = KDTree(centres).query(centres, ranks)[1]
        candidates, squares = _nearest(sample, centres, around, cells, _CANDIDATES)
        cells = candidates[:, 0]
        previous = inertia
        inertia = squares.sum()
        if len(idle := np.flatnonzero(np.bincount(cells, minlength=count)[len(pinned) :] == 0) + len(pinned)):
            worst = np.argsort(-squares)[: len(idle) * _APART : _APART]
            idle = idle[: len(worst)]
            centres[idle] = sample[worst]
            candidates[worst, 0] = idle
        if inertia > (1 - _LEAST_GAIN) * previous:
            break
        for _ in range(_STEPS):
            move(_OVERSHOOT)
            cells = _nearest(sample, centres, candidates, each, 1)[0][:, 0]
    move(1)
    return centres, cells


def _nearest(sample: Array, centres: Array, candidates: Index, lists: Index, most: int) -> tuple[Index, Array]:
    """The `most` nearest of each sample's centres `candidates[lists]`, and the squared distance to the nearest."""
    width = candidates.shape[1]
    most = min(most, candidates.shape[1])
    nearest = np.empty((len(sample), most), np.intp)
    squares = np.empty(len(sample))
    among = indices(np.ascontiguousarray(candidates)), width, indices(np.ascontiguousarray(lists))
    _nearest_centres(
        floats(sample), *sample.shape, floats(centres), *among, most, indices(nearest), floats(squares), room(most, 0)
    )
    return nearest, squares


def _equal_shares(sample: Array, pieces: Index, count: int) -> Array:
    """Means of cells of equal mass, by halving each piece along its widest axis. On a curve that is near optimal."""
    order = np.argsort(pieces, kind="stable")
    sizes = np.unique(pieces, return_counts=True)[1]
    if len(sizes) > count:
        sizes = np.array([len(sample)])
    quota = _apportioned(sizes, count)
    while True:
        points = sample[order]
        starts = np.cumsum(sizes) - sizes
        cell = np.repeat(np.arange(len(sizes)), sizes)
        if len(quota) == count:
            return np.add.reduceat(points, starts) / sizes[:, None]
        low = np.minimum.reduceat(points, starts)
        extent = np.maximum.reduceat(points, starts) - low
        axis = extent.argmax(axis=1)[cell]
        place = (points[np.arange(len(points)), axis] - low[cell, axis]) / (_OPEN_END * extent[cell, axis] + TINY)
        order = order[np.argsort(cell + place)]
        first = np.rint(sizes * (quota // 2) / quota).astype(np.intp)
        sizes = np.c_[first, sizes - first].ravel()
        quota = np.c_[quota // 2, quota - quota // 2].ravel()
        sizes = sizes[quota > 0]
        quota = quota[quota > 0]


def _apportioned(sizes: Index, count: int) -> Index:
    """Each piece's number of centres: at least one, and in proportion to its size (the Huntington-Hill method)."""
    held = np.arange(1, count + 1)
    claims = sizes[:, None] / np.sqrt(held * (held + 1))
    granted = np.argsort(-claims, axis=None, kind="stable")[: count - len(sizes)]
    return 1 + np.bincount(granted // count, minlength=len(sizes))
