"""A place in a formula's tokens, and the making of nodes there."""

import math
from importlib import import_module
from typing import Any

import numpy as np

from mmdn.core.errors import MOST_MISTAKES, InputError
from mmdn.problems.formulas.axes import Element, Over, RowError, name_rows, unite
from mmdn.problems.formulas.doubts import doubt_comment
from mmdn.problems.formulas.flaws import SOUND, Flaw, merge_flaws, move_flaws
from mmdn.problems.formulas.ledger import ScatterLedger
from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.sizes import Tally
from mmdn.problems.formulas.source import FormulaText, Term
from mmdn.problems.formulas.tokens import Token, tokenize
from mmdn.problems.formulas.tree import SPECIAL, Node, apply, make_array

_MAX_INTEGER_POWER = 1024


class Reader:
    """Parts that hold no variable are computed at once, so `x^(n - 1)` is an integer power.

    A mistake that leaves the rest of the formula readable, such as an unknown name, goes to `mistakes`.
    """

    def __init__(self, source: FormulaText, names: Names, tally: Tally, ledger: ScatterLedger) -> None:
        self._tally = tally
        self.ledger = ledger
        self.source, self.names = source, names
        self.tokens, self.code, self.spreadsheet, self.matlab, comments = tokenize(source, names)
        self.warnings = [doubt for comment in comments if (doubt := doubt_comment(source, comment, names))]
        self.position, self.next = 0, self.tokens[0]
        self.mistakes: dict[str, InputError] = {}

    def advance(self, count: int = 1) -> None:
        self.position += count
        self.next = self.tokens[self.position]

    def peek(self, offset: int) -> Token:
        """The token that far from the next, or the end."""
        index = self.position + offset
        return self.tokens[index if 0 <= index < len(self.tokens) else -1]

    def take(self, *words: str) -> Token | None:
        """The next token, if it is one of these operators or of these words in any letter case."""
        token = self.next
        if token.text.lower() not in words or token.kind == "member":
            return None
        self.advance()
        return token

    def written(self, token: Token) -> str:
        return self.source.text[token.start : token.end][:100]

    def error(self, reason: str, at: Token) -> InputError:
        return self.source.error(reason, at.start)

    def note(self, reason: str | None, at: Token) -> Node:
        """Record a mistake, once a formula. Gives a stand-in for the part at fault, from which no other follows."""
        if len(self.mistakes) >= MOST_MISTAKES:
            raise self.error("This formula has more mistakes.", at)
        if reason and reason not in self.mistakes:
            self.mistakes[reason] = self.error(reason, at)
        return Node("unknown")

    def span(self, first: Token) -> Term:
        """What has been read, from that token on."""
        return Term(self.source, first.start, self.peek(-1).end)

    def node(
        self,
        at: Token,
        operation: str,
        operands: list[Node],
        detail: Any = None,
        *,
        over: Over | None = None,
        term: Term | None = None,
    ) -> Node:
        """Unless told otherwise, it runs over all its operands' tables, and is written from `at` up to here."""
        node = Node(operation, operands, detail, unite(part.over for part in operands) if over is None else over)
        node.term = term or self.span(at)
        if node.uses_tables:
            for _ in range(1 + sum(len(part.flaws) for part in operands)):  # A flaw is as large as a value.
                self.admit(node.over, at)
            node.flaws = _follow_flaws(node)
            if not node.over:
                self.require_sound(node)
        if not all(operand.is_constant for operand in operands):
            return node
        # SciPy is slow to import, and a client that only checks formulas seldom needs it.
        special = import_module("scipy.special") if operation in SPECIAL else np
        with np.errstate(all="ignore"):
            value = apply(node, [np.float64(part.detail) for part in operands], np, special)
        if not node.over:
            return self.number(at, float(value))
        return self.array(at, value, node, "This is not a finite number")

    def array(self, at: Token, values: Any, like: Node, fault: str) -> Node:
        """New values for the elements of `like`. `fault` is what to say of one that is not finite."""

        def explain(element: Element) -> InputError:
            reason = f"{fault} in {name_rows(element)}. Change that row, or leave it out with if(…)."
            return RowError.at(element, self.error(reason, at))

        node = make_array(values, like.over, explain)
        node.flaws = like.flaws + node.flaws
        return node

    def admit(self, over: Over, at: Token) -> None:
        """Raises InputError if there is no room for one more value over these tables."""
        if reason := self._tally.admit(over):
            raise self.error(reason, at)

    def require_sound(self, node: Node) -> Node:
        """Raises InputError if any of its elements has no value."""
        if node.flaws:
            raise node.flaws[0].make_error()
        return node

    def number(self, at: Token, value: float) -> Node:
        if not math.isfinite(value):
            return self.note(f"This comes to {value}, which is not a finite number.", at)
        return Node("number", detail=value)

    def power(self, at: Token, base: Node, exponent: Node, *, term: Term | None = None) -> Node:
        # Repeated multiplication takes negative bases, and has every derivative at 0.
        if exponent.operation == "number" and exponent.detail % 1 == 0 and abs(exponent.detail) <= _MAX_INTEGER_POWER:
            return self.node(at, "integer_power", [base], int(exponent.detail), term=term)
        return self.node(at, "power", [base, exponent], term=term)


def _follow_flaws(node: Node) -> tuple[Flaw, ...]:
    """The flaws of its operands that count in the node's own value."""
    first = node.operands[0]
    if node.operation == "take":
        return move_flaws(first.flaws, lambda origins: np.broadcast_to(origins, first.dimensions).ravel()[node.detail])
    if node.operation == "reduce":
        return move_flaws(first.flaws, lambda origins: origins.min(axis=node.detail[1], keepdims=True))
    if node.operation == "where" and first.is_constant:
        then = move_flaws(node.operands[1].flaws, lambda origins: np.where(first.detail, origins, SOUND))
        otherwise = move_flaws(node.operands[2].flaws, lambda origins: np.where(first.detail, SOUND, origins))
        return merge_flaws([*first.flaws, *then, *otherwise])
    return merge_flaws(flaw for operand in node.operands for flaw in operand.flaws)
