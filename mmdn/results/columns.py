"""A result as named columns, which tables, plots and limits share."""

from itertools import islice
from typing import Any, Literal, NamedTuple

import numpy as np

from mmdn.core.arrays import ROUNDING, Array
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.titles import quote_names
from mmdn.problems.kinds import Kind
from mmdn.results.fields import ResultFields

Role = Literal["variable", "objective", "constraint", "definition", "output", "result"]


class Column(NamedTuple):
    """One quantity at each row, with NaN where it is unknown. `std` and `observed` belong to a prediction."""

    name: str
    role: Role
    values: Array
    kind: Kind = Kind()
    maximize: bool = False
    std: Array | None = None
    observed: Array | None = None


def columns_of(result: ResultFields) -> list[Column]:
    """Variables, objectives, constraints, definitions and outputs, in that order."""
    objectives = objective_columns(result)
    found = [*variable_columns(result), *objectives]
    for names, values in (result.inequalities, result.g), (result.equalities, result.h):
        table = _table([] if values is None else values, len(names))
        found += [Column(name, "constraint", column) for name, column in zip(names, table.T, strict=True)]
    further = [Column(name, "definition", np.array(row, float)) for name, row in (result.definitions or {}).items()]
    if prediction := result.prediction:
        observed = _table(prediction.observed.outputs, len(prediction.outputs))
        parts = zip(prediction.outputs, prediction.values.T, prediction.values_std.T, observed.T, strict=True)
        further += [Column(name, "output", values, std=std, observed=seen) for name, values, std, seen in parts]
    else:
        further += [Column(name, "output", np.array(row, float)) for name, row in (result.outputs or {}).items()]
    for name, figures in ("reliability", result.reliability), ("behind", result.behind):
        further += [Column(name, "result", np.array(figures))] if figures is not None else []
    # An objective is often just a definition or an output, under the same name.
    repeated = {column.name: column.values for column in objectives}
    return found + [column for column in further if not _same(column.values, repeated.get(column.name))]


def variable_columns(result: ResultFields, most: int | None = None) -> list[Column]:
    kinds = result.kinds or [Kind()] * len(result.variables)
    observed = result.prediction.observed.x.T if result.prediction else [None] * len(kinds)
    parts = zip(result.variables, result.x.T, kinds, observed, strict=True)
    return [Column(name, "variable", values, kind, observed=seen) for name, values, kind, seen in islice(parts, most)]


def objective_columns(result: ResultFields) -> list[Column]:
    parts = zip(result.objectives, result.f.T, result.maximize, strict=True)
    found = [Column(name, "objective", values, maximize=maximize) for name, values, maximize in parts]
    if not (prediction := result.prediction):
        return found
    evidence = zip(found, prediction.f_std.T, _table(prediction.observed.f, len(found)).T, strict=True)
    return [column._replace(std=std, observed=seen) for column, std, seen in evidence]


def by_name(result: ResultFields) -> dict[str, Column]:
    """A later column whose name is taken gets its role added, as in `mass (objective)`."""
    named: dict[str, Column] = {}
    for column in columns_of(result):
        name = column.name
        while name in named:
            name += f" ({column.role})"
        named[name] = column
    return named


def column_named(result: ResultFields, name: Any, field: str) -> Column:
    named = by_name(result)
    if not isinstance(name, str) or name not in named:
        hint = hint_near_miss(str(name), named) or f" It has {quote_names([*result.objectives, *result.variables])}."
        raise InputError(f"{field}: The result has nothing named {name!r}.{hint}", field=field)
    return named[name]


def ranges(f: Array) -> Array:
    """Each objective's range. A constant one gets its size instead, so that its rounding noise stays small."""
    spans, sizes = np.ptp(f, axis=0), abs(f).max(axis=0)
    return np.where(spans > ROUNDING * sizes, spans, np.where(sizes > 0, sizes, 1.0))


def _table(rows: Any, width: int) -> Array:
    return np.array(rows, dtype=float).reshape(len(rows), width)


def _same(values: Array, others: Array | None) -> bool:
    # Definitions are computed by NumPy and objectives by JAX, which round differently.
    return others is not None and np.allclose(values, others, rtol=1e-9, atol=1e-9 * abs(others).max(initial=0))
