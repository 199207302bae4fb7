"""Telling a penalty from a front.

People mark a design as bad by adding a huge number to an objective. Where such a design is good in another objective,
nothing dominates it, and it would set the front's range, in which the real trade-off then vanishes.
"""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame

# A penalty lifts an objective by more than this many times its whole range below.
_LEAP = 1e4
# The other objectives' ranges are cut into this many cells.
_CELLS = 100
# A real front fills at least this many of them.
_LEAST_CELLS = 8
# Heights up to this may be rounding noise, and a leap from them to ordinary values is no penalty.
_NOISE = 1e-12
# Heights from this on are not ordinary, so a leap to them counts even from noise.
_HUGE = 1e3
# If this share of the points below a leap make a front without the objective, its range there is only noise.
_FRONT_WITHOUT = 0.5


def find_ceilings(f: Array) -> Array:
    """For each objective of the non-dominated rows f (m, k), the value above which it holds a penalty, or inf."""
    ceiling = np.full(f.shape[1], np.inf)
    if len(f) <= _LEAST_CELLS:
        return ceiling
    heights = f - f.min(axis=0)
    low_heights = np.partition(heights, _LEAST_CELLS, axis=0)[_LEAST_CELLS]
    for j in np.flatnonzero(heights.max(axis=0) > _LEAP * low_heights):
        ceiling[j] = f[:, j].min() + 2 * _find_height_below_leap(heights[:, j], np.delete(f, j, axis=1))
    # On a front as steep as 1/x at both ends, each end looks like a penalty to the other, and nothing would be left.
    return ceiling if (f <= ceiling).all(axis=1).sum() >= _LEAST_CELLS else np.full(f.shape[1], np.inf)


def _find_height_below_leap(heights: Array, others: Array) -> float:
    """The last of one objective's `heights` (m,) before a penalty, or inf. `others` (m, k - 1) are the rest."""
    order = np.argsort(heights, kind="stable")
    # One point a cell, and a leap over two: a penalty that grows with the violation has points at every height, but
    # the low ones all lie at its foot.
    rows = _pick_first_in_cells(others, order)
    levels = heights[np.r_[rows, order[-1]]]
    noise = _NOISE if levels[-1] < _HUGE else 0.0
    leaps = np.flatnonzero((levels[2:] > _LEAP * levels[:-2]) & (levels[:-2] > noise))
    leaps = leaps[leaps >= _LEAST_CELLS - 1]
    if not len(leaps):
        return np.inf
    below_leap = rows[: leaps[0] + 1]
    if mark_nondominated(others[below_leap]).mean() >= _FRONT_WITHOUT:
        return np.inf
    return levels[leaps[0]]


def _pick_first_in_cells(f: Array, order: Index) -> Index:
    """Those rows of `order` that are the first in their cell of a grid over f."""
    y = Frame.of(f, normalize=True)(f)
    cells = np.floor(_CELLS * y[order]).astype(np.int64)
    cell_numbers = cells @ (_CELLS + 1) ** np.arange(cells.shape[1])  # far quicker to sort than rows
    first_places = np.unique(cell_numbers, return_index=True)[1]
    return order[np.sort(first_places)]
