"""A place in a formula's tokens, and the making of nodes there."""

import math
from importlib import import_module

import numpy as np

from mmdn.core.errors import MOST_MISTAKES, InputError
from mmdn.problems.formulas.doubts import doubt_comment
from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.source import Source
from mmdn.problems.formulas.tokens import Token, tokenize
from mmdn.problems.formulas.tree import SPECIAL, Node, apply

_MAX_INTEGER_POWER = 1024


class Reader:
    """Parts that hold no variable are computed at once, so `x^(n - 1)` is an integer power.

    A mistake that leaves the rest of the formula readable, such as an unknown name, goes to `mistakes`.
    """

    def __init__(self, source: Source, names: Names) -> None:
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

    def node(self, at: Token, operation: str, operands: list[Node], detail: str | int | None = None) -> Node:
        node = Node(operation, operands, detail)
        if any(operand.operation != "number" for operand in operands):
            return node
        # SciPy is slow to import, and a client that only checks formulas seldom needs it.
        special = import_module("scipy.special") if operation in SPECIAL else np
        with np.errstate(all="ignore"):
            value = float(apply(node, [np.float64(part.detail) for part in operands], np, special))
        return self.number(at, value)

    def number(self, at: Token, value: float) -> Node:
        if not math.isfinite(value):
            return self.note(f"This comes to {value}, which is not a finite number.", at)
        return Node("number", detail=value)

    def power(self, at: Token, base: Node, exponent: Node) -> Node:
        # Repeated multiplication takes negative bases, and has every derivative at 0.
        if exponent.operation == "number" and exponent.detail % 1 == 0 and abs(exponent.detail) <= _MAX_INTEGER_POWER:
            return self.node(at, "integer_power", [base], int(exponent.detail))
        return self.node(at, "power", [base, exponent])
