"""Tells whether a problem's file is Python or formulas, and calls any other file what it is."""

import re
from pathlib import PureWindowsPath
from typing import Literal

from mmdn.core.errors import InputError
from mmdn.files.binary import classify_binary
from mmdn.files.numbers import is_number
from mmdn.files.text import decode

Syntax = Literal["JSON", "TOML", "YAML"]

_FORMULA_SUFFIXES = (".json", ".jsonc", ".json5", ".toml", ".yaml", ".yml")
_TABLE = "a table (CSV)"
_MATLAB = "MATLAB code"
_MARKUP = "a web page or XML"
NOTEBOOK = "a Jupyter notebook"
_SUFFIXES = {
    **dict.fromkeys((".csv", ".tsv"), _TABLE),
    **dict.fromkeys((".c", ".cpp", ".h"), "C or C++ code"),
    **dict.fromkeys((".f", ".f90"), "Fortran code"),
    **dict.fromkeys((".mod", ".gms", ".lp", ".mps", ".mzn"), "a model for another solver"),
    ".m": _MATLAB,
    ".jl": "Julia code",
    ".r": "R code",
    ".js": "JavaScript",
    ".java": "Java code",
    ".svg": "an image",
    ".tex": "a LaTeX document",
}
_PYTHON = re.compile(r"^[ \t]*(?:def \w+ ?\(|class \w+ ?[(:]|from [\w.]+ import |\w+ ?= ?lambda\b[\w, ]*:)", re.M)
_IMPORT = re.compile(r"^[ \t]*import \w", re.M)
_CONTENTS = {
    _MATLAB: re.compile(r"^[ \t]*(?:function\b|%|clear\b|clc\b|\w+ ?= ?@\()", re.M),
    _MARKUP: re.compile(r"\A\s*<[?!a-zA-Z]"),
}
_LEADING_COMMENTS = re.compile(r"(?:\s++|(?:#|//).*+|/\*(?s:.*?)\*/)*+")
_KEY = r"""(?:[\w.-]++|"[^"\n]*+"|'[^'\n]*+')"""
_STARTS: dict[Syntax, re.Pattern[str]] = {
    "TOML": re.compile(rf"\[\[?[ \t]*[A-Za-z][\w.]*+[ \t]*\]|{_KEY}[ \t]*="),
    "JSON": re.compile(r"[{\[]"),
    "YAML": re.compile(rf"---|%YAML|- |{_KEY}[ \t]*:"),
}
_FORMULA_PARTS = re.compile(r"^(?:\[\[(?:variables|objectives)\]\]|variables\s?:|variables ?= ?\[\s*\{\s*\w+ ?=)", re.M)
_TABLE_REMEDY = "Give it to a job as its start, or as its observations if the problem has outputs."
_REMEDIES = {
    "table": _TABLE_REMEDY,
    "workbook": _TABLE_REMEDY,
    "spreadsheet": _TABLE_REMEDY,
    "notebook": "Export it as a Python file that defines `bounds` and `objectives`.",
    "MATLAB code": "Its expressions can be pasted as formulas, with .* and .^ as they are.",
    "archive": "Unpack it, and give the problem's own file.",
    "result": "mmdn.Result.load reads it, and a job can start from it.",
    "request": "Submit it as a job, or keep only its `problem`.",
}


def classify_problem(name: str, data: bytes) -> Literal["formulas", "python"]:
    """How to read a problem's file. Raises InputError, which says what the file is, if it is neither."""
    suffix = PureWindowsPath(name).suffix.lower()
    if kind := classify_binary(data):
        raise not_a_problem(kind)
    if suffix in _FORMULA_SUFFIXES:
        return "formulas"
    try:
        text = decode(data, python=True)
    except InputError:
        if suffix not in _SUFFIXES:
            raise
        text = ""
    if _PYTHON.search(text):
        return "python"
    if suffix in _SUFFIXES:
        raise not_a_problem(_SUFFIXES[suffix])
    if _IMPORT.search(text):
        return "python"
    if guess_syntax(text.lstrip().removeprefix("```json")) == "JSON" or _FORMULA_PARTS.search(text):
        return "formulas"
    if kind := classify_text(text):
        raise not_a_problem(kind)
    return "python"


def guess_syntax(text: str) -> Syntax | None:
    """The notation that a formula file begins in, whatever its name says."""
    comments = _LEADING_COMMENTS.match(text)
    first = comments.end() if comments else 0
    return next((syntax for syntax, start in _STARTS.items() if start.match(text, first)), None)


def classify_text(text: str) -> str | None:
    """What a text is that holds no formulas, if that can be told."""
    if not text.strip():
        return "empty"
    if _PYTHON.search(text) or _IMPORT.search(text):
        return "Python code"
    if kind := next((kind for kind, sign in _CONTENTS.items() if sign.search(text)), None):
        return kind
    lines = [line for line in text[:10_000].split("\n") if line.strip() and not line.startswith("#")][:30]
    rows = [line for line in lines if not set(line) & set("=[]{}") and any(map(is_number, re.split(r'[,;|"\s]', line)))]
    return _TABLE if 2 * len(rows) >= max(len(lines), 1) and guess_syntax(text) is None else None


def not_a_problem(kind: str) -> InputError:
    remedy = next((f" {remedy}" for word, remedy in _REMEDIES.items() if word in kind), "")
    return InputError(f"The file is {kind}. A problem is formulas in JSON, TOML or YAML, or a Python file.{remedy}")
