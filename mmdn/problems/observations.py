"""The table of designs that were tried, and what was measured at them. It needs no JAX."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.batch import Batch
from mmdn.core.record import Record
from mmdn.problems.description import Description
from mmdn.problems.given import are_nearly_legal

Row = dict[str, float | str | None]

# With more variables than this, no table that models can take says much about a function.
MOST_VARIABLES = 50
MOST_OUTPUTS = 100
# The squares of larger values would not be finite.
LARGEST = 1e100
# A measurement never meets an equality exactly, nor does a rounded setting. It is met within this share of its usual
# size.
EQUAL = 0.01
# A setting may miss a bound by this share of the bound, or near 0 by the second share of its range, but never by more
# than the third.
_MISSED_SIZE = 0.02
_MISSED_ZERO = 0.001
_MISSED_RANGE = 0.01
# A value is a penalty if it is this many times the size of every other, of which there are at least so many.
_PENALTY = 1e5
_LEAST_ORDINARY = 4
# From this size on one other value is enough, and the customary penalty needs none.
_HUGE = 1e20
_CUSTOMARY_PENALTY = 1e30


class Origins(Record):
    """Each row's number in its file or list and its label there, and what the user is told of how they were read."""

    numbers: list[int]
    labels: list[str | None]
    notices: list[str]

    @classmethod
    def count(cls, n_rows: int) -> "Origins":
        return cls(numbers=list(range(1, n_rows + 1)), labels=[None] * n_rows, notices=[])

    def name_row(self, position: int) -> str:
        return name_row(self.numbers[position], self.labels[position])


def name_row(number: int, label: str | None) -> str:
    return f"row {number} ({label})" if label else f"row {number}"


@dataclass(frozen=True)
class Observations(Batch):
    """Designs x (m, n) in the user's values, and their outputs y (m, o): NaN where unknown, or if the run `failed`."""

    x: Array
    y: Array
    failed: Mask

    @classmethod
    def of(cls, rows: list[Row], problem: Description) -> "Observations":
        """From rows that have been checked."""
        x = np.zeros((len(rows), problem.n_var))
        for column, (name, kind) in enumerate(zip(problem.variables, problem.variable_kinds, strict=True)):
            positions: dict[Any, int] = {label: position for position, label in enumerate(kind.labels or ())}
            x[:, column] = [positions.get(row[name], row[name]) for row in rows]
        y = np.array([[row.get(name) for name in problem.outputs] for row in rows], float)
        y = y.reshape(len(x), len(problem.outputs))
        failed = np.array([None in row.values() for row in rows], bool)
        y[failed] = np.nan
        return cls(x, y, failed)

    @classmethod
    def ended(cls, x: Array, y: Array) -> "Observations":
        """Runs none of which is waiting: one that lacks a number has failed."""
        failed = np.asarray(~(abs(y) < LARGEST).all(axis=1))
        return cls(x, np.where(failed[:, None], np.nan, y), failed)

    def with_waiting(self, x: Array) -> "Observations":
        """These runs, and then the designs x, which have no outputs yet."""
        return self.join(Observations(x, np.full((len(x), self.y.shape[1]), np.nan), np.zeros(len(x), bool)))

    @property
    def complete(self) -> Mask:
        return np.asarray(np.isfinite(self.y).all(axis=1))

    @property
    def waiting(self) -> Mask:
        return np.asarray(np.isnan(self.y).all(axis=1) & ~self.failed)

    def without_penalties(self) -> "Observations":
        """With the runs marked as failed in which an output is one huge number, such as 1e30, that stands for that."""
        failed = self.failed | find_penalties(self.y)
        return Observations(self.x, np.where(failed[:, None], np.nan, self.y), failed)

    def allowed(self, problem: Description) -> Mask:
        """Which designs are within the bounds and of their kinds, up to a spreadsheet's rounding."""
        return are_nearly_legal(self.x, problem)


def find_penalties(y: Array) -> Mask:
    """Which rows of the outputs y (m, o) have a huge number that stands for a failure."""
    has_penalty = np.zeros(len(y), bool)
    for sizes in abs(y.T):
        distinct = np.unique(sizes[sizes > 0])
        if len(distinct) == 1:
            has_penalty |= sizes == _CUSTOMARY_PENALTY
        elif len(distinct) > 1:
            can_tell = len(distinct) > _LEAST_ORDINARY or distinct[-1] >= _HUGE
            if can_tell and distinct[-1] > _PENALTY * distinct[-2]:
                has_penalty |= sizes == distinct[-1]
    return has_penalty


def snap_to_bounds(x: Array, problem: Description) -> Array:
    """The designs, with each continuous value that lies just past a bound on it, as when 1 g is weighed as 0.998."""
    lower, upper = np.array(problem.bounds, float).T
    sizes = np.maximum(_MISSED_SIZE * abs(np.array([lower, upper])), _MISSED_ZERO * (upper - lower))
    below, above = np.where(upper > lower, np.minimum(sizes, _MISSED_RANGE * (upper - lower)), sizes)
    is_continuous = np.array([not kind.discrete for kind in problem.variable_kinds])
    return np.where(is_continuous & (x >= lower - below) & (x <= upper + above), x.clip(lower, upper), x)


def explain_unfit_for_models(problem: Description) -> str | None:
    """Why models cannot stand for the problem, if they cannot."""
    outputs = len(problem.evaluated)
    for what, count, most in ("variables", problem.n_var, MOST_VARIABLES), ("outputs", outputs, MOST_OUTPUTS):
        if count > most:
            return f"Models take at most {most} {what}, but there are {count:,}. Leave some out."
    if problem.has_permutations:
        return "Models take no permutations. Leave models out."
    for name, bounds in zip(problem.variables, problem.bounds, strict=True):
        if None in bounds:
            return f"{name!r} needs both bounds, since a model says nothing far from its rows."
    return None
