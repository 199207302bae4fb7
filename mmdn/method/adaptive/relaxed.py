"""A problem seen without its inequalities, and perhaps without its equalities too."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator


class Relaxed:
    """Stands in for an evaluator, which still counts every point, and shows it whole to its own listener."""

    n_ineq = 0

    def __init__(self, whole: Evaluator, keep_equalities: bool) -> None:
        self.n_eq = whole.n_eq * keep_equalities
        self.listener: Callable[[Points], None] | None = None
        self._whole = whole
        self._hidden = whole.n_obj + np.arange(whole.n_ineq + whole.n_eq - self.n_eq)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._whole, name)

    @property
    def degrees(self) -> Array:
        return np.delete(self._whole.degrees, self._hidden)

    def values(self, x: Array) -> Points:
        points = self._whole.values(x)
        points = replace(points, g=points.g[:, :0], h=points.h[:, : self.n_eq])
        if self.listener:
            self.listener(points)
        return points

    def jacobians(self, x: Array) -> Array:
        return np.delete(self._whole.jacobians(x), self._hidden, axis=1)

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        return self._whole.weighted_hessians(x, self._for_all(weights))

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        return self._whole.hessian_vectors(x, self._for_all(weights), directions)

    def _for_all(self, weights: Array) -> Array:
        k = self._whole.n_obj
        return np.hstack([weights[:, :k], np.zeros((len(weights), len(self._hidden))), weights[:, k:]])
