"""A result as a table."""

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.files.labels import label_cells
from mmdn.files.titles import make_inert, title_columns
from mmdn.problems.kinds import Kind
from mmdn.results.columns import Column, by_name, columns_of, variable_columns
from mmdn.results.design import find_constraint_states
from mmdn.results.fields import CUT_SHORT, ResultFields

# Whole numbers are exact in double precision up to this size.
_LARGEST_WHOLE = 2**53


def result_csv(result: ResultFields) -> str:
    """One row a point: variables, objectives, inequalities, equalities, and then what else is known of it.

    `read_point_set` gets the same floats back.
    """
    columns = columns_of(result)
    # Not `drag (predicted)`, which could be read back as a measured `drag` with a unit.
    mark = "predicted " if result.is_predicted else ""
    objectives = [mark + name for name in result.objectives]
    titles = title_columns(result.variables, objectives, [mark + n for n in (*result.inequalities, *result.equalities)])
    for column in columns[len(titles) :]:
        titles.append(_unused(make_inert(mark + column.name), column.role, titles))
    cells = [_cells(column.values, column.kind) for column in columns]
    for name, values in _remarks(result, columns):
        titles.append(_unused(make_inert(name), "result", titles))
        cells.append(_cells(values.astype(float), Kind(type="binary" if values.dtype == bool else "continuous")))
    return _csv(titles, zip(*cells, strict=True))


def suggestions_csv(result: ResultFields) -> str:
    """The designs to try next, with an empty column for each output: filled in, they are further observations."""
    outputs = result.prediction.outputs if result.prediction else []
    cells = [_cells(column.values, column.kind) for column in _suggested(result)]
    rows = ([*row, *[""] * len(outputs)] for row in zip(*cells, strict=True))
    return _csv(title_columns(result.variables, outputs), rows)


def result_frame(result: ResultFields) -> Any:
    import pandas as pd

    named = by_name(result)
    table = {name: _series(column) for name, column in named.items()}
    for name, values in _remarks(result, named.values()):
        table[_unused(name, "result", table)] = values
    return pd.DataFrame(table).rename_axis(columns="predicted" if result.is_predicted else None)


def suggestions_frame(result: ResultFields) -> Any:
    import pandas as pd

    outputs = result.prediction.outputs if result.prediction else []
    return pd.DataFrame({each.name: _series(each) for each in _suggested(result)} | dict.fromkeys(outputs, np.nan))


def _suggested(result: ResultFields) -> list[Column]:
    rows = result.x[:0] if result.suggestions is None else result.suggestions
    return [column._replace(values=values) for column, values in zip(variable_columns(result), rows.T, strict=True)]


def _remarks(result: ResultFields, columns: Iterable[Column]) -> list[tuple[str, Any]]:
    """Columns that say how far the others can be relied on. They are numbers, so that `numpy.loadtxt` still reads."""
    remarks: list[tuple[str, Any]] = [(f"std of {each.name}", each.std) for each in columns if each.std is not None]
    if result.prediction and result.inequalities:
        remarks.append(("probability feasible", np.array(result.prediction.feasibility)))
    if not result.feasible and len(result.f):
        remarks.append(("feasible", ~find_constraint_states(result)[1].any(axis=1) & result.holds_given_designs))
    if result.stop_reason in CUT_SHORT:
        remarks.append(("settled", np.full(len(result.f), False)))
    return remarks


def _unused(title: str, role: str, taken: Iterable[str]) -> str:
    while title in taken:
        title += f" ({role})"
    return title


def _series(column: Column) -> Any:
    import pandas as pd

    kind, values = column.kind, column.values
    if kind.labels:
        return pd.Categorical.from_codes(values.astype(int), kind.labels)
    whole = kind.discrete and all(size.is_integer() for size in kind.values or ())
    return values.astype(np.int64) if whole and (abs(values) <= _LARGEST_WHOLE).all() else values


def _cells(values: Array, kind: Kind) -> list[str]:
    if kind.labels:
        cells = label_cells(kind.labels)
        return [cells[int(position)] for position in values]
    if kind.discrete:
        return [repr(value + 0.0).removesuffix(".0") for value in values.tolist()]
    return [repr(value) if value == value else "" for value in values.tolist()]


def _csv(titles: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([titles, *rows])
    return text.getvalue()
