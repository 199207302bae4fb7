"""Telling a penalty from a front.

People mark a design as bad by adding a huge number to an objective. Where such a design is good in another objective,
nothing dominates it, and it would set the front's range, in which the real trade-off then vanishes.
"""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame

# A penalty lifts an objective by more than this many times its whole range below.
_LEAP = 1e4
# The other objectives' ranges are cut into this many cells, of which a real front fills at least so many.
_CELLS = 100
_LEAST_CELLS = 8
# A leap from below the first size to below the second is one from rounding noise to ordinary values.
_NOISE = 1e-12
_HUGE = 1e3


def find_ceilings(f: Array) -> Array:
    """For each objective of the non-dominated rows f (m, k), the value above which it holds a penalty, or inf."""
    ceiling = np.full(f.shape[1], np.inf)
    if len(f) <= _LEAST_CELLS:
        return ceiling
    heights = f - f.min(axis=0)
    for j in np.flatnonzero(heights.max(axis=0) > _LEAP * np.partition(heights, _LEAST_CELLS, axis=0)[_LEAST_CELLS]):
        others = np.delete(f, j, axis=1)
        order = np.argsort(heights[:, j], kind="stable")
        # One point a cell, and a leap over two: a penalty that grows with the violation has points at every height,
        # but the low ones all lie at its foot.
        cells = np.floor(_CELLS * Frame.of(others, normalize=True)(others)[order]).astype(np.int64)
        cells = cells @ (_CELLS + 1) ** np.arange(cells.shape[1])  # one number a cell, which is far quicker to sort
        rows = order[np.sort(np.unique(cells, return_index=True)[1])]
        levels = heights[np.r_[rows, order[-1]], j]
        leaps = np.flatnonzero((levels[2:] > _LEAP * levels[:-2]) & (levels[:-2] > _NOISE * (levels[-1] < _HUGE)))
        for leap in leaps[leaps >= _LEAST_CELLS - 1][:1]:
            # If the other objectives make a front without this one, its range below the leap is only noise.
            if nondominated(others[rows[: leap + 1]]).mean() < 0.5:
                ceiling[j] = f[:, j].min() + 2 * levels[leap]
    return ceiling
