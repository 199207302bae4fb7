"""Splits a formula into numbers, names and operators, and points at the place of a mistake."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal, NamedTuple

from mmdn.core.errors import InputError

COMPARISONS = ("<=", ">=", "==", "<", ">")

_SPACE = re.compile(r"[\s\u200b-\u200f\u2060\ufeff]*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SYMBOL = re.compile(r"\*\*|[<>=!]=|=[<>]|<>|.")

# Every accepted spelling of each operator: formulas get pasted from papers and word processors.
_SPELLINGS = {
    "-": ("−", "–"),
    "*": ("×", "·", "⋅", "∙", "∗"),
    "/": ("÷", "∕"),
    "^": ("**",),
    "<=": ("≤", "⩽", "≦"),
    ">=": ("≥", "⩾", "≧"),
    "==": ("=",),
} | dict.fromkeys("+(),<>", ())
_OPERATORS = {spelling: operator for operator, others in _SPELLINGS.items() for spelling in (operator, *others)}

_REMEDIES = {
    "=<": "Write <=.",
    "=>": "Write >=.",
    "%": "Write mod(a, b) for a remainder, and 0.05 for 5%.",
    "|": "Write abs(x) for an absolute value.",
    "√": "Write sqrt(x).",
    "°": "Angles are in radians: write radians(30).",
    ";": "Separate arguments with commas.",
    "&": "Give each condition as a constraint of its own.",
    ".": "A point stands in a number, or between a choice and its property, as in metal.E.",
    **dict.fromkeys(("!=", "<>", "≠"), "Compare with <=, >= or ==."),
    **dict.fromkeys("[]{}", "Group with round brackets, and call each variable by its name."),
}
_EXCERPT = 60


class Token(NamedTuple):
    """`text` is the standard spelling of what stands at [start:end] of the formula. A `member` is `.name`."""

    kind: Literal["number", "name", "member", "operator", "end"]
    text: str
    start: int
    end: int


@dataclass(frozen=True)
class Source:
    """A formula's text, and the dotted path of the field that holds it."""

    text: str
    field: str

    def error(self, message: str, position: int) -> InputError:
        """An error that shows the formula, with a caret under `position`."""
        first, last = max(position - _EXCERPT, 0), position + _EXCERPT
        before = "…" * (first > 0) + self.text[first:position]
        excerpt = before + self.text[position:last] + "…" * (last < len(self.text))
        shown = "".join(character if character.isprintable() else " " for character in excerpt)
        place = f"In {self.field}, at column {position + 1}:\n  {shown}\n  {' ' * len(before)}^"
        return InputError(f"{message} {place}", field=self.field, column=position + 1)


def canonical(name: str) -> str:
    """The one spelling of names that read alike, such as x₁ and x1, or the two code points of μ."""
    return unicodedata.normalize("NFKC", name)


def is_name(text: str) -> bool:
    return bool(text) and _name_end(text, 0) == len(text)


def tokenize(source: Source) -> list[Token]:
    """The formula's tokens, the last of them of the kind `end`."""
    text, tokens = source.text, []
    position = _match_end(_SPACE, text, 0)
    while position < len(text):
        if (end := _match_end(_NUMBER, text, position)) > position:
            tokens.append(Token("number", _plain_number(text[position:end]), position, end))
        elif (end := _name_end(text, position)) > position:
            tokens.append(Token("name", canonical(text[position:end]), position, end))
        elif tokens and tokens[-1].kind == "name" and (end := _member_end(text, position)) > position:
            tokens.append(Token("member", canonical(text[position + 1 : end]), position, end))
        elif (end := _match_end(_SUPERSCRIPT, text, position)) > position:
            tokens.append(Token("operator", "^", position, position))
            tokens.append(Token("number", _plain_number(text[position:end]), position, end))
        else:
            end = _match_end(_SYMBOL, text, position)
            symbol = text[position:end]
            if symbol not in _OPERATORS:
                raise source.error(f"{symbol!r} has no meaning here. {_REMEDIES.get(symbol, 'Remove it.')}", position)
            tokens.append(Token("operator", _OPERATORS[symbol], position, end))
        position = _match_end(_SPACE, text, end)
    return [*tokens, Token("end", "", position, position)]


def _match_end(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _name_end(text: str, start: int) -> int:
    if not text[start].isidentifier():
        return start
    end = start + 1
    # Unicode allows the middle dot in identifiers, but in a formula it multiplies.
    while end < len(text) and text[end] != "·" and (f"_{text[end]}".isidentifier() or "₀" <= text[end] <= "₉"):
        end += 1
    return end


def _member_end(text: str, start: int) -> int:
    return _name_end(text, start + 1) if text[start] == "." and text[start + 1 : start + 2].isidentifier() else start


def _plain_number(text: str) -> str:
    return canonical(text).replace("−", "-")
