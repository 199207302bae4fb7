"""The one place through which a run calls its model. It counts, times and enforces the budget."""

from collections.abc import Callable
from time import perf_counter
from typing import TypeVar

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.evaluation import notices
from mmdn.evaluation.budget import Exhausted
from mmdn.evaluation.counts import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations
from mmdn.evaluation.differences import Differences
from mmdn.evaluation.functions import Context, Derivatives, Values
from mmdn.evaluation.improvements import Improvements
from mmdn.evaluation.lifted import Lifting
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.scaling import Scaling, estimate_units
from mmdn.problems.python.compiler import compile_seconds

# Values this large count as infinite, since their squares and cubes would be.
_INFINITE = 1e100

T = TypeVar("T")


class Meter:
    """All values here are the model's own c functions, in the user's units. An `Evaluator` is a view of them.

    `first_scaling` is the whole box, with the units that the first batch shows, so that batch should come from all over
    the box. `before_first_batch` is called once one point's time is known, if the source calls point by point.
    """

    def __init__(self, model: Model, means: Means) -> None:
        description = model.description
        self.model = model
        self.budget = means.budget
        self.first_scaling = Scaling(model.variables, np.ones(description.n_functions - description.n_obj))
        self.before_first_batch: Callable[[], None] | None = None
        self._connection = model.source.connect(description, means)
        self.pipeline = self._connection.pipeline
        self.improvements = Improvements()
        self._lifting: Lifting | None = None
        self._begun = False
        self._n_undefined = 0
        self._timed_calls = 0
        self._seconds = 0.0

        # Differences and discrete searches come back to points that they have seen.
        memory = Memory(self._connection.values, description.n_var, description.n_functions)
        self._values: Values = memory
        self._differences: Differences | None = None
        self.derivatives: Derivatives
        if self._connection.derivatives is None:
            self.derivatives = self._differences = Differences(memory, self.budget, description)
        else:
            self.derivatives = self._connection.derivatives
            if not (model.variables.has_discrete or self._connection.pace):
                self._values = self._connection.values

    def evaluate(self, x: Array) -> tuple[Array, Mask]:
        """The values (m, c) at the rows of x, and which of those the budget allowed."""
        if self._begun:
            return self.call(self._values.values, x, least_calls=1)
        if self.before_first_batch and self._connection.pace and len(x) > 1:
            # A whole batch of slow calls would keep the user waiting to learn how long the wait is.
            self._values.values(x[:1])
            self.before_first_batch()
        self.before_first_batch = None
        values, done = self.call(self._values.values, x, least_calls=1)
        self._begun = True
        defined = done & (abs(values) < _INFINITE).all(axis=1)
        constraints = np.where(defined[:, None], values, np.inf)[done, self.model.description.n_obj :]
        self.first_scaling = Scaling(self.model.variables, estimate_units(constraints))
        return values, done

    def call(self, function: Callable[..., T], x: Array, *rest: object, least_calls: int = 0) -> T:
        """`function(x, *rest)`, if there is time, and room for `least_calls`. The first batch is never refused."""
        n_var = self.model.description.n_var
        if x.shape != (len(x), n_var) or not len(x):
            raise ValueError(f"Expected points of shape (m, {n_var}), m ≥ 1, but got {x.shape}.")
        if self._begun:
            self.budget.require(least_calls)
        began = perf_counter() - compile_seconds()
        spent_before = self.budget.spent
        answer = function(x, *rest)
        if self.budget.spent > spent_before:
            self._seconds += perf_counter() - compile_seconds() - began
            self._timed_calls += self.budget.spent - spent_before
        return answer

    def mark_undefined(self, values: Array) -> bool:
        """Fill with inf, in place, each row that has a value which is not finite. Returns whether there was any."""
        if np.vdot(values, values) < _INFINITE**2:  # quicker than the largest size
            return False
        undefined = ~(abs(values) < _INFINITE).all(axis=1)
        values[undefined] = np.inf
        self._n_undefined += int(undefined.sum())
        return bool(undefined.any())

    def lift_kinks(self) -> Lifting | None:
        """The model's lifted program, if it has kinks that can be lifted."""
        structure = self.model.structure
        if self._lifting is None and structure.has_kinks and (kinks := structure.lift_kinks()):
            self._lifting = Lifting(kinks, self.model.description, self.budget)
        return self._lifting

    def probe_smoothness(self, context: Context) -> bool:
        """Whether derivatives mean anything. For differences, a few calls near known points find out."""
        if self._differences is None:
            return True
        try:
            smoothness = self._differences.probe(context)
        except Exhausted:  # the next call says so again
            return True
        return smoothness is None or not smoothness.rough.any()

    @property
    def evaluations(self) -> Evaluations:
        counts = self.derivatives.counts
        if self._lifting:
            counts = counts + self._lifting.compiled.counts
        return Evaluations.of(self.budget.spent, **counts)

    @property
    def iteration_calls(self) -> float:
        """What one Newton iteration of one point takes from the budget."""
        if self._differences is None:
            return 1.0 + self._connection.calls_a_jacobian
        return 1.0 + np.count_nonzero(self.model.variables.width)

    @property
    def iteration_cost(self) -> float:
        """What it adds to `evaluations.equivalent`."""
        if self._differences is None:
            return self.iteration_calls + (JACOBIAN_WEIGHT + HESSIAN_WEIGHT)
        return self.iteration_calls

    @property
    def seconds_a_call(self) -> float:
        """The mean wall time for a point so far."""
        if self._timed_calls:
            return self._seconds / self._timed_calls
        return self._connection.pace() if self._connection.pace else 0.0

    @property
    def affordable_calls(self) -> float:
        """How many more calls the budget allows, by count or at the present pace."""
        pace = self.seconds_a_call
        return min(self.budget.remaining, max(self.budget.seconds_left, 0) / pace if pace > 0 else np.inf)

    def list_warnings(self) -> list[str]:
        """What the user should be told about the functions."""
        description = self.model.description
        smoothness = self._differences.smoothness if self._differences else None
        faults = self._connection.faults
        return [
            *self.model.warnings,
            *notices.describe_smoothness(description, smoothness, self.model.noisy),
            *notices.describe_failures(description, faults),
            *self._connection.list_warnings(),
            *notices.describe_nans(faults.n_not_finite if faults else self._n_undefined),
        ]

    def explain_undefined(self) -> InputError:
        """The error for a run in which every call failed."""
        faults = self._connection.faults
        if faults and faults.first:
            error = faults.first.error(f"All {self._n_undefined:,} points tried failed. ")
            error.add_note(faults.first.traceback)
            return error
        return InputError(
            f"All {self._n_undefined} points tried gave NaN or infinity. "
            "Check the functions, or narrow the bounds to where they are defined.",
            field="problem",
        )
