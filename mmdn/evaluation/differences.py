"""Numerical derivatives: Jacobians by one-sided differences within the bounds, and Hessians from those."""

from functools import partial
from math import ceil

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.first_order import FirstOrder
from mmdn.evaluation.functions import Context
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.smoothness import STEPS, Smoothness, probe
from mmdn.problems.description import Description

# The probe chooses among this many of the first points, and as many of the latest.
_PROBED_AMONG = 50
# A step spans at least this share of its variable's value, so that rounding leaves it four digits.
_LEAST_STEP = 1e-12
# The stepped points that are formed at once hold at most this many numbers.
_MOST_ENTRIES = 2**22


class Differences(FirstOrder):
    """The `Derivatives` of any values. A Jacobian costs one call for each free variable, and nothing else counts."""

    def __init__(self, memory: Memory, budget: Budget, description: Description) -> None:
        super().__init__(description)
        self.smoothness: Smoothness | None = None
        self._memory = memory
        self._budget = budget
        self._n_obj = description.n_obj

    def probe(self, context: Context) -> Smoothness | None:
        """Find the `smoothness`, once. It stays None while no point is known at which the functions are defined."""
        if self.smoothness is None and context.variables.width.any():
            x, values = self._memory.ends(_PROBED_AMONG)
            defined = np.isfinite(values).all(axis=1)
            if defined.any():
                evaluate = partial(self._evaluate, context)
                self.smoothness = probe(evaluate, x[defined], values[defined], context.variables, self._n_obj)
        return self.smoothness

    def take_jacobians(self, x: Array, context: Context) -> Array:
        self._budget.require(len(x) * int(np.count_nonzero(context.variables.width)))
        n_groups = min(ceil(x.size * x.shape[1] / _MOST_ENTRIES), len(x))
        return np.concatenate([self._take_differences(group, context) for group in np.array_split(x, n_groups)])

    def choose_step(self, context: Context) -> float:
        smoothness = self.probe(context)
        return smoothness.step if smoothness else STEPS[0]

    def _take_differences(self, x: Array, context: Context) -> Array:
        """Each variable steps up unless its bound is in the way, and the other way where that call fails."""
        variables = context.variables
        values, done = self._memory.values(x)
        if not done.all():
            raise self._budget.exhausted()
        length = np.maximum(self.choose_step(context) * variables.width, _LEAST_STEP * abs(x))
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
