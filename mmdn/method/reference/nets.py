"""Well-spread subsets of a set of points."""

from ctypes import c_int

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from mmdn.core.arrays import ROUNDING, TINY, Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.native import floats, indices, kernel, room
from mmdn.core.points import Points

_farthest_first = kernel("farthest_first", c_int)
_net = kernel("net", c_int)
_pieces = kernel("pieces")


def farthest_first(y: Array, count: int, given: int = 0) -> tuple[Index, Array]:
    """Up to `count` distinct rows, each the farthest from those before it, and those distances.

    The first `given` rows are taken as they are. They, or else the first row, have the distance inf.
    """
    gaps = KDTree(y[:given]).query(y)[0] ** 2 if given else np.full(len(y), np.inf)
    more = int(max(min(count, len(y)) - given, 0))
    rows = np.arange(given + more)
    squares = np.full(given + more, np.inf)
    if more:
        more = _farthest_first(*_matrix(y), more, floats(gaps), indices(rows[given:]), floats(squares[given:]))
    return rows[: given + more], np.sqrt(squares[: given + more])


def net(y: Array, radius: float, most: int) -> Index:
    """The first rows that are more than `radius` apart, until they leave no row farther than that, or are `most`."""
    rows = np.empty(min(most, len(y)), np.intp)
    return rows[: _net(*_matrix(y), _squared(radius), len(rows), indices(rows))]


def distinct(y: Array) -> Mask:
    """Which rows differ from every earlier one by more than 1 in some coordinate."""
    kept = np.ones(len(y), bool)
    # Rows that near are as near in any weighted mean. That rules most out, where a tree would be slow in many columns.
    weights = np.sqrt(np.arange(1, y.shape[1] + 1))
    means = y @ (weights / weights.sum())
    order = np.argsort(means)
    is_close = np.diff(means[order]) <= 1 + ROUNDING * abs(y).max(initial=0)
    rows = np.union1d(order[1:][is_close], order[:-1][is_close])
    if len(rows):
        kept[rows[KDTree(y[rows]).query_pairs(1, p=np.inf, output_type="ndarray")[:, 1]]] = False
    return kept


def links(y: Array, radius: float) -> csr_array:
    """The distances between rows that are within `radius` of each other, as a graph."""
    pairs = KDTree(y).query_pairs(radius, output_type="ndarray")
    # A stored 0 would not count as an edge.
    lengths = np.linalg.norm(y[pairs[:, 0]] - y[pairs[:, 1]], axis=1) + TINY
    return csr_array((lengths, pairs.T), shape=(len(y), len(y)))


def pieces(y: Array, radius: float) -> Index:
    """A label for each row, shared by rows that steps of at most `radius` connect: DBSCAN without noise."""
    labels = np.empty(len(y), np.intp)
    _pieces(*_matrix(y), _squared(radius), indices(labels), room(*y.shape))
    return labels


def clear_of(y: Array, others: Array, radius: float) -> Mask:
    """Which rows of y have none of `others` within `radius`."""
    if not len(others):
        return np.ones(len(y), bool)
    # The tree serves one query, so it is built the quick way.
    tree = KDTree(others, balanced_tree=False, compact_nodes=False)
    return np.isinf(tree.query(y, distance_upper_bound=radius)[0])


def thin_out(points: Points, count: int, normalize: bool) -> Points:
    """At most `count` of the points, well spread in objective space, in their order."""
    if len(points) <= count:
        return points
    return points[np.sort(farthest_first(Frame.of(points.f, normalize)(points.f), count)[0])]


def condense(y: Array, count: int) -> Array:
    """At most `count` of the rows, which are dense where all are. Each column's least is among them."""
    if len(y) <= count:
        return y
    # Neighbours stand together in a tree's order, so even steps through it are a stratified sample.
    order = KDTree(Frame.of(y, normalize=True)(y), leafsize=1).indices
    ends = np.unique(y.argmin(axis=0))[:count]
    n_steps = count - len(ends)
    steps = (np.arange(n_steps) + 0.5) * len(y) / max(n_steps, 1)
    return y[np.union1d(order[steps.astype(int)], ends)]


def _matrix(y: Array) -> tuple[object, int, int]:
    return floats(y.astype(float, order="C")), len(y), y.shape[1]


def _squared(radius: float) -> object:
    return floats(np.array([radius], float) ** 2)
