"""A campaign from its own table, under terms that may have changed since that was written."""

from collections.abc import Mapping
from typing import Any

from mmdn.campaigns.changes import make_run, read_values
from mmdn.campaigns.entries import Entries, find_grid, read_entries
from mmdn.campaigns.ledger import Ledger
from mmdn.campaigns.terms import Terms
from mmdn.campaigns.writing import list_labels, write_table
from mmdn.core.errors import InputError, hint_near_miss, join_errors
from mmdn.files.grid import Grid
from mmdn.files.labels import Labels
from mmdn.files.reading import Reading
from mmdn.files.titles import quote_names
from mmdn.files.units import split_unit


def read_stored(data: bytes, terms: Terms) -> Entries:
    """Raises InputError unless every row can be read, since the table will be written anew from them."""
    labels = list_labels(terms, ())
    grid = find_grid(data, terms, labels, Reading())
    table = read_entries(grid, terms, _with_retired_options(grid, labels), Reading())
    if table.questions:
        raise join_errors([question.error for question in table.questions])
    read = {entry.row for entry in table.rows}
    unread = [row for row in (*grid.runs, *(aside.row for aside in grid.asides)) if row.line not in read and row.filled]
    for row in unread[:1] if table.is_own else ():
        raise InputError(f"Line {row.line} is no run. Remove it, or move it to a column of notes.", line=row.line)
    return table


def build_ledger(table: Entries, terms: Terms, first_free: int = 1) -> Ledger:
    """Rows that were added by hand get the next numbers, none of them below `first_free`."""
    next_number = max([first_free, *((entry.number or 0) + 1 for entry in table.rows)])
    batch = max((entry.batch or 0 for entry in table.rows), default=0) + 1
    runs = {}
    for entry in table.rows:
        number = entry.number
        if number is None:
            number = next_number
            next_number += 1
        if number in runs:
            message = f"Line {entry.row} repeats the number of run {number}. Leave it blank if this is a new run."
            raise InputError(message, line=entry.row)
        runs[number] = make_run(entry, number, batch, terms)
    return Ledger(units=table.units).including(runs.values())


def adapt_ledger(
    ledger: Ledger, before: Terms, after: Terms, renames: Mapping[str, str] | None, earlier: Mapping[str, Any]
) -> Ledger:
    """The runs under a changed problem. A column that it has lost becomes a note, and comes back with its name.

    `renames` has the new name for an old one, and `earlier` the value that a new variable had in the runs so far.
    """
    lost = [name for name in before.names if name not in after.names]
    new = [name for name in after.names if name not in before.names]
    if lost and new and renames is None and ledger.runs:
        raise InputError(
            f"The problem loses {quote_names(lost)} and gains {quote_names(new)}. Say in renames which is the same "
            "under a new name, or give it empty if none is.",
            field="renames",
        )
    renames = dict(renames or {})
    for old, name in renames.items():
        if old not in lost or name not in new or list(renames.values()).count(name) > 1:
            message = f"{old[:60]!r} cannot become {name[:60]!r}.{hint_near_miss(old, lost) * (old not in lost)}"
            raise InputError(f"{message} Pair a name that the problem loses with one that it gains.", field="renames")
    if not ledger.runs:
        return Ledger()
    adapted = build_ledger(read_stored(write_table(ledger, before, renames=renames).encode(), after), after)
    try:
        design = read_values(earlier, after, "earlier").design if earlier else {}
    except InputError as error:
        raise InputError(error.message, field="earlier") from None
    runs = []
    for run in adapted.runs.values():
        filled = {name: design.get(name) if value is None else value for name, value in run.design.items()}
        history = [each.model_copy(update={"name": renames.get(each.name, each.name)}) for each in run.corrections]
        runs.append(run.model_copy(update={"design": filled, "corrections": history}))
    return adapted.including(runs)


def _with_retired_options(grid: Grid, labels: dict[str, list[str]]) -> dict[str, list[str]]:
    """A run keeps an option that its problem has since lost."""
    extended = dict(labels)
    for position, column in grid.columns.items():
        name = column.title if column.title in labels else split_unit(column.title)[0]
        if name in labels:
            known = Labels(labels[name])
            cells = (str(row.at(position)) for row in grid.runs)
            retired = (cell.removeprefix("'") for cell in cells if cell and cell not in known)
            extended[name] = [*labels[name], *dict.fromkeys(retired)]
    return extended
