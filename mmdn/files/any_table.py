"""A table whose columns are not known beforehand, from which a problem is yet to be made."""

from collections import Counter

from pydantic import Field

from mmdn.core.errors import InputError
from mmdn.core.record import Record
from mmdn.files.numbers import UNCOMPUTED, Cell, is_number, means_failed, read_numbers
from mmdn.files.rows import Row, Sheet, read_sheets, refuse_summary
from mmdn.files.titles import listed
from mmdn.files.units import are_units, as_name, split_unit, unit_in
from mmdn.files.workbook import MAX_CELLS


class Column(Record):
    title: str = Field(description="As the header has it.")
    name: str = Field(description="Fit for formulas. By it, the column is found again in the same file.")
    unit: str | None = Field(description="From the title, or from a row of units below it.")


class AnyTable(Record):
    """A table's columns and rows. A blank cell is null."""

    columns: list[Column]
    rows: list[list[float | str | None]]
    sheet: str | None = Field(None, description="The sheet that was read, if the file is a workbook.")
    sheets: list[str] = Field([], description="The workbook's sheets that hold anything.")


def read_any_table(data: bytes, sheet_name: str | None = None) -> AnyTable:
    """The table in a CSV or a workbook: on the sheet that is named, or else on the one with the most numbers."""
    sheets = read_sheets(data)
    names = [sheet.name for sheet in sheets if sheet.name is not None]
    if sheet_name and sheet_name not in names:
        offer = f"Its sheets are {listed(names)}." if names else "It is not a workbook."
        raise InputError(f"The file has no sheet {sheet_name[:40]!r}. {offer}", field="sheet")
    if names:
        sheet = sheets[names.index(sheet_name)] if sheet_name else max(sheets, key=_count_numbers)
    else:
        sheet = next(filter(_splits_evenly, sheets), sheets[0])
    with sheet.blamed():
        columns, rows = _read(sheet)
    return AnyTable(columns=columns, rows=rows, sheet=sheet.name, sheets=names)


def _count_numbers(sheet: Sheet) -> int:
    return sum(is_number(cell) for row in sheet.rows() for cell in row.filled)


def _header(head: list[Row]) -> Row | None:
    """The fullest row of text that no row of values as full stands above."""
    best, widest = None, 0
    for index, row in enumerate(head):
        if not any(map(is_number, row.cells)):
            fits_below = not row.comment or any(len(row.cells) == len(each.cells) for each in head[index + 1 :][:2])
            if len(row.filled) > widest and fits_below:
                best, widest = row, len(row.filled)
        elif not row.comment:
            # Titles and notes are narrower than the table. A header may leave a column of row numbers unnamed.
            if best and len(row.filled) > 2 * len(best.filled) - (len(best.filled) == 1):
                best = None
            widest = max(widest, len(row.filled))
    return best


def _splits_evenly(sheet: Sheet) -> bool:
    header = _header(sheet.head)
    widths = [len(row.cells) for row in sheet.head if not row.comment and (not header or row.line > header.line)]
    if header:
        return len(header.cells) > 1 and 2 * sum(width > 1 for width in widths) >= len(widths)
    return 2 * sum(width > 1 for width in widths) > len(widths)


def _read(sheet: Sheet) -> tuple[list[Column], list[list[float | str | None]]]:
    header = _header(sheet.head) or Row(0, [])
    rows = [row for row in sheet.rows() if row.line > header.line and not row.comment]
    if not header.cells:
        rows = rows[next((index for index, row in enumerate(rows) if any(map(is_number, row.cells))), 0) :]
    elif sheet.name is None and (wide := next((row for row in rows if any(row.cells[len(header.cells) :])), None)):
        complaint = f"has more values than the header on line {header.line} names"
        raise InputError(f"Line {wide.line} {complaint}. If commas mark decimals, separate with ';'.", line=wide.line)
    positions = sorted({position for row in (header, *rows) for position, cell in enumerate(row.cells) if cell})
    if not positions:
        raise InputError("The file is empty. Give a header with the columns' names, and one row a run.")
    if len(rows) * len(positions) > MAX_CELLS:
        raise InputError(f"The table has over {MAX_CELLS:,} cells. Remove the rows or columns that are not needed.")
    numeric = {position for position in positions if _holds_numbers([row.at(position) for row in rows[1:] or rows])}
    has_units = header.cells and rows and are_units([rows[0].at(position) for position in numeric])
    columns = _columns(header, rows.pop(0) if has_units else Row(0, []), positions)
    for row in rows:
        if row.cells.index(row.filled[0]) in numeric:
            refuse_summary(row)
    cells = {
        (row.line, position): Cell(row.at(position), row.line, column.name)
        for position, column in zip(positions, columns, strict=True)
        for row in (rows if _holds_numbers([row.at(position) for row in rows]) else ())
        if is_number(row.at(position)) or row.at(position) == UNCOMPUTED
    }
    numbers = dict(zip(cells, read_numbers(list(cells.values()), sheet.separator), strict=True))
    return columns, [[numbers.get((row.line, at), str(row.at(at)) or None) for at in positions] for row in rows]


def _holds_numbers(cells: list[str]) -> bool:
    """Where most cells are words, a cell such as 007 is a label too."""
    telling = [cell for cell in cells if cell and cell != UNCOMPUTED and not means_failed(cell)]
    return 2 * sum(map(is_number, telling)) >= len(telling)


def _columns(header: Row, units: Row, positions: list[int]) -> list[Column]:
    titles = [" ".join(header.at(position).split()) for position in positions]
    if header.comment:
        titles[0] = titles[0].lstrip("# ")
    parts = [split_unit(title) for title in titles]
    counts = Counter(as_name(bare) for bare, _ in parts)
    columns: dict[str, Column] = {}
    for position, title, (bare, unit) in zip(positions, titles, parts, strict=True):
        name = as_name(bare if counts[as_name(bare)] == 1 else title) or f"column_{position + 1}"
        while name in columns:
            name += f"_{position + 1}"
        columns[name] = Column(title=title, name=name, unit=unit or unit_in(units.at(position)))
    return list(columns.values())
