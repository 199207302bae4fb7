"""How the batched search weighs constraints."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE, Points

# The residual that the last generation aims at, as a share of the first one's.
FINAL_LEVEL = 1e-3
# Residuals are capped, so that a penalty stays finite.
_LARGEST_RESIDUAL = 1e100
# The medians are taken once this share of the points is defined.
_ENOUGH_DEFINED = 0.5


class ConstraintHandler:
    """Inequalities come before the objectives. Equalities are a penalty on every objective.

    No random point meets an equality, so selection by violation would ignore the objectives, and shrink the population
    to one point. Instead an ε-level falls over the generations, and the penalty grows while the population is above it.
    Residuals and objectives are measured against their first medians, whatever their units.
    """

    def __init__(self, generations: int) -> None:
        self._rate = FINAL_LEVEL ** (1 / generations)
        self._level = 1.0
        self._weight = 1.0
        self._f_unit = np.empty(0)
        self._h_unit = np.empty(0)
        self._calibrated = False

    def score(self, points: Points) -> tuple[Array, Array]:
        """What selection compares: objectives (m, k), and violations (m,)."""
        f = points.f.astype(float, order="C")
        if not points.h.size:
            return f, points.violation
        if not self._calibrated and np.isfinite(f[:, 0]).mean() >= _ENOUGH_DEFINED:
            self._calibrate(points.defined)
        if not self._calibrated:
            # There is no scale for a penalty until enough points are defined, and differ.
            return f, points.violation
        f += self._residuals(points)[:, None] * (self._weight * self._f_unit)
        without_equalities = replace(points, h=points.h[:, :0])
        return f, without_equalities.violation

    def tighten(self, population: Points) -> None:
        """Go on to the next generation."""
        if self._calibrated:
            self._level *= self._rate
            n_above_level = np.count_nonzero(self._residuals(population) > self._level)
            if n_above_level > len(population) / 2:
                self._weight /= self._rate

    def _calibrate(self, points: Points) -> None:
        excess = points.f - points.f.min(axis=0)
        median = np.median(excess, axis=0)
        self._f_unit = np.where(median > 0, median, excess.max(axis=0))
        self._h_unit = np.maximum(np.median(abs(points.h), axis=0), FEASIBLE)
        self._calibrated = bool(self._f_unit.any())

    def _residuals(self, points: Points) -> Array:
        return (np.minimum(abs(points.h), _LARGEST_RESIDUAL) / self._h_unit).sum(axis=1)
