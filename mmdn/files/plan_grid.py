"""A grid of numbers over two tables, from a sheet or a DataFrame that has their labels on both edges.

Rows and columns are found by their labels, so they may stand in any order, and the grid may be turned.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.notices import name_rows
from mmdn.files.numbers import Cell, Exact, guess_number, is_number, read_numbers
from mmdn.files.percentages import scale_percentages
from mmdn.files.rows import Row, Sheet
from mmdn.files.titles import quote_names
from mmdn.files.words import classify_output
from mmdn.files.workbook import MAX_CELLS
from mmdn.problems.formulas.table_spec import GridRows
from mmdn.problems.formulas.tables import Table, write_label

# A hint compares with each label, which takes too long beyond this many.
_MOST_COMPARED = 2000
# The labels of the rows are looked for in so many of the columns that have no label above them.
_MOST_MARGIN = 10


class ReadGrid(NamedTuple):
    """Each row of the file is a row of the table `down`, and `lines` has its number there."""

    values: GridRows
    down: str
    lines: list[int]
    notices: list[str]


class _Edge:
    """One way to write a table's rows along an edge. Letter case counts only where it tells two labels apart."""

    def __init__(self, name: str, labels: list[str]) -> None:
        self.name = name
        self.labels = labels
        self._rows = {label: row for row, label in enumerate(labels)}
        folded = {label.casefold(): row for row, label in enumerate(labels)}
        self._folded = folded if len(folded) == len(labels) else {}

    def find(self, text: str) -> int | None:
        label = " ".join(text.split())
        if label not in self._rows and is_number(label):
            label = write_label(guess_number(label))
        return self._rows.get(label, self._folded.get(label.casefold()))

    def count_in(self, texts: Sequence[str]) -> int:
        return len(set(map(self.find, texts)) - {None})

    def locate(self, texts: Sequence[str], lines: Sequence[int], what: str) -> list[int]:
        """The position of each label among the texts, which head a `what` each: a row or a column."""
        positions: dict[int, int] = {}
        for position, row in enumerate(map(self.find, texts)):
            if row is not None and positions.setdefault(row, position) != position:
                reason = f"Line {lines[position]}: a second {what} is labelled {texts[position]!r}. Remove one."
                raise InputError(reason, line=lines[position])
        for row, label in enumerate(self.labels):
            if row not in positions:
                strangers = [text for text in texts[:_MOST_COMPARED] if text and self.find(text) is None]
                hint = hint_near_miss(label, strangers).replace("Did you mean", "Is it") or " Add one."
                raise InputError(f"It has no {what} for {label!r} of {self.name}.{hint}")
        return [positions[row] for row in range(len(self.labels))]


class _Layout(NamedTuple):
    """`fit` is the sum of the shares of both tables' labels that were found, so 2 if all were."""

    fit: float
    sheet: Sheet
    header: Row
    rows: list[Row]
    label_column: int
    down: _Edge
    across: _Edge


def read_grid(sheets: list[Sheet], first: Table, second: Table) -> ReadGrid:
    """With a row for each of the `first` table's. Where the labels fit either way, those run down the file."""
    layouts = [*_list_layouts(sheets, first, second), *_list_layouts(sheets, second, first)]
    if not layouts:
        down, across = (f"{table.axis.name} ({quote_names(table.axis.labels[:3])}, …)" for table in (first, second))
        raise InputError(f"A grid needs the labels of {down} in its first column, and those of {across} above it.")
    layout = max(layouts, key=lambda each: each.fit)
    with layout.sheet.blamed():
        grid = _read_layout(layout)
    if layout.down.name == first.axis.name:
        return grid
    return grid._replace(values=[list(column) for column in zip(*grid.values, strict=True)])


def has_edges(sheets: list[Sheet], down: Table, across: Table) -> bool:
    """Whether all the labels of both tables stand there, just so."""
    return any(layout.fit == 2 for layout in _list_layouts(sheets, down, across))


def make_sheet(frame: Any, first: Table, second: Table) -> Sheet:
    """A DataFrame as a sheet. An edge that only counts from 0, as pandas does by default, goes by position."""
    import pandas as pd

    def write_edge(index: Any, table: Table) -> list[str]:
        if index.equals(pd.RangeIndex(table.axis.size)):
            return table.axis.labels
        return [str(label).removesuffix(" 00:00:00") for label in index]

    def write_cell(value: Any) -> str:
        return "" if pd.isna(value) else value if isinstance(value, str) else Exact(str(value * 1))

    rows = [Row(0, ["", *write_edge(frame.columns, second)])]
    labelled = zip(write_edge(frame.index, first), frame.to_numpy().tolist(), strict=True)
    rows += [Row(line, [label, *map(write_cell, values)]) for line, (label, values) in enumerate(labelled, 1)]
    return Sheet(None, ",", rows[:1], rows.__iter__)


def _list_edges(table: Table) -> list[_Edge]:
    """Rows that only count from 1 may also go by their first column, as years or the hours 0 to 23 do."""
    axis = table.axis
    edges = [_Edge(axis.name, axis.labels)]
    if not axis.is_labelled and table.titles:
        numbers = table.read_texts(table.titles[0])
        if len(set(numbers) - {""}) == axis.size:
            edges.insert(0, _Edge(axis.name, numbers))
    return edges


def _list_layouts(sheets: list[Sheet], down: Table, across: Table) -> Iterator[_Layout]:
    for across_edge in _list_edges(across):
        headers = [(across_edge.count_in(row.cells), sheet, row) for sheet in sheets for row in sheet.head]
        if not headers:
            continue
        count, sheet, header = max(headers, key=lambda candidate: candidate[0])
        if 2 * count < len(across_edge.labels):
            continue
        rows = [row for row in sheet.rows() if row.line > header.line]
        is_short = sheet.name is None and rows and len(rows[0].cells) == len(header.cells) + 1
        if is_short and across_edge.find(header.cells[0]) is not None:  # R leaves the corner out.
            header = header._replace(cells=["", *header.cells])
        positions = [at for at in range(len(header.cells) + 1) if across_edge.find(header.at(at)) is None]
        margin = {position: [row.at(position) for row in rows] for position in positions[:_MOST_MARGIN]}
        for down_edge in _list_edges(down):
            counts = {position: down_edge.count_in(texts) for position, texts in margin.items()}
            position = max(counts, key=counts.__getitem__)
            fit = count / len(across_edge.labels) + counts[position] / len(down_edge.labels)
            if counts[position]:
                yield _Layout(fit, sheet, header, rows, position, down_edge, across_edge)


def _read_layout(layout: _Layout) -> ReadGrid:
    header = layout.header
    if len(layout.down.labels) * len(layout.across.labels) > MAX_CELLS:
        raise InputError(f"The grid has over {MAX_CELLS:,} cells, which is the limit for a file. Use fewer rows.")
    titles = ["" if position == layout.label_column else cell for position, cell in enumerate(header.cells)]
    columns = layout.across.locate(titles, [header.line] * len(titles), "column")
    labels = [row.at(layout.label_column) for row in layout.rows]
    rows = [layout.rows[at] for at in layout.down.locate(labels, [row.line for row in layout.rows], "row")]
    for row in rows if layout.sheet.name is None else ():
        if any(row.cells[len(header.cells) :]):
            remedy = "If commas mark decimals, separate with ';'."
            raise InputError(f"Line {row.line} has more values than there are labels above. {remedy}", line=row.line)
    cells = [[Cell(row.at(position), row.line, titles[position]) for position in columns] for row in rows]
    filled = [cell for row in cells for cell in row if is_number(cell.text) or not classify_output(cell.text)]
    numbers, faults = read_numbers(filled, layout.sheet.separator)
    for fault in faults.values():
        raise fault
    scaled = scale_percentages(filled, [numbers[cell] for cell in filled], header.at(layout.label_column))
    numbers = dict(zip(filled, scaled.values, strict=True))
    lines = [row.line for row in rows]
    notices = [*_describe_unused(layout, titles, set(columns), set(lines)), *filter(None, [scaled.notice])]
    return ReadGrid([[numbers.get(cell) for cell in row] for row in cells], layout.down.name, lines, notices)


def _describe_unused(layout: _Layout, titles: list[str], columns: set[int], lines: set[int]) -> Iterator[str]:
    if others := [title for position, title in enumerate(titles) if title and position not in columns]:
        yield f"Left out, as they are no rows of {layout.across.name}: the columns {quote_names(others)}."
    if rows := [row for row in layout.rows if row.line not in lines]:
        which = f"{name_rows([row.line for row in rows])}, beginning {quote_names([row.filled[0] for row in rows])}"
        yield f"Left out, as they are no rows of {layout.down.name}: {which}."
