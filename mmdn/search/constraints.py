"""Constraint violation as the batched search sees it."""

from dataclasses import replace

import numpy as np

from mmdn.arrays import Array
from mmdn.points import Points

# The last band, as a share of the first.
FINAL_BAND = 1e-3


class Tolerance:
    """An ε-level for equalities: each counts as met within a band, which narrows over the generations.

    No random point meets an equality, so without a band selection would look at the violation alone, and the
    population would shrink to one point. Each band starts at its equality's median residual, whatever its units.
    """

    def __init__(self, first: Points, generations: int) -> None:
        residuals = abs(first.h[np.isfinite(first.violation)])
        self._bands = np.median(residuals, axis=0) if residuals.size else np.zeros(first.h.shape[1])
        self._rate = FINAL_BAND ** (1 / generations)

    def violation(self, points: Points) -> Array:
        if not len(self._bands):
            return points.violation
        return replace(points, h=np.maximum(abs(points.h) - self._bands, 0)).violation

    def tighten(self, population: Points) -> None:
        """Narrow the bands by one step, unless the population has fallen behind."""
        if len(self._bands) and (abs(population.h) <= self._bands).all(axis=1).mean() >= 0.5:
            self._bands *= self._rate
