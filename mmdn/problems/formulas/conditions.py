"""Comparisons, and their joining by and, or and not: as a condition, as a number, or as constraints."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.problems.formulas.axes import Over, RowError, locate_first, name_rows, unite
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.source import Term
from mmdn.problems.formulas.tables import Table, Text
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
    term: Term


@dataclass(frozen=True)
class Logic:
    """`operation` is and, or, not, true, false, or chain, as in a < b < c. A spreadsheet's AND and OR are strict."""

    at: Token
    operation: str
    parts: Sequence["Condition"] = ()
    is_strict: bool = False


@dataclass(frozen=True)
class TableName:
    """A table by itself, as in sum(x, plants)."""

    at: Token
    table: Table

    @property
    def over(self) -> Over:
        return (self.table.axis,)


Condition = Comparison | Logic
Value = Node | Condition | Text | TableName


class Link(NamedTuple):
    """One comparison of a constraint: met when `residual` is 0 (an equality) or at most 0."""

    text: str
    residual: Node
    equality: bool
    sides: tuple[Node, Node]


def compare(reader: Reader, at: Token, left: Value, right: Value, term: Term) -> Comparison:
    """Two texts are equal or not, as in plants.fuel == "gas"."""
    if not (isinstance(left, Text) and isinstance(right, Text) and at.text in ("==", "!=")):
        return Comparison(at, as_number(reader, left), as_number(reader, right), term)
    codes = {text: code for code, text in enumerate(dict.fromkeys([*left.values.flat, *right.values.flat]))}
    if len(codes) == len(set(left.values.flat)) + len(set(right.values.flat)):
        reader.warnings.append(
            f"In {term.field}, the two sides of {term.text[:100]} are equal in no row. Check the spelling."
        )
    sides = []
    for side in left, right:
        numbers = np.array([codes[text] for text in side.values.flat], dtype=float).reshape(side.values.shape)
        sides.append(Node("array", detail=numbers, over=side.over) if side.over else reader.number(at, float(numbers)))
    return Comparison(at, sides[0], sides[1], term)


def as_condition(reader: Reader, value: Value, word: Token, at: Token) -> Condition:
    """What `word`, such as `if`, is given at `at`. In a spreadsheet, any number but 0 is true."""
    if isinstance(value, Condition):
        return value
    number = as_number(reader, value)
    other = Node("number", detail=0.0) if reader.spreadsheet else Node("unknown")
    if not reader.spreadsheet and number.operation != "unknown":
        reader.note(f"{reader.written(word)} needs a comparison here, such as x < 1.", at)
    return Comparison(Token("operator", "!=", at.start, at.end), number, other, reader.span(word))


def as_number(reader: Reader, value: Value) -> Node:
    """A condition is 1 where it holds and else 0, as in (x > 1)*5."""
    if isinstance(value, Node):
        return value
    if isinstance(value, TableName):
        return reader.note(f"{value.table.axis.name} is a table, not a number. {value.table.usage}", value.at)
    if isinstance(value, Text):
        example = f'(… == "{value.values.flat[0]}"), which is 1 or 0'
        reason = f"This column holds text, not numbers. Compare it, as in {example}. Numbers take no quotes or units."
        if not value.over:
            reason = 'Text chooses a row, as in power["coal"], or is compared with a column of text.'
        return reader.note(reason, value.at)
    one, zero = (reader.number(value.at, each) for each in (1.0, 0.0))
    return reader.node(value.at, "where", [as_truth(reader, value), one, zero], term=_find_term(reader, value))


def _find_term(reader: Reader, condition: Condition) -> Term:
    if isinstance(condition, Comparison):
        return condition.term
    parts: list[Token | Term] = [condition.at, *(_find_term(reader, part) for part in condition.parts)]
    return Term(reader.source, min(part.start for part in parts), max(part.end for part in parts))


def as_truth(reader: Reader, condition: Condition) -> Node:
    at = condition.at
    if isinstance(condition, Comparison):
        return reader.node(at, CONDITIONS[at.text], [condition.left, condition.right], term=condition.term)
    if condition.operation == "chain":
        reason = "Spreadsheets and MATLAB do not read a < b < c as a range. In a condition, write a < b and b < c."
        return reader.note(reason, at)
    if not condition.parts:
        return reader.number(at, float(condition.operation == "true"))
    truths = [as_truth(reader, part) for part in condition.parts]
    detail = STRICT if condition.is_strict else None
    return reader.node(at, f"logical_{condition.operation}", truths, detail, term=_find_term(reader, condition))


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
    term = condition.term
    negated = reader.node(at, "negative", [large], term=term)
    over = unite(side.over for side in sides)
    residual = reader.require_sound(reader.node(at, "sum", [small, negated], over=over, term=term))
    if residual.is_constant and np.any(is_false := (abs(residual.detail) if equality else residual.detail) > _ROUNDING):
        if over:
            element = locate_first(is_false, over)
            reason = f"This comparison holds no variable, and is false in {name_rows(element)}. Change that row."
            raise RowError.at(element, reader.error(reason, at))
        reader.note("This comparison holds no variable, and is never true.", at)
    yield Link(reader.code[term.start : term.end], residual, equality, sides)
