"""Splits a formula into numbers, names and operators, whichever tool's habits it is written in."""

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from mmdn.problems.formulas.comments import comment_end
from mmdn.problems.formulas.hints import unknown_symbol
from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.source import FormulaText, canonical, name_end

COMPARISONS = ("<=", ">=", "==", "<", ">", "!=")

_SPACE = re.compile(r"[\s\u200b-\u200f\u2060\ufeff]*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?")
_SUPERSCRIPT = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FIXED_CELL = re.compile(r"(?:\$[A-Za-z]{1,3}\$?|[A-Za-z]{1,3}\$)[0-9]+")
# A quote within quotes is doubled. Word processors curl them.
_QUOTED = re.compile(r""""(?:[^"\n]|"")*"|'(?:[^'\n]|'')*'|[“„][^“”\n]*[“”]|‘[^’\n]*’""")
_SYMBOL = re.compile(r"\*\*|[<>=!~]=|=[<>]|<>|\.[*/^]|&&|\|\||//|/\*|.")

# Every accepted spelling of each operator: formulas get pasted from papers, spreadsheets and programs.
_SPELLINGS = {
    "-": ("−", "–", "‐", "‑", "－"),
    "+": ("＋",),
    "*": ("×", "·", "⋅", "∙", "∗", "＊", ".*"),
    "/": ("÷", "∕", "／", "./"),
    "^": ("**", ".^"),
    "<=": ("≤", "⩽", "≦"),
    ">=": ("≥", "⩾", "≧"),
    "==": ("=",),
    "!=": ("<>", "~=", "≠"),
    "&&": ("&", "∧"),
    "||": ("|", "∨"),
    "!": ("~", "¬"),
    "(": ("（",),
    ")": ("）",),
    ",": ("，",),
} | dict.fromkeys("<>;", ())
_OPERATORS = {spelling: operator for operator, others in _SPELLINGS.items() for spelling in (operator, *others)}
_OPERANDS = ("number", "name", "member", "text")
_MATLAB = (".*", "./", ".^", "~=")
# What may follow 5% but not the % of a remainder.
_AFTER_PERCENT = re.compile(r"\s*(?![\s\w($]|\.[0-9])|\s+(?:and|or)\b", re.IGNORECASE)


class Token(NamedTuple):
    """`text` is the standard spelling of what stands at [start:end] of the formula. A `member` is `.name`.

    That of a `text` is one opening quote and then its content, so that it is never taken for an operator.
    """

    kind: Literal["number", "name", "member", "text", "operator", "comment", "end"]
    text: str
    start: int
    end: int


class Tokens(NamedTuple):
    """`items` ends with one of the kind `end`. `code` is the text, with spaces in place of its comments.

    `spreadsheet` and `matlab` say whether it bears that tool's marks. Some things mean something else there.
    """

    items: list[Token]
    code: str
    spreadsheet: bool
    matlab: bool
    comments: list[str]


def tokenize(source: FormulaText, names: Names) -> Tokens:
    items = []
    comments = []
    letters = list(source.text)
    for token in _scan(source, names):
        if token.kind == "comment":
            comments.append(source.text[token.start : token.end])
            letters[token.start : token.end] = " " * (token.end - token.start)
        else:
            items.append(token)
    code = "".join(letters)
    while items and items[-1].text == ";":
        items.pop()
    equals = [code[token.start : token.end] == "=" for token in items[:2]]
    leading = equals[:1] == [True]
    items = items[1 if leading else 2 if equals[1:] == [True] and items[0].text == source.name else 0 :]
    depths = accumulate((token.text == "(") - (token.text == ")") for token in items)
    european = any(token.text == ";" and depth > 0 for token, depth in zip(items, depths, strict=True))
    if european:
        items = _with_decimal_commas(items, source)
    shouts = any(name.kind == "name" and name.text.isupper() and after.text == "(" for name, after in pairwise(items))
    end = items[-1].end if items else len(code)
    fixes_cells = any(token.kind == "name" and "$" in code[token.start : token.end] for token in items)
    spreadsheet = leading or european or shouts or fixes_cells
    # In 2.*x the point may be the number's, as in Fortran, and is no mark.
    matlab = any(code[token.start : token.end] in _MATLAB for token in items)
    return Tokens([*items, Token("end", "", end, end)], code, spreadsheet, matlab, comments)


def _scan(source: FormulaText, names: Names) -> Iterator[Token]:
    text, last = source.text, Token("end", "", 0, 0)
    position, new_line = _match_end(_SPACE, text, 0), True
    while position < len(text):
        first = text[position]
        before = last.kind if not new_line and (last.kind in _OPERANDS or last.text in (")", "]", "%")) else None
        if first in "#%/." and (end := comment_end(source, position, before, names)) > position:
            token = Token("comment", "", position, end)
        elif not first.isascii() and (end := _match_end(_SUPERSCRIPT, text, position)) > position:
            yield Token("operator", "^", position, position)
            token = last = Token("number", _plain_number(text[position:end]), position, end)
        elif names.has_tables and first in "[]:\"'“„‘":
            token = last = _table_token(source, position)
        else:
            token = last = _token(source, position, last)
        yield token
        position = _match_end(_SPACE, text, token.end)
        new_line = "\n" in text[token.end : position]


def _token(source: FormulaText, start: int, last: Token) -> Token:
    text = source.text
    if (end := _match_end(_NUMBER, text, start)) > start:
        return Token("number", _plain_number(text[start:end]), start, end)
    if (end := _match_end(_FIXED_CELL, text, start)) > start:
        return Token("name", text[start:end].replace("$", ""), start, end)
    if (end := name_end(text, start)) > start:
        return Token("name", canonical(text[start:end]), start, end)
    if (
        (last.kind == "name" or last.text == "]")
        and text[start] == "."
        and (end := name_end(text, start + 1)) > start + 1
    ):
        return Token("member", canonical(text[start + 1 : end]), start, end)
    end = _match_end(_SYMBOL, text, start)
    symbol = text[start:end]
    if symbol == "%" and last.kind == "number" and last.end == start and _AFTER_PERCENT.match(text, end):
        return Token("operator", "%", start, end)
    if symbol not in _OPERATORS:
        raise source.error(unknown_symbol(symbol), start)
    return Token("operator", _OPERATORS[symbol], start, end)


def _table_token(source: FormulaText, start: int) -> Token:
    first = source.text[start]
    if first == ":":
        raise source.error("':' has no meaning here. A table's name stands for all its rows: x[plants, 1].", start)
    if first in "[]":
        return Token("operator", first, start, start + 1)
    if (end := _match_end(_QUOTED, source.text, start)) == start:
        raise source.error("This quote is never closed.", start)
    content = source.text[start + 1 : end - 1].replace(first * 2, first)
    return Token("text", '"' + " ".join(content.split()), start, end)


def _with_decimal_commas(tokens: list[Token], source: FormulaText) -> list[Token]:
    """A spreadsheet that separates arguments by `;` writes 1.5 as 1,5."""
    merged: list[Token] = []
    rest = iter(tokens)
    for token in rest:
        if token.text != ",":
            merged.append(token._replace(text=",") if token.text == ";" else token)
            continue
        whole, decimals = merged.pop() if merged else token, next(rest, token)
        number = f"{whole.text}.{decimals.text}"
        if whole.end != token.start or token.end != decimals.start or not _NUMBER.fullmatch(number):
            raise source.error("Both ';' and ',' separate arguments here. Use one of them.", token.start)
        merged.append(Token("number", number, whole.start, decimals.end))
    return merged


def _match_end(pattern: re.Pattern[str], text: str, start: int) -> int:
    match = pattern.match(text, start)
    return match.end() if match else start


def _plain_number(text: str) -> str:
    return canonical(text).replace("−", "-")
