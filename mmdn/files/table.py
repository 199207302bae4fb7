"""Points from a table of text, as spreadsheets and scripts save it."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.labels import Labels
from mmdn.files.numbers import Cell, is_number, read_numbers
from mmdn.files.text import decode
from mmdn.files.titles import Wanted, listed

# Ties go to the earlier: commas and spaces also occur inside numbers and names.
_SEPARATORS = ";\t,| "
_SEPARATOR_LINE = re.compile(r'"?sep=([^"\n])"?[,;\t]*\n', re.IGNORECASE)
# Neither a spreadsheet's #N/A nor a label such as #1 is a comment: their rows must not vanish.
_COMMENT = re.compile(r"\s*#(?:\s|$|[A-Z]?[a-z])")
_HEAD_LINES, _HEAD_ROWS = 1000, 50
# No text holds this, so it can mark the end of the file.
_END = "\x01"


class Row(NamedTuple):
    line: int
    cells: list[str]
    comment: bool

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


class Layout(NamedTuple):
    """A way to read the file, with the best candidate for its header. A higher `fit` is more plausible."""

    fit: tuple[int, ...]
    separator: str
    header: Row | None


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
    labels = labels or {}
    try:
        text = decode(data, expected=[*names, *chain(*labels.values())])
        return _read(text, Wanted(names, other_names, objectives), {name: Labels(labels[name]) for name in labels})
    except InputError as error:
        error.field = field
        raise


def _read(text: str, wanted: Wanted, choices: Mapping[str, Labels]) -> Array:
    @cache
    def is_value(cell: str) -> bool:
        return is_number(cell) or any(cell in labels for labels in choices.values())

    separators = _SEPARATORS
    if declared := _SEPARATOR_LINE.match(text):
        separators, text = declared[1], text[declared.end() - 1 :]
    lines = text.rstrip("\n").split("\n")
    layouts = (_layout(lines, mark, wanted, is_value) for mark in separators)
    _, separator, header = max(layouts, key=lambda layout: layout.fit)
    rows = [row for row in _rows(lines, separator) if not row.comment or _begins_with_label(row, choices)]
    if header:
        positions = wanted.positions(header.cells, header.line)
        rows = [row for row in rows if row.line > header.line]
    else:
        rows = _below_titles(rows, wanted, is_value)
        positions = sorted({position for row in rows for position, cell in enumerate(row.cells) if cell})
    if not rows:
        raise InputError(f"The file holds no points. Give one row a point, with the columns {listed(wanted.names)}.")
    _check_widths(rows, header, wanted, len(positions))
    cells = []
    for row in rows:
        for position, name in zip(positions, wanted.names, strict=True):
            cells.append(Cell(row.cells[position] if position < len(row.cells) else "", row.line, name))
    numbers = iter(read_numbers([cell for cell in cells if cell.column not in choices], separator))
    values = [choices[cell.column].position(cell) if cell.column in choices else next(numbers) for cell in cells]
    return np.array(values, dtype=float).reshape(len(rows), len(positions))


def _begins_with_label(row: Row, choices: Mapping[str, Labels]) -> bool:
    """A row that begins with a label such as `# 10` is no comment."""
    return any(labels.has_exactly(row.cells[0]) for labels in choices.values())


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything, each with the number of its first line."""
    ended = (f"{line}\n" for line in chain(lines, [_END]))
    if separator == " ":
        ended = (re.sub(r"^#\s+", "#", line.replace("\t", " ").strip()) for line in ended)
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
    line = 1
    with suppress(csv.Error):
        for cells in reader:
            if cells == [_END]:
                return
            if cells and _END in cells[-1]:
                break
            if any(map(str.strip, cells)):
                yield Row(line, [cell.strip() for cell in cells], bool(_COMMENT.match(lines[line - 1])))
            line = reader.line_num + 1
    raise InputError(f"Line {line} has a quotation mark that is never closed, or a cell far too long.", line=line)


def _layout(lines: list[str], separator: str, wanted: Wanted, is_value: Callable[[str], bool]) -> Layout:
    head: list[Row] = []
    with suppress(InputError):
        head.extend(islice(_rows(lines[:_HEAD_LINES], separator), _HEAD_ROWS))
    numeric = [len(row.filled) for row in head if all(map(is_value, row.filled))]
    plausible = (numeric.count(len(wanted.names)), len(numeric))
    best = Layout((0, 0, *plausible), separator, None)
    for row, below in zip(head, [*head[1:], None], strict=False):
        count = wanted.count_in(row.cells)
        heads_numbers = below is not None and len(below.cells) == len(row.cells) and any(map(is_value, below.cells))
        # A title may mention a name or two, but it does not stand over columns of numbers.
        if count and (heads_numbers or count == len(wanted.names) == len(row.filled) or separator != " "):
            best = max(best, Layout((count, heads_numbers, *plausible), separator, row), key=lambda layout: layout.fit)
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
