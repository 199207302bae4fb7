"""A problem whose outputs are predicted by models of a table. To the method it is one more smooth problem."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.evaluation.surrogates.formulas import Formulas
from mmdn.evaluation.surrogates.inputs import Inputs
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.warp import Warp
from mmdn.problems.description import Description
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables

SUCCEEDS = "the run does not fail"
# A model needs this many designs more than there are variables: enough for a plane, and some to check it with.
_SPARE_ROWS = 4
# No deviation is below this share of a constraint's value, so that even hopeless designs can be compared.
_SUREST = 1e-6
# The scale for -1 and 1, with a knee so far out that it is linear.
_LABELS = Warp(origin=-1.0, unit=1.0, knee=1e6)


@dataclass(frozen=True)
class Forecast:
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
        return np.where(
            (g <= 0) & (towards_zero == 0), 0, log_ndtr(-(g / (towards_zero + _SUREST * abs(g) + TINY)))
        ).sum(axis=1)


@dataclass(frozen=True)
class Surrogate:
    """Points x lie in the box of `variables`. `processes` has one for each output, or none if rows are too few.

    If runs have failed, `success` models 1 for a run that gave outputs and -1 for one that did not.
    """

    problem: Description
    variables: Variables
    formulas: Formulas
    inputs: Inputs
    n_outputs: int
    processes: list[Process]
    success: Process | None
    least_success: float

    @classmethod
    def fitted(cls, problem: Description, formulas: Formulas, table: Observations) -> "Surrogate":
        variables = Variables.of(problem)
        inputs = Inputs.of(variables, table.x)
        shares = inputs.shares(table.x)
        known = np.isfinite(table.y).T
        ended = ~table.waiting
        processes = []
        success = None
        least = 0.0
        if not rows_lacking(variables, table):
            processes = [
                Process.fitted(inputs, shares[rows], y[rows]) for y, rows in zip(table.y.T, known, strict=True)
            ]
        if table.failed.any() and not table.failed[ended].all():
            success = Process.fitted(inputs, shares[ended], 1 - 2.0 * table.failed[ended], _LABELS)
            # Where runs fail at random, and more often than not, those that succeeded must still be allowed.
            least = min(success.warp.back(success.mean(shares[ended & ~table.failed])).min() * 1.01, 0.0)
        return cls(problem, variables, formulas, inputs, table.y.shape[1], processes, success, least)

    @cached_property
    def description(self) -> Description:
        """The problem as the method sees it. Failed runs add a last inequality."""
        inequalities = [*self.problem.inequalities, *[SUCCEEDS] * bool(self.success)]
        return self.problem.model_copy(update={"inequalities": inequalities})

    @cached_property
    def uncertain_inequalities(self) -> Mask:
        """Which of the problem's functions are inequalities that depend on an output."""
        index = np.arange(len(self.formulas.measured))
        return self.formulas.measured & (index >= self.problem.n_obj) & (index < self._last)

    def expecting(self, values: Array) -> "Surrogate":
        """No longer uncertain at these rows of the user's values, and with the same predictions."""
        shares = self.inputs.shares(values)
        return replace(self, processes=[process.expecting(shares) for process in self.processes])

    def forecast(self, x: Array, with_noise: bool = False) -> Forecast:
        """Each output is moved by a deviation either way, and the functions' changes are added in quadrature."""
        values = self.variables.decoded(x)
        o = self.n_outputs
        shares = self.inputs.shares(values)
        moved = np.ones((3, len(x), o))
        for column, process in enumerate(self.processes):
            mean, std = process.posterior(shares)
            std = np.hypot(std, process.noise * with_noise)
            moved[:, :, column] = process.warp.back(np.array([mean, mean - std, mean + std]))
        outputs = np.vstack(
            [moved[:1], *(np.where(np.eye(o, dtype=bool)[:, None], end, moved[0]) for end in moved[1:])]
        )
        z = np.hstack([np.tile(values, (2 * o + 1, 1)), outputs.reshape(-1, o)])
        functions = self.formulas.values(z).reshape(2 * o + 1, len(x), len(self.formulas.measured))
        changes = np.nan_to_num(functions[1:] - functions[0], posinf=0, neginf=0).reshape(2, o, *functions.shape[1:])
        below, above = (np.linalg.norm((side * changes).max(axis=0).clip(min=0), axis=0) for side in (-1, 1))
        return Forecast(moved[0], abs(moved[2] - moved[1]) / 2, functions[0], below, above, self._log_success(shares))

    def functions(self, x: Array) -> Array:
        """(m, c), in the order of `description`."""
        values = self.variables.decoded(x)
        shares = self.inputs.shares(values)
        modelled = [process.warp.back(process.mean(shares)) for process in self._all]
        outputs = np.column_stack(modelled[: self.n_outputs]) if self.processes else np.ones((len(x), self.n_outputs))
        functions = self.formulas.values(np.hstack([values, outputs]))
        return np.insert(functions, self._last, self.least_success - modelled[-1], 1) if self.success else functions

    def jacobians(self, x: Array, variables: Variables) -> Array:
        z, slopes, _ = self._chain(variables.interior(x), second=False)
        jacobians = self.formulas.jacobians(z) @ slopes[:, : z.shape[1]]
        return np.insert(jacobians, self._last, -slopes[:, -1], 1) if self.success else jacobians

    def weighted_hessians(self, x: Array, variables: Variables, weights: Array) -> Array:
        z, slopes, curvatures = self._chain(variables.interior(x), second=True)
        own = np.delete(weights, self._last, 1) if self.success else weights
        by_z = np.einsum("mc,mcz->mz", own, self.formulas.jacobians(z))
        slopes = slopes[:, : z.shape[1]]
        n = x.shape[1]
        hessians = slopes.transpose(0, 2, 1) @ self.formulas.weighted_hessians(z, own) @ slopes
        hessians += (by_z[:, :n] * z[:, :n] * self.variables.logarithmic)[:, :, None] * np.eye(n)
        pulls = [*by_z.T[n : n + len(self.processes)], *([-weights[:, self._last]] if self.success else [])]
        for pull, curvature in zip(pulls, curvatures, strict=True):
            hessians += pull[:, None, None] * curvature
        return hessians

    def _chain(self, x: Array, second: bool) -> tuple[Array, Array, list[Array]]:
        """The formulas' arguments z, the slopes by x of those and of success, and the models' second derivatives."""
        variables = self.variables
        m, n = x.shape
        values = variables.decoded(x)
        z = np.hstack([values, np.ones((m, self.n_outputs))])
        slopes = np.zeros((m, n + self.n_outputs + 1, n))
        slopes[:, :n] = (np.where(variables.logarithmic, values, 1) * (variables.width > 0))[:, :, None] * np.eye(n)
        shares = self.inputs.shares(values)
        by_x = np.eye(n)[self.inputs.owners] * (variables.width > 0) / variables.unit
        curvatures: list[Array] = []
        for row, process in enumerate(self._all, n):
            value, gradient, hessian = process.derivatives(shares, second)
            slopes[:, -1 if process is self.success else row] = gradient @ by_x
            if process is not self.success:
                z[:, row] = value
            if hessian is not None:
                curvatures.append(by_x.T @ hessian @ by_x)
        return z, slopes, curvatures

    def _log_success(self, shares: Array) -> Array:
        if self.success is None:
            return np.zeros(len(shares))
        warp = self.success.warp
        mean, std = self.success.posterior(shares)
        return log_ndtr((warp.back(mean) - self.least_success) / abs(warp.unit * np.hypot(std, self.success.noise)))

    @property
    def _all(self) -> list[Process]:
        return [*self.processes, *filter(None, [self.success])]

    @property
    def _last(self) -> int:
        return self.problem.n_obj + len(self.problem.inequalities)


def rows_lacking(variables: Variables, table: Observations) -> int:
    """How many more designs must be measured before every output can have a model."""
    needed = int(min(int(np.count_nonzero(variables.span)) + _SPARE_ROWS, variables.size))
    return max(0, *(needed - len(np.unique(table.x[rows], axis=0)) for rows in np.isfinite(table.y).T))
