"""Recursive descent over the grammar of formulas.

either     = both {"or" both}
both       = comparison {"and" comparison}
comparison = {"not"} sum {("<=" | ">=" | "==" | "<" | ">" | "!=") sum}
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number ["%"] | name | choice "." name | function "(" [either {"," either}] ")" | ["!"] "(" either ")"
"""

from collections.abc import Mapping

from mmdn.problems.formulas import operands, syntax
from mmdn.problems.formulas.calls import called
from mmdn.problems.formulas.conditions import Comparison, Link, Logic, Value, as_condition, as_links, as_number
from mmdn.problems.formulas.options import Options
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tokens import COMPARISONS, Token
from mmdn.problems.formulas.tree import Node

MAX_NESTING = 50
_JOINTS = {"or": "||", "and": "&&"}


class Parser:
    """Reads one formula. `scope` has what each of the user's names stands for."""

    def __init__(self, reader: Reader, scope: Mapping[str, Node | Options]) -> None:
        self._reader, self._scope = reader, scope
        self._depth = 0

    def expression(self) -> Node:
        """The formula's tree."""
        syntax.refuse_assignment(self._reader)
        value = self._sum()
        syntax.finish(self._reader)
        return as_number(self._reader, value)

    def constraint(self) -> list[Link]:
        """The links of a chain such as `a <= b <= c`, or of `a <= b and c <= d`."""
        reader = self._reader
        value = self._joined("or")
        syntax.finish(reader)
        if not isinstance(value, Node):
            return list(as_links(reader, value))
        if value.operation == "unknown" and len(reader.tokens) > 2:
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
        reader, links = self._reader, []
        # With a bracket, not is a function like any other.
        negation = reader.next.text not in self._scope and reader.peek(1).text != "(" and reader.take("not")
        start, value = reader.next.start, self._sum()
        while comparison := reader.take(*COMPARISONS):
            left, middle, right = as_number(reader, value), reader.next.start, as_number(reader, self._sum())
            links.append(Comparison(comparison, left, right, reader.code[start : reader.peek(-1).end]))
            start, value = middle, right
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
            if operator.text == "/" and factors[-1].operation == "number" and factors[-1].detail == 0:
                factors[-1] = reader.note("This divides by zero.", operator)
        return reader.node(first, "product", [as_number(reader, value), *factors], operators) if factors else value

    def _signed(self, is_exponent: bool = False) -> Value:
        reader = self._reader
        first, negative = reader.next, False
        self._descend(1)
        while sign := reader.take("+", "-"):
            negative ^= sign.text == "-"
        value = self._atom()
        if caret := reader.take("^"):
            exponent = as_number(reader, self._signed(is_exponent=True))
            syntax.check_power(reader, caret, exponent, sign=first if negative else None, chained=is_exponent)
            value = reader.power(caret, as_number(reader, value), exponent)
        self._depth -= 1
        return reader.node(first, "negative", [as_number(reader, value)]) if negative else value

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
        if token.kind not in ("number", "name"):
            raise reader.error(syntax.no_operand(reader), token)
        reader.advance()
        if token.kind == "number":
            return reader.number(token, float(token.text) / (100 if reader.take("%") else 1))
        named = operands.named(reader, token, self._scope)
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
        return called(reader, name, arguments)
