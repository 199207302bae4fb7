"""A problem with limits on its objectives, as further inequalities."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.problems.variables import Variables


class Confined:
    """Stands in for an evaluator, which still counts every point and shows it to its own listener.

    `lower` and `upper` (k,) hold infinities where they are open, and `extent` (k,) is about the size of what they
    leave. Their inequalities follow the problem's own, and are drawn in by the tolerance, so that they hold exactly.
    """

    def __init__(self, whole: Evaluator, lower: Array, upper: Array, extent: Array) -> None:
        limits, sides = np.r_[upper, -lower], np.vstack([np.eye(whole.n_obj), -np.eye(whole.n_obj)])
        closed = np.isfinite(limits)
        self._sides = (sides / extent)[closed]
        self._levels = (limits / np.tile(extent, 2))[closed] - 2 * FEASIBLE
        self._whole, self._units = whole, np.ones(closed.sum())
        self._own = whole.n_ineq + np.arange(closed.sum())
        self.n_ineq = whole.n_ineq + len(self._own)
        self.listener: Callable[[Points], None] | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    @property
    def variables(self) -> Variables:
        return self._whole.variables

    @variables.setter
    def variables(self, window: Variables) -> None:
        self._whole.variables = window

    @property
    def units(self) -> Array:
        assert self._whole.units is not None
        return np.insert(self._whole.units, self._whole.n_ineq, self._units)

    @units.setter
    def units(self, units: Array) -> None:
        self._whole.units, self._units = np.delete(units, self._own), units[self._own]

    @property
    def degrees(self) -> Array:
        k, whole = self._whole.n_obj, self._whole.degrees
        return np.insert(whole, k + self._whole.n_ineq, whole[abs(self._sides).argmax(axis=1)])

    def with_limits(self, points: Points) -> Points:
        excess = np.nan_to_num((points.f @ self._sides.T - self._levels) / self._units, nan=np.inf, posinf=np.inf)
        return replace(points, g=np.hstack([points.g, excess]))

    def without_limits(self, points: Points) -> Points:
        return replace(points, g=points.g[:, : self._whole.n_ineq])

    def values(self, x: Array) -> Points:
        points = self.with_limits(self._whole.values(x))
        if self.listener:
            self.listener(points)
        return points

    def jacobians(self, x: Array) -> Array:
        k, whole = self._whole.n_obj, self._whole.jacobians(x)
        before, after = np.split(whole, [k + self._whole.n_ineq], axis=1)
        return np.hstack([before, self._sides / self._units[:, None] @ whole[:, :k], after])

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        return self._whole.weighted_hessians(x, self._folded(weights))

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        return self._whole.hessian_vectors(x, self._folded(weights), directions)

    def _folded(self, weights: Array) -> Array:
        """A limit's weight goes to its objective."""
        k = self._whole.n_obj
        folded = np.delete(weights, k + self._own, axis=1)
        folded[:, :k] += weights[:, k + self._own] / self._units @ self._sides
        return folded
