"""Calls that run along tables: `sum(e)`, `max(e, hours)`, `previous(e, hours, 50)` and `count(hours)`."""

from mmdn.problems.formulas.axes import Over, count_elements, name_tables, unite
from mmdn.problems.formulas.conditions import TableName, Value, as_number
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.rows import count_rows, take_rows
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import Node

_REDUCTIONS = {"sum": "sum", "average": "sum", "sumsq": "sum", "product": "product", "min": "minimum", "max": "maximum"}


def call_along_tables(reader: Reader, name: Token, function: str, arguments: list[Value]) -> Node | None:
    """The call's value, or None if it works on each element by itself."""
    if not reader.names.has_tables or function not in (*_REDUCTIONS, "previous", "count", "sumproduct"):
        return None
    tables = [each for each in arguments if isinstance(each, TableName)]
    values = [as_number(reader, each) for each in arguments if not isinstance(each, TableName)]
    along = unite(table.over for table in tables)
    written = reader.written(name)
    if any(value.is_unknown for value in values):
        return Node("unknown")
    if function == "count":
        if values or not tables:
            return reader.note(f"{written} takes a table, as in count(hours). To count cases, write sum(x > 0).", name)
        return reader.number(name, float(count_elements(along)))
    if function == "previous":
        if len(tables) != 1 or len(values) not in (1, 2) or arguments[1] is not tables[0]:
            forms = "previous(level, hours), or previous(level, hours, 50) with a value for the first row"
            return reader.note(f"{written} takes a value and a table: {forms}.", name)
        return _refuse_absent(reader, name, values[0], tables) or _shift(reader, name, along, *values)
    if not tables and not any(value.over for value in values):
        return None
    if function == "sumproduct" and not tables:
        product = reader.node(name, "product", values, "*" * (len(values) - 1)) if values[1:] else values[0]
        return _reduce(reader, name, "sum", product, product.over)
    if len(values) == 1 and arguments[0] not in tables and function in _REDUCTIONS:
        (value,) = values
        return _refuse_absent(reader, name, value, tables) or _reduce(
            reader, name, function, value, along or value.over
        )
    if tables:
        return reader.note(f"{written} takes one value and then its table, as in {written}(x, {along[0].name}).", name)
    if function in ("min", "max"):
        return None
    reason = (
        f"{written}(a, b) is ambiguous over tables. Give it one value, and to run along a table its name, as in "
        f"{written}(a, {unite(value.over for value in values)[0].name}). For each row, write a + b or a * b."
    )
    return reader.note(reason, name)


def _refuse_absent(reader: Reader, name: Token, value: Node, tables: list[TableName]) -> Node | None:
    for table in tables:
        (axis,) = table.over
        if axis not in value.over:
            repeat = f" To repeat it for each row, multiply by count({axis.name})." * (name.text.lower() == "sum")
            instead = f"but over {name_tables(value.over)}" if value.over else "since it is a single one"
            reason = f"This value does not run over {axis.name}, {instead}.{repeat}"
            return reader.note(reason, table.at)
    return None


def _reduce(reader: Reader, at: Token, function: str, value: Node, along: Over) -> Node:
    if function == "sumsq":
        value = reader.node(at, "integer_power", [value], 2)
    detail = (_REDUCTIONS[function], tuple(sorted(axis.position for axis in along)))
    total = reader.node(at, "reduce", [value], detail, over=tuple(axis for axis in value.over if axis not in along))
    if function == "average":
        return reader.node(at, "product", [total, reader.number(at, float(count_elements(along)))], "/")
    return total


def _shift(reader: Reader, at: Token, along: Over, value: Node, first: Node | None = None) -> Node:
    (axis,) = along
    rows = count_rows(axis)
    shifted = take_rows(reader, at, value, {axis: (rows - 1) % axis.size}, value.over)
    if first is None:
        return shifted
    is_later = Node("array", detail=(rows > 0).astype(float), over=along)
    return reader.node(at, "where", [is_later, shifted, first], over=unite([value.over, first.over]))
