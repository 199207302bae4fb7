"""A run's one way to a problem's values and derivatives, with every evaluation counted."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from time import perf_counter
from typing import TypeVar

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.core.points import Points
from mmdn.evaluation import notices
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.compiled import Compiled
from mmdn.evaluation.counts import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations
from mmdn.evaluation.differences import Differences
from mmdn.evaluation.functions import Derivatives, Values
from mmdn.evaluation.log import Log, Logged
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.plain import Plain
from mmdn.evaluation.tasks import Task
from mmdn.evaluation.tolerances import sampled_units
from mmdn.problems.description import Description
from mmdn.problems.problem import Problem
from mmdn.problems.python.degrees import degrees_of
from mmdn.problems.variables import Variables

# With more variables than this, Hessian-vector products take the place of Hessians.
MOST_DENSE_VARIABLES = 64

# Values this large count as infinite, since their squares and cubes would be.
_INFINITE = 1e100

T = TypeVar("T")


class Evaluator:
    """Points lie in the box of `variables`, and every objective is minimised.

    Derivatives cover c = k + q + p functions: objectives, inequalities, equalities. They may hold NaN or inf.
    Constraints and their derivatives come divided by `units`. Until those are known, the next batch sets them, so it
    should come from all over the window. A call past the budget raises `Exhausted`.

    `population` is the usual number of points in a batch. Plain functions run on the `executor`, if there is one.
    What the `log` holds is not evaluated again, and what is evaluated goes there.
    """

    def __init__(
        self,
        problem: Problem,
        population: int,
        budget: Budget | None = None,
        executor: Executor | None = None,
        log: Log | None = None,
    ) -> None:
        found, budget = problem._found, budget or Budget()
        source: Compiled | Plain
        if found.trace:
            source = Compiled(problem, population, budget)
        else:
            source = Plain(Task(found.calls, found.sizes), problem._signs, budget, executor, log)
        exact = source if isinstance(source, Compiled) and problem.description.derivatives == "exact" else None
        self._connect(
            problem.description, budget, Logged(source, log, problem._signs) if log else source, exact, source
        )
        self._problem: Problem | None = problem

    @classmethod
    def over(
        cls,
        described: Description,
        budget: Budget,
        values: Values,
        derivatives: Derivatives | None = None,
        plain: Plain | None = None,
    ) -> "Evaluator":
        """For functions that no Problem holds. `plain` makes their calls, if any are made."""
        self = cls.__new__(cls)
        self._connect(described, budget, values, derivatives, plain)
        self._problem = None
        return self

    def _connect(
        self,
        described: Description,
        budget: Budget,
        values: Values,
        derivatives: Derivatives | None,
        source: Compiled | Plain | None,
    ) -> None:
        self.variables = Variables.of(described)
        self.n_var, self.n_obj = described.n_var, described.n_obj
        self.n_ineq, self.n_eq = len(described.inequalities), len(described.equalities)
        self.n_undefined = 0
        self.units: Array | None = None
        self.listener: Callable[[Points], None] | None = None
        self.on_first_call: Callable[[], None] | None = None
        self._described, self.budget, self._source = described, budget, source
        self._begun, self._seconds, self._timed_calls = False, 0.0, 0

        c = self.n_obj + self.n_ineq + self.n_eq
        memory = Memory(values, self.n_var, c)
        self._values = values if derivatives and not self.variables.has_discrete else memory
        self._derivatives = derivatives or Differences(memory, budget, self.n_var, self.n_obj, c, self._shown)

    def values(self, x: Array) -> Points:
        """Evaluate the rows of x (m, n), and show them to the listener, even if the budget cuts the batch short."""
        x = np.array(x, dtype=float)
        if not self._begun and self.on_first_call and isinstance(self._source, Plain) and len(x) > 1:
            # A whole batch of slow calls would keep the user waiting to learn how long the wait is.
            self._values.values(x[:1])
            self.on_first_call()
        stacked, done = self._called(self._values.values, x, least=1)
        self._begun, whole = True, np.count_nonzero(done) == len(x)
        if not whole:
            x, stacked = x[done], stacked[done]
        points = self._shown(x, stacked)
        if not whole:
            raise self.budget.exhausted()
        return points

    def jacobians(self, x: Array) -> Array:
        """First derivatives (m, c, n)."""
        return self._called(self._derivatives.jacobians, x, self.variables) / self._divisors[:, None]

    def hessians(self, x: Array) -> Array:
        """Second derivatives (m, c, n, n)."""
        return self._called(self._derivatives.hessians, x, self.variables) / self._divisors[:, None, None]

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """The Hessian (m, n, n) of the functions' sum, with each point's own `weights` (m, c)."""
        return self._called(self._derivatives.weighted_hessians, x, self.variables, weights / self._divisors)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """The weighted Hessians times `directions` (m, n), without forming them."""
        return self._called(self._derivatives.hessian_vectors, x, self.variables, weights / self._divisors, directions)

    @cached_property
    def differentiable(self) -> bool:
        """Whether derivatives mean anything. For numerical ones, a few calls near known points find out."""
        if not isinstance(self._derivatives, Differences):
            return True
        try:
            found = self._derivatives.smoothness(self.variables)
        except Exhausted:  # the next call says so again
            return True
        return found is None or not found.rough.any()

    @cached_property
    def degrees(self) -> Array:
        """Each function's degree (c,) if it is proved to be a polynomial and has exact derivatives, and else inf."""
        trace = self._problem and self._problem._found.trace
        if trace and isinstance(self._derivatives, Compiled):
            return degrees_of(trace._program)
        return np.full(self.n_obj + self.n_ineq + self.n_eq, np.inf)

    @property
    def evaluations(self) -> Evaluations:
        return Evaluations.of(self.budget.spent, **getattr(self._derivatives, "points", {}))

    @property
    def costly(self) -> bool:
        """Whether the functions run as plain Python, or hold a loop as a simulation does."""
        trace = self._problem and self._problem._found.trace
        return trace.loops if trace else isinstance(self._source, Plain)

    @property
    def remaining(self) -> float:
        """The calls that the budget has left."""
        return self.budget.remaining

    @property
    def iteration_calls(self) -> float:
        """What one Newton iteration of one point takes from `remaining`."""
        return 1.0 + int(np.count_nonzero(self.variables.width)) * isinstance(self._derivatives, Differences)

    @property
    def iteration_cost(self) -> float:
        """What it adds to `evaluations.equivalent`."""
        exact = not isinstance(self._derivatives, Differences)
        return self.iteration_calls + exact * (JACOBIAN_WEIGHT + HESSIAN_WEIGHT)

    @property
    def compile_seconds(self) -> float:
        return self._source.compile_seconds if isinstance(self._source, Compiled) else 0.0

    @property
    def seconds_a_call(self) -> float:
        """The mean wall time for a point so far."""
        if not self._timed_calls and isinstance(self._source, Plain):
            return self._source.pace
        return self._seconds / max(self._timed_calls, 1)

    @property
    def warnings(self) -> list[str]:
        """What the user should be told about the functions."""
        described, problem = self._described, self._problem
        probed = self._derivatives.probed if isinstance(self._derivatives, Differences) else None
        said = problem._warnings if problem else []
        said += notices.on_smoothness(described, probed, bool(problem and problem._found.noisy))
        if isinstance(self._source, Plain):
            return said + notices.on_failures(described, self._source) + notices.on_nans(self._source.n_not_finite)
        return said + notices.on_nans(self.n_undefined)

    def undefined_everywhere(self) -> InputError:
        """The error for a run in which every call failed."""
        if isinstance(self._source, Plain) and self._source.failure:
            error = self._source.failure.error(f"All {self.n_undefined:,} points tried failed. ")
            error.add_note(self._source.failure.traceback)
            return error
        return InputError(
            f"All {self.n_undefined} points tried gave NaN or infinity. "
            "Check the functions, or narrow the bounds to where they are defined.",
            field="problem",
        )

    def _shown(self, x: Array, stacked: Array) -> Points:
        """The points with these values, which the listener sees. So it does those that differences are taken at."""
        if not (defined := np.vdot(stacked, stacked) < _INFINITE**2):  # quicker than the largest size
            undefined = ~(abs(stacked) < _INFINITE).all(axis=1)
            stacked[undefined] = np.inf
            self.n_undefined += int(undefined.sum())
        k, q = self.n_obj, self.n_ineq
        if self.units is None:
            self.units = sampled_units(stacked[:, k:])
        if len(self.units):
            stacked[:, k:] /= self.units
        points = Points(x, stacked[:, :k], stacked[:, k : k + q], stacked[:, k + q :])
        if defined and not len(self.units):
            vars(points)["violation"] = np.zeros(len(x))
        if self.listener:
            self.listener(points)
        return points

    @property
    def _divisors(self) -> Array:
        units = np.ones(self.n_ineq + self.n_eq) if self.units is None else self.units
        return np.concatenate([np.ones(self.n_obj), units])

    def _called(self, function: Callable[..., T], x: Array, *rest: object, least: int = 0) -> T:
        """Check the points, and that the budget has `least` calls left. Time the function if it makes any."""
        if x.shape != (len(x), self.n_var) or not len(x):
            raise InputError(f"Expected points of shape (m, {self.n_var}), m ≥ 1, but got {x.shape}.")
        if self._begun:
            self.budget.require(least)
        began, spent = perf_counter() - self.compile_seconds, self.budget.spent
        found = function(x, *rest)
        if self.budget.spent > spent:
            self._seconds += perf_counter() - self.compile_seconds - began
            self._timed_calls += self.budget.spent - spent
        return found
