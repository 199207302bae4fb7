"""JSON, as it is written by hand: with comments, trailing commas, single quotes and bare keys.

Those are rewritten for the standard parser, since the json5 package takes a second for 50 kB.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mmdn.core.errors import InputError
from mmdn.files.notations.places import (
    MAX_DEPTH,
    TOO_DEEP,
    Place,
    explain_invalid,
    explain_repeat,
    limit_parts,
    line_finder,
)

# A string or a comment that is never closed runs to the end, so that no part is scanned twice.
_TOKEN = re.compile(
    r"""(?P<comment>(?://|\#).*|/\*(?s:.*?)(?:\*/|\Z))|"(?:[^"\\]|\\(?s:.))*+"?|'(?:[^'\\\n]|\\.)*+'?"""
    r"""|[^\s"'\[\]{},:/\#]+|\S"""
)
_BLANK = re.compile(f"(?P<space>\u00a0)|{_TOKEN.pattern}")
_NUMBER = re.compile(r"\+?(-?)([0-9]*)(?:\.([0-9]*))?([eE][-+]?[0-9]+)?")
_PYTHON_WORDS = {"True": "true", "False": "false", "None": "null"}
_REQUOTED = {'"': '\\"', "\\'": "'"}
# Longer whole numbers are not exact as floats anyway, and Python refuses to read very long ones.
_MOST_DIGITS = 16


class _RepeatedKey(Exception):
    pass


def load(text: str) -> Any:
    plain = text
    too_large = ""
    shifts: list[tuple[int, int]] = []
    try:
        with suppress(json.JSONDecodeError):
            return _strictly(text)
        try:
            plain, shifts = _standard(text)
        except InputError as error:
            too_large = f" {error.message}"
        return _strictly(plain)
    except json.JSONDecodeError as error:
        position = error.pos - next((shift for start, shift in reversed(shifts) if start <= error.pos), 0)
        cause = f"{error.msg.removesuffix(' at')}.{too_large or _remedy(error)}"
        raise explain_invalid("JSON", cause, error.lineno, position - text.rfind("\n", 0, position)) from None
    except _RepeatedKey:
        raise _first_repeat(plain) or InputError("A key stands twice. Remove or rename one.") from None
    except RecursionError:
        raise InputError(TOO_DEEP) from None


def repeat_within(text: str, key: str) -> InputError | None:
    """The first key that stands twice in an object below `key`, in standard JSON."""
    try:
        _strictly(text)
    except _RepeatedKey:
        return _first_repeat(text, key)
    return None


def _first_repeat(text: str, within: str | None = None) -> InputError | None:
    seen = set()
    for path, line in _places(text):
        if path in seen and (within is None or within in path[:-1]):
            return explain_repeat(path, line)
        seen.add(path)
    return None


def places(text: str) -> Iterator[Place]:
    return _places(_standard(text)[0])


def _places(text: str) -> Iterator[Place]:
    path: list[int | str] = []
    line = line_finder(text)
    previous = ""
    for match in _TOKEN.finditer(text):
        token = match[0]
        if token in ("]", "}"):
            del path[-1:]
        elif token == "," and path and isinstance(path[-1], int):
            path[-1] += 1
        elif token not in (",", ":"):
            if path and previous != ":":
                if isinstance(path[-1], str):
                    path[-1] = _key(token)
                if len(path) <= MAX_DEPTH:
                    yield tuple(path), line(match.start())
            if token in ("[", "{"):
                path.append(0 if token == "[" else "")
        previous = token


def _key(token: str) -> str:
    with suppress(ValueError):
        return str(json.loads(token, strict=False))
    return token


def _strictly(text: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            raise _RepeatedKey
        return fields

    def whole(digits: str) -> float:
        return int(digits) if len(digits) <= _MOST_DIGITS else float(digits)

    return json.loads(text, object_pairs_hook=without_repeats, parse_int=whole, strict=False)


def _standard(text: str) -> tuple[str, list[tuple[int, int]]]:
    """The text as standard JSON on the same lines, and from which position on it has moved by how much."""
    letters = list(text)
    for match in limit_parts(_BLANK.finditer(text)):
        if match.lastgroup:
            letters[match.start() : match.end()] = re.sub(".", " ", match[0])
    text = "".join(letters)
    tokens = list(_TOKEN.finditer(text))
    words = ["", *(token[0] for token in tokens), ""]
    parts = []
    shifts = []
    end = 0
    shift = 0
    for token, before, after in zip(tokens, words, words[2:], strict=False):
        if (spelling := _respelt(token[0], before, after)) != token[0]:
            parts += [text[end : token.start()], spelling]
            end = token.end()
            shift = shift + len(spelling) - len(token[0])
            shifts.append((end + shift, shift))
    return "".join([*parts, text[end:]]), shifts


def _respelt(token: str, before: str, after: str) -> str:
    if token == "," and after in ("]", "}") and before not in ("[", "{", ","):
        return " "
    if len(token) > 1 and token[0] == token[-1] == "'":
        return '"' + re.sub(r'\\.|"', lambda match: _REQUOTED.get(match[0], match[0]), token[1:-1]) + '"'
    if after == ":" and token.isidentifier():
        return f'"{token}"'
    if (number := _NUMBER.fullmatch(token)) and (number[2] or number[3]):
        decimals = "" if number[3] is None else f".{number[3] or 0}"
        return f"{number[1]}{number[2] or 0}{decimals}{number[4] or ''}"
    return _PYTHON_WORDS.get(token, token)


def _remedy(error: json.JSONDecodeError) -> str:
    before = error.doc[: error.pos].rstrip()[-1:]
    culprit = error.doc[error.pos : error.pos + 1]
    if not culprit:
        return " The file ends before its brackets are closed."
    if culprit in "'“”„‘’":
        return ' Use straight double quotes: "name".'
    if before == "," and culprit.isdigit():
        return " Write decimals with a point, as in 1.5."
    if culprit in "*/^(" or (before == ":" and (culprit.isalpha() or culprit == "-")):
        return ' Put text and formulas in quotes, as in "2*pi".'
    return ""
