"""Calls of `expected`, `deviation`, `percentile` and `chance`."""

from mmdn.core.arrays import TINY
from mmdn.problems.formulas.axes import unite
from mmdn.problems.formulas.conditions import Comparison, Condition, Logic, Value, as_number
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import Node

STATISTICS = {
    "expected": "expected(cost)",
    "deviation": "deviation(cost)",
    "percentile": "percentile(cost, 95)",
    "chance": "chance(stress <= strength)",
}
# A percentile lies at least this far from 0 and from 100, which is where the lines of its estimate end.
_LEAST_PER_CENT = 1e-6


def call_statistic(reader: Reader, name: Token, function: str, arguments: list[Value]) -> Node:
    """The leaf that stands for the call, whose closing bracket has just been read."""
    written = reader.written(name)
    example = STATISTICS[function]
    if not reader.ledger.has_scatter:
        return reader.note(f"{written} needs something that scatters. Give a name a deviation under scatter.", name)
    if len(arguments) != 1 + (function == "percentile"):
        return reader.note(f"{written} is written as in {example}.", name)
    share = 0.5
    is_negated = False
    if function == "chance":
        condition = arguments[0]
        if not isinstance(condition, Condition):
            return reader.note(f"{written} takes a comparison, as in {example}.", name)
        is_negated = isinstance(condition, Logic) and condition.operation == "or"
        operands = _list_margins(reader, condition, is_negated)
    else:
        operands = [as_number(reader, arguments[0])]
    if function == "percentile":
        per_cent = as_number(reader, arguments[1])
        if per_cent.operation != "number" or not _LEAST_PER_CENT <= per_cent.detail <= 100 - _LEAST_PER_CENT:
            return reader.note(f"{written} takes a fixed number between 0 and 100, as in {example}.", name)
        if reader.peek(-2).text == "%":
            return reader.note(f"{written} counts in per cent already. Leave the % out, as in {example}.", name)
        if per_cent.detail < 1:
            reader.warnings.append(
                f"In {reader.source.field}, {written} counts from 0 to 100, so {per_cent.detail:g} is in the lowest "
                f"per cent. For the value that {per_cent.detail:.4g} of all parts stay below, write "
                f"{100 * per_cent.detail:g}."
            )
        share = per_cent.detail / 100
    if any(operand.is_unknown for operand in operands):
        return Node("unknown")
    operands = [reader.require_sound(operand) for operand in operands]
    over = unite(operand.over for operand in operands)
    return reader.ledger.add_statistic(function, operands, over, reader.span(name), share, is_negated)


def _list_margins(reader: Reader, condition: Condition, is_negated: bool) -> list[Node]:
    """Values that are all at most 0 where the condition holds, or if `is_negated` where it does not."""
    if isinstance(condition, Comparison):
        return [_find_margin(reader, condition, is_negated)]
    if condition.operation == "not":
        return _list_margins(reader, condition.parts[0], not is_negated)
    if not condition.parts:
        return [reader.number(condition.at, -1.0 if (condition.operation == "true") != is_negated else 1.0)]
    parts = [_list_margins(reader, part, is_negated) for part in condition.parts]
    if (condition.operation == "or") == is_negated:
        return [margin for part in parts for margin in part]
    worst = [reader.node(condition.at, "maximum", part) if part[1:] else part[0] for part in parts]
    return [reader.node(condition.at, "minimum", worst) if worst[1:] else worst[0]]


def _find_margin(reader: Reader, comparison: Comparison, is_negated: bool) -> Node:
    at = comparison.at
    if at.text in ("==", "!="):
        return reader.note("chance compares with <, <=, > or >=. For a range, write 9 <= a <= 11.", at)
    small, large = comparison.left, comparison.right
    if (">" in at.text) != is_negated:
        small, large = large, small
    margin = reader.node(at, "sum", [small, reader.node(at, "negative", [large])])
    is_strict = ("=" in at.text) == is_negated
    return reader.node(at, "sum", [margin, reader.number(at, TINY)]) if is_strict else margin
