"""Comparisons, and their joining by and, or and not: as a condition, as a number, or as constraints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import CONDITIONS, STRICT, Node

# What is left of two constants that are equal but for rounding.
_ROUNDING = 1e-12
_NO_CONSTRAINT = {
    "or": "Every constraint must hold. For a <= b or c <= d, write min(a - b, c - d) <= 0.",
    "not": "A constraint cannot be negated. Turn its comparison around.",
}


@dataclass(frozen=True)
class Comparison:
    at: Token
    left: Node
    right: Node
    text: str


@dataclass(frozen=True)
class Logic:
    """`operation` is and, or, not, true, false, or chain, as in a < b < c. A spreadsheet's AND and OR are strict."""

    at: Token
    operation: str
    parts: Sequence["Condition"] = ()
    is_strict: bool = False


Condition = Comparison | Logic
Value = Node | Condition


class Link(NamedTuple):
    """One comparison of a constraint: met when `residual` is 0 (an equality) or at most 0."""

    text: str
    residual: Node
    equality: bool
    sides: tuple[Node, Node]


def as_condition(reader: Reader, value: Value, word: Token, at: Token) -> Condition:
    """What `word`, such as `if`, is given at `at`."""
    if not isinstance(value, Node):
        return value
    if value.operation != "unknown":
        reader.note(f"{reader.written(word)} needs a comparison here, such as x < 1.", at)
    return Comparison(Token("operator", "==", at.start, at.end), Node("unknown"), value, "")


def as_number(reader: Reader, value: Value) -> Node:
    """A condition is 1 where it holds and else 0, as in (x > 1)*5."""
    if isinstance(value, Node):
        return value
    one, zero = (reader.number(value.at, each) for each in (1.0, 0.0))
    return reader.node(value.at, "where", [as_truth(reader, value), one, zero])


def as_truth(reader: Reader, condition: Condition) -> Node:
    at = condition.at
    if isinstance(condition, Comparison):
        return reader.node(at, CONDITIONS[at.text], [condition.left, condition.right])
    if condition.operation == "chain":
        reason = "Spreadsheets and MATLAB do not read a < b < c as a range. In a condition, write a < b and b < c."
        return reader.note(reason, at)
    if not condition.parts:
        return reader.number(at, float(condition.operation == "true"))
    truths = [as_truth(reader, part) for part in condition.parts]
    return reader.node(at, f"logical_{condition.operation}", truths, STRICT if condition.is_strict else None)


def as_links(reader: Reader, condition: Condition) -> Iterator[Link]:
    at = condition.at
    if isinstance(condition, Logic):
        if condition.operation not in ("and", "chain"):
            raise reader.error(_NO_CONSTRAINT.get(condition.operation, "A constraint needs <=, >= or ==."), at)
        for part in condition.parts:
            yield from as_links(reader, part)
        return
    if at.text == "!=":
        raise reader.error("A constraint compares with <=, >= or ==. To keep apart, write abs(a - b) >= gap.", at)
    sides, equality = (condition.left, condition.right), at.text == "=="
    small, large = sides[::-1] if ">" in at.text else sides
    residual = reader.node(at, "sum", [small, reader.node(at, "negative", [large])])
    if residual.operation == "number" and (abs(residual.detail) if equality else residual.detail) > _ROUNDING:
        reader.note("This comparison holds no variable, and is never true.", at)
    yield Link(condition.text, residual, equality, sides)
