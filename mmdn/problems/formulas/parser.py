"""Recursive descent over the grammar of formulas.

constraint = sum comparison sum {comparison sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number | name | choice "." name | function "(" sum {"," sum} ")"
           | "if(" sum comparison sum "," sum "," sum ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import special

from mmdn.core.errors import InputError, near_miss
from mmdn.problems.formulas.options import Options
from mmdn.problems.formulas.tokens import COMPARISONS, Source, Token, tokenize
from mmdn.problems.formulas.tree import CONDITIONS, CONSTANTS, FUNCTIONS, Node, apply

MAX_NESTING = 50
_MAX_INTEGER_POWER = 1024
_MODULES = ("np", "numpy", "jnp", "math", "Math", "scipy")
_DECIMAL_COMMA = re.compile("[0-9],[0-9]")
_USE_A_POINT = "Write decimals with a point, as in 1.5, and no thousands separator."

# What each of the user's names stands for.
Scope = Mapping[str, Node | Options]


class Link(NamedTuple):
    """One comparison of a constraint: met when `residual` is 0 (an equality) or at most 0."""

    text: str
    residual: Node
    equality: bool
    sides: tuple[Node, Node]


class Parser:
    """Reads one formula. Parts that hold no variable are computed at once, so `x^(n - 1)` is an integer power."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self._tokens = tokenize(source)
        self._position = 0
        self._depth = 0
        self._scope: Scope = {}

    @property
    def names(self) -> list[Token]:
        return [token for token in self._tokens if token.kind == "name"]

    def expression(self, scope: Scope) -> Node:
        """The formula's tree."""
        self._scope = scope
        node = self._sum()
        self._finish()
        return node

    def constraint(self, scope: Scope) -> list[Link]:
        """The links of a chain such as `a <= b <= c`."""
        self._scope = scope
        links = []
        start, left = self._next.start, self._sum()
        while comparison := self._take(*COMPARISONS):
            middle, right = self._next.start, self._sum()
            small, large = (right, left) if ">" in comparison.text else (left, right)
            residual = self._node(comparison, "sum", [small, self._node(comparison, "negative", [large])])
            equality = comparison.text == "=="
            if residual.operation == "number" and (abs(residual.detail) if equality else residual.detail) > 1e-12:
                raise self._error("This comparison holds no variable, and is never true.", comparison)
            links.append(Link(self.source.text[start : self._next.start], residual, equality, (left, right)))
            start, left = middle, right
        self._finish()
        if not links:
            raise self._error("A constraint needs <=, >= or ==, as in 'h <= 4*r'.", self._next)
        return links

    @property
    def _next(self) -> Token:
        return self._tokens[self._position]

    def _take(self, *operators: str) -> Token | None:
        token = self._next
        if token.text not in operators:
            return None
        self._position += 1
        return token

    def _sum(self) -> Node:
        first, terms = self._next, [self._product()]
        while sign := self._take("+", "-"):
            term = self._product()
            terms.append(term if sign.text == "+" else self._node(sign, "negative", [term]))
        return terms[0] if len(terms) == 1 else self._node(first, "sum", terms)

    def _product(self) -> Node:
        first, factors, operators = self._next, [self._signed()], ""
        while operator := self._take("*", "/"):
            factors.append(self._signed())
            operators += operator.text
            if operator.text == "/" and factors[-1].operation == "number" and factors[-1].detail == 0:
                raise self._error("This divides by zero.", operator)
        return self._node(first, "product", factors, operators) if operators else factors[0]

    def _signed(self) -> Node:
        first, negative = self._next, False
        if self._depth > MAX_NESTING:
            raise self._error(f"Brackets and powers nest over {MAX_NESTING} deep. Move a part to a definition.", first)
        self._depth += 1
        while sign := self._take("+", "-"):
            negative ^= sign.text == "-"
        node = self._atom()
        if caret := self._take("^"):
            node = self._power(caret, node, self._signed())
        self._depth -= 1
        return self._node(first, "negative", [node]) if negative else node

    def _power(self, at: Token, base: Node, exponent: Node) -> Node:
        # Repeated multiplication takes negative bases, and has every derivative at 0.
        if exponent.operation == "number" and exponent.detail % 1 == 0 and abs(exponent.detail) <= _MAX_INTEGER_POWER:
            return self._node(at, "integer_power", [base], int(exponent.detail))
        return self._node(at, "power", [base, exponent])

    def _atom(self) -> Node:
        if bracket := self._take("("):
            node = self._sum()
            self._close(bracket)
            return node
        token = self._next
        if token.kind not in ("number", "name"):
            found = "the formula ends" if token.kind == "end" else f"found {self._written(token)!r}"
            raise self._error(f"Expected a number, a name or '(', but {found}.", token)
        self._position += 1
        if token.kind == "number":
            return self._number(token, float(token.text))
        meaning = self._scope.get(token.text)
        if isinstance(meaning, Options) or self._next.kind == "member":
            return self._member(token, meaning)
        if meaning:
            if token.text in FUNCTIONS and self._next.text == "(":
                remedy = f"Write {token.text}*(…) to multiply, or rename yours to call the function."
                raise self._error(f"{token.text!r} is one of your names, and a function. {remedy}", token)
            return meaning
        if token.text in CONSTANTS:
            return Node("number", detail=CONSTANTS[token.text])
        return self._call(token)

    def _member(self, name: Token, meaning: Node | Options | None) -> Node:
        member, written = self._next, self._written(name)
        if isinstance(meaning, Options):
            if member.kind != "member":
                raise self._error(f"{written!r} is a choice, not a number. {meaning.usage}", name)
            self._position += 1
            return meaning.member(member, self.source)
        if meaning:
            remedy = f"Give it options, or write {written}*{member.text[:100]} to multiply."
            raise self._error(f"{written!r} is not a choice, so it has no properties. {remedy}", member)
        if name.text in _MODULES or self._tokens[self._position + 1].text == "(":
            raise self._error("Functions and constants take no prefix: write sin(x), not np.sin(x).", member)
        choices = [word for word, known in self._scope.items() if isinstance(known, Options)]
        hint = near_miss(name.text, choices) or " Add it to the variables, with options."
        raise self._error(f"Unknown choice {written!r}.{hint}", name)

    def _call(self, name: Token) -> Node:
        bracket, function, written = self._take("("), FUNCTIONS.get(name.text), self._written(name)
        if function and not bracket:
            raise self._error(f"{written!r} is a function: write {written}(…), or define it as a name.", name)
        if not bracket:
            hint = near_miss(name.text, [*CONSTANTS, *self._scope]) or " Add it to the variables or the definitions."
            raise self._error(f"Unknown name {written!r}.{hint}", name)
        if not function:
            hint = near_miss(name.text, FUNCTIONS) or f" The functions are {', '.join(sorted(FUNCTIONS))}."
            raise self._error(f"Unknown function {written!r}.{hint}", name)
        arguments = [self._condition() if name.text == "if" else self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._close(bracket)
        if len(arguments) != (function.arguments or max(len(arguments), 2)):
            wanted = "1 argument" if function.arguments == 1 else f"{function.arguments or '2 or more'} arguments"
            hint = f" {_USE_A_POINT}" if _DECIMAL_COMMA.search(self.source.text, name.end, self._next.start) else ""
            raise self._error(f"{written} takes {wanted}, not {len(arguments)}.{hint}", name)
        if function.operation == "power":
            return self._power(name, *arguments)
        return self._node(name, function.operation, arguments)

    def _condition(self) -> Node:
        left = self._sum()
        if not (comparison := self._take(*COMPARISONS)):
            raise self._error("if needs a comparison first, as in if(x < 1, a, b).", self._next)
        return self._node(comparison, CONDITIONS[comparison.text], [left, self._sum()])

    def _node(self, at: Token, operation: str, operands: list[Node], detail: str | int | None = None) -> Node:
        node = Node(operation, operands, detail)
        if any(operand.operation != "number" for operand in operands):
            return node
        with np.errstate(all="ignore"):
            return self._number(at, float(apply(node, [np.float64(part.detail) for part in operands], np, special)))

    def _number(self, at: Token, value: float) -> Node:
        if not math.isfinite(value):
            raise self._error(f"This comes to {value}, which is not a finite number.", at)
        return Node("number", detail=value)

    def _close(self, bracket: Token) -> None:
        if not self._take(")"):
            self._finish()
            raise self._error("This '(' is never closed.", bracket)

    def _finish(self) -> None:
        """Explain the next token, unless the formula ends there."""
        token = self._next
        if token.kind == "end":
            return
        if token.text == ")":
            message = "This ')' has no '('."
        elif token.text == ",":
            message = f"A comma only separates a function's arguments. {_USE_A_POINT}"
        elif token.text in COMPARISONS:
            message = "A comparison belongs in a constraint, outside any brackets, or first in if(…). Give the value."
        else:
            before = self._written(self._tokens[self._position - 1])
            message = f"An operator is missing. To multiply, write {before}*{self._written(token)}."
        raise self._error(message, token)

    def _written(self, token: Token) -> str:
        return self.source.text[token.start : token.end][:100]

    def _error(self, message: str, at: Token) -> InputError:
        return self.source.error(message, at.start)
