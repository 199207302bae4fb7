"""A problem whose outputs are predicted from a table. To the method it is one more smooth problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.core.batch import Batch
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.surrogates.formulas import Formulas
from mmdn.evaluation.surrogates.inputs import Inputs
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.validation import Validation
from mmdn.evaluation.surrogates.warp import LINEAR_KNEE, Warp
from mmdn.problems.description import Description
from mmdn.problems.lab import Applicability, Lab
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables

SUCCEEDS = "the run does not fail"
# A surrogate needs this many designs more than there are variables: enough for a plane, and some to check it with.
_SPARE_ROWS = 4
# No deviation is below this share of a constraint's value, so that even hopeless designs can be compared.
_SUREST = 1e-6
# The scale for -1 and 1.
_LABELS = Warp(origin=-1.0, unit=1.0, knee=LINEAR_KNEE)
# The least success allowed lies this factor below that of the least likely run that succeeded, to keep it inside.
_SUCCESS_MARGIN = 1.01
# Under a time limit, the hyperparameters get this share of what is left.
_TUNING_SHARE = 0.4
# A forecast has two cases for each output and design. It holds at most this many of their values at once, 16 MB.
_VALUES_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Forecast(Batch):
    """At m designs: the `outputs` (m, o) with their deviations, and the functions' `values` (m, c).

    The functions may be skewed, so they have one deviation `below` their values and one `above`.
    """

    outputs: Array
    outputs_std: Array
    values: Array
    below: Array
    above: Array
    log_success: Array

    def log_feasibility(self, which: Mask) -> Array:
        """The log of the probability that these functions are all at most 0, if their errors are independent."""
        g = self.values[:, which]
        towards_zero = np.where(g > 0, self.below[:, which], self.above[:, which])
        deviations = g / (towards_zero + _SUREST * abs(g) + TINY)
        is_surely_met = (g <= 0) & (towards_zero == 0)
        return np.where(is_surely_met, 0, log_ndtr(-deviations)).sum(axis=1)


@dataclass(frozen=True)
class Surrogate:
    """Points x lie in the box of `variables`. `processes` has one for each output, or none if rows are too few.

    If runs have failed, `success` models 1 for a run that gave outputs and -1 for one that did not. It `is_hurried`
    if a time limit ended the search for hyperparameters.
    """

    problem: Description
    variables: Variables
    formulas: Formulas
    inputs: Inputs
    n_outputs: int
    processes: list[Process]
    success: Process | None
    least_success: float
    conditions: Applicability
    is_hurried: bool = False

    @classmethod
    def fit(
        cls,
        description: Description,
        formulas: Formulas,
        table: Observations,
        lab: Lab | None = None,
        budget: Budget | None = None,
    ) -> "Surrogate":
        """The outputs take equal turns at a part of the `budget`'s time."""
        budget = budget or Budget()
        lab = lab or Lab()
        variables = Variables.of(description)
        conditions = Applicability.of(lab, description)
        inputs = Inputs.of(variables, table.x, conditions)
        shares = inputs.shares(table.x)
        n_outputs = table.y.shape[1]
        processes = []
        is_hurried = False
        if not count_lacking_rows(variables, table):
            turns = [budget.allot(_TUNING_SHARE * number / n_outputs) for number in range(1, n_outputs + 1)]
            for name, y, is_over in zip(description.evaluated, table.y.T, turns, strict=True):
                known = np.isfinite(y)
                processes.append(Process.fit(inputs, shares[known], y[known], None, lab.noise.get(name), is_over))
                is_hurried |= is_over()
        success, least_success = _fit_success(inputs, shares, table)
        fitted = processes, success, least_success
        return cls(description, variables, formulas, inputs, n_outputs, *fitted, conditions, is_hurried)

    @cached_property
    def description(self) -> Description:
        """The problem as the method sees it. Failed runs add a last inequality."""
        inequalities = list(self.problem.inequalities)
        if self.success:
            inequalities.append(SUCCEEDS)
        return self.problem.model_copy(update={"inequalities": inequalities})

    @cached_property
    def uncertain_inequalities(self) -> Mask:
        """Which of the problem's functions are inequalities that depend on an output."""
        index = np.arange(len(self.formulas.measured))
        return self.formulas.measured & (index >= self.problem.n_obj) & (index < self._success_column)

    def rest_idle(self, x: Array) -> Array:
        """The points, with each variable that does not apply at its lower bound."""
        if not self.conditions.rules:
            return x
        return np.where(self.conditions.find_idle(self.variables.decoded(x)), self.inputs.variables.lower, x)

    def _decode(self, x: Array) -> Array:
        return self.conditions.rest_idle(self.variables.decoded(x))

    def condition_on(self, values: Array) -> "Surrogate":
        """No longer uncertain at these rows of the user's values, and with the same predictions."""
        shares = self.inputs.shares(values)
        return replace(self, processes=[process.condition_on(shares) for process in self.processes])

    def forecast(self, x: Array, validations: Sequence[Validation] = ()) -> Forecast:
        """Each output is moved by a deviation either way, and the functions' changes are added in quadrature.

        With the processes' `validations`, the deviations are those to state for a new run: calibrated, and with noise.
        """
        width = (2 * self.n_outputs + 1) * (x.shape[1] + self.n_outputs + len(self.formulas.measured))
        parts = np.array_split(x, 1 + width * len(x) // _VALUES_AT_ONCE)
        return Forecast.join(*(self._forecast_part(part, validations) for part in parts))

    def _forecast_part(self, x: Array, validations: Sequence[Validation]) -> Forecast:
        values = self._decode(x)
        shares = self.inputs.shares(values)
        outputs, low, high = self._predict_outputs(shares, validations)

        # The first case has the predicted outputs. Then each in turn is low, and then each in turn is high.
        o = self.n_outputs
        n_cases = 2 * o + 1
        is_moved = np.eye(o, dtype=bool)[:, None]
        cases = np.vstack([outputs[None], np.where(is_moved, low, outputs), np.where(is_moved, high, outputs)])
        z = np.hstack([np.tile(values, (n_cases, 1)), cases.reshape(-1, o)])
        functions = self.formulas.values(z).reshape(n_cases, len(x), len(self.formulas.measured))

        changes = np.nan_to_num(functions[1:] - functions[0], posinf=0, neginf=0).reshape(2, o, *functions.shape[1:])
        falls = (-changes).max(axis=0).clip(min=0)
        rises = changes.max(axis=0).clip(min=0)
        return Forecast(
            outputs=outputs,
            outputs_std=abs(high - low) / 2,
            values=functions[0],
            below=np.linalg.norm(falls, axis=0),
            above=np.linalg.norm(rises, axis=0),
            log_success=self._log_success(shares),
        )

    def _predict_outputs(self, shares: Array, validations: Sequence[Validation]) -> Array:
        """(3, m, o): the outputs, and where one deviation down and one up takes them. Without processes all are 1."""
        outputs = np.ones((3, len(shares), self.n_outputs))
        for column, process in enumerate(self.processes):
            is_validated = column < len(validations)  # Time may have run out before the later ones.
            mean, std = validations[column].predict_run(shares) if is_validated else process.posterior(shares)
            outputs[:, :, column] = process.warp.back(np.array([mean, mean - std, mean + std]))
        return outputs

    def functions(self, x: Array) -> Array:
        """(m, c), in the order of `description`."""
        values = self._decode(x)
        shares = self.inputs.shares(values)
        modelled = [process.warp.back(process.mean(shares)) for process in self._all_processes]
        outputs = np.column_stack(modelled[: self.n_outputs]) if self.processes else np.ones((len(x), self.n_outputs))
        functions = self.formulas.values(np.hstack([values, outputs]))
        if not self.success:
            return functions
        return np.insert(functions, self._success_column, self.least_success - modelled[-1], axis=1)

    def jacobians(self, x: Array, variables: Variables) -> Array:
        z, slopes, _ = self._differentiate_arguments(variables.interior(x), second=False)
        jacobians = self.formulas.jacobians(z) @ slopes[:, : z.shape[1]]
        return np.insert(jacobians, self._success_column, -slopes[:, -1], 1) if self.success else jacobians

    def weighted_hessians(self, x: Array, variables: Variables, weights: Array) -> Array:
        z, slopes, curvatures = self._differentiate_arguments(variables.interior(x), second=True)
        formula_weights = np.delete(weights, self._success_column, 1) if self.success else weights
        by_z = np.einsum("mc,mcz->mz", formula_weights, self.formulas.jacobians(z))
        slopes = slopes[:, : z.shape[1]]
        n = x.shape[1]
        hessians = slopes.transpose(0, 2, 1) @ self.formulas.weighted_hessians(z, formula_weights) @ slopes
        hessians += (by_z[:, :n] * z[:, :n] * self.variables.logarithmic)[:, :, None] * np.eye(n)
        pulls = list(by_z.T[n : n + len(self.processes)])
        if self.success:
            pulls.append(-weights[:, self._success_column])
        for pull, curvature in zip(pulls, curvatures, strict=True):
            hessians += pull[:, None, None] * curvature
        return hessians

    def _differentiate_arguments(self, x: Array, second: bool) -> tuple[Array, Array, list[Array]]:
        """The formulas' arguments z, the slopes by x of those and of success, and the processes' Hessians."""
        variables = self.variables
        m, n = x.shape
        values = self.conditions.rest_idle(variables.decoded(x))
        applies = ~self.conditions.find_idle(values)
        z = np.hstack([values, np.ones((m, self.n_outputs))])
        slopes = np.zeros((m, n + self.n_outputs + 1, n))
        value_slopes = np.where(variables.logarithmic, values, 1) * (variables.width > 0)
        slopes[:, :n] = value_slopes[:, :, None] * np.eye(n)
        shares = self.inputs.shares(values)
        by_x = np.eye(n)[self.inputs.owners] * (variables.width > 0) / variables.unit
        curvatures: list[Array] = []
        for row, process in enumerate(self._all_processes, n):
            value, gradient, hessian = process.derivatives(shares, second)
            if process is self.success:
                slopes[:, -1] = gradient @ by_x
            else:
                slopes[:, row] = gradient @ by_x
                z[:, row] = value
            if hessian is not None:
                curvatures.append(by_x.T @ hessian @ by_x * applies[:, None] * applies[:, :, None])
        return z, slopes * applies[:, None], curvatures

    def _log_success(self, shares: Array) -> Array:
        if self.success is None:
            return np.zeros(len(shares))
        warp = self.success.warp
        mean, std = self.success.posterior(shares)
        margin = warp.back(mean) - self.least_success
        return log_ndtr(margin / abs(warp.unit * np.hypot(std, self.success.noise)))

    @property
    def _all_processes(self) -> list[Process]:
        return [*self.processes, self.success] if self.success else self.processes

    @property
    def _success_column(self) -> int:
        return self.problem.n_obj + len(self.problem.inequalities)


def count_lacking_rows(variables: Variables, table: Observations) -> int:
    """How many more designs must be measured before every output can have a fitted model."""
    needed = int(min(int(np.count_nonzero(variables.span)) + _SPARE_ROWS, variables.size))
    n_measured = [len(np.unique(table.x[known], axis=0)) for known in np.isfinite(table.y).T]
    return max(needed - min(n_measured), 0)


def _fit_success(inputs: Inputs, shares: Array, table: Observations) -> tuple[Process | None, float]:
    """The process for success and its least allowed value, if some runs have failed and some have not."""
    ended = ~table.waiting
    if not table.failed.any() or table.failed[ended].all():
        return None, 0.0
    labels = 1 - 2.0 * table.failed[ended]
    success = Process.fit(inputs, shares[ended], labels, _LABELS)
    # Where runs fail at random, and more often than not, those that succeeded must still be allowed.
    at_successes = success.warp.back(success.mean(shares[ended & ~table.failed]))
    return success, min(at_successes.min() * _SUCCESS_MARGIN, 0.0)
