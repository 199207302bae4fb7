"""A run's one way to a problem's values and derivatives, with every evaluation counted."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.core.points import Points
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.compiled import Compiled
from mmdn.evaluation.counts import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations
from mmdn.evaluation.functions import Functions
from mmdn.evaluation.tolerances import sampled_units
from mmdn.problems.problem import Problem
from mmdn.problems.variables import Variables

# With more variables than this, Hessian-vector products take the place of Hessians.
MOST_DENSE_VARIABLES = 64

# Values this large count as infinite, since their squares and cubes would be.
_INFINITE = 1e100


class Evaluator:
    """Points lie in the box of `variables`, and every objective is minimised.

    Derivatives cover c = k + q + p functions: objectives, inequalities, equalities. They may hold NaN or inf.
    Constraints and their derivatives come divided by `units`. Until those are known, the next batch sets them, so it
    should come from all over the window. A call past the budget raises `Exhausted`.
    """

    def __init__(
        self, problem: Problem, population: int, budget: Budget | None = None, workers: int | Executor = 1
    ) -> None:
        described = problem.description
        self.variables = Variables.of(described)
        self.n_var, self.n_obj = described.n_var, described.n_obj
        self.n_ineq, self.n_eq = len(described.inequalities), len(described.equalities)
        self.n_undefined = 0
        self.units: Array | None = None
        self.listener: Callable[[Points], None] | None = None
        self._budget = budget or Budget()
        self._seconds = 0.0
        self._functions: Functions = Compiled(problem, population)
        self._counts = dict.fromkeys(("f", "jacobian", "hessian", "hessian_vector"), 0)

    @property
    def compile_seconds(self) -> float:
        return self._functions.compile_seconds

    @property
    def evaluations(self) -> Evaluations:
        n = self._counts
        cost = n["f"] + JACOBIAN_WEIGHT * (n["jacobian"] + n["hessian_vector"]) + HESSIAN_WEIGHT * n["hessian"]
        return Evaluations(**n, equivalent=cost)

    @property
    def remaining(self) -> float:
        """The calls that the budget has left."""
        return self._budget.remaining

    @property
    def iteration_cost(self) -> float:
        """What one Newton iteration of one point adds to `evaluations.equivalent`."""
        return 1 + JACOBIAN_WEIGHT + HESSIAN_WEIGHT

    @property
    def iteration_calls(self) -> float:
        """What it takes from `remaining`."""
        return 1.0

    @property
    def seconds_a_call(self) -> float:
        """The mean wall time for a point so far."""
        return self._seconds / max(self._budget.spent, 1)

    @cached_property
    def differentiable(self) -> bool:
        """Whether the derivatives mean anything."""
        return True

    @property
    def warnings(self) -> list[str]:
        """What the user should be told about the functions."""
        return [f"{self.n_undefined} points gave NaN or infinity, and counted as infeasible."] * bool(self.n_undefined)

    def undefined_everywhere(self) -> InputError:
        """The error for a run in which every call failed."""
        return InputError(
            f"All {self.n_undefined} points tried gave NaN or infinity. "
            "Check the functions, or narrow the bounds to where they are defined.",
            field="problem",
        )

    def values(self, x: Array) -> Points:
        """Evaluate the rows of x (m, n), and show them to the listener, even if the budget cuts the batch short."""
        asked = len(x)
        if self._budget.spent:
            self._budget.require(1)
        x = np.array(x, dtype=float)[: int(min(asked, self.remaining))]
        self._count("f", x)
        self._budget.spent += len(x)
        began = perf_counter() - self.compile_seconds
        stacked = self._functions.values(x)
        self._seconds += perf_counter() - self.compile_seconds - began
        if not abs(stacked).max() < _INFINITE:
            undefined = ~(abs(stacked) < _INFINITE).all(axis=1)
            stacked[undefined] = np.inf
            self.n_undefined += int(undefined.sum())
        k, q = self.n_obj, self.n_ineq
        if self.units is None:
            self.units = sampled_units(stacked[:, k:])
        stacked[:, k:] /= self.units
        points = Points(x, stacked[:, :k], stacked[:, k : k + q], stacked[:, k + q :])
        if self.listener:
            self.listener(points)
        if len(points) < asked:
            raise self._budget.exhausted()
        return points

    def jacobians(self, x: Array) -> Array:
        """First derivatives (m, c, n)."""
        self._count("jacobian", x)
        return self._functions.jacobians(self.variables.interior(x)) / self._divisors[:, None]

    def hessians(self, x: Array) -> Array:
        """Second derivatives (m, c, n, n)."""
        self._count("hessian", x)
        return self._functions.hessians(self.variables.interior(x)) / self._divisors[:, None, None]

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """The Hessian (m, n, n) of the functions' sum, with each point's own `weights` (m, c)."""
        self._count("hessian", x)
        return self._functions.weighted_hessians(self.variables.interior(x), weights / self._divisors)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """The weighted Hessians times `directions` (m, n), without forming them."""
        self._count("hessian_vector", x)
        return self._functions.hessian_vectors(self.variables.interior(x), weights / self._divisors, directions)

    @property
    def _divisors(self) -> Array:
        return np.r_[np.ones(self.n_obj), np.ones(self.n_ineq + self.n_eq) if self.units is None else self.units]

    def _count(self, kind: str, x: Array) -> None:
        if x.shape != (len(x), self.n_var) or not len(x):
            raise InputError(f"Expected points of shape (m, {self.n_var}), m ≥ 1, but got {x.shape}.")
        if kind != "f":
            self._budget.require(0)
        self._counts[kind] += len(x)
