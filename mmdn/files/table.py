"""Named columns from a table, as spreadsheets and scripts save it."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.labels import Labels
from mmdn.files.numbers import Cell, is_number, read_numbers
from mmdn.files.rows import Row, Sheet, read_sheets
from mmdn.files.titles import Wanted, listed
from mmdn.files.units import are_units


class Layout(NamedTuple):
    """A way to read the file, with the best candidate for its header. A higher `fit` is more plausible."""

    fit: tuple[int, ...]
    sheet: Sheet
    header: Row | None


class Table:
    """The `wanted` columns of a file. Those that have `labels` hold a choice's options, and the others numbers."""

    def __init__(self, data: bytes, wanted: Wanted, labels: Mapping[str, Sequence[str]]) -> None:
        self._wanted = wanted
        self.choices = {name: Labels(labels[name]) for name in labels}
        self._is_value = cache(lambda cell: is_number(cell) or any(cell in each for each in self.choices.values()))
        sheets = read_sheets(data, [*wanted.names, *chain(*labels.values())])
        layouts = [_layout(sheet, wanted, self._is_value) for sheet in sheets]
        _, self.sheet, self._header = _best(layouts, len(wanted.names))

    def rows(self) -> list[tuple[Row, list[Cell]]]:
        """Each row of values, with its cells in the wanted columns."""
        wanted, header = self._wanted, self._header
        rows = [row for row in self.sheet.rows() if not row.comment or self._begins_with_label(row)]
        if header:
            positions = wanted.positions(header.cells, header.line)
            rows = [row for row in rows if row.line > header.line]
            if rows and self._holds_units(rows[0], positions):
                units = rows.pop(0)
                wanted.check_units([units.at(position) for position in positions], units.line)
        else:
            rows = _below_titles(rows, wanted, self._is_value)
            positions = sorted({position for row in rows for position, cell in enumerate(row.cells) if cell})
        if not rows:
            return []
        # A workbook's cells cannot slip into other columns, so a note beside its table is harmless.
        if not header or self.sheet.name is None:
            _check_widths(rows, header, wanted, len(positions))
        columns = list(zip(positions, wanted.names, strict=True))
        return [(row, [Cell(row.at(position), row.line, name) for position, name in columns]) for row in rows]

    def values(self, cells: Sequence[Cell]) -> list[float]:
        """The cells' numbers. A choice is its position."""
        choices = self.choices
        numbers = iter(read_numbers([cell for cell in cells if cell.column not in choices], self.sheet.separator))
        return [choices[cell.column].position(cell) if cell.column in choices else next(numbers) for cell in cells]

    def _begins_with_label(self, row: Row) -> bool:
        """A row that begins with a label such as `# 10` is no comment."""
        return any(labels.has_exactly(row.cells[0]) for labels in self.choices.values())

    def _holds_units(self, row: Row, positions: list[int]) -> bool:
        cells = dict(zip(self._wanted.names, map(row.at, positions), strict=True))
        has_label = any(cells[name] in labels for name, labels in self.choices.items())
        return not has_label and are_units([cell for name, cell in cells.items() if name not in self.choices])


def read_points(
    data: bytes,
    names: Sequence[str],
    *,
    other_names: Sequence[str] = (),
    objectives: bool = False,
    field: str | None = None,
    labels: Mapping[str, Sequence[str]] | None = None,
) -> Array:
    """The columns `names` of a table, as (rows, len(names)). Raises InputError with the line, and with `field`.

    Columns are found by name, or by position if there is no header. `names` are a problem's variables and
    `other_names` its objectives, or the reverse if `objectives` is true: that tells like-named columns apart.
    A column that has `labels` holds those, and gives their positions.
    """
    try:
        table = Table(data, Wanted(names, other_names, objectives), labels or {})
        with table.sheet.blamed():
            if not (rows := table.rows()):
                raise InputError(f"The file holds no points. Give one row a point, with the columns {listed(names)}.")
            values = table.values([cell for _, cells in rows for cell in cells])
    except InputError as error:
        error.field = field
        raise
    return np.array(values, dtype=float).reshape(len(rows), len(names))


def _layout(sheet: Sheet, wanted: Wanted, is_value: Callable[[str], bool]) -> Layout:
    head = sheet.head
    numeric = [len(row.filled) for row in head if all(map(is_value, row.filled))]
    plausible = (numeric.count(len(wanted.names)), len(numeric))
    best = Layout((0, 0, *plausible), sheet, None)
    for index, row in enumerate(head):
        count = wanted.count_in(row.cells)
        below = head[index + 1 : index + 2]
        if below and are_units(below[0].cells):
            below = head[index + 1 : index + 3]
        heads_numbers = any(
            (sheet.name is not None or len(each.cells) == len(row.cells)) and any(map(is_value, each.cells))
            for each in below
        )
        # A title may mention a name or two, but it does not stand over columns of numbers.
        if count and (heads_numbers or count == len(wanted.names) == len(row.filled) or sheet.separator != " "):
            best = max(best, Layout((count, heads_numbers, *plausible), sheet, row), key=lambda layout: layout.fit)
    return best


def _best(layouts: list[Layout], columns: int) -> Layout:
    best = max(layouts, key=lambda layout: layout.fit)
    if best.sheet.name is not None:
        if best.header:
            rivals = [each for each in layouts if each.fit[:2] == best.fit[:2] and each.fit[0] == columns]
        else:
            rivals = [each for each in layouts if each.fit[2]]
        if len(rivals) > 1:
            names = listed([str(each.sheet.name) for each in rivals])
            raise InputError(f"The sheets {names} all have the columns. Hide or remove all but one of them.")
    return best


def _below_titles(rows: list[Row], wanted: Wanted, is_value: Callable[[str], bool]) -> list[Row]:
    """The rows from the first that has values. Text as wide as they are is a header that names the wrong columns."""
    first = next((index for index, row in enumerate(rows) if any(map(is_value, row.cells))), len(rows))
    if 0 < first < len(rows) and len(rows[first - 1].filled) >= min(len(rows[first].filled), 2):
        header = rows[first - 1]
        raise wanted.missing(wanted.names[0], header.filled, header.line)
    return rows[first:]


def _check_widths(rows: list[Row], header: Row | None, wanted: Wanted, columns: int) -> None:
    if header:
        faulty = [row for row in rows if any(row.cells[len(header.cells) :])]
        complaint = f"more than the header on line {header.line} names. If commas mark decimals, separate with ';'."
    elif columns != len(wanted.names):
        faulty = [row for row in rows if len(row.filled) != len(wanted.names)]
        if not faulty:
            raise InputError("The rows' values stand in different columns. Line them up, or add a header.")
        complaint = f"but a point has {len(wanted.names)}. Give just {listed(wanted.names)}, or add a header with them."
    else:
        return
    if faulty:
        line, count = faulty[0].line, len(faulty[0].filled)
        raise InputError(f"Line {line} has {count} value{'s' * (count != 1)}, {complaint}", line=line)
