"""What each row of a table says of its run. Nothing is raised: what cannot be read is returned as a question."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.grid import Grid, locate_columns, read_grid
from mmdn.files.labels import Labels
from mmdn.files.notices import Notice, describe_rows, name_rows
from mmdn.files.numbers import UNCOMPUTED, Cell, explain_unreadable, is_number, read_numbers
from mmdn.files.percentages import scale_percentages
from mmdn.files.reading import Reading
from mmdn.files.row_labels import find_label_column, read_labels
from mmdn.files.rows import Row
from mmdn.files.statuses import read_statuses
from mmdn.files.titles import Wanted, loosen, quote_names
from mmdn.files.units import split_unit
from mmdn.files.words import TRUTHS, Meaning, classify_output, is_qualifier, split_words

Values = dict[str, float | str | None]

# In `force / N` and `speed / rpm` the unit is one, even if a column has that name.
_LONGEST_SYMBOL = 3


@dataclass(frozen=True)
class Sought:
    """The columns of a problem. `labels` are its choices' options, and `uppers` its variables' upper bounds.

    Earlier tables had those of `per_cent` in per cent.
    """

    variables: Sequence[str]
    outputs: Sequence[str]
    labels: Mapping[str, Sequence[str]] = field(default_factory=dict)
    binary: frozenset[str] = frozenset()
    uppers: Mapping[str, float | None] = field(default_factory=dict)
    per_cent: frozenset[str] = frozenset()

    @property
    def wanted(self) -> Wanted:
        return Wanted([*self.variables, *self.outputs], (), objectives=False)


class TableRun(NamedTuple):
    """Among the `values`, a choice is its label. An output is None if it failed, and absent while it is awaited."""

    row: Row
    label: str | None
    values: Values


class ColumnQuestion(NamedTuple):
    """About the column of `name`: that it has none, or that it cannot be read in these `rows`, where it has `word`."""

    error: InputError
    name: str
    rows: Sequence[int] = ()
    word: str | None = None


@dataclass(frozen=True)
class Interpretation:
    """`positions` has the column of each name that has one."""

    grid: Grid
    positions: dict[str, int]
    runs: list[TableRun]
    questions: list[ColumnQuestion]
    notices: list[Notice]


def find_runs(data: bytes, sought: Sought, reading: Reading) -> Grid:
    """Raises InputError if the file holds no table. Where the user names columns, it need not have ours."""
    by_shape = bool(reading.columns)
    grid = read_grid(data, sought.wanted, sought.labels, sheet=reading.sheet, by_shape=by_shape, keep=reading.keep)
    return grid.exclude(set(reading.leave_out))


def interpret(grid: Grid, sought: Sought, reading: Reading) -> Interpretation:
    positions, questions = _locate(grid, sought, reading)
    used = [position for position in positions.values() if position in grid.columns]
    words = {loosen(word): meaning for word, meaning in reading.words.items()}
    statuses = read_statuses(grid, used, words)
    labels = read_labels(grid, find_label_column(grid, used))
    runs = [TableRun(row, label, {}) for row, label in zip(grid.runs, labels, strict=True) if any(map(row.at, used))]

    numeric: dict[str, list[Cell]] = {name: [] for name in positions}
    faults = {cell: explain_unreadable(cell) for cell in statuses.uncomputed}
    choices = {name: Labels(options) for name, options in sought.labels.items()}
    for run in runs:
        for name, position in positions.items():
            cell = Cell(run.row.at(position), run.row.line, name)
            try:
                if name in choices:
                    run.values[name] = sought.labels[name][choices[name].position(cell)]
                elif name in sought.binary and cell.text.lower() in TRUTHS:
                    run.values[name] = float(TRUTHS[cell.text.lower()])
                elif (
                    name not in sought.outputs
                    or (meaning := statuses.meanings.get(cell.line) or _classify(cell, words)) == "measured"
                ):
                    numeric[name].append(cell)
                elif meaning == "failed":
                    run.values[name] = None
            except InputError as error:
                faults[cell] = error

    numbers, doubts = read_numbers([cell for cells in numeric.values() for cell in cells], grid.sheet.separator)
    notices = [*describe_rows(grid, [*used, *statuses.positions]), *statuses.notices, *_describe_means(grid, positions)]
    values_at = {run.row.line: run.values for run in runs}
    for name, cells in numeric.items():
        cells = [cell for cell in cells if cell in numbers]
        title = grid.get_title(positions[name])
        shown = [numbers[cell] for cell in cells]
        scaled = scale_percentages(cells, shown, title, sought.uppers.get(name), name in sought.per_cent)
        notices += [Notice(scaled.notice)] if scaled.notice else []
        for cell, value in zip(cells, scaled.values, strict=True):
            values_at[cell.line][name] = value
    return Interpretation(grid, positions, runs, questions + _gather(faults | doubts, sought), notices)


def _locate(grid: Grid, sought: Sought, reading: Reading) -> tuple[dict[str, int], list[ColumnQuestion]]:
    """The columns that the user names come first, and the other names are looked for among the rest."""
    names = [*sought.variables, *sought.outputs]
    by_title = {column.title: position for position, column in grid.columns.items()}
    known = by_title | {column.name: position for position, column in grid.columns.items()}
    given = {name: known[title] for name, title in reading.columns.items() if title in known and name in names}
    mistakes = {
        name: InputError(
            f"The table has no column {title[:40]!r}.{hint_near_miss(title, known)} It has {quote_names([*by_title])}."
        )
        for name, title in reading.columns.items()
        if title not in known
    }
    others = [name for name in names if name not in reading.columns]
    if others:
        located, lacking = locate_columns(grid.hide(given.values()), Wanted(others, (), objectives=False))
        given |= located
        mistakes |= _doubt_titles(grid, located, names) | lacking
    positions = {name: given[name] for name in names if name in given and name not in mistakes}
    return positions, [ColumnQuestion(error, name) for name, error in mistakes.items()]


def _doubt_titles(grid: Grid, positions: Mapping[str, int], names: Sequence[str]) -> dict[str, InputError]:
    """`gloss (rank)` and `gloss / waste` are found as gloss with a unit, but are other quantities."""
    quantities = {loosen(name) for name in (*names, *(column.name for column in grid.columns.values()))}
    doubts = {}
    for name, position in positions.items():
        unit = grid.columns[position].unit if position in grid.columns else None
        if not unit or loosen(unit) in map(loosen, [*split_words(name), split_unit(name)[1] or ""]):
            continue
        if is_qualifier(unit) or (len(unit) > _LONGEST_SYMBOL and loosen(unit) in quantities):
            doubts[name] = InputError(
                f"Line {grid.header.line}: is the column {grid.get_title(position)[:60]!r} really {name!r}? {unit!r} "
                f"looks like no unit. If it is, title it {name!r}, or choose it as the column of {name!r}.",
                line=grid.header.line,
            )
    return doubts


def _classify(cell: Cell, words: Mapping[str, Meaning]) -> Meaning:
    """Of an output's cell. Raises InputError for a word that is not known."""
    said = words.get(loosen(cell.text)) if words else None
    if said in ("failed", "waiting"):
        return said
    if is_number(cell.text) or cell.text == UNCOMPUTED:
        return "measured"
    if meaning := classify_output(cell.text):
        return meaning
    remedy = "Write a plain number, 'failed' for a run that failed, or nothing for one that has not ended."
    raise cell.error(f"{cell.text[:40]!r} is not a number. Did the run fail, or is this still to come? {remedy}")


def _describe_means(grid: Grid, positions: Mapping[str, int]) -> list[Notice]:
    titles = {name: grid.header.at(position) for name, position in positions.items()}
    return [
        Notice(f"{name!r} is read from the column {title!r}.")
        for name, title in titles.items()
        if Wanted.is_mean_of(title, name)
    ]


def _gather(faults: Mapping[Cell, InputError], sought: Sought) -> list[ColumnQuestion]:
    """One question for each unknown word of an output, and one for the other faults of each column."""
    groups: dict[tuple[str, str | None], list[Cell]] = {}
    for cell in sorted(faults, key=lambda cell: cell.line):
        is_word = cell.column in sought.outputs and cell.text != UNCOMPUTED and not any(map(str.isdigit, cell.text))
        groups.setdefault((cell.column, str(cell.text) if is_word else None), []).append(cell)
    questions = []
    for (name, word), cells in groups.items():
        rows = [cell.line for cell in cells]
        likewise = f" Likewise in {name_rows(rows[1:])}." if rows[1:] else ""
        questions.append(
            ColumnQuestion(InputError(faults[cells[0]].message + likewise, line=rows[0]), name, rows, word)
        )
    return questions
