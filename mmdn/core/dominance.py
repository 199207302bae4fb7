"""Choosing points by feasibility and dominance."""

import moocore
import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import Points


def nondominated(f: Array) -> Mask:
    """Which rows no other row dominates. Of equal rows, one is kept."""
    return moocore.is_nondominated(f) if len(f) > 1 else np.ones(len(f), bool)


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
