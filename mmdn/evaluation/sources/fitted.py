"""A surrogate in the place of costly functions. To a strategy it is one more smooth model."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.functions import Context
from mmdn.evaluation.model import Connection, Means, Structure
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.description import Description


@dataclass(frozen=True)
class Fitted:
    surrogate: Surrogate
    costly: bool = False

    def prove_structure(self, description: Description) -> Structure:
        return Structure.unknown(description)

    def connect(self, description: Description, means: Means) -> Connection:
        predictions = _Predictions(self.surrogate, means.budget)
        return Connection(values=predictions, derivatives=predictions)


class _Predictions:
    """The surrogate's `Values` and `Derivatives`."""

    def __init__(self, surrogate: Surrogate, budget: Budget) -> None:
        self.counts: Counter[str] = Counter()
        self._surrogate = surrogate
        self._budget = budget

    def values(self, x: Array) -> tuple[Array, Mask]:
        self._budget.spent += len(x)
        return self._surrogate.functions(x), np.ones(len(x), bool)

    def jacobians(self, x: Array, context: Context) -> Array:
        self.counts["jacobian"] += len(x)
        return self._surrogate.jacobians(x, context.variables)

    def weighted_hessians(self, x: Array, context: Context, weights: Array) -> Array:
        self.counts["hessian"] += len(x)
        return self._surrogate.weighted_hessians(x, context.variables, weights)

    def hessians(self, x: Array, context: Context) -> Array:
        one_each = np.eye(self._surrogate.description.n_functions)
        hessians = [self.weighted_hessians(x, context, np.tile(weights, (len(x), 1))) for weights in one_each]
        return np.stack(hessians, axis=1)

    def hessian_vectors(self, x: Array, context: Context, weights: Array, directions: Array) -> Array:
        return np.einsum("mij,mj->mi", self.weighted_hessians(x, context, weights), directions)
