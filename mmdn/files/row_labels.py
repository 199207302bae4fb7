"""The column that names a table's runs."""

from collections.abc import Collection

from mmdn.files.grid import ROW_IN_FILE, Grid, holds_numbers
from mmdn.files.numbers import is_number
from mmdn.files.statuses import STATUS_TITLES
from mmdn.files.words import split_words

_LABEL_TITLES = {
    *("label", "name", "id", "model", "run", "trial", "sample", "specimen", "case", "experiment", "test", "part"),
    *("design", "product", "item", "no", "nr", "number", "versuch", "probe", "bezeichnung", "modell"),
}
_REMARK_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks", "bemerkung", "date", "datum", "time"}
# A column of text names the rows if this share of its cells is distinct.
_DISTINCT = 0.8
_LONGEST_LABEL = 60


def is_label_title(title: str) -> bool:
    """Such as `Sample` or `Test no`."""
    words = set(split_words(title))
    return bool(words) and words <= _LABEL_TITLES


def is_remark_title(title: str) -> bool:
    """Such as `Comment`, `Date` or `Status`, whose cells name no run."""
    return bool(set(split_words(title)) & (_REMARK_TITLES | STATUS_TITLES))


def find_label_column(grid: Grid, used: Collection[int]) -> int | None:
    """The first that names the rows, of those not `used`. Text is preferred to numbers."""
    candidates = []
    for position, column in grid.columns.items():
        if position in used or column.title == ROW_IN_FILE or is_remark_title(column.title):
            continue
        cells = [row.at(position) for row in grid.runs if row.at(position)]
        is_text = not holds_numbers(cells)
        is_distinct = len(set(cells)) >= _DISTINCT * len(grid.runs)
        is_titled = is_label_title(column.title)
        if cells and (column.title == "label" or (is_distinct and (is_titled or is_text))):
            candidates.append((not is_text, not is_titled, position))
    return min(candidates)[2] if candidates else None


def read_labels(grid: Grid, position: int | None) -> list[str | None]:
    """A bare number gets the column's title, so that it is not taken for the row's."""
    if position is None:
        return [None] * len(grid.runs)
    title = grid.columns[position].title
    cells = [" ".join(row.at(position).removeprefix("'").split()) for row in grid.runs]
    return [(f"{title} {cell}" if is_number(cell) else cell)[:_LONGEST_LABEL] or None for cell in cells]
