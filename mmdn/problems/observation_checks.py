"""Checks on the rows of observations that a user gives. The API makes them too, so they need no JAX."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.description import Description
from mmdn.problems.given import round_to_legal
from mmdn.problems.kinds import Kind
from mmdn.problems.observations import LARGEST, Row

# A model's time grows with the cube of its rows, and its memory with their square: these keep all within 320 MB.
MOST_ROWS = 2_000
MOST_MEASUREMENTS = 20_000
# Without variables nothing is fitted. The rows become a choice, which has at most so many options.
_MOST_CATALOGUE_ROWS = 10_000


def check_shape(rows: Any, problem: Description) -> None:
    """Raises InputError unless the problem takes observations, and these are a list of not too many objects."""
    if not problem.outputs:
        raise _make_mistake('The problem has nothing to measure. Write it as formulas with "outputs", as in ["drag"].')
    if not isinstance(rows, list | tuple) or not all(isinstance(row, Mapping) for row in rows):
        example = dict.fromkeys(problem.variables[:1], 1.5) | {problem.outputs[0]: 0.2}
        raise _make_mistake(f"observations must be a list of objects, one for each run, such as {example}.")
    most = min(MOST_ROWS, MOST_MEASUREMENTS // len(problem.outputs)) if problem.variables else _MOST_CATALOGUE_ROWS
    if len(rows) > most:
        limit = f"with {len(problem.outputs)} outputs models take" if problem.variables else "a catalogue has"
        raise _make_mistake(
            f"There are {len(rows):,} rows, and {limit} at most {most:,}. "
            "Keep the best rows, and an even sample of the others."
        )


def check_observations(rows: Any, problem: Description, numbers: Sequence[int] | None = None) -> list[Row]:
    """The rows with only the problem's own names: a number for each, a label for a choice, None for a failed output.

    A mistake is told by the row's number, which is its place in the list unless `numbers` has another.
    """
    check_shape(rows, problem)
    _check_names(rows, problem)
    numbers = numbers or range(1, len(rows) + 1)
    return [_check_row(row, number, problem) for number, row in zip(numbers, rows, strict=True)]


def _check_names(rows: Any, problem: Description) -> None:
    """Other columns are ignored, unless one may be a name of the problem that no row has."""
    given = {str(name) for row in rows for name in row}
    wanted = problem.variables + problem.outputs
    strangers = sorted(given - set(wanted))[:1000]
    for name in wanted if rows else ():
        if name not in given and (hint := hint_near_miss(name, strangers)):
            raise _make_mistake(f"No row of observations has {name!r}.{hint} Rename it in the rows or in the problem.")


def _check_row(row: Mapping[str, Any], number: int, problem: Description) -> Row:
    checked: Row = {}
    for name, kind in zip(problem.variables, problem.variable_kinds, strict=True):
        if row.get(name) is None:
            raise _make_mistake(f"Row {number} of observations has no {name!r}. Every row needs every variable.")
        checked[name] = check_variable(
            row[name], kind, f"Row {number} of observations has {name} = {_show_value(row[name])}"
        )
    for name in problem.outputs:
        if name in row and not (isinstance(row[name], str) and not row[name].strip()):
            checked[name] = check_output(
                row[name], f"Row {number} of observations has {name} = {_show_value(row[name])}"
            )
    return checked


def check_variable(given: Any, kind: Kind, opening: str) -> float | str:
    if kind.labels and given in kind.labels:
        return str(given)
    value = _read_number(given)
    if kind.labels:
        if value is None or not math.isfinite(value) or round_to_legal(np.array([value]), kind)[0] != value:
            options = ", ".join(map(_show_value, kind.labels[:12])) + ", …" * (len(kind.labels) > 12)
            raise _make_mistake(f"{opening}, which is not one of its options: {options}.")
        return kind.labels[int(value)]
    if value is None or not abs(value) < LARGEST:
        raise _make_mistake(f"{opening}, which is not a finite number.")
    if kind.type == "log" and value <= 0:
        raise _make_mistake(f"{opening}, but a logarithmic variable is above 0.")
    return value


def check_output(given: Any, opening: str) -> float | None:
    if given is None or (isinstance(given, str) and given.strip().lower() == "failed"):
        return None
    if (value := _read_number(given)) is None:
        raise _make_mistake(
            f"{opening}, which is not a number. Give 'failed' for a failed run, or nothing while waiting."
        )
    return value if abs(value) < LARGEST else None


def _read_number(given: Any) -> float | None:
    try:
        return float(given) if isinstance(given, Real | str | np.bool_) else None
    except (ValueError, OverflowError):
        return None


def _show_value(value: Any) -> str:
    return repr(value)[:60]


def _make_mistake(message: str) -> InputError:
    return InputError(message, field="observations")
