"""Objectives without units, so that no selection depends on them."""

from ctypes import c_double

import numpy as np

from mmdn.core.arrays import TINY, Array
from mmdn.core.dominance import mark_nondominated
from mmdn.core.native import floats, kernel, room

# An extent below this share of a wider one may be an accident.
_DOUBTFUL = 1e-6
# The share of a range that is remembered a generation later.
_FADING = 0.97
# Scaled values stay below this, so that they can be squared.
_FAR = 1e100
_FINEST = c_double(1 / _FAR)

_scale_by_extremes = kernel("scale_by_extremes", returns=c_double)


class ExtremeRange:
    """Puts the best values at 0, and the front's extreme points at 1.

    The extreme points are the best in one objective, and the best in all but one. The other objectives still count
    slightly, which rules out a point that is a hair better in one and far worse in another.
    """

    def __init__(self) -> None:
        self._extent: Array | None = None

    def update(self, f: Array) -> Array:
        """Learn from the finite objectives f (m, k), and return them scaled."""
        if self._extent is None:
            self._extent = _front_extent(*_shift_to_zero(f))
        m, k = f.shape
        y = np.empty(f.shape)
        least_share = _scale_by_extremes(floats(f), m, k, _FINEST, floats(self._extent), floats(y), room(m, k))
        if least_share >= _DOUBTFUL:
            return y
        # Either the extremes coincide, or a dominated point lies at a pole of an objective.
        shifted, widest = _shift_to_zero(f)
        front_extent = _front_extent(shifted, widest)
        extent = np.where(self._extent < _DOUBTFUL * front_extent, front_extent, self._extent)
        self._extent = np.maximum(extent, widest / _FAR)
        return np.divide(shifted, self._extent, out=y)


class FadingRange:
    """Puts the best values at 0, and the worst non-dominated ones at 1. The scale grows at once, but shrinks slowly.

    This is for MOEA/D in many objectives. There the extreme points underrate an objective's range, the directions then
    crowd into that range, and the estimate shrinks further.
    """

    def __init__(self, k: int) -> None:
        self._extent = np.zeros(k)

    def update(self, f: Array) -> Array:
        """Learn from the finite objectives f (m, k), and return them scaled."""
        shifted, widest = _shift_to_zero(f)
        least_extent = np.maximum(_FADING * self._extent, widest / _FAR)
        self._extent = np.maximum(_front_extent(shifted, widest), least_extent)
        return np.divide(shifted, self._extent, order="C")


def _shift_to_zero(f: Array) -> tuple[Array, Array]:
    """f less each objective's best, and each one's range."""
    columns = np.asfortranarray(f)  # NumPy reduces along them many times as fast
    shifted = columns - columns.min(axis=0)
    return shifted, shifted.max(axis=0) + TINY


def _front_extent(shifted: Array, widest: Array) -> Array:
    """The range of the non-dominated points; that of all points in an objective where they do not differ."""
    extent = shifted.T.compress(mark_nondominated(shifted), axis=1).max(axis=1)
    return np.where(extent > 0, extent, widest)
