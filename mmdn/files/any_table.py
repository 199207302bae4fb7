"""A table whose columns are not known beforehand, from which a problem is yet to be made."""

from pydantic import Field

from mmdn.core.errors import InputError
from mmdn.core.record import Record
from mmdn.files.grid import Column, Grid, check_size, holds_numbers, read_grid
from mmdn.files.notices import describe_rows
from mmdn.files.numbers import UNCOMPUTED, Cell, is_number, read_numbers
from mmdn.files.percentages import scale_percentages

Value = float | str | None


class AnyTable(Record):
    """A table's columns and rows. A blank cell is null."""

    columns: list[Column]
    rows: list[list[Value]]
    sheet: str | None = Field(None, description="The sheet that was read, if the file is a workbook.")
    sheets: list[str] = Field([], description="The workbook's sheets that hold anything.")
    row_numbers: list[int] = Field([], description="Each row's number in the file, from 1.")
    notices: list[str] = Field([], description="What was left out, and how doubtful cells were read.")


def read_any_table(data: bytes, sheet_name: str | None = None) -> AnyTable:
    """The table in a CSV or a workbook: on the sheet that is named, or else on the one with the most numbers."""
    grid = read_grid(data, sheet=sheet_name)
    with grid.sheet.blamed():
        columns, notices, faults = read_all_columns(grid)
        for fault in faults:
            raise fault
    return AnyTable(
        columns=list(grid.columns.values()),
        rows=[list(row) for row in zip(*columns.values(), strict=True)],
        sheet=grid.sheet.name,
        sheets=grid.sheets,
        row_numbers=[row.line for row in grid.runs],
        notices=[notice.message for notice in describe_rows(grid, grid.columns)] + notices,
    )


def read_all_columns(grid: Grid) -> tuple[dict[int, list[Value]], list[str], list[InputError]]:
    """Each column's values, by its position; how percentages were read; and the numbers that are in doubt."""
    if not grid.columns:
        raise InputError("The file is empty. Give a header with the columns' names, and rows below it.")
    check_size(grid)
    cells = {at: [Cell(row.at(at), row.line, each.name) for row in grid.runs] for at, each in grid.columns.items()}
    numeric = {
        position: [cell for cell in column if is_number(cell.text) or cell.text == UNCOMPUTED]
        for position, column in cells.items()
        if holds_numbers([cell.text for cell in column])
    }
    numbers, faults = read_numbers([cell for column in numeric.values() for cell in column], grid.sheet.separator)
    notices = []
    for position, column in numeric.items():
        known = [cell for cell in column if cell in numbers]
        scaled = scale_percentages(known, [numbers[cell] for cell in known], grid.get_title(position))
        numbers.update(zip(known, scaled.values, strict=True))
        notices += [scaled.notice] if scaled.notice else []
    columns: dict[int, list[Value]] = {
        position: [numbers.get(cell, str(cell.text) or None) for cell in column] for position, column in cells.items()
    }
    return columns, notices, list(faults.values())
