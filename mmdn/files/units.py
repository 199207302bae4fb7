"""Units in a table: after a column's name, or in a row of their own. They are never converted."""

import re
import unicodedata
from collections.abc import Sequence

from mmdn.files.numbers import is_number
from mmdn.files.words import MEAN, SPREAD, classify_output

_BRACKETED = re.compile(r"(.+?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))|(.+?)(?: / |, )(\S+)")
# 1/s and 10^3 kg are units. 5 mm and 1.5x are mistyped values.
_UNIT = re.compile(r"(?:1/|10\^|10[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]|(?![-+−.,]?[0-9]|[#=])).{0,30}")
_NARROW = str.maketrans("（）［］【】", "()[][]")
# A Markdown table has such a rule below its header.
_NO_UNIT = re.compile("[-–—:]*")
_LONGEST_TITLE = 300


def split_unit(title: str) -> tuple[str, str | None]:
    """`wire [mm]`, `wire (mm)`, `wire / mm` and `wire, mm` as ("wire", "mm"). The (std) of `gloss (std)` is no unit."""
    match = _BRACKETED.fullmatch(" ".join(title.translate(_NARROW).split())) if len(title) <= _LONGEST_TITLE else None
    if not match:
        return title, None
    bare = match[1] or match[4]
    unit = match[2] or match[3] or match[5] or ""
    if MEAN.fullmatch(unit) or any(SPREAD.fullmatch(word) for word in (unit, *re.split(r"[,;]? ", unit)[:1])):
        return title, None
    return bare, unit_in(unit)


def unit_in(cell: str) -> str | None:
    """The unit that a cell of a units row names."""
    unit = (cell[1:-1] if cell[:1] + cell[-1:] in ("[]", "()") else cell).strip()
    return None if _NO_UNIT.fullmatch(unit) else unit


def are_units(cells: Sequence[str]) -> bool:
    """Whether these cells, of columns that hold numbers, are a row of units and not a row of faulty values."""
    return any(cells) and all(
        _UNIT.fullmatch(cell) and not is_number(cell) and (cell == "nA" or classify_output(cell) != "failed")
        for cell in cells
    )


def as_name(title: str) -> str:
    """The title's words joined by _, as a formula can use them. Empty if it has none."""
    letters = unicodedata.normalize("NFKC", title[:_LONGEST_TITLE])
    name = "_".join("".join(each if f"_{each}".isidentifier() and each != "·" else " " for each in letters).split())
    return (name if not name or name.isidentifier() else f"_{name}")[:100]
