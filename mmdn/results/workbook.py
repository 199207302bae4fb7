"""Tables as an Excel workbook, in which text stays text: none of it can become a formula, a number or a link."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from mmdn.results.printing import visible

_LONGEST_TITLE = 31
_NARROWEST, _WIDEST = 9, 60
# The widths of the columns are taken from so many rows.
_MEASURED_ROWS = 200
# A formula or an error value begins so.
_CODE_STARTS = ("=", "+", "-", "@", "#")
# A spreadsheet reads _x000D_ as one character, unless its first _ is written so too.
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


class Sheet(NamedTuple):
    """The first `n_labels` columns stay in view with the header. `totals` is a last row, in bold."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[float | str | None]]
    n_labels: int = 1
    totals: Sequence[float | str | None] = ()


def write_sheets(sheets: Iterable[Sheet]) -> bytes:
    import openpyxl  # It takes a fifth of a second, which most runs need not spend.

    book = openpyxl.Workbook(write_only=True)
    taken = {"history"}  # Excel keeps this title for itself.
    for sheet in sheets:
        title = _choose_title(sheet.title, taken)
        taken.add(title.casefold())
        _write_sheet(book.create_sheet(title), sheet)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _choose_title(wish: str, taken: set[str]) -> str:
    title = wish[:_LONGEST_TITLE]
    number = 1
    while title.casefold() in taken:
        number += 1
        title = f"{wish[: _LONGEST_TITLE - 6]} ({number})"
    return title


def _write_sheet(page: Any, sheet: Sheet) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    bold = Font(bold=True)

    def make_cell(value: Any, font: Any = None) -> Any:
        if isinstance(value, str):
            value = _LIKE_AN_ESCAPE.sub("_x005F_", visible(value))
        is_like_code = isinstance(value, str) and value.startswith(_CODE_STARTS)
        if not (font or is_like_code):
            return value
        cell = WriteOnlyCell(page, value)
        if is_like_code:
            cell.data_type = "s"
            cell.quotePrefix = True  # It stays text when it is edited, too.
        if font:
            cell.font = font
        return cell

    for number, cells in enumerate(zip(sheet.header, *sheet.rows[:_MEASURED_ROWS], strict=True), 1):
        longest = max(len(cell) for cell in cells if isinstance(cell, str))
        page.column_dimensions[get_column_letter(number)].width = min(max(longest, _NARROWEST), _WIDEST) + 2
    page.freeze_panes = f"{get_column_letter(sheet.n_labels + 1)}2"
    page.append([make_cell(title, bold) for title in sheet.header])
    for row in sheet.rows:
        page.append(list(map(make_cell, row)))
    if sheet.totals:
        page.append([make_cell(total, bold) for total in sheet.totals])
