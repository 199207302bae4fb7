"""Numerical derivatives: Jacobians by one-sided differences within the bounds, and Hessians from those."""

from collections import Counter
from functools import partial
from math import ceil

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.functions import Context
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.secants import Secants
from mmdn.evaluation.smoothness import STEPS, Smoothness, probe
from mmdn.problems.description import Description

# The probe chooses among this many of the first points, and as many of the latest.
_PROBED_AMONG = 50
# A step spans at least this share of its variable's value, so that rounding leaves it four digits.
_LEAST_STEP = 1e-12
# The stepped points that are formed at once hold at most this many numbers.
_MOST_ENTRIES = 2**22


class Differences:
    """The `Derivatives` of any values. A Jacobian costs one call for each free variable, and is paid for once."""

    def __init__(self, memory: Memory, budget: Budget, description: Description) -> None:
        self.counts: Counter[str] = Counter()  # stays empty: the calls are the whole cost
        self.smoothness: Smoothness | None = None
        self._memory = memory
        self._budget = budget
        self._n_obj = description.n_obj
        self._n_functions = description.n_functions
        self._secants = Secants(description.n_var, description.n_functions)

    def probe(self, context: Context) -> Smoothness | None:
        """Find the `smoothness`, once. It stays None while no point is known at which the functions are defined."""
        if self.smoothness is None and context.variables.width.any():
            x, values = self._memory.ends(_PROBED_AMONG)
            defined = np.isfinite(values).all(axis=1)
            if defined.any():
                evaluate = partial(self._evaluate, context)
                self.smoothness = probe(evaluate, x[defined], values[defined], context.variables, self._n_obj)
        return self.smoothness

    def jacobians(self, x: Array, context: Context) -> Array:
        by_point = {point.tobytes(): self._secants.known(point) for point in x}
        new = {point.tobytes(): point for point in x if by_point[point.tobytes()] is None}
        if new:
            points = np.array(list(new.values()))
            self._budget.require(len(points) * int(np.count_nonzero(context.variables.width)))
            n_groups = min(ceil(points.size * x.shape[1] / _MOST_ENTRIES), len(points))
            groups = np.array_split(points, n_groups)
            jacobians = np.concatenate([self._take_differences(group, context) for group in groups])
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
        return self._secants.times(x, jacobians, weights, vectors, context.variables.unit, self._choose_step(context))

    def _choose_step(self, context: Context) -> float:
        smoothness = self.probe(context)
        return smoothness.step if smoothness else STEPS[0]

    def _take_differences(self, x: Array, context: Context) -> Array:
        """Each variable steps up unless its bound is in the way, and the other way where that call fails."""
        variables = context.variables
        values, done = self._memory.values(x)
        if not done.all():
            raise self._budget.exhausted()
        length = np.maximum(self._choose_step(context) * variables.width, _LEAST_STEP * abs(x))
        steps = np.where(variables.upper - x >= np.minimum(length, x - variables.lower), length, -length)
        jacobians = np.zeros((*x.shape, self._n_functions))
        defined = np.asarray(np.isfinite(values).all(axis=1))
        jacobians[~defined] = np.nan
        missing = defined[:, None] & (variables.width > 0)
        for targets in (variables.clip(x + steps), variables.clip(x - steps)):
            rows, columns = np.nonzero(missing & (targets != x))
            if len(rows):
                stepped = x[rows]
                stepped[np.arange(len(rows)), columns] = targets[rows, columns]
                slopes = (self._evaluate(context, stepped) - values[rows]) / (targets - x)[rows, columns, None]
                jacobians[rows, columns] = slopes
                missing[rows, columns] = ~np.isfinite(slopes).all(axis=1)
        return jacobians.mT

    def _evaluate(self, context: Context, x: Array) -> Array:
        """Values that nothing will ask for again, so they pass the memory by."""
        self._budget.require(len(x))
        values, done = self._memory.source.values(x)
        if done.any():
            context.record(x[done], values[done])
        if not done.all():
            raise self._budget.exhausted()
        return values
