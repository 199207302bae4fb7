"""The columns that are about a table's runs, and no part of them: their labels, their statuses, and remarks."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from mmdn.files.grid import ROW_IN_FILE, Grid, holds_numbers
from mmdn.files.notices import Notice, name_rows
from mmdn.files.numbers import is_number
from mmdn.files.titles import loose
from mmdn.files.words import TRUTHS, Meaning, classify_status, mentions_failure, split_words

_LABEL_TITLES = {
    *("label", "name", "id", "model", "run", "trial", "sample", "specimen", "case", "experiment", "test", "part"),
    *("design", "product", "item", "no", "nr", "number", "versuch", "probe", "bezeichnung", "modell"),
}
_REMARK_TITLES = {"note", "notes", "comment", "comments", "remark", "remarks", "bemerkung", "date", "datum", "time"}
_STATUS_TITLES = {"status", "state", "outcome", "zustand", "statut", "état", "estado"}
# Titles of columns of yes and no, and whether yes is for a run that went well.
_FLAG_TITLES = {"failed": False, "aborted": False, "crashed": False, "invalid": False} | dict.fromkeys(
    ("ok", "valid", "success", "succeeded", "successful", "converged"), True
)
_FLAGS = TRUTHS | {"1": True, "0": False, "y": True, "n": False, "x": True, "ja": True, "nein": False}
# A column of text names the rows if this share of its cells is distinct.
_DISTINCT = 0.8
_LONGEST_LABEL = 60


class Statuses(NamedTuple):
    """`meanings` has, by their numbers, the rows that a column of statuses calls failed or waiting."""

    meanings: dict[int, Meaning]
    notices: list[Notice]


def find_label_column(grid: Grid, used: Collection[int]) -> int | None:
    """The first that names the rows, of those not `used`. Text is preferred to numbers."""
    candidates = []
    for position, column in grid.columns.items():
        words = set(split_words(column.title))
        if position in used or column.title == ROW_IN_FILE or words & (_REMARK_TITLES | _STATUS_TITLES):
            continue
        cells = [row.at(position) for row in grid.runs if row.at(position)]
        is_text = not holds_numbers(cells)
        is_distinct = len(set(cells)) >= _DISTINCT * len(grid.runs)
        is_titled = bool(words) and words <= _LABEL_TITLES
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


def find_status_columns(grid: Grid, used: Collection[int]) -> list[int]:
    """Known by their titles, or by holding nothing but statuses."""
    positions = []
    for position, column in grid.columns.items():
        if position in used:
            continue
        words = split_words(column.title)
        cells = {row.at(position) for row in grid.runs} - {""}
        is_flag = _get_flag_sense(column.title) is not None and all(cell.casefold() in _FLAGS for cell in cells)
        is_titled = bool(_STATUS_TITLES.intersection(words)) and not holds_numbers([*cells, "text"])
        meanings = set(map(classify_status, cells))
        if is_flag or is_titled or (None not in meanings and {"failed", "measured"} <= meanings):
            positions.append(position)
    return positions


def read_statuses(grid: Grid, used: Collection[int], words: Mapping[str, Meaning]) -> Statuses:
    """`words` has what the user says that words mean, by their `loose` spelling."""
    meanings: dict[int, Meaning] = {}
    notices = []
    status_columns = find_status_columns(grid, used)
    for position in status_columns:
        title = grid.columns[position].title
        rows_of: dict[str, list[int]] = {}
        for row in grid.runs:
            rows_of.setdefault(row.at(position), []).append(row.line)
        for cell, rows in rows_of.items():
            meaning = words.get(loose(cell)) or _classify(cell, title)
            found = f"{title!r} is {cell[:40]!r} in {name_rows(rows)}"
            if meaning is None:
                message = f"{found}, which says nothing known. Those outputs are used."
                notices.append(Notice(message, word=cell, meanings=("failed", "waiting", "measured")))
            elif meaning != "measured":
                meanings |= {row: meaning for row in rows if meanings.get(row) != "failed"}
                message = f"Counted as {meaning}, whatever the outputs hold: {found}."
                notices.append(Notice(message, word=cell, meanings=("measured",)))
    remarks = [position for position in grid.columns if position not in (*used, *status_columns)]
    doubtful = [
        row.line
        for row in grid.runs
        if row.line not in meanings
        and any(mentions_failure(row.at(position)) for position in remarks)
        and all(is_number(row.at(position)) for position in list(used)[-1:])
    ]
    if doubtful:
        notices.append(
            Notice(f"A remark speaks of a failure in {name_rows(doubtful)}, yet the outputs are used.", doubtful)
        )
    return Statuses(meanings, notices)


def _classify(cell: str, title: str) -> Meaning | None:
    yes_is_good = _get_flag_sense(title)
    if yes_is_good is not None and cell.casefold() in _FLAGS:
        return "measured" if _FLAGS[cell.casefold()] == yes_is_good else "failed"
    return classify_status(cell)


def _get_flag_sense(title: str) -> bool | None:
    words = [word for word in split_words(title) if word not in ("is", "run")]
    return _FLAG_TITLES.get(words[0]) if len(words) == 1 else None
