"""Explains what stands where the grammar does not allow it, and asks where tools read the same signs differently."""

from mmdn.problems.formulas.calls import FUNCTION_NAMES
from mmdn.problems.formulas.hints import ONE_A_FIELD, USE_A_POINT, missing_operator
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.tokens import COMPARISONS, Token
from mmdn.problems.formulas.tree import CONSTANTS, Node

_LOGIC = (*COMPARISONS, "&&", "||", "and", "or")


def check_power(reader: Reader, caret: Token, exponent: Node, *, sign: Token | None, chained: bool) -> None:
    """Neither tool has ** or superscripts, so those keep the meaning that they have here."""
    if not reader.written(caret).endswith("^"):
        return
    if chained and (reader.spreadsheet or reader.matlab):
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
    if token.text == "!":
        return f"Bracket the comparison to negate, as in {reader.written(token)}(x < 1)."
    found = "the formula ends" if token.kind == "end" else f"found {reader.written(token)!r}"
    return f"Expected a number, a name or '(', but {found}."


def close(reader: Reader, bracket: Token) -> None:
    if not reader.take(")"):
        finish(reader)
        raise reader.error("This '(' is never closed.", bracket)


def finish(reader: Reader) -> None:
    """Explain the next token, unless the formula ends there."""
    if reader.next.kind != "end":
        raise reader.error(_unexpected(reader), reader.next)


def _unexpected(reader: Reader) -> str:
    before, token, after = reader.peek(-1), reader.next, reader.peek(1)
    if token.text == ")":
        return "This ')' has no '('."
    if token.text == "," and before.kind == after.kind == "number" and token.end == after.start:
        return f"A comma only separates a function's arguments. {USE_A_POINT}"
    if token.text in (",", ";"):
        return f"{reader.written(token)!r} only separates a function's arguments. {ONE_A_FIELD}"
    if token.text.lower() in _LOGIC and token.text not in reader.names:
        return "A comparison belongs in a constraint, or first in if(…). Give the value."
    if token.text == "!":
        if after.kind == "name" and after.start == token.end:
            return "Name a cell without its sheet, and add it to the variables or the definitions."
        return f"{reader.written(token)!r} has no meaning here. A factorial is gamma(n + 1)."
    if token.text == "%" or token.kind == "member":
        return f"{reader.written(token)!r} has no meaning here."
    if "\n" in reader.code[before.end : token.start]:
        return f"An operator is missing between the lines. {ONE_A_FIELD}"
    is_called = token.text == "(" or (after.text == "(" and token.text.lower() in FUNCTION_NAMES)
    return missing_operator(
        reader.written(before),
        reader.written(token),
        is_operand=is_called or token.text in reader.names or token.text in CONSTANTS.keys() - {"e"},
        touching=before.kind == "number" and before.end == token.start,
        earlier=reader.peek(-2).text,
    )
