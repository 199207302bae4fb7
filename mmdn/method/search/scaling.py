"""Objectives without units, so that no selection depends on them. Points are columns, (k, m)."""

import moocore
import numpy as np

from mmdn.core.arrays import Array

# The weight of the objectives that an extreme point need not be good in.
_SLIGHT = 1e-2
# An extent below this share of a wider one may be an accident.
_DOUBTFUL = 1e-6
# The share of a range that is remembered a generation later.
_FADING = 0.97
# Scaled values stay below this, so that they can be squared.
_FAR = 1e100


def unit_range(f: Array) -> Array:
    """Finite objectives, each mapped to [0, 1]. One that does not vary becomes 0."""
    y = f - f.min(axis=1, keepdims=True)
    y /= y.max(axis=1, keepdims=True) + 1e-300
    return y


class Scaling:
    """Puts the best values at 0, and the front's extreme points at 1.

    The extreme points are the best in one objective, and the best in all but one. The other objectives still count
    slightly, which rules out a point that is a hair better in one and far worse in another.
    """

    def __init__(self, k: int) -> None:
        self._extent: Array | None = None
        self._weights = np.maximum(np.vstack([np.eye(k), 1 - np.eye(k)]), _SLIGHT)

    def update(self, f: Array) -> Array:
        """Learn from the finite objectives f, and return them scaled."""
        shifted = f - f.min(axis=1, keepdims=True)
        widest = shifted.max(axis=1, keepdims=True) + 1e-300
        previous = _front_extent(shifted, widest) if self._extent is None else self._extent
        extremes = (self._weights @ (shifted / np.maximum(previous, widest / _FAR))).argmin(axis=1)
        extent = shifted.take(extremes, axis=1).max(axis=1, keepdims=True)
        if (extent < _DOUBTFUL * widest).any():
            # Either the extremes coincide, or a dominated point lies at a pole of an objective.
            front = _front_extent(shifted, widest)
            extent = np.maximum(np.where(extent < _DOUBTFUL * front, front, extent), widest / _FAR)
        self._extent = extent
        return shifted / extent


class FadingRange:
    """Puts the best values at 0, and the worst non-dominated ones at 1. The scale grows at once, but shrinks slowly.

    This is for MOEA/D in many objectives. There the extreme points underrate an objective's range, the directions then
    crowd into that range, and the estimate shrinks further.
    """

    def __init__(self, k: int) -> None:
        self._extent = np.zeros((k, 1))

    def update(self, f: Array) -> Array:
        """Learn from the finite objectives f, and return them scaled."""
        shifted = f - f.min(axis=1, keepdims=True)
        widest = shifted.max(axis=1, keepdims=True) + 1e-300
        self._extent = np.maximum(_front_extent(shifted, widest), np.maximum(_FADING * self._extent, widest / _FAR))
        return shifted / self._extent


def _front_extent(shifted: Array, widest: Array) -> Array:
    """The range of the non-dominated points; that of all points in an objective where they do not differ."""
    extent = shifted.compress(moocore.is_nondominated(shifted.T), axis=1).max(axis=1, keepdims=True)
    return np.where(extent > 0, extent, widest)
