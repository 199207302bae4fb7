"""A surrogate as an evaluator."""

from collections import Counter

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.models.surrogate import Surrogate
from mmdn.problems.variables import Variables


class Modelled:
    """Its `Values` and `Derivatives`. `points` counts, for each kind of derivative, the points at which it ran."""

    def __init__(self, surrogate: Surrogate, budget: Budget) -> None:
        self._surrogate, self._budget = surrogate, budget
        self.points: Counter[str] = Counter()
        self.evaluator = Evaluator.over(surrogate.description, budget, self, derivatives=self)

    def values(self, x: Array) -> tuple[Array, Mask]:
        self._budget.spent += len(x)
        return self._surrogate.functions(x), np.ones(len(x), bool)

    def jacobians(self, x: Array, variables: Variables) -> Array:
        self.points["jacobian"] += len(x)
        return self._surrogate.jacobians(x, variables)

    def weighted_hessians(self, x: Array, variables: Variables, weights: Array) -> Array:
        self.points["hessian"] += len(x)
        return self._surrogate.weighted_hessians(x, variables, weights)

    def hessians(self, x: Array, variables: Variables) -> Array:
        each = np.eye(self.evaluator.n_obj + self.evaluator.n_ineq + self.evaluator.n_eq)
        return np.stack([self.weighted_hessians(x, variables, np.tile(one, (len(x), 1))) for one in each], axis=1)

    def hessian_vectors(self, x: Array, variables: Variables, weights: Array, directions: Array) -> Array:
        return np.einsum("mij,mj->mi", self.weighted_hessians(x, variables, weights), directions)
