"""Choosing rows of a value over tables: `power["coal"]`, `power[3]`, and `price[routes.origin]` for each route."""

from dataclasses import replace
from typing import Any

import numpy as np

from mmdn.core.errors import hint_near_miss
from mmdn.problems.formulas.axes import Axis, Over, RowError, locate_first, name_rows, name_tables, spread_over, unite
from mmdn.problems.formulas.conditions import TableName
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tables import Text
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import Node

# A label, a row's number, a column of either, or a table's name for all its rows.
Key = Text | Node | TableName
# A hint compares with each label, which takes too long beyond this many.
_MOST_COMPARED = 2000


def select_rows(reader: Reader, first: Token, bracket: Token, value: Node, keys: list[Key]) -> Node:
    """`value[keys]`, which is written from `first` on. There is one key, or one for each of the value's tables."""
    if value.is_unknown or any(isinstance(key, Node) and key.is_unknown for key in keys):
        return Node("unknown")
    if not value.over:
        return reader.note("This is a single value, so it has no rows. Group with round brackets.", bracket)
    axes = value.over
    if len(keys) == 1 and len(axes) > 1:
        axes = _find_axes(keys[0], axes)
    if len(axes) != len(keys):
        example = ", ".join([*(axis.name for axis in value.over[:-1]), "1"])
        reason = (
            f"This runs over {name_tables(value.over)}. Give a row of each in that order, or a table's name for all "
            f"its rows, as in [{example}]."
        )
        if len(keys) == 1 and isinstance(keys[0], Text) and not keys[0].over and not axes:
            labels = [label for axis in value.over for label in axis.labels[:_MOST_COMPARED]]
            label = keys[0].values.item()
            reason = f"No row of {name_tables(value.over)} is labelled {label!r}.{hint_near_miss(label, labels)}"
        return reader.note(reason, bracket)
    chosen = dict(zip(axes, keys, strict=True))
    rows = {axis: _read_key(reader, bracket, axis, key) for axis, key in chosen.items()}
    over = unite(chosen[axis].over if axis in chosen else (axis,) for axis in value.over)
    return take_rows(reader, first, value, rows, over)


def take_rows(reader: Reader, at: Token, value: Node, rows: dict[Axis, Any], over: Over) -> Node:
    """`rows` has, for some of the value's tables, the row that each element of the result comes from."""
    reader.admit(over, at)
    positions = np.zeros((), dtype=np.intp)
    for axis in sorted(value.over, key=lambda axis: axis.position):
        positions = positions * axis.size + rows.get(axis, count_rows(axis))
    positions = np.asarray(positions)
    node = reader.node(at, "take", [value], positions, over=over)
    if value.operation not in ("variables", "lookup"):
        return node
    # Some of a variable's elements are again variables.
    indices = (value.detail if value.operation == "variables" else value.detail.variable).ravel()[positions]
    if value.operation == "lookup":
        return Node("lookup", detail=replace(value.detail, variable=indices if over else int(indices)), over=over)
    return Node("variables", detail=indices, over=over) if over else Node("variable", detail=int(indices))


def count_rows(axis: Axis) -> Any:
    """0, 1, 2, … along the axis."""
    return spread_over(np.arange(axis.size), (axis,))


def _find_axes(key: Key, over: Over) -> Over:
    """The tables that a lone key may belong to."""
    if isinstance(key, Text):
        return tuple(axis for axis in over if key.values.flat[0] in axis.rows)
    return tuple(axis for axis in over if not axis.is_labelled) if isinstance(key, Node) else ()


def _read_key(reader: Reader, at: Token, axis: Axis, key: Key) -> Any:
    """The rows that the key names, counting from 0. Raises InputError."""
    if isinstance(key, TableName):
        if key.over != (axis,):
            raise reader.error(f"A row of {axis.name} belongs here, or that name for all its rows.", key.at)
        return count_rows(axis)
    if isinstance(key, Text):
        given = key.values
        rows = np.array([axis.rows.get(label, -1) for label in given.flat]).reshape(given.shape)
    elif key.is_constant:
        given = np.asarray(reader.require_sound(key).detail)
        rows = np.where((given % 1 == 0) & (given >= 1) & (given <= axis.size), given - 1, -1).astype(np.intp)
        _refuse_numbered_labels(reader, at, axis, given)
    else:
        raise reader.error("A row cannot depend on a variable. Multiply by a binary variable, and sum.", at)
    if (rows >= 0).all():
        return rows
    element = locate_first(rows < 0, key.over) if key.over else {}
    missing = given[rows < 0].flat[0]
    origin = f", which {name_rows(element)} names" if element else ""
    if isinstance(key, Text) and axis.is_labelled:
        hint = hint_near_miss(missing, axis.labels[:_MOST_COMPARED]) or f" Its first is {axis.labels[0]!r}."
    else:
        hint = f" Its rows count from 1 to {axis.size:,}."
    shown = repr(missing) if isinstance(key, Text) else f"{missing:g}"
    raise RowError.at(element, reader.error(f"The table {axis.name} has no row {shown}{origin}.{hint}", at))


def _refuse_numbered_labels(reader: Reader, at: Token, axis: Axis, numbers: Any) -> None:
    """Where labels look like numbers, a number may mean either."""
    for number in np.unique(numbers).tolist() if axis.is_labelled else ():
        label = str(number).removesuffix(".0")
        if axis.rows.get(label, number - 1) != number - 1:
            reason = (
                f'{label} counts the rows of {axis.name}, but is also the label of another. Write "{label}" for that.'
            )
            raise reader.error(reason, at)
