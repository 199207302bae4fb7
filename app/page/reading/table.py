"""A table of runs as a job will read it, under the form's present variables and outputs."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Literal

from pydantic import BaseModel

from app.page.reading.form import Row, Rows
from app.page.reading.guesses import Profile, guess_goal, guess_roles, guess_variable
from app.page.reading.typed import Doubt, read_number, write_number
from mmdn.core.errors import InputError
from mmdn.files.any_table import read_all_columns
from mmdn.files.grid import Grid, read_grid
from mmdn.files.labels import Labels
from mmdn.files.numbers import UNCOMPUTED
from mmdn.files.reading import Reading
from mmdn.files.row_labels import find_label_column
from mmdn.files.runs import Interpretation, Sought, TableRun, find_runs, interpret
from mmdn.files.statuses import find_status_columns

# Well beyond what a job takes, which says its own limit.
_MOST_ROWS = 20_000
# Of a longer table, this many rows are shown from each end. The newest runs are last.
_SHOWN = 50
_ASIDES = {
    "summary": "a sum or statistic",
    "comment": "a comment",
    "heading": "a heading",
    "note": "a note",
    "excluded": "left out by you",
}


class TableQuestion(BaseModel):
    """`rows` are the form's."""

    rows: Rows = Rows()
    reading: Reading = Reading()


class ShownColumn(BaseModel):
    """`mark` is the variable or output that is read from it. The rest is for a user who marks it as one."""

    title: str
    name: str
    unit: str | None
    mark: str | None
    purpose: Literal["label", "status"] | None
    role: str | None
    has_sense: bool
    variable: dict[str, Any]
    goal: dict[str, str]


class ShownRow(BaseModel):
    """Each cell is its text, and how it is taken. A row that is no run has the `reason`."""

    number: int
    cells: list[tuple[str, str | None]]
    reason: str | None = None


class TableRemark(BaseModel):
    """With a `name`, that has no column. The other fields are those of a `Notice`, and say how to answer."""

    message: str
    name: str | None = None
    rows: Sequence[int] = ()
    word: str | None = None
    meanings: Sequence[str] = ()
    left_out: Sequence[int] = ()


class TableReading(BaseModel):
    """A job reads the same runs from the file and `reading`."""

    sheet: str | None
    sheets: list[str]
    columns: list[ShownColumn]
    rows: list[ShownRow]
    n_unshown: int
    tally: dict[str, int]
    faults: list[TableRemark]
    notices: list[TableRemark]
    new_options: dict[str, list[str]]
    reading: Reading


def read_table(data: bytes, question: TableQuestion) -> TableReading:
    sought = _find_sought(question.rows)
    grid, reading = _find_grid(data, sought, question)
    if len(grid.runs) > _MOST_ROWS:
        raise InputError(f"It has {len(grid.runs):,} rows, which is too many for a job.")
    table = interpret(grid, sought, reading)
    if reading.columns or not sought.wanted.names:
        found = {name: grid.columns[at].name for name, at in table.positions.items() if at in grid.columns}
        reading = reading.model_copy(update={"columns": found})
    runs = table.runs if table.positions else [TableRun(row, None, {}) for row in grid.runs]
    rows = _show_rows(table, runs)
    return TableReading(
        sheet=grid.sheet.name,
        sheets=grid.sheets,
        columns=_show_columns(table),
        rows=rows if len(rows) <= 2 * _SHOWN + 1 else rows[:_SHOWN] + rows[-_SHOWN:],
        n_unshown=len(rows) - 2 * _SHOWN if len(rows) > 2 * _SHOWN + 1 else 0,
        tally=Counter(_classify(run, sought) for run in runs),
        faults=[
            TableRemark(
                message=each.error.message.replace("Line ", "Row ", 1),
                name=None if each.rows else each.name,
                rows=each.rows,
                word=each.word,
                meanings=("failed", "waiting") if each.word else (),
            )
            for each in table.questions
        ],
        notices=[TableRemark(**each._asdict()) for each in table.notices],
        new_options=_find_new_options(table, sought),
        reading=reading,
    )


def _find_sought(rows: Rows) -> Sought:
    """Half-typed rows may lack a name, or share one."""
    variables = {row.name.strip(): row for row in rows.variables if row.name.strip()}
    outputs = [name for row in rows.outputs or () if (name := row.name.strip()) and name not in variables]
    return Sought(
        variables=list(variables),
        outputs=list(dict.fromkeys(outputs)),
        labels={name: _list_labels(row) for name, row in variables.items() if row.kind == "choice"},
        binary=frozenset(name for name, row in variables.items() if row.kind == "binary"),
        uppers={name: _read_upper(row) for name, row in variables.items()},
    )


def _list_labels(row: Row) -> list[str]:
    return list(dict.fromkeys(option.label.strip() for option in row.options if option.label.strip()))


def _read_upper(row: Row) -> float | None:
    with suppress(Doubt):
        if isinstance(upper := read_number(row.upper), float | int):
            return upper
    return None


def _find_grid(data: bytes, sought: Sought, question: TableQuestion) -> tuple[Grid, Reading]:
    """By the names, as for any job, unless the form ties them to columns or they are not found."""
    reading = question.reading
    marks = [*question.rows.variables, *(question.rows.outputs or ())]
    ties = {row.name.strip(): row.column for row in marks if row.column and row.name.strip()}
    wanted = sought.wanted if sought.wanted.names else None
    grid = read_grid(data, wanted, sought.labels, sheet=reading.sheet, by_shape=True, keep=reading.keep)
    grid = grid.exclude(set(reading.leave_out))
    names = {column.name for column in grid.columns.values()}
    ties = {name: column for name, column in ties.items() if column in names}
    if wanted and not ties:
        with suppress(InputError):
            by_names = find_runs(data, sought, reading)
            if by_names.header.cells or not grid.header.cells:
                return by_names, reading
    return grid, reading.model_copy(update={"columns": ties})


def _show_columns(table: Interpretation) -> list[ShownColumn]:
    grid = table.grid
    values = read_all_columns(grid)[0]
    profiles = {position: Profile.of(column, values[position]) for position, column in grid.columns.items()}
    marks = {position: name for name, position in table.positions.items()}
    purposes: dict[int | None, Literal["label", "status"]] = dict.fromkeys(find_status_columns(grid, marks), "status")
    roles = guess_roles([profile for position, profile in profiles.items() if position not in purposes])
    purposes.setdefault(find_label_column(grid, marks), "label")
    return [
        ShownColumn(
            **profile.column.model_dump(),
            mark=marks.get(position),
            purpose=purposes.get(position),
            role=roles.get(profile.column.name),
            has_sense=profile.has_sense,
            variable=guess_variable(profile),
            goal=guess_goal(profile),
        )
        for position, profile in profiles.items()
    ]


def _classify(run: TableRun, sought: Sought) -> str:
    if None in run.values.values():
        return "failed"
    return "measured" if not sought.outputs or any(name in run.values for name in sought.outputs) else "waiting"


def _show_rows(table: Interpretation, runs: list[TableRun]) -> list[ShownRow]:
    names = {position: name for name, position in table.positions.items()}
    faulty = {(number, each.name) for each in table.questions for number in each.rows}

    def show(run: TableRun, position: int) -> tuple[str, str | None]:
        text = str(run.row.at(position))
        name = names.get(position)
        if name is None or (run.row.line, name) in faulty:
            return text, name and "unreadable"
        if name not in run.values:
            return "waiting", "waiting"
        value = run.values[name]
        if value is None:
            return "failed", "failed"
        return write_number(float(f"{value:.7g}") if isinstance(value, float) else value), None

    columns = table.grid.columns
    shown = [ShownRow(number=run.row.line, cells=[show(run, position) for position in columns]) for run in runs]
    for row, kind in table.grid.asides:
        shown.append(ShownRow(number=row.line, cells=[(" · ".join(row.filled), None)], reason=_ASIDES[kind]))
    return sorted(shown, key=lambda row: row.number)


def _find_new_options(table: Interpretation, sought: Sought) -> dict[str, list[str]]:
    """For each choice, the labels that its column has and it lacks. Those that differ only in case are one."""
    options = {}
    for name in sought.labels.keys() & table.positions.keys():
        known = Labels(sought.labels[name])
        cells = [str(run.row.at(table.positions[name])) for run in table.runs if name not in run.values]
        new = {cell.casefold(): cell for cell in reversed(cells) if cell not in ("", UNCOMPUTED) and cell not in known}
        options[name] = list(reversed(new.values()))
    return options
