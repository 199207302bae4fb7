"""TOML. The standard parser gives no lines, so those are found here."""

import re
import tomllib
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mmdn.core.errors import InputError
from mmdn.files.notations.places import MAX_DEPTH, TOO_DEEP, Path, Place, explain_invalid, limit_parts, line_finder

_TOKEN = re.compile(
    r'''\#.*|"""(?s:.*?)(?:"{3,5}|\Z)|\'\'\'(?s:.*?)(?:'{3,5}|\Z)|"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?'''
    r"""|[^\s"'\[\]{},=.\#]+|\S|\n"""
)
_PLACE = re.compile(r"(.*) \(at (?:line ([0-9]+), column ([0-9]+)|end of document)\)", re.DOTALL)


def load(text: str) -> Any:
    dots = 0
    # The parser's time and memory grow with the square of a dotted key's length.
    for before, token in pairwise(match[0] for match in limit_parts(_TOKEN.finditer(text))):
        dots = dots + (token == ".") if "." in (before, token) else 0
        if dots > MAX_DEPTH:
            raise InputError(TOO_DEEP)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except ValueError as error:
        if not (place := _PLACE.fullmatch(str(error))):
            raise InputError("The file holds a number that is too long.") from None
        line = int(place[2] or text.count("\n") + 1)
        column = int(place[3] or 1)
        remedy = _remedy(place[1], text.split("\n")[line - 1][column - 1 :])
        raise explain_invalid("TOML", f"{place[1][:200]}.{remedy}", line, column) from None


def _remedy(cause: str, rest: str) -> str:
    if re.match(",[0-9]", rest):
        return " Write decimals with a point, as in 1.5."
    if re.match(r"\.[0-9]", rest):
        return " Begin a number with a digit, as in 0.5."
    if cause.startswith(("Cannot overwrite", "Cannot declare", "Duplicate")):
        return " A key stands twice. Each variable and each objective needs double brackets, as in [[variables]]."
    if cause.startswith("Invalid value") or rest.startswith(tuple("*/^+-(")):
        return ' Put text and formulas in quotes, as in "2*pi".'
    return ""


def places(text: str) -> Iterator[Place]:
    """Of a text that loads."""
    line = line_finder(text)
    entries = Counter[Path]()
    table: Path = ()
    # The arrays and inline tables that are open, each with its next index or None.
    opened: list[tuple[Path, int | None]] = []
    key: Path = ()
    in_value = False
    header = 0
    for match in _TOKEN.finditer(text):
        token = match[0]
        holder, index = opened[-1] if opened else (table, None)
        if token == "." or token.startswith("#") or (token == "\n" and opened):
            continue
        if token == "\n":
            key = ()
            in_value = False
            header = 0
        elif token == "[" and not in_value:
            header += 1
        elif token == "]" and not opened:
            if key:
                table = _table(key, entries, is_entry=header == 2)
                key = ()
                yield from ((table[:depth], line(match.start())) for depth in range(1, len(table) + 1))
        elif token in ("]", "}"):
            opened.pop()
            in_value = True
        elif token == ",":
            opened[-1] = holder, None if index is None else index + 1
            key = ()
            in_value = index is not None
        elif token == "=":
            in_value = True
        elif not in_value:
            key += (token.strip("\"'"),)
            if not header:
                yield holder + key, line(match.start())
        else:
            path = holder + (key if index is None else (index,))
            yield path, line(match.start())
            if token in ("[", "{"):
                opened.append((path, 0 if token == "[" else None))
                key = ()
                in_value = token == "["


def _table(key: Path, entries: Counter[Path], *, is_entry: bool) -> Path:
    """The path of a header. It runs through the latest entry of each array of tables."""
    path: Path = ()
    for depth, part in enumerate(key, 1):
        path += (part,)
        entries[path] += is_entry and depth == len(key)
        if entries[path]:
            path += (entries[path] - 1,)
    return path
