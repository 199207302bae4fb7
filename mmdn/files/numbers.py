"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from mmdn.core.errors import InputError


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}'’ \u00a0\u2009\u202f][0-9]{{3}})+"
    digits = rf"(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+"
    return re.compile(rf"[-+−–]?(?:{digits})(?:[eEdD][-+−]?[0-9]+)?")


_OTHER_MARK = {".": ",", ",": "."}
_PATTERNS = {decimal: _pattern(decimal, thousands) for decimal, thousands in _OTHER_MARK.items()}
_PLAIN = {
    decimal: str.maketrans(f"{decimal}−–dD", ".--ee", f"{thousands}'’ \u00a0\u2009\u202f")
    for decimal, thousands in _OTHER_MARK.items()
}
# East Asian keyboards type these.
_NARROW = str.maketrans("０１２３４５６７８９．，＋－", "0123456789.,+-")
# The decimal mark of the spreadsheets that write each separator. Tabs are written with either.
_USUAL_MARK = {";": ","}
_FAILED = re.compile(
    r"fail(?:ed|ure)?|err(?:or|: ?[0-9]+)?|crash(?:ed)?|diverged|abort(?:ed)?|time(?:d |-)?out|invalid|infeasible"
    r"|(?:not |un|non-?)converged|none|null|<?n[/.]?a[.>]?|[-+]?(?:nan|inf(?:inity)?|∞)"
    # A spreadsheet's errors, such as #DIV/0! and #N/A, in any language.
    r"|#[^\W\d][\w/]*[!?]|#N/?[ABDV]",
    re.IGNORECASE,
)
# Stands for a workbook's formula whose value was never saved.
UNCOMPUTED = "=…"


class Exact(str):
    """A number that a workbook stores as one, so that its point can only mark decimals."""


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


def means_failed(text: str) -> bool:
    """Whether the cell is what people and programs put for a result that could not be had."""
    return bool(_FAILED.fullmatch(text))


def read_numbers(cells: Sequence[Cell], separator: str) -> list[float]:
    """The cells' values. One such as 1.234, whose mark may group thousands, is read only if nothing suggests so."""
    values, doubtful = [], []
    witnesses: dict[str, Cell] = {}
    for cell in cells:
        text = cell.text.translate(_NARROW)
        marks = _marks(text)
        if cell.text == UNCOMPUTED:
            raise cell.error("the formula was never computed. Open the workbook in a spreadsheet, and save it again.")
        if not marks:
            found = f"{cell.text[:40]!r} is not a number" if cell.text else "the value is missing"
            raise cell.error(f"{found}. Write a plain number, such as 1.5 or 2e-3, or remove the row.")
        mark = marks[0]
        if isinstance(cell.text, Exact):
            mark = "."
        elif len(marks) == 1:
            witnesses.setdefault(mark, cell)
        elif "." in text or "," in text:
            mark = "." if "." in text else ","
            doubtful.append((cell, mark))
        values.append(float(text.translate(_PLAIN[mark])))
        if not math.isfinite(values[-1]):
            raise cell.error(f"{cell.text[:40]!r} is too large. Correct it, or remove the row.")
    for cell, mark in doubtful:
        rival = witnesses.get(_OTHER_MARK[mark])
        if rival or (mark not in witnesses and mark != _USUAL_MARK.get(separator, ".")):
            beside = f" beside {rival.text[:40]!r} on line {rival.line}" if rival else ""
            raise cell.error(
                f"{cell.text!r} is ambiguous{beside}. Write {cell.text.replace(mark, '')} if {mark!r} separates "
                f"thousands, or {cell.text}0 if it marks decimals."
            )
    return values
