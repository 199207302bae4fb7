"""One design of formulas over tables, gathered into the tables that it was declared over."""

import math
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from pydantic import Field

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import FEASIBLE
from mmdn.core.record import Record
from mmdn.problems.formulas.axes import list_elements
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.tree import Node
from mmdn.problems.tabulation import Tabulation
from mmdn.results.fields import ResultFields
from mmdn.results.plan_table import PlanTable

# The last table's rows are the columns, unless it has more than this. Then the shortest table's are.
_MOST_COLUMNS = 31


class ConstraintGroup(Record):
    """A constraint over tables."""

    name: str
    over: list[str]
    first: int = Field(description="The position of its first element in `constraints`.")
    size: int = Field(description="How many elements it has.")
    active: int = Field(description="How many of them the design lies on.")
    violated: int


class Plan(NamedTuple):
    """As the fields of these names in a `Choice`. `sides` has the elements of constraints over tables.

    `sizes` (c,) has the larger side of each such element, or 0 if that is negligible. Other constraints have NaN.
    """

    tables: list[PlanTable]
    constraint_groups: list[ConstraintGroup]
    sides: dict[str, list[float | None]]
    sizes: Array


class _Quantity(NamedTuple):
    """`values` stand with the last table running fastest. Those of a choice are positions among its `options`."""

    name: str
    over: list[str]
    values: Array
    options: list[str] | None = None


def describe_plan(result: ResultFields, index: int, active: Mask, violated: Mask) -> Plan:
    """The masks (c,) are those of this design's constraints."""
    tables = result.tables
    sizes = np.full(len(active), np.nan)
    if tables is None or result.formulas is None:
        return Plan([], [], {}, sizes)
    from mmdn.problems.formulas.values import DesignValues  # It imports SciPy, which a client seldom needs.

    program = parse_problem(FormulaProblem.model_validate(result.formulas))
    outputs = [values[index] for values in (result.outputs or {}).values()]
    designs = DesignValues(program, np.r_[result.x[index], outputs][None])

    def evaluate(tree: Node, like: Node) -> Array:
        return list_elements(designs.evaluate(tree)[..., 0], like.over)

    quantities = _list_variables(result, tables, index)
    for name, over in tables.definitions.items():
        tree = program.definitions[f"definitions.{name}"]
        if not tree.is_constant:  # That would only repeat the problem's own data.
            quantities.append(_Quantity(name, over, evaluate(tree, tree)))

    groups = _list_groups(result, tables, active, violated)
    blocks = [*tables.inequalities, *tables.equalities]
    trees = dict(zip((block.name for block in blocks), [*program.inequalities, *program.equalities], strict=True))
    names = [*result.inequalities, *result.equalities]
    sides: dict[str, list[float | None]] = {}
    for group in groups:
        pairs = np.column_stack([evaluate(side, trees[group.name]) for side in program.sides[group.name]])
        sides.update(zip(names[group.first : group.first + group.size], _list_finite(pairs), strict=True))
        larger = np.where(np.isfinite(pairs), abs(pairs), 0).max(axis=1)
        sizes[group.first : group.first + group.size] = larger * (larger > FEASIBLE)
    return Plan(_lay_out(quantities, tables), groups, sides, sizes)


def _count(over: list[str], tables: Tabulation) -> int:
    return math.prod(len(tables.labels[name]) for name in over)


def _list_variables(result: ResultFields, tables: Tabulation, index: int) -> list[_Quantity]:
    quantities = []
    for block in tables.variables:
        if block.over:
            values = result.x[index, block.first : block.first + _count(block.over, tables)]
            options = result.kinds[block.first].labels if result.kinds else None
            quantities.append(_Quantity(block.name, block.over, values, options))
    return quantities


def _list_groups(result: ResultFields, tables: Tabulation, active: Mask, violated: Mask) -> list[ConstraintGroup]:
    groups = []
    for blocks, offset in (tables.inequalities, 0), (tables.equalities, len(result.inequalities)):
        for block in blocks:
            first = offset + block.first
            size = _count(block.over, tables)
            n_active, n_violated = (int(mask[first : first + size].sum()) for mask in (active, violated))
            group = ConstraintGroup(
                name=block.name, over=block.over, first=first, size=size, active=n_active, violated=n_violated
            )
            groups.append(group)
    return [group for group in groups if group.over]


def _lay_out(quantities: list[_Quantity], tables: Tabulation) -> list[PlanTable]:
    sheets = defaultdict(list)
    for quantity in quantities:
        sheets[quantity.name if len(quantity.over) > 1 else quantity.over[0]].append(quantity)
    return [
        _put_side_by_side(name, members, tables) if name in tables.labels else _cross(members[0], tables)
        for name, members in sheets.items()
    ]


def _put_side_by_side(table: str, quantities: list[_Quantity], tables: Tabulation) -> PlanTable:
    columns = [_list_cells(each.values, each.options) for each in quantities]
    return PlanTable(
        name=table,
        labels={table: tables.labels[table]},
        over=[table],
        across=None,
        columns=[each.name for each in quantities],
        cells=[list(row) for row in zip(*columns, strict=True)],
        column_totals=[None if each.options else _list_finite(each.values.sum()) for each in quantities],
        row_totals=None,
        total=None,
    )


def _cross(quantity: _Quantity, tables: Tabulation) -> PlanTable:
    sizes = [len(tables.labels[name]) for name in quantity.over]
    axis = len(sizes) - 1 if sizes[-1] <= max(_MOST_COLUMNS, min(sizes)) else sizes.index(min(sizes))
    values = np.moveaxis(quantity.values.reshape(sizes), axis, -1).reshape(-1, sizes[axis])
    has_totals = not quantity.options
    return PlanTable(
        name=quantity.name,
        labels={name: tables.labels[name] for name in quantity.over},
        over=quantity.over,
        across=quantity.over[axis],
        columns=tables.labels[quantity.over[axis]],
        cells=_list_cells(values, quantity.options),
        column_totals=_list_finite(values.sum(axis=0)) if has_totals else [None] * sizes[axis],
        row_totals=_list_finite(values.sum(axis=1)) if has_totals else None,
        total=_list_finite(values.sum()) if has_totals else None,
    )


def _list_cells(values: Array, options: list[str] | None) -> Any:
    return np.array(options, dtype=object)[values.astype(int)].tolist() if options else _list_finite(values)


def _list_finite(values: Any) -> Any:
    """As Python's numbers, with None for those that are not finite."""
    return np.where(np.isfinite(values), values + 0.0, np.array(None)).tolist()
