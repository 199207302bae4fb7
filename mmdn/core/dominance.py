"""Choosing points by feasibility and dominance."""

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.native import floats, indices, kernel, mask, room, words
from mmdn.core.points import Points

# `mark_beaten` narrows its search to one of at most this many parts of each objective. More would outgrow the cache.
_MOST_LEVELS = 256

_fronts = kernel("fronts")
_beaten = kernel("beaten")


def mark_nondominated(f: Array) -> Mask:
    """Which rows no other row dominates. Of equal rows, one is kept."""
    if len(f) <= 1:
        return np.ones(len(f), bool)
    return rank_fronts(f, 1, distinct=True) == 0


def rank_fronts(f: Array, wanted: int, distinct: bool = False) -> Index:
    """The front of each row of f (m, k), from 0. Rows behind the first fronts that hold `wanted` together get m.

    Equal rows share a front, unless they are to be `distinct`.
    """
    m, k = f.shape
    ranks = np.empty(len(f), np.intp)
    assert k, "the kernel reads the first objective"
    _fronts(floats(f.astype(float, order="C")), m, k, wanted, distinct, indices(ranks), room(m, k))
    return ranks


def mark_beaten(f: Array, others: Array, margin: Array) -> Mask:
    """Which rows of f (m, k) a row of `others` dominates, with a lead of at least `margin` (k,) in some objective."""
    m, k = f.shape
    is_beaten = np.zeros(len(f), bool)
    if m and len(others):
        assert others.shape[1] == len(margin) == k
        levels = min(1 << (min(m, len(others)).bit_length() - 1), _MOST_LEVELS)
        own, theirs, lead = (floats(each.astype(float, order="C")) for each in (f, others, margin))
        orders = np.ascontiguousarray(f.T.argsort(axis=1))
        space = words((k * levels + 2) * (m // 64 + 2))
        _beaten(own, indices(orders), m, k, theirs, len(others), lead, levels, mask(is_beaten), space)
    return is_beaten


def tilt(y: Array, trade_off: float) -> Array:
    """y mixed so that, under dominance, a gain below `trade_off` times the loss in other objectives is no gain."""
    return y + trade_off * y.sum(axis=1, keepdims=True)


def select_front(points: Points, limit: int) -> Points:
    """At most `limit` distinct, mutually non-dominated points, sorted by objective.

    They are the feasible ones, or failing those the least violating. Undefined points are never among them.
    """
    points = points.defined
    if (points.violation == 0).any():
        points = points[points.violation == 0]
    elif len(points):
        points = points[np.argsort(points.violation, kind="stable")]
        points = points[points.violation <= 1.1 * points.violation[0]]
        # A point may not give way to one that violates more.
        points = points[~(points.f <= points.f[0]).all(axis=1) | (np.arange(len(points)) == 0)]
    points = points[mark_nondominated(points.f)][:limit]
    return points[np.lexsort(points.f.T[::-1])]
