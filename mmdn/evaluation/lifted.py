"""Derivatives of a model whose kinks are lifted: smooth, in n + K variables, with R more rows.

`problems/python/kinks.py` says what the kinks' offsets and gaps are. Points stay those of the model itself.
"""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.compiled import VALUE_CHUNK, Compiled
from mmdn.evaluation.functions import Context
from mmdn.evaluation.rows import RowMap
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind
from mmdn.problems.python.kinks import Kinks
from mmdn.problems.variables import Variables


class Lifting:
    """The lifted program of one run. Its calls are charged to the `budget`, and counted in `compiled.counts`."""

    def __init__(self, kinks: Kinks, description: Description, budget: Budget) -> None:
        self.owners = kinks.owners
        self.n_kinks = kinks.count
        self.n_functions = description.n_functions
        self.budget = budget
        lifted = description.model_copy(
            update={
                "variables": description.variables + ["offset"] * kinks.count,
                "bounds": description.bounds + [(-1.0, 1.0)] * kinks.count,
                "kinds": description.kinds and description.kinds + [Kind()] * kinks.count,
                "equalities": description.equalities + ["gap"] * len(kinks.owners),
            }
        )
        self.compiled = Compiled(kinks.trace, lifted, 2 * VALUE_CHUNK, budget)
        self.context = Context(Variables.of(lifted))


@dataclass(frozen=True)
class LiftedView:
    """A lifting as an evaluator sees it: with its `rows`, divided by its `divisors`, and then the gaps."""

    lifting: Lifting
    rows: RowMap | None
    divisors: Array

    @property
    def owners(self) -> Index:
        return self.lifting.owners

    def measure_gaps(self, x: Array) -> Array:
        """(m, R), at most 0. It costs one call for each point."""
        budget = self.lifting.budget
        budget.require(len(x))
        values, done = self.lifting.compiled.values(self._pad(x))
        if not done.all():
            raise budget.exhausted()
        return np.minimum(values[:, self.lifting.n_functions :], 0)

    def jacobians(self, x: Array) -> Array:
        """(m, c + R, n + K)."""
        self.lifting.budget.require(0)
        jacobians = self.lifting.compiled.jacobians(self._pad(x), self.lifting.context)
        functions, gaps = np.split(jacobians, [self.lifting.n_functions], axis=1)
        if self.rows:
            functions = self.rows.map_derivatives(functions)
        return np.concatenate([functions / self.divisors[:, None], gaps], axis=1)

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """(m, n + K, n + K), for `weights` (m, c + R)."""
        self.lifting.budget.require(0)
        return self.lifting.compiled.weighted_hessians(self._pad(x), self.lifting.context, self._weigh(weights))

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        self.lifting.budget.require(0)
        compiled = self.lifting.compiled
        return compiled.hessian_vectors(self._pad(x), self.lifting.context, self._weigh(weights), directions)

    def _pad(self, x: Array) -> Array:
        return np.hstack([x, np.zeros((len(x), self.lifting.n_kinks))])

    def _weigh(self, weights: Array) -> Array:
        functions, gaps = np.split(weights, [len(self.divisors)], axis=1)
        functions = functions / self.divisors
        if self.rows:
            functions = self.rows.gather_weights(functions, self.lifting.n_functions)
        return np.hstack([functions, gaps])
