"""A dense, even sample of a front, from points on it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from mmdn.arrays import Array, Index
from mmdn.batch import Batch
from mmdn.reference.nets import links, pieces

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True)
class Sample(Batch):
    """Points y (s, k) of equal weight, and the piece of the front that each is on.

    Each is the mixture `shares` (s, v) of the given points `corners` (s, v).
    """

    y: Array
    pieces: Index
    corners: Index
    shares: Array


def mixed(values: Array, corners: Index, shares: Array) -> Array:
    """Mixtures of the rows of `values`. What the corners agree on, such as a bound, is kept exactly."""
    first = values[corners[:, 0]]
    return first + np.einsum("sv,svn->sn", shares[:, 1:], values[corners[:, 1:]] - first[:, None])


def fill(y: Array, longest: float, size: int, rng: np.random.Generator) -> Sample:
    """`size` points, even by length, area or volume, that bridge no gap wider than `longest`.

    Two objectives give a polyline, and three a Delaunay triangulation, in which parts too thin to hold a triangle
    count as narrow strips. Beyond that the simplices are drawn at random among neighbours.
    """
    if y.shape[1] > 3:
        corners, shares = _among_neighbours(y, longest, size, rng)
    else:
        segments = np.c_[minimum_spanning_tree(links(y, 1.5 * longest)).nonzero()].astype(np.intp)
        corners, shares = _on_mesh(y, _triangles(y, longest), segments, longest / 16, size)
    return Sample(mixed(y, corners, shares), pieces(y, 1.5 * longest)[corners[:, 0]], corners, shares)


def _on_mesh(y: Array, triangles: Index, segments: Index, strip: float, size: int) -> tuple[Index, Array]:
    segments = segments[~np.isin(segments, triangles).all(axis=1)]
    lone = np.setdiff1d(np.arange(len(y)), np.r_[triangles.ravel(), segments.ravel()])
    cells = np.vstack([triangles, segments[:, [0, 1, 1]], np.repeat(lone[:, None], 3, axis=1)])
    masses = np.r_[_areas(y, triangles), strip * _longest_sides(y, segments), np.full(len(lone), 2 * strip**2)]
    # Even steps through the cells' masses, and the golden ratio across them, are far more even than random draws.
    ends = np.cumsum(masses)
    places = (np.arange(size) + 0.5) / size * ends[-1]
    cell = np.searchsorted(ends, places)
    along = (ends[cell] - places) / masses[cell]
    along = np.where(cell < len(triangles), np.sqrt(along), along)
    across = np.arange(size) * _GOLDEN % 1
    return cells[cell], np.c_[1 - along, along * across, along * (1 - across)]


def _triangles(y: Array, longest: float) -> Index:
    """Seen along (1, 1, 1), no two points of a front hide each other, so it is triangulated in that view."""
    none = np.zeros((0, 3), np.intp)
    if y.shape[1] == 2:
        return none
    try:
        triangles = Delaunay(y @ null_space(np.ones((1, 3)))).simplices.astype(np.intp)
    except (QhullError, ValueError):  # too few points, or all on a line
        return none
    sides = _longest_sides(y, triangles)
    return triangles[(sides <= longest) & (_areas(y, triangles) > 0.02 * sides**2)]


def _longest_sides(y: Array, cells: Index) -> Array:
    return np.linalg.norm(y[cells] - y[np.roll(cells, 1, axis=1)], axis=2).max(axis=1)


def _areas(y: Array, triangles: Index) -> Array:
    sides = y[triangles[:, 1:]] - y[triangles[:, :1]]
    return np.sqrt(abs(np.linalg.det(sides @ sides.mT))) / 2


def _among_neighbours(y: Array, longest: float, size: int, rng: np.random.Generator) -> tuple[Index, Array]:
    m, k = y.shape
    gaps, near = KDTree(y).query(y, np.arange(1, min(3 * k, m) + 1))
    near = np.where(gaps <= longest, near, np.arange(m)[:, None])
    own = rng.integers(m, size=size)
    picks = np.argsort(rng.random((size, near.shape[1])), axis=1)[:, : k - 1]
    corners = np.c_[own, near[own[:, None], picks]]
    return corners, rng.dirichlet(np.ones(corners.shape[1]), size)
