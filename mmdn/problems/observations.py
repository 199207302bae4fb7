"""The table of designs that were tried, and what was measured at them. The API checks it too, so it needs no JAX."""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.batch import Batch
from mmdn.core.errors import InputError, near_miss
from mmdn.core.record import Record
from mmdn.problems.description import Description
from mmdn.problems.given import nearest_legal, within_rounding
from mmdn.problems.kinds import Kind

Row = dict[str, float | str | None]

# A model's time grows with the cube of its rows, and its memory with their square: these keep all within 320 MB.
MOST_ROWS, MOST_MEASUREMENTS = 2_000, 20_000
# With more variables than this, no table within those limits says much about a function.
MOST_VARIABLES = 50
MOST_OUTPUTS = 100
# Without variables nothing is fitted. The rows become a choice, which has at most so many options.
_MOST_CATALOGUE_ROWS = 10_000
# The squares of larger values would not be finite.
_LARGEST = 1e100
# A measurement never meets an equality exactly, nor does a rounded setting. It is met within this share of its usual
# size.
EQUAL = 0.01
# A setting may miss a bound by this share of the bound, or near 0 by the second share of its range, but never by more
# than the third.
_MISSED_SIZE, _MISSED_ZERO, _MISSED_RANGE = 0.02, 0.001, 0.01
# A value is a penalty if it is this many times the size of every other, of which there are at least so many.
_PENALTY, _LEAST_ORDINARY = 1e5, 4
# From this size on one other value is enough, and the customary penalty needs none.
_HUGE, _CUSTOMARY_PENALTY = 1e20, 1e30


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
        y, failed = y.reshape(len(x), len(problem.outputs)), np.array([None in row.values() for row in rows], bool)
        y[failed] = np.nan
        return cls(x, y, failed)

    @classmethod
    def ended(cls, x: Array, y: Array) -> "Observations":
        """Runs none of which is waiting: one that lacks a number has failed."""
        failed = np.asarray(~(abs(y) < _LARGEST).all(axis=1))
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
        return within_rounding(self.x, problem)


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


def as_intended(x: Array, problem: Description) -> Array:
    """The designs, with each continuous value that lies just past a bound on it, as when 1 g is weighed as 0.998."""
    lower, upper = np.array(problem.bounds, float).T
    sizes = np.maximum(_MISSED_SIZE * abs(np.array([lower, upper])), _MISSED_ZERO * (upper - lower))
    below, above = np.where(upper > lower, np.minimum(sizes, _MISSED_RANGE * (upper - lower)), sizes)
    is_continuous = np.array([not kind.discrete for kind in problem.variable_kinds])
    return np.where(is_continuous & (x >= lower - below) & (x <= upper + above), x.clip(lower, upper), x)


def unfit_for_models(problem: Description) -> str | None:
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


def frame_rows(given: Any) -> Any:
    """A DataFrame's rows, and anything else as it is. NaN is left out, since pandas reads a blank cell as that."""
    if not is_frame(given):
        return given
    is_blank = sys.modules["pandas"].isna
    rows = include_index(given).to_dict("records")
    return [{name: cell for name, cell in row.items() if cell is None or not is_blank(cell)} for row in rows]


def is_frame(given: Any) -> bool:
    """Whoever has a DataFrame has imported pandas, which others need not wait for."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(given, pandas.DataFrame)


def include_index(frame: Any) -> Any:
    """With its index as the first columns, unless that only counts the rows or repeats a column."""
    index = frame.index
    if index.name is None and index.dtype.kind in "iu":
        return frame
    titles = [name or ("index" if index.nlevels == 1 else f"index {at + 1}") for at, name in enumerate(index.names)]
    frame = frame.reset_index(drop=True)
    for level, title in reversed(list(enumerate(titles))):
        if title not in frame.columns:
            frame.insert(0, title, index.get_level_values(level))
    return frame


def check_shape(rows: Any, problem: Description) -> None:
    """Raises InputError unless the problem takes observations, and these are a list of not too many objects."""
    if not problem.outputs:
        raise _mistake('The problem has nothing to measure. Write it as formulas with "outputs", as in ["drag"].')
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        example = dict.fromkeys(problem.variables[:1], 1.5) | {problem.outputs[0]: 0.2}
        raise _mistake(f"observations must be a list of objects, one for each run, such as {example}.")
    most = min(MOST_ROWS, MOST_MEASUREMENTS // len(problem.outputs)) if problem.variables else _MOST_CATALOGUE_ROWS
    if len(rows) > most:
        limit = f"with {len(problem.outputs)} outputs models take" if problem.variables else "a catalogue has"
        raise _mistake(
            f"There are {len(rows):,} rows, and {limit} at most {most:,}. "
            "Keep the best rows, and an even sample of the others."
        )


def checked_observations(rows: Any, problem: Description, numbers: Sequence[int] | None = None) -> list[Row]:
    """The rows with only the problem's own names: a number for each, a label for a choice, None for a failed output.

    A mistake is told by the row's number, which is its place in the list unless `numbers` has another.
    """
    check_shape(rows, problem)
    _check_names(rows, problem)
    numbers = numbers or range(1, len(rows) + 1)
    return [_checked(row, number, problem) for number, row in zip(numbers, rows, strict=True)]


def _check_names(rows: Any, problem: Description) -> None:
    """Other columns are ignored, unless one may be a name of the problem that no row has."""
    given, wanted = {str(name) for row in rows for name in row}, problem.variables + problem.outputs
    strangers = sorted(given - set(wanted))[:1000]
    for name in wanted if rows else ():
        if name not in given and (hint := near_miss(name, strangers)):
            raise _mistake(f"No row of observations has {name!r}.{hint} Rename it in the rows or in the problem.")


def _checked(row: Mapping[str, Any], number: int, problem: Description) -> Row:
    checked: Row = {}
    for name, kind in zip(problem.variables, problem.variable_kinds, strict=True):
        if row.get(name) is None:
            raise _mistake(f"Row {number} of observations has no {name!r}. Every row needs every variable.")
        checked[name] = check_variable(
            row[name], kind, f"Row {number} of observations has {name} = {_shown(row[name])}"
        )
    for name in problem.outputs:
        if name in row and not (isinstance(row[name], str) and not row[name].strip()):
            checked[name] = check_output(row[name], f"Row {number} of observations has {name} = {_shown(row[name])}")
    return checked


def check_variable(given: Any, kind: Kind, found: str) -> float | str:
    if kind.labels and given in kind.labels:
        return str(given)
    value = _number(given)
    if kind.labels:
        if value is None or not math.isfinite(value) or nearest_legal(np.array([value]), kind)[0] != value:
            options = ", ".join(map(_shown, kind.labels[:12])) + ", …" * (len(kind.labels) > 12)
            raise _mistake(f"{found}, which is not one of its options: {options}.")
        return kind.labels[int(value)]
    if value is None or not abs(value) < _LARGEST:
        raise _mistake(f"{found}, which is not a finite number.")
    if kind.type == "log" and value <= 0:
        raise _mistake(f"{found}, but a logarithmic variable is above 0.")
    return value


def check_output(given: Any, found: str) -> float | None:
    if given is None or (isinstance(given, str) and given.strip().lower() == "failed"):
        return None
    if (value := _number(given)) is None:
        raise _mistake(f"{found}, which is not a number. Give 'failed' for a failed run, or nothing while waiting.")
    return value if abs(value) < _LARGEST else None


def _number(given: Any) -> float | None:
    try:
        return float(given) if isinstance(given, Real | str | np.bool_) else None
    except (ValueError, OverflowError):
        return None


def _shown(value: Any) -> str:
    return repr(value)[:60]


def _mistake(message: str) -> InputError:
    return InputError(message, field="observations")
