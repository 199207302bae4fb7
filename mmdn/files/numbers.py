"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mmdn.core.errors import InputError


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}'’ \u00a0\u2009\u202f][0-9]{{3}})+"
    digits = rf"(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−–]?(?:{digits})(?:[eEdD][-+−]?[0-9]+)?(?:[ \u00a0\u202f]?%)?")


_OTHER_MARK = {".": ",", ",": "."}
_PATTERNS = {decimal: _pattern(decimal, thousands) for decimal, thousands in _OTHER_MARK.items()}
_PLAIN = {
    decimal: str.maketrans(f"{decimal}−–dD", ".--ee", f"%{thousands}'’ \u00a0\u2009\u202f")
    for decimal, thousands in _OTHER_MARK.items()
}
# East Asian keyboards type these.
_NARROW = str.maketrans("０１２３４５６７８９．，＋－％", "0123456789.,+-%")
# The decimal mark of the spreadsheets that write each separator. Tabs are written with either.
_USUAL_MARK = {";": ","}
# Stands for a workbook's formula whose value was never saved.
UNCOMPUTED = "=…"


class Exact(str):
    """A number that a workbook stores as one, so that its point can only mark decimals."""


class SavedZero(Exact):
    """The 0 that is saved for a formula, in a workbook which suggests that it was never computed."""


class Cell(NamedTuple):
    text: str
    line: int
    column: str

    def error(self, complaint: str) -> InputError:
        return InputError(f"Line {self.line}, column {self.column!r}: {complaint}", line=self.line)


def is_number(text: str) -> bool:
    return bool(_marks(text.translate(_NARROW)))


def _marks(text: str) -> list[str]:
    """The decimal marks with which the text is a number."""
    return [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]


def guess_number(text: str) -> float:
    """The value of a text that is a number. A lone mark is taken to be decimal, and a % sign is ignored."""
    text = text.translate(_NARROW)
    marks = _marks(text)
    return float(text.translate(_PLAIN["," if "," in text and "," in marks else marks[0]]))


def read_numbers(cells: Sequence[Cell], separator: str) -> tuple[dict[Cell, float], dict[Cell, InputError]]:
    """The cells' values as shown, and what is wrong with the others.

    One such as 1.234, whose mark may group thousands, is read only if nothing suggests so.
    """
    values = {}
    faults = {}
    doubtful = {}
    witnesses: dict[str, Cell] = {}
    for cell in cells:
        text = cell.text.translate(_NARROW)
        marks = _marks(text)
        if not marks:
            faults[cell] = explain_unreadable(cell)
        elif not math.isfinite(value := guess_number(text)):
            faults[cell] = cell.error(f"{cell.text[:40]!r} is too large. Correct it, or remove the row.")
        else:
            values[cell] = value
            if isinstance(cell.text, Exact):
                continue
            if len(marks) == 1:
                witnesses.setdefault(marks[0], cell)
            elif "." in text or "," in text:
                doubtful[cell] = "." if "." in text else ","
    for cell, mark in doubtful.items():
        rival = witnesses.get(_OTHER_MARK[mark])
        if rival or (mark not in witnesses and mark != _USUAL_MARK.get(separator, ".")):
            beside = f" beside {rival.text[:40]!r} on line {rival.line}" if rival else ""
            faults[cell] = cell.error(
                f"{cell.text!r} is ambiguous{beside}. Write {cell.text.replace(mark, '')} if {mark!r} separates "
                f"thousands, or {cell.text}0 if it marks decimals."
            )
    return values, faults


def explain_unreadable(cell: Cell) -> InputError:
    if cell.text == UNCOMPUTED:
        remedy = "Open the workbook in a spreadsheet, recalculate all of it, and save it again."
        return cell.error(f"the formula was never computed. {remedy}")
    fact = f"{cell.text[:40]!r} is not a number" if cell.text else "the value is missing"
    return cell.error(f"{fact}. Write a plain number, such as 1.5 or 2e-3, or remove the row.")
