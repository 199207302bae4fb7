"""Each constraint's own scale, against which it is judged.

The solver sees a constraint divided by its unit, and takes it as met within `FEASIBLE` of that. Units are powers of
two, so that dividing by them and multiplying again is exact.
"""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE

# A constraint's scale is this quantile of its sizes. The median would be that of places far from where it is met.
_TYPICAL = 0.25
# A constraint that stays below this size and repeats its values is rounding noise, as sin² + cos² - 1 is.
_NOISE = 1e-12
# The rounding error of a constraint, over the sum of its terms' sizes.
_ERROR = 2 * np.finfo(float).eps


def sampled_units(values: Array) -> Array:
    """The units (c,), at most 1, of constraints that take these `values` (m, c) at points from all over the window."""
    units = np.ones(values.shape[1])
    for index, sizes in enumerate(abs(values.T)):
        sizes = sizes[np.isfinite(sizes) & (sizes > 0)]
        if len(sizes) and not (sizes.max() < _NOISE and len(np.unique(sizes)) <= len(values) / 2):
            units[index] = min(np.sort(sizes)[int(_TYPICAL * len(sizes))], 1)
    return 2 ** np.floor(np.log2(units))


def least_units(x: Array, gradients: Array) -> Array:
    """The least units (c,) that rounding allows, for constraints with `gradients` (m, c, n) at the points x (m, n)."""
    terms = np.median(np.nan_to_num(abs(gradients * x[:, None]), posinf=0).sum(axis=2), axis=0)
    return np.where(terms > 0, 2 ** np.ceil(np.log2(np.where(terms > 0, terms, 1) * _ERROR / FEASIBLE)), 0)
