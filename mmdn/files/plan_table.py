"""A table that formulas run over, from a sheet or a DataFrame to the rows of a problem's JSON."""

from collections.abc import Collection
from typing import Any, NamedTuple

from mmdn.core.errors import InputError
from mmdn.files.any_table import read_all_columns
from mmdn.files.grid import Column, Grid, find_grid, holds_numbers
from mmdn.files.layout import select_sheets
from mmdn.files.notices import describe_rows, name_rows
from mmdn.files.rows import Sheet
from mmdn.files.titles import loosen, quote_names
from mmdn.files.units import as_name, split_unit
from mmdn.files.words import TRUTHS, classify_output
from mmdn.problems.formulas.table_spec import Cell, Rows


class ReadTable(NamedTuple):
    """`lines` has each row's number in the file."""

    rows: Rows
    lines: list[int]
    notices: list[str]


def choose_sheets(sheets: list[Sheet], sheet: str | None, name: str) -> list[Sheet]:
    """Of a workbook, the sheet that is asked for, or else the only one, or the one that has the table's `name`."""
    if sheet or len(sheets) == 1 or sheets[0].name is None:
        return select_sheets(sheets, sheet)
    namesakes = [each for each in sheets if loosen(as_name(each.name or "")) == loosen(name)]
    if len(namesakes) != 1:
        names = [str(each.name) for each in sheets]
        raise InputError(
            f"The workbook has the sheets {quote_names(names)}. Say which one is meant, as in "
            f'{{"file": …, "sheet": "{names[0]}"}}, or name that sheet {name!r}.'
        )
    return namesakes


def read_table(sheets: list[Sheet], keep: Collection[int] = ()) -> ReadTable:
    """`sheets` are one sheet of a workbook, or the ways to split a text. Raises InputError."""
    grid = find_grid(sheets, keep=keep)
    with grid.sheet.blamed():
        columns, notices, faults = read_all_columns(grid)
        for fault in faults:
            raise fault
        if not grid.header.cells:
            raise InputError("It has no header. Put the columns' names in a row above the values.")
        if not grid.runs:
            raise InputError("It has no rows below its header. Give at least one.")
        titles = _list_titles(grid)
    cells = [_read_words(values, [row.at(position) for row in grid.runs]) for position, values in columns.items()]
    return ReadTable(
        rows=[dict(zip(titles, row, strict=True)) for row in zip(*cells, strict=True)],
        lines=[row.line for row in grid.runs],
        notices=[*_describe_rows(grid), *notices],
    )


def read_frame(frame: Any) -> Rows:
    """A pandas DataFrame or Series. An index that has a name or holds text comes first, so that it labels the rows."""
    import pandas as pd

    frame = pd.DataFrame(frame)
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        labels = frame.index.map(lambda key: " ".join(map(str, key)) if isinstance(key, tuple) else str(key))
        title = frame.index.name or "label"
        if pd.api.types.is_numeric_dtype(frame.index):
            labels = frame.index
        if title not in frame.columns:
            frame = pd.concat([pd.DataFrame({title: labels}), frame.reset_index(drop=True)], axis=1)
    titles = list(map(str, frame.columns))
    if len(set(titles)) < len(titles):
        raise InputError("Two of its columns have the same name. Rename one.")
    cells = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [dict(zip(titles, map(_as_cell, row), strict=True)) for row in cells]


def _as_cell(value: Any) -> Cell:
    value = value.item() if hasattr(value, "item") else value
    return value if isinstance(value, float | int | str | None) else str(value).removesuffix(" 00:00:00")


def _list_titles(grid: Grid) -> list[str]:
    positions: dict[str, int] = {}
    for position, column in grid.columns.items():
        title = _write_title(column)
        if positions.setdefault(title, position) != position:
            both = f"columns {positions[title] + 1} and {position + 1} are both titled {title!r}"
            raise InputError(f"Line {grid.header.line}: {both}. Rename or remove one.", line=grid.header.line)
    return list(positions)


def _write_title(column: Column) -> str:
    """With its unit in square brackets, wherever and however the file has it."""
    bare = split_unit(column.title)[0] or column.name
    return f"{bare} [{column.unit}]" if column.unit else bare


def _read_words(values: list[Any], texts: list[str]) -> list[Cell]:
    """A column of yes and no is one of 1 and 0. Among numbers, a dash or n/a is a blank."""
    words = {text.casefold() for text in texts} - {""}
    if words and words <= TRUTHS.keys():
        return [TRUTHS.get(text.casefold()) for text in texts]
    if str not in map(type, values) or not holds_numbers(texts):
        return values
    return [None if isinstance(value, str) and classify_output(value) else value for value in values]


def _describe_rows(grid: Grid) -> list[str]:
    """Any row of a plan's table may matter, so even a note below the last one is told."""
    notices = [notice.message.replace("the runs", "the rows") for notice in describe_rows(grid, grid.columns)]
    last_notes = [aside.row for aside in grid.asides if aside.kind == "note" and aside.row.line > grid.runs[-1].line]
    if last_notes:
        texts = quote_names([row.filled[0] for row in last_notes])
        notices.append(f"Left out as text below the rows: {name_rows([row.line for row in last_notes])}, {texts}.")
    if lines := sorted(aside.row.line for aside in grid.asides if aside.kind in ("summary", "comment")):
        notices.append(f'To use such a row, give the table as {{"file": …, "keep": [{lines[0]}]}}.')
    if grid.units.cells:
        notices.append(f"Row {grid.units.line} is read as the columns' units: {quote_names(grid.units.filled)}.")
    return notices
