"""Choosing points by feasibility and dominance."""

from functools import reduce
from operator import and_, or_

import moocore
import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.native import floats, indices, kernel, room
from mmdn.core.points import Points

_BLOCK = 10_000  # rows compared at once, which bounds the memory
_FEW = 30
# Beyond three objectives our kernel's time is quadratic, and from about this many rows moocore is quicker.
_MANY = 15_000

_fronts = kernel("fronts")


def nondominated(f: Array) -> Mask:
    """Which rows no other row dominates. Of equal rows, one is kept."""
    if len(f) <= 1:
        return np.ones(len(f), bool)
    return moocore.is_nondominated(f) if f.shape[1] > 3 and len(f) > _MANY else fronts(f, 1, distinct=True) == 0


def fronts(f: Array, wanted: int, distinct: bool = False) -> Index:
    """The front of each row of f (m, k), from 0. Rows behind the first fronts that hold `wanted` together get m.

    Equal rows share a front, unless they are to be `distinct`.
    """
    (m, k), ranks = f.shape, np.empty(len(f), np.intp)
    assert k, "the kernel reads the first objective"
    _fronts(floats(f.astype(float, order="C")), m, k, wanted, distinct, indices(ranks), room(m, k))
    return ranks


def beaten(f: Array, others: Array, margin: Array) -> Mask:
    """Which rows of f (m, k) a row of `others` dominates, with a lead of at least `margin` (k,) in some objective.

    For each of the others, the rows that are no better in one objective are a set of bits, found by bisection.
    """
    if not len(f):
        return np.zeros(0, bool)
    if len(f) > max(len(others), _FEW):  # the sets of bits would cost more than comparing all pairs
        no_better = reduce(and_, (own[:, None] >= other for own, other in zip(f.T, others.T, strict=True)))
        worse = reduce(or_, (own[:, None] >= other for own, other in zip(f.T, (others + margin).T, strict=True)))
        return np.asarray((no_better & worse).any(axis=1))
    ranks, ordered = f.argsort(axis=0).argsort(axis=0), np.sort(f, axis=0)
    tails = [np.packbits(rank >= np.arange(len(f) + 1)[:, None], axis=1) for rank in ranks.T]
    found = np.zeros(tails[0].shape[1], np.uint8)
    for first in range(0, len(others), _BLOCK):
        block = others[first : first + _BLOCK]
        no_better = reduce(and_, (t[o.searchsorted(b)] for t, o, b in zip(tails, ordered.T, block.T, strict=True)))
        some = no_better.any(axis=1)
        led = (block[some] + margin).T
        worse = reduce(or_, (t[o.searchsorted(b)] for t, o, b in zip(tails, ordered.T, led, strict=True)))
        found |= np.bitwise_or.reduce(no_better[some] & worse, axis=0)
    return np.unpackbits(found, count=len(f)).astype(bool)


def tilted(y: Array, trade_off: float) -> Array:
    """y mixed so that, under dominance, a gain below `trade_off` times the loss in other objectives is no gain."""
    return y + trade_off * y.sum(axis=1, keepdims=True)


def presentable(points: Points, limit: int) -> Points:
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
    points = points[nondominated(points.f)][:limit]
    return points[np.lexsort(points.f.T[::-1])]
