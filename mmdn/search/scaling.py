"""Objectives without units, so that no selection depends on them. Points are columns, (k, m)."""

import numpy as np

from mmdn.arrays import Array

# How much more the other objectives count than its own, in the search for the point on an objective's axis.
_OFF_AXIS = 1e2
# Far enough out to lose every comparison, near enough to be squared.
_FAR = 1e100


def unit_range(f: Array) -> Array:
    """Finite objectives, each mapped to [0, 1]. One that does not vary becomes 0."""
    y = f - f.min(axis=1, keepdims=True)
    y /= y.max(axis=1, keepdims=True) + 1e-300
    return y


class Scaling:
    """Puts the best values seen at 0, and the front's extreme points at 1, as NSGA-III does.

    An extreme point is the one nearest to an objective's axis. Unlike the worst non-dominated value, it is not misled
    by a point that is a hair better in one objective and far worse in another.
    """

    def __init__(self, k: int) -> None:
        self._ideal = np.full((k, 1), np.inf)
        self._extent: Array | None = None

    def update(self, f: Array) -> Array:
        """Learn from the finite objectives f, and return them scaled."""
        self._ideal = np.minimum(self._ideal, f.min(axis=1, keepdims=True))
        shifted = f - self._ideal
        widest = shifted.max(axis=1, keepdims=True) + 1e-300
        y = shifted / (widest if self._extent is None else np.maximum(self._extent, widest / _FAR))
        extremes = (_OFF_AXIS * y.sum(axis=0) - (_OFF_AXIS - 1) * y).argmin(axis=1)
        extent = shifted.take(extremes, axis=1).max(axis=1, keepdims=True)
        # While one point is best in everything, the extremes coincide and say nothing of the scale.
        self._extent = np.where(extent > 1e-6 * widest, extent, widest)
        return shifted / self._extent
