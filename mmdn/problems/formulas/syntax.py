"""Explains what stands where the grammar does not allow it, and asks where tools read the same signs differently."""

import re

from mmdn.problems.formulas.calls import FUNCTION_NAMES
from mmdn.problems.formulas.hints import ONE_A_FIELD, USE_A_POINT, USE_IF
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tokens import COMPARISONS, Token
from mmdn.problems.formulas.tree import CONSTANTS, Node

_LOGIC = (*COMPARISONS, "&&", "||", "and", "or")
_WORDS = {"mod": "Write mod(a, b).", "div": "Write floor(a/b).", **dict.fromkeys(("if", "then", "else"), USE_IF)}
# In 2.^x the point is read as the number's, but may be meant as MATLAB's.
_POINTED_OPERATOR = re.compile(r"[0-9]\.(?:[/^]|\*(?!\*))")
_NO_UNIT = "If it is a unit, leave it out: numbers are not converted."


def check_power(reader: Reader, caret: Token, exponent: Node, *, sign: Token | None, chained: bool) -> None:
    """Neither tool has ** or superscripts, so those keep the meaning that they have here."""
    if not reader.written(caret).endswith("^"):
        return
    if chained and (reader.spreadsheet or reader.matlab or _POINTED_OPERATOR.search(reader.code)):
        tool = "a spreadsheet" if reader.spreadsheet else "MATLAB"
        reader.note(f"a^b^c is ambiguous: {tool} works from the left. Write (a^b)^c or a^(b^c).", caret)
    elif sign and reader.spreadsheet and not (exponent.operation == "number" and exponent.detail % 2 == 1):
        reader.note("-x^2 is ambiguous: a spreadsheet takes the sign first. Write -(x^2) or (-x)^2.", sign)


def refuse_assignment(reader: Reader) -> None:
    name, equals = reader.next, reader.peek(1)
    if name.kind == "name" and reader.written(equals) == "=":
        raise reader.error("Give only what stands after the '='. The name has a field of its own.", equals)


def no_operand(reader: Reader) -> str:
    token = reader.next
    if len(reader.tokens) == 1:
        return "The formula is empty."
    if token.text == "||":
        return "Write abs(x) for an absolute value."
    if token.text == "[":
        return 'Group with round brackets. Square ones choose a row, as in power["coal"].'
    if token.text == "!":
        return f"Bracket the comparison to negate, as in {reader.written(token)}(x < 1)."
    fact = "the formula ends" if token.kind == "end" else f"found {reader.written(token)!r}"
    return f"Expected a number, a name or '(', but {fact}."


def close(reader: Reader, bracket: Token) -> None:
    if not reader.take(")" if bracket.text == "(" else "]"):
        if bracket.text == "(" or reader.next.text != ")":
            finish(reader)
        raise reader.error(f"This '{bracket.text}' is never closed.", bracket)


def finish(reader: Reader) -> None:
    """Explain the next token, unless the formula ends there."""
    if reader.next.kind != "end":
        raise reader.error(_unexpected(reader), reader.next)


def _unexpected(reader: Reader) -> str:
    before, token, after = reader.peek(-1), reader.next, reader.peek(1)
    if token.text == ")":
        return "This ')' has no '('."
    if token.text == "]":
        return "This ']' has no '['."
    if token.kind == "member" and before.text == "]":
        return 'The rows come last, as in metal.E["beam"].'
    if token.text == "," and before.kind == after.kind == "number" and token.end == after.start:
        return f"A comma only separates a function's arguments. {USE_A_POINT}"
    if token.text in (",", ";"):
        return f"{reader.written(token)!r} only separates a function's arguments. {ONE_A_FIELD}"
    if token.text.lower() in _LOGIC and token.text not in reader.names:
        return "A comparison belongs in a constraint, or first in if(…). Give the value."
    if token.text == "!":
        return f"{reader.written(token)!r} has no meaning here. A factorial is gamma(n + 1)."
    if token.text == "%" or token.kind == "member":
        return f"{reader.written(token)!r} has no meaning here."
    if "\n" in reader.code[before.end : token.start]:
        return f"An operator is missing between the lines. {ONE_A_FIELD}"
    return _WORDS.get(token.text.lower()) or _missing_operator(reader)


def _missing_operator(reader: Reader) -> str:
    """A product is offered only where both factors are known, and nothing else is likely."""
    before, token = reader.peek(-1), reader.next
    first, second, touching = reader.written(before), reader.written(token), before.end == token.start
    if before.kind == "number" and (token.kind == "number" or re.fullmatch("(?:_[0-9]+)+", second)):
        return f"An operator is missing between two numbers. {USE_A_POINT}"
    if before.kind == "number" and touching and re.fullmatch("[dDeE][0-9]*", second) and second not in reader.names:
        return "Write a power of ten as in 2.5e-3. To multiply by a name, put * before it."
    is_call = token.text.lower() in FUNCTION_NAMES and reader.peek(1).text == "("
    if token.kind == "name" and not (is_call or _is_known(reader, token)):
        aside = _NO_UNIT if before.kind == "number" else "If it begins a remark, put # before it."
        return f"{second!r} is not one of your names, and has no operator before it. {aside}"
    if token.kind == "number" or before.text == ")" or (before.kind == "name" and not _is_known(reader, before)):
        return f"An operator is missing before {second!r}."
    if reader.peek(-3 if reader.peek(-2).text == "-" else -2).text in ("/", "^"):
        return "An operator is missing. To multiply, write *, and bracket all that belongs to the divisor or exponent."
    factor = "(…)" if token.text == "(" else second + "(…)" * is_call
    may_be_unit = before.kind == "number" and not touching and token.text in reader.names
    return f"An operator is missing. To multiply, write {first}*{factor}." + f" {_NO_UNIT}" * may_be_unit


def _is_known(reader: Reader, name: Token) -> bool:
    return name.text in reader.names or name.text in CONSTANTS
