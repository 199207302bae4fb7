"""Calls of functions, by the names and with the meanings that they have here, in spreadsheets and in MATLAB."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmdn.problems.formulas.axes import unite
from mmdn.problems.formulas.conditions import Logic, Value, as_condition, as_number, as_truth
from mmdn.problems.formulas.hints import USE_A_POINT, USE_IF, unknown_function
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.statistic_calls import STATISTICS, call_statistic
from mmdn.problems.formulas.table_calls import call_along_tables
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import FUNCTIONS, STRICT, Node

_DECIMAL_COMMA = re.compile("[0-9],[0-9]")
_ALIASES = {
    "power": "pow",
    "fabs": "abs",
    "minimum": "min",
    "maximum": "max",
    "sgn": "sign",
    "lgamma": "gammaln",
    "deg2rad": "radians",
    "rad2deg": "degrees",
    "where": "if",
    "ifelse": "if",
    "prod": "product",
    "ceiling": "ceil",
    "fix": "trunc",
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan"}
_ROUNDINGS = {"round": "nearest", "roundup": "outwards", "rounddown": "inwards", "trunc": "inwards"}
_FORMS_IN_WORDS = {"log": " For another base, write ln(x)/ln(base).", "if": f" {USE_IF}"}
_LOGARITHM = "Write ln(x) for the natural logarithm, or log10(x) for base 10."
_AMBIGUOUS = {
    "log": f"a spreadsheet's has base 10, and most other tools' is natural. {_LOGARITHM}",
    "lg": "its base is 10 or 2. Write log10(x) or log2(x).",
    "sqr": "it is a root in Basic, and a square in Pascal. Write sqrt(x) or x^2.",
    "atan2": "a spreadsheet's takes x first, and other tools' y. Write arctan2(y, x).",
    "int": "a spreadsheet's rounds down, and Python's towards 0. Write floor(x) or trunc(x).",
    "round": "tools differ at halves. Write ROUND(x, digits) for away from 0, or rint(x) for the even neighbour.",
}


class Call(NamedTuple):
    """`function` is the standard name. Each argument has the token that it ends before."""

    reader: Reader
    at: Token
    function: str
    arguments: list[tuple[Value, Token]]

    @property
    def numbers(self) -> list[Node]:
        return [as_number(self.reader, value) for value, _ in self.arguments]

    def node(self, operation: str, *operands: Node | float, detail: str | int | None = None) -> Node:
        nodes = [each if isinstance(each, Node) else Node("number", detail=float(each)) for each in operands]
        return self.reader.node(self.at, operation, nodes, detail)

    def total(self, terms: list[Node]) -> Node:
        return terms[0] if len(terms) == 1 else self.node("sum", *terms)


class Form(NamedTuple):
    least: int
    most: float
    build: Callable[[Call], Value]


def _cases(call: Call) -> Node:
    """if(a, 1, 2) and IFS(a, 1, b, 2). Where none of the latter's cases holds, the design is infeasible."""
    reader, arguments = call.reader, call.arguments
    if call.function == "ifs" and len(arguments) % 2:
        return reader.note("IFS takes pairs of a condition and a value. For any other case, end with TRUE, a.", call.at)
    otherwise = Node("number", detail=math.nan if call.function == "ifs" else 0.0)  # A spreadsheet's IF gives FALSE.
    node = as_number(reader, arguments[-1][0]) if len(arguments) % 2 else otherwise
    for (test, end), (value, _) in reversed(list(zip(arguments[::2], arguments[1::2], strict=False))):
        truth, then = as_truth(reader, as_condition(reader, test, call.at, end)), as_number(reader, value)
        always = truth.operation == "number" and truth.detail and call.function == "ifs"
        if node is otherwise and call.function == "ifs" and truth.operation == "array":
            node = reader.array(call.at, np.full(truth.dimensions, math.nan), truth, "No case holds")
        over = unite([then.over, node.over, truth.over])
        node = then if always else reader.node(call.at, "where", [truth, then, node], over=over)
    return node


def _logic(call: Call) -> Logic:
    parts = [as_condition(call.reader, value, call.at, end) for value, end in call.arguments]
    return Logic(call.at, call.function, parts, is_strict=call.reader.spreadsheet)


def _to_digits(call: Call) -> Node:
    value, *digits = call.numbers
    whole_digits = call.node("multiple", *digits, 1, detail="inwards") if digits else 0
    step = call.node("power", 10, call.node("negative", whole_digits))
    return call.node("multiple", value, step, detail=_ROUNDINGS[call.function])


def _to_step(call: Call) -> Node:
    numbers = call.numbers
    if len(numbers) == 1:
        return call.node(call.function, *numbers)
    return call.node("multiple", *numbers, detail=call.function)


def _plain(operation: str, count: int | None) -> Form:
    return Form(count or 2, count or math.inf, lambda call: call.node(operation, *call.numbers))


def _over(call: Call, above: Node | float, below: Node | float) -> Node:
    return call.node("product", above, below, detail="/")


def _in_degrees(call: Call) -> Node:
    (angle,) = call.numbers
    sine = call.node("sind", angle)
    cosine = call.node("sind", call.node("sum", angle, 90))
    return _over(call, sine, cosine) if call.function == "tand" else sine if call.function == "sind" else cosine


def _to_degrees(call: Call) -> Node:
    return call.node("degrees", call.node(f"arc{call.function[1:-1]}", *call.numbers))


_FORMS = {
    **{name: _plain(*function) for name, function in FUNCTIONS.items()},
    **dict.fromkeys(("sind", "cosd", "tand"), Form(1, 1, _in_degrees)),
    **dict.fromkeys(("asind", "acosd", "atand"), Form(1, 1, _to_degrees)),
    **dict.fromkeys(_RECIPROCALS, Form(1, 1, lambda c: _over(c, 1, c.node(_RECIPROCALS[c.function], *c.numbers)))),
    **dict.fromkeys(("roundup", "rounddown", "trunc"), Form(1, 2, _to_digits)),
    **dict.fromkeys(("floor", "ceil"), Form(1, 2, _to_step)),
    **dict.fromkeys(("and", "or"), Form(1, math.inf, _logic)),
    **dict.fromkeys(("true", "false"), Form(0, 0, _logic)),
    "not": Form(1, 1, _logic),
    "if": Form(3, 3, _cases),
    "ifs": Form(2, math.inf, _cases),
    "mround": Form(2, 2, _to_step),
    "rint": _plain("round", 1),
    "rem": _plain("fmod", 2),
    "pi": Form(0, 0, lambda call: call.reader.number(call.at, math.pi)),
    "pow": Form(2, 2, lambda call: call.reader.power(call.at, *call.numbers)),
    "atan2d": Form(2, 2, lambda call: call.node("degrees", call.node("arctan2", *call.numbers))),
    "sum": Form(1, math.inf, lambda call: call.total(call.numbers)),
    "average": Form(1, math.inf, lambda call: _over(call, call.total(call.numbers), len(call.arguments))),
    "sumsq": Form(1, math.inf, lambda c: c.total([c.node("integer_power", each, detail=2) for each in c.numbers])),
    "product": Form(2, math.inf, lambda c: c.node("product", *c.numbers, detail="*" * (len(c.arguments) - 1))),
}
# What a name means in a formula that bears a spreadsheet's marks.
_SPREADSHEET = {
    "round": Form(1, 2, _to_digits),
    "if": Form(2, 3, _cases),
    "int": _plain("floor", 1),
    "mod": Form(2, 2, lambda call: call.node("mod", *call.numbers, detail=STRICT)),
    "log": Form(2, 2, lambda call: _over(call, *(call.node("log", each) for each in call.numbers))),
}
FUNCTION_NAMES = {*_FORMS, *_ALIASES}


def read_call(reader: Reader, name: Token, arguments: list[tuple[Value, Token]]) -> Value:
    """The value of a call whose closing bracket has just been read."""
    function, written, count = _ALIASES.get(name.text.lower(), name.text.lower()), reader.written(name), len(arguments)
    if _is_ambiguous(reader, name.text, count):
        where = " in a spreadsheet's formula" * (reader.spreadsheet and name.text in FUNCTIONS)
        return reader.note(f"{written} is ambiguous{where}: {_AMBIGUOUS[function]}", name)
    if function in STATISTICS:
        return call_statistic(reader, name, function, [value for value, _ in arguments])
    if along_tables := call_along_tables(reader, name, function, [value for value, _ in arguments]):
        return along_tables
    if not (form := (reader.spreadsheet and _SPREADSHEET.get(function)) or _FORMS.get(function)):
        known = FUNCTION_NAMES | set(STATISTICS if reader.ledger.has_scatter else ())
        return reader.note(unknown_function(name.text, written, known, reader.names), name)
    if _may_name_a_dimension(reader, name.text, arguments):
        sign = "+" if function == "sum" else "*"
        doubt = f"In MATLAB, the n of {written}(a, n) is a dimension, and the value is a. Write a, or a {sign} n."
        if reader.matlab:
            return reader.note(f"{written} is ambiguous here. {doubt}", name)
        reader.warnings.append(f"{written}(a, n) in {reader.source.field} is read as a {sign} n. {doubt}")
    if form.least <= count <= form.most:
        return form.build(Call(reader, name, function, arguments))
    others = "" if form.most == form.least else " or more" if form.most == math.inf else f" or {form.most}"
    wanted = f"{form.least}{others} argument{'s' * (form.most != 1)}"
    hint = _FORMS_IN_WORDS.get(function, "")
    if count > form.most and _DECIMAL_COMMA.search(reader.code, name.end, reader.next.start):
        hint += f" {USE_A_POINT}"
    return reader.note(f"{written} takes {wanted}, not {count}.{hint}", name)


def _may_name_a_dimension(reader: Reader, name: str, arguments: list[tuple[Value, Token]]) -> bool:
    """As in MATLAB's sum(a, 2)."""
    if name not in ("sum", "prod") or len(arguments) != 2 or reader.spreadsheet:
        return False
    return reader.matlab or (reader.peek(-3).text == "," and reader.peek(-2).text in ("1", "2", "3"))


def _is_ambiguous(reader: Reader, name: str, count: int) -> bool:
    """Lower case has its meaning here, unless the formula seems to come from a tool in which it has another."""
    foreign = reader.spreadsheet or not name.islower()
    match name.lower():
        case "log":
            return foreign and (count == 1 or not reader.spreadsheet)
        case "atan2":
            return foreign
        case "round":
            return not reader.spreadsheet and (foreign or reader.matlab or count == 2)
        case "int":
            return not reader.spreadsheet
    return name.lower() in _AMBIGUOUS
