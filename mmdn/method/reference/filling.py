"""A dense, even sample of a front, from points on it."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from mmdn.core.arrays import TINY, Array, Index
from mmdn.core.batch import Batch
from mmdn.method.reference.nets import links, pieces

_GOLDEN = (5**0.5 - 1) / 2
# Over the longest edge: the step that still connects two points, and the width that a curve counts for.
_REACH = 1.5
_STRIP = 0.14
# A triangle with less area than this share of its longest side's square is a sliver along a curve.
_SLIVER = 0.02
# The least mass of a segment, over the strip's square, so that no cell is empty. Also the least distance.
_LEAST = 1e-12
# Beyond three objectives: neighbours to mix with, for each objective.
_NEIGHBOURS = 20
# The interpolated surface has at most this many sites, since it costs their cube. Twice as many measure density.
_MOST_SITES = 1000
# Its shape parameter, in inverse ranges, and its smoothing, which keeps close sites from making it swing.
_SHAPE = 2
_SMOOTHING = 1e-3
# The distances to this neighbour, and to the one of twice its rank, give the front's dimension and the room.
_RANK = 6
# No sample is drawn more often than this many times the mean, however lonely it is.
_MOST_ROOM = 10


@dataclass(frozen=True)
class Sample(Batch):
    """Points y (s, k) of equal weight, and the piece of the front that each is on.

    Each lies in the simplex of the given points `corners` (s, v).
    """

    y: Array
    pieces: Index
    corners: Index


def mixed(values: Array, corners: Index, shares: Array) -> Array:
    """Mixtures of the rows of `values`. What the corners agree on, such as a bound, is kept exactly."""
    first = values[corners[:, 0]]
    return first + np.einsum("sv,svn->sn", shares[:, 1:], values[corners[:, 1:]] - first[:, None])


def fill(
    y: Array,
    longest: float,
    size: int,
    rng: np.random.Generator,
    bridges: Index | None = None,
    strip: float | None = None,
) -> Sample:
    """`size` points, even by length, area or volume, that bridge no gap wider than `longest`, but for `bridges` (b, 2).

    Two objectives give a polyline, and three a Delaunay triangulation, in which parts too thin to hold a triangle
    count as narrow strips, or as ones of the width `strip`. Beyond that the simplices are drawn at random among
    neighbours, and nothing is bridged.
    """
    reach = _REACH * longest
    labels = label_pieces(y, longest, bridges)
    if y.shape[1] > 3:
        filled, corners = _among_neighbours(y, reach, size, rng)
        return Sample(filled, labels[corners[:, 0]], corners)
    segments = np.c_[minimum_spanning_tree(links(y, reach)).nonzero()].astype(np.intp)
    if bridges is not None:
        segments = np.vstack([segments, bridges[_longest_sides(y, bridges) > reach]])
    corners, shares = _on_mesh(y, _triangles(y, longest), segments, strip or _STRIP * longest, size)
    return Sample(mixed(y, corners, shares), labels[corners[:, 0]], corners)


def label_pieces(y: Array, longest: float, bridges: Index | None = None) -> Index:
    """A label for each row, shared by those that `fill` joins."""
    labels = pieces(y, _REACH * longest)
    for one, other in () if bridges is None else bridges:
        labels[labels == labels[other]] = labels[one]
    return labels


def _on_mesh(y: Array, triangles: Index, segments: Index, strip: float, size: int) -> tuple[Index, Array]:
    areas = _areas(y, triangles)
    strips = strip * _longest_sides(y, segments)
    # Around each point, a strip makes up only what the triangles lack of its mass.
    covered = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3), len(y))
    wanted = np.bincount(segments.ravel(), np.repeat(strips / 2, 2), len(y))
    lack = np.maximum(1 - covered[segments] / np.maximum(wanted[segments], TINY), 0).mean(axis=1)
    lone = np.setdiff1d(np.arange(len(y)), segments)
    cells = np.vstack([triangles, segments[:, [0, 1, 1]], np.repeat(lone[:, None], 3, axis=1)])
    masses = np.r_[areas, lack * strips + _LEAST * strip**2, np.full(len(lone), strip**2)]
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
    if y.shape[1] == 2 or len(y) < 3:
        return none
    try:
        triangles = Delaunay(y @ null_space(np.ones((1, 3)))).simplices.astype(np.intp)
    except QhullError:  # all points lie on a line
        return none
    sides = _longest_sides(y, triangles)
    return triangles[(sides <= longest) & (_areas(y, triangles) > _SLIVER * sides**2)]


def _longest_sides(y: Array, cells: Index) -> Array:
    return np.linalg.norm(y[cells] - y[np.roll(cells, 1, axis=1)], axis=2).max(axis=1)


def _areas(y: Array, triangles: Index) -> Array:
    sides = y[triangles[:, 1:]] - y[triangles[:, :1]]
    return np.sqrt(abs(np.linalg.det(sides @ sides.mT))) / 2


def _among_neighbours(y: Array, reach: float, size: int, rng: np.random.Generator) -> tuple[Array, Index]:
    """Random mixtures of neighbours, lifted onto the front, and drawn again by the room that each has around it."""
    m, k = y.shape
    gaps, near = KDTree(y).query(y, np.arange(1, min(_NEIGHBOURS * k, m) + 1), distance_upper_bound=reach)
    own = rng.integers(m, size=size)
    corners = np.c_[own, near[own[:, None], rng.integers(np.isfinite(gaps).sum(axis=1)[own, None], size=(size, k - 1))]]
    filled = _lifted(mixed(y, corners, rng.dirichlet(np.ones(k), size)), y)

    inner, outer = KDTree(filled[: _MOST_SITES * 2]).query(filled, [_RANK, 2 * _RANK])[0].T + _LEAST
    dimension = np.clip(np.log(2) / max(np.log(outer / inner).mean(), _LEAST), 1, k - 1)
    room = (outer / outer.max()) ** dimension
    ends = np.cumsum(np.minimum(room, _MOST_ROOM * room.mean()))
    drawn = np.searchsorted(ends, (np.arange(size) + 0.5) / size * ends[-1])
    return filled[drawn], corners[drawn]


def _lifted(filled: Array, y: Array) -> Array:
    """Wide simplices cut through a curved front, so their points move along (1, …, 1) to its interpolated height."""
    from scipy.interpolate import RBFInterpolator  # slow to import, and needed only beyond three objectives

    sites = y[:: -(-len(y) // _MOST_SITES)]
    flat = sites - sites.mean(axis=1, keepdims=True)
    height = sites.mean(axis=1)
    surface = RBFInterpolator(flat, height, kernel="multiquadric", epsilon=_SHAPE, degree=0, smoothing=_SMOOTHING)
    filled = filled - filled.mean(axis=1, keepdims=True)
    return filled + surface(filled)[:, None]
