"""k-means for even samples of a front, with some centres pinned."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.arrays import Array, Index

_ROUNDS = 8
_STEPS = 6
_CANDIDATES = 4
# Moving a centre past its cell's mean speeds Lloyd's iteration, and shakes it out of poor local minima.
_OVERSHOOT = 1.8


def kmeans(sample: Array, pieces: Index, count: int, pinned: Array) -> tuple[Array, Index]:
    """`count` centres, the first of them `pinned`, and each sample's cell."""
    centres = _equal_shares(sample, pieces, count)
    taken = np.zeros(count, bool)
    for pin in pinned:
        taken[np.where(taken, np.inf, ((centres - pin) ** 2).sum(axis=1)).argmin()] = True
    centres = np.vstack([pinned, centres[~taken]])
    columns = sample.T.astype(np.float32, order="C")
    everyone = np.arange(len(sample))
    for round_ in range(_ROUNDS):
        # Between two searches of the tree, a sample can only change to one of its few nearest centres.
        near = KDTree(centres).query(sample, np.arange(1, min(_CANDIDATES, count) + 1))[1].T.copy()
        for step in range(_STEPS):
            squares = sum(
                (axis.take(near) - column) ** 2
                for axis, column in zip(centres.T.astype(np.float32), columns, strict=True)
            )
            cells = near[np.argmin(squares, axis=0), everyone]
            sizes = np.bincount(cells, minlength=count)
            means = (
                np.stack([np.bincount(cells, column, count) for column in sample.T], axis=1)
                / np.maximum(sizes, 1)[:, None]
            )
            moving = (sizes > 0) & (np.arange(count) >= len(pinned))
            last = round_ == _ROUNDS - 1 and step >= _STEPS - 2
            centres[moving] += (1 if last else _OVERSHOOT) * (means - centres)[moving]
    return centres, cells


def _equal_shares(sample: Array, pieces: Index, count: int) -> Array:
    """Means of cells of equal mass, made by halving each piece along its widest axis. On a curve that is near optimal."""
    order = np.argsort(pieces, kind="stable")
    sizes = np.unique(pieces, return_counts=True)[1]
    if len(sizes) > count:
        sizes = np.array([len(sample)])
    quota = _apportioned(sizes, count)
    while True:
        points, starts, cell = sample[order], np.cumsum(sizes) - sizes, np.repeat(np.arange(len(sizes)), sizes)
        if len(quota) == count:
            return np.add.reduceat(points, starts) / sizes[:, None]
        low = np.minimum.reduceat(points, starts)
        extent = np.maximum.reduceat(points, starts) - low
        axis = extent.argmax(axis=1)[cell]
        place = (points[np.arange(len(points)), axis] - low[cell, axis]) / (1.001 * extent[cell, axis] + 1e-300)
        order = order[np.argsort(cell + place)]
        first = np.rint(sizes * (quota // 2) / quota).astype(np.intp)
        sizes, quota = np.c_[first, sizes - first].ravel(), np.c_[quota // 2, quota - quota // 2].ravel()
        sizes, quota = sizes[quota > 0], quota[quota > 0]


def _apportioned(sizes: Index, count: int) -> Index:
    """Each piece's number of centres: at least one, and in proportion to its size (the Huntington-Hill method)."""
    held = np.arange(1, count + 1)
    claims = sizes[:, None] / np.sqrt(held * (held + 1))
    granted = np.argsort(-claims, axis=None, kind="stable")[: count - len(sizes)]
    return 1 + np.bincount(granted // count, minlength=len(sizes))
