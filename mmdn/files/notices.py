"""What a table's owner is told about how its rows were read."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from mmdn.files.grid import Grid
from mmdn.files.numbers import SavedZero
from mmdn.files.rows import Row
from mmdn.files.titles import quote_names
from mmdn.files.words import Meaning

_MOST_LISTED = 8
_REASONS = {"summary": "sums, limits or statistics of the runs", "comment": "comments, though they look like runs"}


class Notice(NamedTuple):
    """The user may want to leave out its `rows`, to keep those `left_out`, or to give its `word` a meaning."""

    message: str
    rows: Sequence[int] = ()
    word: str | None = None
    meanings: Sequence[Meaning] = ()
    left_out: Sequence[int] = ()


def name_rows(numbers: Sequence[int]) -> str:
    """Such as `row 4`, or `rows 4, 9 and 11`."""
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    shown = [str(number) for number in numbers[:_MOST_LISTED]]
    last = f"{len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else shown.pop()
    return f"rows {', '.join(shown)} and {last}"


def describe_rows(grid: Grid, used: Collection[int]) -> list[Notice]:
    """Of the rows that were left out or hidden, and of formulas in the `used` columns that may never have run."""
    notices = []
    for kind, reason in _REASONS.items():
        rows = sorted(aside.row for aside in grid.asides if aside.kind == kind)
        if rows:
            notices.append(Notice(f"Left out as {reason}: {_quote_rows(rows)}.", left_out=[row.line for row in rows]))
    if grid.doubtful:
        message = f"Like sums or statistics of the runs, yet used: {_quote_rows(grid.doubtful)}."
        notices.append(Notice(message, [row.line for row in grid.doubtful]))
    headings = [aside.row for aside in grid.asides if aside.kind == "heading"]
    if headings and max(grid.columns) not in used:
        texts = quote_names([row.filled[0] for row in headings])
        name = grid.columns[max(grid.columns)].name
        offer = f"To tell them apart, add a choice named {name!r} with these options."
        notices.append(Notice(f"The runs stand in groups under the headings {texts}, which are not used. {offer}"))
    last_run = max((row.line for row in grid.runs), default=0)
    notes = [aside.row for aside in grid.asides if aside.kind == "note" and aside.row.line < last_run]
    if notes:
        texts = quote_names([row.filled[0] for row in notes])
        notices.append(Notice(f"Left out as text among the runs: {name_rows([row.line for row in notes])}, {texts}."))
    hidden = [row.line for row in grid.runs if row.hidden]
    if hidden:
        notices.append(Notice(f"Hidden or filtered out in the workbook, yet used: {name_rows(hidden)}.", hidden))
    merged = [row.line for row in grid.runs if any(position in used for position, _ in row.merged)]
    if merged:
        notices.append(
            Notice(f"A merged cell is read as the value of each of its rows, so also of {name_rows(merged)}.")
        )
    for position in used:
        zeros = [row.line for row in grid.runs if isinstance(row.at(position), SavedZero)]
        if zeros:
            message = (
                f"In the column {grid.columns[position].name!r}, formulas are saved as 0 in {name_rows(zeros)}. If a "
                "program wrote the workbook, they may never have been computed: recalculate it, and save it again."
            )
            notices.append(Notice(message))
    return notices


def _quote_rows(rows: Sequence[Row]) -> str:
    beginnings = quote_names(list(dict.fromkeys(row.filled[0] for row in rows)))
    return f"{name_rows([row.line for row in rows])}, beginning {beginnings}"
