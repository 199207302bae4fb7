"""Points from a table, as spreadsheets and scripts save it."""

from collections.abc import Mapping, Sequence

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.grid import Grid, locate_columns, read_grid
from mmdn.files.labels import Labels
from mmdn.files.numbers import Cell, is_number, read_numbers
from mmdn.files.percentages import scale_percentages
from mmdn.files.rows import Row
from mmdn.files.titles import Wanted, quote_names
from mmdn.files.words import TRUTHS


def read_points(
    data: bytes,
    names: Sequence[str],
    *,
    other_names: Sequence[str] = (),
    objectives: bool = False,
    field: str | None = None,
    labels: Mapping[str, Sequence[str]] | None = None,
    uppers: Mapping[str, float | None] | None = None,
    every_row: bool = False,
) -> Array:
    """The columns `names` of a table, as (rows, len(names)). Raises InputError with the line, and with `field`.

    Columns are found by name, or by position if there is no header. `names` are a problem's variables and
    `other_names` its objectives, or the reverse if `objectives` is true: that tells like-named columns apart.
    A column that has `labels` holds those, and gives their positions. Upper bounds tell how to read 45%.
    With `every_row`, a row that looks like a summary is a point too, and none is left out in silence.
    """
    wanted = Wanted(names, other_names, objectives)
    try:
        grid = read_grid(data, wanted, labels)
        if every_row and (lines := _find_lost_lines(grid, wanted)):
            grid = read_grid(data, wanted, labels, keep=lines)
        with grid.sheet.blamed():
            return _read_columns(grid, wanted, labels or {}, uppers or {})
    except InputError as error:
        error.field = field
        raise


def _find_lost_lines(grid: Grid, wanted: Wanted) -> set[int]:
    """Of the rows that were set aside, those that may be points. A remark has no number in a wanted column."""
    with grid.sheet.blamed():
        positions = locate_columns(grid, wanted)[0].values()
        lines = set()
        for row, kind in grid.asides:
            if kind == "comment" and all(map(row.at, positions)):
                raise InputError(
                    f"Line {row.line} begins with #, so it may be a comment or a design. Remove the line, or its #.",
                    line=row.line,
                )
            if kind != "comment" and any(is_number(row.at(at)) or kind == "summary" for at in positions if row.at(at)):
                lines.add(row.line)
    return lines


def _read_columns(
    grid: Grid, wanted: Wanted, labels: Mapping[str, Sequence[str]], uppers: Mapping[str, float | None]
) -> Array:
    positions, mistakes = locate_columns(grid, wanted)
    for mistake in mistakes.values():
        raise mistake
    # No notice can be given here, so a row of nothing but numbers stays, even if it is the sum of the others.
    sums = [row for row, kind in grid.asides if kind == "summary" and _is_plain_point(row, grid)]
    rows = sorted([*grid.runs, *sums])
    if not rows:
        raise InputError(
            f"The file holds no points. Give one row a point, with the columns {quote_names(wanted.names)}."
        )
    cells = {
        name: [_get_cell(row, at, name, name not in labels and uppers.get(name) == 1) for row in rows]
        for name, at in positions.items()
    }
    numeric = [cells[name][index] for index in range(len(rows)) for name in cells if name not in labels]
    numbers, faults = read_numbers(numeric, grid.sheet.separator)
    for fault in faults.values():
        raise fault
    columns = []
    for name in wanted.names:
        if name in labels:
            columns.append([float(position) for position in map(Labels(labels[name]).position, cells[name])])
        else:
            shown = [numbers[cell] for cell in cells[name]]
            title = f"{name} {grid.get_title(positions[name])}"
            columns.append(scale_percentages(cells[name], shown, title, uppers.get(name)).values)
    return np.array(columns, float).T.copy()


def _is_plain_point(row: Row, grid: Grid) -> bool:
    follows_the_runs = bool(grid.runs) and row.line == grid.runs[-1].line + 1
    return follows_the_runs and all(is_number(row.at(position)) for position in grid.columns)


def _get_cell(row: Row, position: int, name: str, may_be_binary: bool) -> Cell:
    text = row.at(position)
    return Cell(str(int(TRUTHS[text.lower()])) if may_be_binary and text.lower() in TRUTHS else text, row.line, name)
