"""The scales by which a run judges steps and constraints.

The solver sees a constraint divided by its unit, and takes it as met within `FEASIBLE` of that. Units are powers of
two, so that dividing by them and multiplying again is exact.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE, Points
from mmdn.problems.variables import Variables

# A constraint's scale is this quantile of its sizes. The median would be that of places far from where it is met.
_TYPICAL = 0.25
# A constraint that stays below this size and repeats its values is rounding noise, as sin² + cos² - 1 is.
_NOISE = 1e-12
# The rounding error of a constraint, over the sum of its terms' sizes.
_ERROR = 2 * np.finfo(float).eps


@dataclass(frozen=True)
class Scaling:
    """The window of `variables`, in which steps are measured, and the constraints' `units` (q + p,)."""

    variables: Variables
    units: Array

    def convert(self, points: Points, former: "Scaling") -> Points:
        """A copy, in these units, of points that are in the `former` ones."""
        return points.rescaled(former.units / self.units)


def estimate_units(values: Array) -> Array:
    """The units (c,), at most 1, of constraints that take these `values` (m, c) at points from all over the window."""
    if not len(values):
        return np.ones(values.shape[1])
    counts = np.isfinite(values) & (values != 0)
    sizes = np.sort(np.where(counts, abs(values), np.inf), axis=0)
    typical = sizes[(_TYPICAL * counts.sum(axis=0)).astype(int), np.arange(values.shape[1])]
    n_distinct = 1 + ((sizes[1:] > sizes[:-1]) & np.isfinite(sizes[1:])).sum(axis=0)
    is_noise = (np.where(counts, abs(values), 0).max(axis=0) < _NOISE) & (n_distinct <= len(values) / 2)
    return 2 ** np.floor(np.log2(np.where(is_noise, 1, np.minimum(typical, 1))))


def find_least_units(x: Array, gradients: Array) -> Array:
    """The least units (c,) that rounding allows, for constraints with `gradients` (m, c, n) at the points x (m, n)."""
    terms = np.nan_to_num(abs(gradients * x[:, None]), posinf=0)
    sizes = np.median(terms.sum(axis=2), axis=0)
    errors = np.where(sizes > 0, sizes, 1) * _ERROR
    return np.where(sizes > 0, 2 ** np.ceil(np.log2(errors / FEASIBLE)), 0)
