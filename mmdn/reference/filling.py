"""A dense, even sample of a front, from points on it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.spatial import Delaunay, KDTree, QhullError

from mmdn.arrays import Array, Index
from mmdn.batch import Batch

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Sample(Batch):
    """Points y (s, k) of equal weight. Each is the mixture `shares` (s, v) of the given points `corners` (s, v)."""

    y: Array
    corners: Index
    shares: Array

    @classmethod
    def mixing(cls, points: Array, corners: Index, shares: Array) -> "Sample":
        return cls(np.einsum("sv,svk->sk", shares, points[corners]), corners, shares)

    def interpolate(self, values: Array) -> Array:
        """The same mixtures of `values`, which has a row for each given point."""
        return np.einsum("sv,svn->sn", self.shares, values[self.corners])


def fill(y: Array, longest: float, size: int, rng: np.random.Generator) -> Sample:
    """About `size` points, even by length, area or volume, that bridge no gap wider than `longest`.

    Two objectives give a polyline, and three a Delaunay triangulation, in which parts too thin to hold a triangle
    count as strips. Beyond that the simplices are drawn at random among neighbours.
    """
    if y.shape[1] > 3:
        return _fill_neighbourhoods(y, longest, size, rng)
    strip = longest / 16
    triangles = _short(y, _triangles(y), longest) if y.shape[1] == 3 else np.zeros((0, 3), np.intp)
    areas = (
        np.linalg.norm(
            np.cross(
                *(np.pad(y[triangles[:, 1:]] - y[triangles[:, :1]], ((0, 0), (0, 0), (0, 3 - y.shape[1])))).swapaxes(
                    0, 1
                )
            ),
            axis=1,
        )
        / 2
    )
    lengths = _lengths(y, triangles).max(axis=1, initial=0)
    triangles, areas = triangles[areas > 0.02 * lengths**2], areas[areas > 0.02 * lengths**2]
    segments = _short(y, _spanning_tree(y), longest)
    segments = segments[~np.isin(segments, triangles).all(axis=1)]
    lone = np.setdiff1d(np.arange(len(y)), np.r_[triangles.ravel(), segments.ravel()])
    cells = np.vstack([triangles, segments[:, [0, 1, 1]], np.repeat(lone[:, None], 3, axis=1)])
    masses = np.r_[areas, strip * _lengths(y, segments)[:, 0], np.full(len(lone), 4 * strip**2)]

    ends = np.cumsum(masses)
    places = (np.arange(size) + 0.5) / size * ends[-1]
    cell = np.searchsorted(ends, places)
    along = (ends[cell] - places) / masses[cell]
    along = np.where(cell < len(triangles), np.sqrt(along), along)
    across = np.arange(size) * _GOLDEN % 1
    return Sample.mixing(y, cells[cell], np.c_[1 - along, along * across, along * (1 - across)])


def _lengths(y: Array, cells: Index) -> Array:
    return np.linalg.norm(y[cells] - y[np.roll(cells, 1, axis=1)], axis=2)


def _short(y: Array, cells: Index, longest: float) -> Index:
    return cells[_lengths(y, cells).max(axis=1, initial=0) <= longest]


def _triangles(y: Array) -> Index:
    """Seen along (1, 1, 1), no two points of a front hide each other, so it is triangulated in that view."""
    try:
        return Delaunay(y @ null_space(np.ones((1, 3)))).simplices.astype(np.intp)
    except (QhullError, ValueError):  # too few points, or all on a line
        return np.zeros((0, 3), np.intp)


def _spanning_tree(y: Array) -> Index:
    if y.shape[1] == 2:
        order = np.argsort(y[:, 0] - y[:, 1])
        return np.c_[order[:-1], order[1:]]
    from scipy.sparse.csgraph import minimum_spanning_tree

    tree = KDTree(y)
    return np.c_[
        minimum_spanning_tree(
            tree.sparse_distance_matrix(tree, 4 * np.quantile(tree.query(y, 2)[0][:, -1], 0.99) + 0.05)
        ).nonzero()
    ].astype(np.intp)


def _fill_neighbourhoods(y: Array, longest: float, size: int, rng: np.random.Generator) -> Sample:
    m, k = y.shape
    gaps, near = KDTree(y).query(y, np.arange(1, min(3 * k, m) + 1))
    near = np.where(gaps <= longest, near, np.arange(m)[:, None])
    own = rng.integers(m, size=size)
    picks = np.argsort(rng.random((size, near.shape[1])), axis=1)[:, : k - 1]
    corners = np.c_[own, near[own[:, None], picks]]
    return Sample.mixing(y, corners, rng.dirichlet(np.ones(corners.shape[1]), size))
