"""Derivatives from a user's own Jacobian functions, and by differences for the functions that have none."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.differences import Differences
from mmdn.evaluation.first_order import FirstOrder
from mmdn.evaluation.functions import Context
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.model import Means
from mmdn.evaluation.notices import describe_failed_jacobians
from mmdn.evaluation.plain import PlainValues
from mmdn.evaluation.smoothness import STEPS
from mmdn.evaluation.tasks import Task
from mmdn.problems.description import Description
from mmdn.problems.python.calls import FUNCTIONS, Calls
from mmdn.problems.python.jacobians import Jacobians
from mmdn.problems.variables import Variables


class GivenDerivatives(FirstOrder):
    """Jacobians are counted apart from values, as JAX's are. Each takes `calls_a_jacobian` from the budget."""

    def __init__(self, jacobians: Jacobians, calls: Calls, description: Description, means: Means) -> None:
        super().__init__(description)
        variables = Variables.of(description)
        self._budget = means.budget
        self._is_given = np.repeat([name is not None for name in jacobians.names], description.sizes)
        self._own_budget = replace(means.budget, max_evaluations=None, spent=0)
        sizes = tuple(count * description.n_var for count in jacobians.count_rows(description.sizes))
        task = Task(jacobians.as_calls(calls, description.sizes, variables), sizes)
        signs = np.repeat(description.signs[self._is_given], description.n_var)
        self._entries = PlainValues(task, signs, self._own_budget, means.executor, None)
        self._differences = None
        self.calls_a_jacobian = 0
        if not self._is_given.all():
            self._differences = _difference_the_rest(jacobians, calls, description, means)
            self.calls_a_jacobian = 1 + int(np.count_nonzero(variables.width))

    def take_jacobians(self, x: Array, context: Context) -> Array:
        jacobians = np.zeros((len(x), len(self._is_given), x.shape[1]))
        if self._differences:
            # The stepped points lack some values, so they are not recorded as designs.
            jacobians[:, ~self._is_given] = self._differences.take_jacobians(x, Context(context.variables))
        given = self._call(x)
        inside = context.variables.interior(x)
        is_steep_on_bound = ~np.isfinite(given).all(axis=(1, 2)) & (inside != x).any(axis=1)
        if is_steep_on_bound.any():
            given[is_steep_on_bound] = self._call(inside[is_steep_on_bound])
        jacobians[:, self._is_given] = given
        return jacobians

    def choose_step(self, context: Context) -> float:
        return self._differences.choose_step(Context(context.variables)) if self._differences else STEPS[0]

    def list_warnings(self) -> list[str]:
        return describe_failed_jacobians(self._entries.faults)

    def _call(self, x: Array) -> Array:
        entries, done = self._entries.values(x)
        self.counts["jacobian"] = self._own_budget.spent
        if not done.all():
            raise self._budget.exhausted()
        return entries.reshape(len(x), -1, x.shape[1])


def _difference_the_rest(jacobians: Jacobians, calls: Calls, description: Description, means: Means) -> Differences:
    covered: dict[str, list[str]] = {group: [] for group, name in zip(FUNCTIONS, jacobians.names, strict=True) if name}
    rest = description.model_copy(
        update=covered | {"maximize": [] if "objectives" in covered else description.maximize}
    )
    task = Task(jacobians.omit_covered(calls), rest.sizes)
    values = PlainValues(task, rest.signs, means.budget, means.executor, None)
    return Differences(Memory(values, rest.n_var, rest.n_functions), means.budget, rest)
