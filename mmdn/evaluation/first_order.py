"""The derivatives of functions of which only Jacobians can be had. Their Hessians are fitted to those."""

from abc import ABC, abstractmethod
from collections import Counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.functions import Context
from mmdn.evaluation.secants import Secants
from mmdn.problems.description import Description


class FirstOrder(ABC):
    """`Derivatives` in which each point's Jacobian is paid for once, and a Hessian costs no call."""

    def __init__(self, description: Description) -> None:
        self.counts: Counter[str] = Counter()
        self._n_functions = description.n_functions
        self._secants = Secants(description.n_var, description.n_functions)

    @abstractmethod
    def take_jacobians(self, x: Array, context: Context) -> Array:
        """(m, c, n), at points that are all new."""

    @abstractmethod
    def choose_step(self, context: Context) -> float:
        """The share of the window below which the Jacobians' errors hide the curvature."""

    def jacobians(self, x: Array, context: Context) -> Array:
        by_point = {point.tobytes(): self._secants.known(point) for point in x}
        new = {point.tobytes(): point for point in x if by_point[point.tobytes()] is None}
        if new:
            points = np.array(list(new.values()))
            jacobians = self.take_jacobians(points, context)
            self._secants.add(points, jacobians)
            by_point.update(zip(new, jacobians, strict=True))
        return np.array([by_point[point.tobytes()] for point in x])

    def hessians(self, x: Array, context: Context) -> Array:
        one_each = [np.tile(weights, (len(x), 1)) for weights in np.eye(self._n_functions)]
        return np.stack([self.weighted_hessians(x, context, weights) for weights in one_each], axis=1)

    def weighted_hessians(self, x: Array, context: Context, weights: Array) -> Array:
        return self._multiply_hessians(x, context, weights, np.eye(x.shape[1])[None])

    def hessian_vectors(self, x: Array, context: Context, weights: Array, directions: Array) -> Array:
        return self._multiply_hessians(x, context, weights, directions[:, :, None])[:, :, 0]

    def _multiply_hessians(self, x: Array, context: Context, weights: Array, vectors: Array) -> Array:
        jacobians = self.jacobians(x, context)
        return self._secants.times(x, jacobians, weights, vectors, context.variables.unit, self.choose_step(context))
