"""Well-spread subsets of a set of points."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points


def farthest_first(y: Array, count: int, given: int = 0) -> tuple[Index, Array]:
    """Up to `count` distinct rows, each the farthest from those before it, and those distances.

    The first `given` rows are taken as they are. They, or else the first row, have the distance inf.
    """
    gaps = KDTree(y[:given]).query(y)[0] ** 2 if given else np.full(len(y), np.inf)
    rows, squares = list(range(given)), [np.inf] * given
    for _ in range(min(count, len(y)) - given):
        row = int(gaps.argmax())
        if gaps[row] == 0:
            break
        rows.append(row)
        squares.append(gaps[row])
        np.minimum(gaps, _squares_from(y, row), out=gaps)
    return np.array(rows, np.intp), np.sqrt(squares)


def net(y: Array, radius: float, most: int) -> Index:
    """The first rows that are more than `radius` apart, until they leave no row farther than that, or are `most`."""
    rows: list[int] = []
    uncovered = np.ones(len(y), bool)
    while len(rows) < most and uncovered.any():
        rows.append(int(uncovered.argmax()))
        uncovered &= _squares_from(y, rows[-1]) > radius**2
    return np.array(rows, np.intp)


def distinct(y: Array) -> Mask:
    """Which rows differ from every earlier one by more than 1 in some coordinate."""
    kept = np.ones(len(y), bool)
    kept[KDTree(y).query_pairs(1, p=np.inf, output_type="ndarray")[:, 1]] = False
    return kept


def links(y: Array, radius: float) -> csr_array:
    """The distances between rows that are within `radius` of each other, as a graph."""
    pairs = KDTree(y).query_pairs(radius, output_type="ndarray")
    # A stored 0 would not count as an edge.
    lengths = np.linalg.norm(y[pairs[:, 0]] - y[pairs[:, 1]], axis=1) + TINY
    return csr_array((lengths, pairs.T), shape=(len(y), len(y)))


def pieces(y: Array, radius: float) -> Index:
    """A label for each row, shared by rows that steps of at most `radius` connect: DBSCAN without noise."""
    return connected_components(links(y, radius), directed=False)[1]


def clear_of(y: Array, others: Array, radius: float) -> Mask:
    """Which rows of y have none of `others` within `radius`."""
    return np.isinf(KDTree(others).query(y, distance_upper_bound=radius)[0]) if len(others) else np.ones(len(y), bool)


def spread_subset(points: Points, count: int, normalize: bool) -> Points:
    """At most `count` of the points, well spread in objective space, in their order."""
    if len(points) <= count:
        return points
    return points[np.sort(farthest_first(Frame.of(points.f, normalize)(points.f), count)[0])]


def _squares_from(y: Array, row: int) -> Array:
    return cdist(y[row : row + 1], y, "sqeuclidean")[0]
