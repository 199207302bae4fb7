"""Recursive descent over the grammar of formulas.

either     = both {"or" both}
both       = comparison {"and" comparison}
comparison = {"not"} sum {("<=" | ">=" | "==" | "<" | ">" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} rows ["^" signed]
rows       = atom {"[" sum {"," sum} "]"}
atom       = number ["%"] | text | name ["." name] | function "(" [either {"," either}] ")" | ["!"] "(" either ")"
"""

import numpy as np

from mmdn.problems.formulas import operands, syntax
from mmdn.problems.formulas.calls import read_call
from mmdn.problems.formulas.conditions import (
    Comparison,
    Condition,
    Link,
    Logic,
    TableName,
    Value,
    as_condition,
    as_links,
    as_number,
    compare,
)
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.rows import Key, select_rows
from mmdn.problems.formulas.tables import Table, Text
from mmdn.problems.formulas.tokens import COMPARISONS, Token
from mmdn.problems.formulas.tree import Node

MAX_NESTING = 50
_JOINTS = {"or": "||", "and": "&&"}


class Parser:
    """Reads one formula. `scope` has what each of the user's names stands for."""

    def __init__(self, reader: Reader, scope: operands.Scope) -> None:
        self._reader, self._scope = reader, scope
        self._depth = 0

    def expression(self) -> Node:
        """The formula's tree."""
        syntax.refuse_assignment(self._reader)
        value = self._sum()
        syntax.finish(self._reader)
        return as_number(self._reader, value)

    def complete_expression(self) -> Node:
        """The tree of a formula that needs a value in every element."""
        return self._reader.require_sound(self.expression())

    def constraint(self) -> list[Link]:
        """The links of a chain such as `a <= b <= c`, or of `a <= b and c <= d`."""
        reader = self._reader
        value = self._joined("or")
        syntax.finish(reader)
        if isinstance(value, Condition):
            return list(as_links(reader, value))
        if as_number(reader, value).operation == "unknown" and len(reader.tokens) > 2:
            return []
        raise reader.error("A constraint needs <=, >= or ==, as in 'h <= 4*r'.", reader.next)

    def _joined(self, word: str) -> Value:
        reader, parts, joints = self._reader, [], []
        while True:
            parts.append((self._joined("and") if word == "or" else self._comparison(), reader.peek(-1)))
            if not (joint := reader.take(word, _JOINTS[word])):
                break
            joints.append(joint)
        if not joints:
            return parts[0][0]
        return Logic(joints[0], word, [as_condition(reader, part, joints[0], last) for part, last in parts])

    def _comparison(self) -> Value:
        reader = self._reader
        links: list[Comparison] = []
        # With a bracket, not is a function like any other.
        negation = reader.next.text not in self._scope and reader.peek(1).text != "(" and reader.take("not")
        first, value = reader.next, self._sum()
        while comparison := reader.take(*COMPARISONS):
            left = value if isinstance(value, Text) else as_number(reader, value)
            middle, right = reader.next, self._sum()
            links.append(compare(reader, comparison, left, right, reader.span(first)))
            first, value = middle, links[-1].right
        if links:
            value = links[0] if len(links) == 1 else Logic(links[1].at, "chain", links)
        return Logic(negation, "not", [as_condition(reader, value, negation, reader.peek(-1))]) if negation else value

    def _sum(self) -> Value:
        reader = self._reader
        first, value, terms = reader.next, self._product(), []
        while sign := reader.take("+", "-"):
            term = as_number(reader, self._product())
            terms.append(term if sign.text == "+" else reader.node(sign, "negative", [term]))
        return reader.node(first, "sum", [as_number(reader, value), *terms]) if terms else value

    def _product(self) -> Value:
        reader = self._reader
        first, value, factors, operators = reader.next, self._signed(), [], ""
        while operator := reader.take("*", "/"):
            factors.append(as_number(reader, self._signed()))
            operators += operator.text
            if operator.text == "/":
                factors[-1] = self._check_divisor(factors[-1], operator)
        return reader.node(first, "product", [as_number(reader, value), *factors], operators) if factors else value

    def _check_divisor(self, divisor: Node, at: Token) -> Node:
        if not divisor.is_constant or np.all(divisor.detail):
            return divisor
        if not divisor.over:
            return self._reader.note("This divides by zero.", at)
        return self._reader.array(at, np.where(divisor.detail, divisor.detail, np.nan), divisor, "This divides by zero")

    def _signed(self, is_exponent: bool = False) -> Value:
        reader = self._reader
        first, negative = reader.next, False
        self._descend(1)
        while sign := reader.take("+", "-"):
            negative ^= sign.text == "-"
        base = reader.next
        value = self._atom()
        while bracket := reader.take("["):
            value = as_number(reader, value)
            value = select_rows(reader, base, bracket, value, self._keys(bracket, value))
        if caret := reader.take("^"):
            exponent = as_number(reader, self._signed(is_exponent=True))
            syntax.check_power(reader, caret, exponent, sign=first if negative else None, chained=is_exponent)
            value = reader.power(caret, as_number(reader, value), exponent, term=reader.span(base))
        self._depth -= 1
        return reader.node(first, "negative", [as_number(reader, value)]) if negative else value

    def _keys(self, bracket: Token, value: Node) -> list[Key]:
        """What stands in square brackets. A label that is a plain word needs no quotes, as in a variable's name."""
        reader = self._reader
        keys: list[Key] = []
        while not keys or reader.take(","):
            word = reader.next
            is_word = word.kind == "name" and reader.peek(1).text in (",", "]")
            meaning = self._scope.get(word.text)
            if is_word and isinstance(meaning, Node) and any(word.text in axis.rows for axis in value.over):
                remedy = f'Write "{word.text}" for the label, or ({word.text}) for the number.'
                raise reader.error(f"{word.text!r} is a row's label, and one of your names. {remedy}", word)
            if isinstance(meaning, Table) and reader.peek(1).text in ("-", "+"):
                raise reader.error(f"For the row before, write previous(x, {word.text}).", word)
            if is_word and meaning is None:
                reader.advance()
                keys.append(Text(word, np.array(reader.written(word), dtype=object)))
            else:
                key = self._sum()
                keys.append(key if isinstance(key, Text | TableName) else as_number(reader, key))
        syntax.close(reader, bracket)
        return keys

    def _descend(self, levels: int) -> None:
        if self._depth > MAX_NESTING:
            reason = f"Brackets, cases and powers nest over {MAX_NESTING} deep. Move a part to a definition."
            raise self._reader.error(reason, self._reader.next)
        self._depth += levels

    def _atom(self) -> Value:
        reader = self._reader
        negation = reader.next.text == "!" and reader.peek(1).text == "(" and reader.take("!")
        if bracket := reader.take("("):
            value = self._joined("or")
            syntax.close(reader, bracket)
            return Logic(negation, "not", [as_condition(reader, value, negation, bracket)]) if negation else value
        token = reader.next
        if token.kind not in ("number", "name", "text"):
            raise reader.error(syntax.no_operand(reader), token)
        reader.advance()
        if token.kind == "text":
            return Text(token, np.array(token.text[1:], dtype=object))
        if token.kind == "number":
            return reader.number(token, float(token.text) / (100 if reader.take("%") else 1))
        named = operands.read_name(reader, token, self._scope)
        return self._call(token) if named is None else named

    def _call(self, name: Token) -> Value:
        reader, depth = self._reader, self._depth
        arguments: list[tuple[Value, Token]] = []
        bracket = reader.next
        reader.advance()
        while reader.take(",") if arguments else reader.next.text != ")":
            arguments.append((self._joined("or"), reader.next))
            self._descend(name.text.lower() == "ifs" and len(arguments) % 2 == 0)  # Each case lies within the last.
        self._depth = depth
        syntax.close(reader, bracket)
        return read_call(reader, name, arguments)
