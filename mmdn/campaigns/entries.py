"""What a table says of a campaign's runs. It is read as observations are, but may lack columns and cells."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError

from mmdn.campaigns.ledger import MOST_NUMBER, Correction, Origin, Value
from mmdn.campaigns.terms import RUN, Terms
from mmdn.campaigns.writing import BOOKKEEPING, PENALISED, title_bookkeeping, write_number
from mmdn.core.errors import InputError
from mmdn.files.grid import ROW_IN_FILE, Column, Grid, check_size, read_grid
from mmdn.files.labels import Labels
from mmdn.files.notices import Notice
from mmdn.files.numbers import guess_number, is_number
from mmdn.files.percentages import has_per_cent_sign, says_per_cent
from mmdn.files.point_sets import get_uppers
from mmdn.files.reading import Reading
from mmdn.files.rows import Row, Sheet
from mmdn.files.runs import ColumnQuestion, Sought, find_runs, interpret
from mmdn.files.titles import Wanted, loosen, make_inert
from mmdn.files.units import split_unit
from mmdn.files.words import classify_output

_RUN_TITLE = re.compile(r"run(?: ?(?:number|no\.?|nr\.?|id|#)|_(?:number|no|id))?", re.IGNORECASE)
_NUMBER = re.compile(r"#? ?([0-9]{1,9})(?:[.,]0*)?")
# A campaign writes these. Its `waiting` says nothing of outputs that were filled in since.
_OWN_STATUSES = (
    "waiting",
    "incomplete",
    "measured",
    "failed",
    "withdrawn",
    "withdrawn (failed)",
    "candidate",
    PENALISED,
)
# No campaign has more rows, withdrawn ones included.
MOST_RUNS = 10_000
_LONGEST_NOTE = 500
_CORRECTIONS = TypeAdapter(list[Correction])


@dataclass(frozen=True)
class Entry:
    """One row. `design` and `outputs` have only what it states. A table that a campaign wrote has the last three."""

    row: int
    number: int | None
    design: dict[str, Value]
    outputs: dict[str, float]
    failed: bool = False
    withdrawn: bool = False
    notes: dict[str, str] = field(default_factory=dict)
    batch: int | None = None
    origin: Origin | None = None
    corrections: Sequence[Correction] = ()

    @property
    def has_result(self) -> bool:
        return self.failed or bool(self.outputs)


@dataclass(frozen=True)
class Entries:
    """`absent` are the problem's names that have no column, and `others` the titles of the columns that are notes.

    `signed` has the names with cells such as 45%, and whether that was read as 45.
    """

    rows: list[Entry]
    units: dict[str, str]
    signed: dict[str, bool]
    absent: list[str]
    others: list[str]
    is_own: bool
    questions: list[ColumnQuestion]
    notices: list[Notice]


def find_grid(data: bytes, terms: Terms, labels: Mapping[str, Sequence[str]], reading: Reading) -> Grid:
    """In a table that a campaign wrote, every row is a run, whatever it looks like."""
    wanted = Wanted([*terms.names, RUN], (), objectives=False)

    def read(keep: Collection[int]) -> Grid:
        return read_grid(data, wanted, labels, sheet=reading.sheet, by_shape=bool(reading.columns), keep=keep)

    grid = read(reading.keep)
    if not grid.header.cells:
        return find_runs(data, Sought(terms.variables, terms.outputs, labels), reading)
    if grid.asides and _is_own(grid):
        grid = read([aside.row.line for aside in grid.asides if _NUMBER.fullmatch(aside.row.at(0))])
    return grid.exclude(set(reading.leave_out))


def lay_out_records(records: Any, terms: Terms) -> Grid:
    """A list of dictionaries as a table. None stands for a failed output, and for any other blank."""
    if not isinstance(records, list | tuple) or not all(isinstance(record, Mapping) for record in records):
        example = {RUN: 1, terms.outputs[0]: 0.2}
        raise InputError(f"Give a table, or a list of objects, one for each run, such as {example}.", field="runs")
    keys = list(dict.fromkeys(key for record in records for key in record))
    if len(records) > MOST_RUNS or len(keys) > 2 * len(terms.names) + _LONGEST_NOTE:
        raise InputError("There are too many rows or columns for a campaign.", field="runs")

    def write(record: Mapping[Any, Any], key: Any) -> str:
        value = record.get(key, "")
        if value is None:
            return "failed" if key in terms.outputs else ""
        value = value.item() if hasattr(value, "item") and getattr(value, "size", 1) == 1 else value
        is_number_like = isinstance(value, float) or (isinstance(value, bool) and key in terms.names)
        return write_number(value) if is_number_like else str(value).strip()

    header = Row(0, [str(key) for key in keys])
    rows = [Row(line, [write(record, key) for key in keys]) for line, record in enumerate(records, 1)]
    columns = {at: Column(title=title, name=title, unit=split_unit(title)[1]) for at, title in enumerate(header.cells)}
    return Grid(Sheet(None, ",", [], lambda: iter(())), [], header, Row(0, []), columns, rows, [])


def read_entries(
    grid: Grid,
    terms: Terms,
    labels: Mapping[str, Sequence[str]],
    reading: Reading,
    numbered: bool = True,
    units: Mapping[str, str] | None = None,
) -> Entries:
    """Unless `numbered`, a column of run numbers is the user's own, and so a note. `units` are the campaign's."""
    check_size(grid)
    if len(grid.runs) > MOST_RUNS:
        raise InputError(f"The table has {len(grid.runs):,} rows, and a campaign takes at most {MOST_RUNS:,}.")
    is_own = _is_own(grid)
    books = _locate_bookkeeping(grid, terms, is_own, numbered)
    exact = _locate_exactly(grid, terms) if is_own else {}
    hidden = [at for word, at in books.items() if word != "status"]
    if len(exact) == len(terms.names):  # The other columns are notes, which were weighed when they were first told.
        hidden += [at for at in grid.columns if at not in (*exact.values(), *books.values())]
    visible = _blank_own_statuses(grid.hide(hidden), books.get("status"))
    reading = reading.model_copy(
        update={"columns": {name: grid.columns[at].title for name, at in exact.items()} | reading.columns}
    )
    present = [name for name in terms.names if name in reading.columns or _has_column(visible, name)]
    sought = Sought(
        [name for name in present if name in terms.kinds],
        [name for name in present if name not in terms.kinds],
        {name: options for name, options in labels.items() if name in present},
        frozenset(name for name, kind in terms.kinds.items() if kind.type == "binary"),
        get_uppers(terms.description),
        frozenset(name for name, unit in (units or {}).items() if says_per_cent(unit)),
    )
    positions = interpret(replace(visible, runs=visible.runs[:1]), sought, reading).positions if present else {}
    filled, blanks = _fill_blanks(visible, sought, positions)
    table = interpret(filled, sought, reading) if present else None
    values_at = {run.row.line: run.values for run in table.runs} if table else {}

    used = {*positions.values(), *books.values()}
    others = {at: each for at, each in grid.columns.items() if at not in used and each.title != ROW_IN_FILE}
    titles = _title_notes(others, terms)
    rows = []
    for row in grid.runs:
        values = {name: value for name, value in values_at.get(row.line, {}).items() if (row.line, name) not in blanks}
        cells = {word: str(row.at(at)) for word, at in books.items()}
        if values or cells.get(RUN):
            notes = {titles[at]: _read_note(row, at) for at in others if row.at(at)}
            rows.append(_make_entry(row.line, values, cells, notes, terms))
    signed = _find_signed(grid, positions, values_at)
    in_per_cent = [name for name in terms.outputs if signed.get(name) and not says_per_cent(name)]
    return Entries(
        rows=rows,
        units={name: "%" for name in in_per_cent if name not in (units or {})} | _read_units(grid, positions),
        signed=signed,
        absent=[name for name in terms.names if name not in present],
        others=[column.title for column in others.values()],
        is_own=is_own,
        questions=table.questions if table else [],
        notices=table.notices if table else [],
    )


def _is_own(grid: Grid) -> bool:
    titles = {column.title.removeprefix("campaign ") for column in grid.columns.values()}
    return {RUN, "origin", "corrections"} <= titles


def _locate_bookkeeping(grid: Grid, terms: Terms, is_own: bool, numbered: bool) -> dict[str, int]:
    positions = {}
    by_title = {column.title: at for at, column in reversed(grid.columns.items())}
    for at, column in grid.columns.items():
        cells = [row.at(at) for row in grid.runs if row.at(at)]
        is_titled = _RUN_TITLE.fullmatch(column.title) and column.title not in terms.names
        if numbered and is_titled and (is_own or all(map(_NUMBER.fullmatch, cells))):
            positions[RUN] = at
            break
    for word, title in title_bookkeeping(terms.names).items():
        at = by_title.get(f"campaign {word}", by_title.get(title, -1))
        is_ours = word == "status" and RUN in positions and any(row.at(at) in _OWN_STATUSES for row in grid.runs)
        if at >= 0 and (is_own or is_ours):
            positions[word] = at
    return positions


def _locate_exactly(grid: Grid, terms: Terms) -> dict[str, int]:
    """The first column that has each name's own title, with or without a unit."""
    positions: dict[str, int] = {}
    for at, column in grid.columns.items():
        name = column.title if column.title in terms.names else column.title.rpartition(" [")[0]
        if name in terms.names:
            positions.setdefault(name, at)
    return positions


def _has_column(grid: Grid, name: str) -> bool:
    return not grid.header.cells or Wanted([name], (), objectives=False).count_in(grid.header.cells) > 0


def _blank_own_statuses(grid: Grid, position: int | None) -> Grid:
    """What the user has written in that column is left to the usual reading."""
    if position is None:
        return grid
    runs = [_with_cell(row, position, "") if row.at(position) in _OWN_STATUSES else row for row in grid.runs]
    return replace(grid, runs=runs)


def _fill_blanks(grid: Grid, sought: Sought, positions: Mapping[str, int]) -> tuple[Grid, set[tuple[int, str]]]:
    """A variable's blank cells get any value that can be read. They are returned too, by row and name."""
    options = {name: Labels(labels) for name, labels in sought.labels.items()}
    blanks = set()
    runs = []
    for row in grid.runs:
        for name in positions.keys() & set(sought.variables):
            cell = row.at(positions[name])
            if classify_output(cell) and not cell.startswith("#") and cell not in options.get(name, ()):
                blanks.add((row.line, name))
                row = _with_cell(row, positions[name], sought.labels[name][0] if name in options else "0")
        runs.append(row)
    return replace(grid, runs=runs), blanks


def _with_cell(row: Row, position: int, text: str) -> Row:
    width = max(len(row.cells), position + 1)
    return row._replace(cells=[text if at == position else row.at(at) for at in range(width)])


def _title_notes(columns: Mapping[int, Column], terms: Terms) -> dict[int, str]:
    taken = {loosen(title) for title in (RUN, *terms.names, *BOOKKEEPING, *title_bookkeeping(terms.names).values())}
    titles = {}
    for at, column in columns.items():
        title = make_inert(column.title or column.name)[:_LONGEST_NOTE]
        while loosen(title) in taken:
            title = f"your {title}"
        taken.add(loosen(title))
        titles[at] = title
    return titles


def _read_note(row: Row, position: int) -> str:
    text = str(row.at(position))
    if len(text) > _LONGEST_NOTE:
        raise InputError(f"Row {row.line} has a note of over {_LONGEST_NOTE} characters. Shorten it.", line=row.line)
    return text if is_number(text) else make_inert(text)


def _find_signed(
    grid: Grid, positions: Mapping[str, int], values_at: Mapping[int, Mapping[str, Value]]
) -> dict[str, bool]:
    signed = {}
    for row in grid.runs:
        for name, value in values_at.get(row.line, {}).items():
            text = row.at(positions[name])
            if isinstance(value, float) and value and has_per_cent_sign(text):
                signed[name] = value == guess_number(text)
    return signed


def _read_units(grid: Grid, positions: Mapping[str, int]) -> dict[str, str]:
    columns = {name: grid.columns[at] for name, at in positions.items() if at in grid.columns}
    units = {name: column.unit for name, column in columns.items() if column.title != name or grid.units.cells}
    return {name: make_inert(re.sub(r"[\[\]]", "", unit))[:40] for name, unit in units.items() if unit}


def _make_entry(
    line: int, values: Mapping[str, Value], cells: Mapping[str, str], notes: dict[str, str], terms: Terms
) -> Entry:
    """`cells` are those of the campaign's own columns."""
    outputs = {name: values[name] for name in terms.outputs if name in values}
    status = cells.get("status", "")
    try:
        corrections = _CORRECTIONS.validate_json(cells.get("corrections") or "[]")
    except ValidationError:
        message = f"Row {line}: its corrections are damaged. Restore that cell, or empty it. Notes need another column."
        raise InputError(message, line=line) from None
    origin: Any = cells.get("origin") if cells.get("origin") in get_args(Origin) else None
    return Entry(
        row=line,
        number=_read_whole(cells.get(RUN, ""), line, RUN),
        design={name: values[name] for name in terms.variables if name in values},
        outputs={name: float(value) for name, value in outputs.items() if value is not None},
        failed=None in outputs.values() or status in ("failed", "withdrawn (failed)"),
        withdrawn=status.lower().startswith("withdrawn"),
        notes=notes,
        batch=_read_whole(cells.get("batch", ""), line, "batch"),
        origin=origin or ("list" if status == "candidate" else None),
        corrections=corrections,
    )


def _read_whole(text: str, line: int, title: str) -> int | None:
    match = _NUMBER.fullmatch(text)
    if text and not (match and int(match[1]) < MOST_NUMBER - MOST_RUNS):
        message = f"Row {line} has {text[:40]!r} as its {title}. Give a whole number, or leave it blank for a new one."
        raise InputError(message, line=line)
    return int(match[1]) if match else None
