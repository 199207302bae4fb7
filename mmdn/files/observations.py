"""What has been measured so far: a problem's runs from a table or from records, and as a table again."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mmdn.core.errors import InputError, hint_near_miss, join_errors
from mmdn.files.asides import Aside
from mmdn.files.grid import ROW_IN_FILE, Column, Grid
from mmdn.files.labels import Labels, label_cells
from mmdn.files.notices import describe_rows
from mmdn.files.numbers import is_number
from mmdn.files.point_sets import get_labels, get_uppers
from mmdn.files.reading import Reading
from mmdn.files.row_labels import find_label_column, read_labels
from mmdn.files.rows import Row, Sheet
from mmdn.files.runs import Sought, Values, find_runs, interpret
from mmdn.files.statuses import read_statuses
from mmdn.files.summaries import Summaries, find_summaries
from mmdn.files.titles import loosen, make_inert, title_columns
from mmdn.files.words import classify_output
from mmdn.problems.description import Description
from mmdn.problems.observation_checks import check_observations, check_shape
from mmdn.problems.observations import Origins

# Records may have any number of other keys. So many are looked at for labels and statuses.
_MOST_OTHER_KEYS = 50


class Runs(NamedTuple):
    """Rows that have been checked against the problem, and where each came from."""

    rows: list[Values]
    origins: Origins


def read_observations(data: bytes, problem: Description, reading: Reading | None = None) -> Runs:
    """From a CSV file or a workbook. Other columns are ignored. Raises InputError with each mistake's line."""
    check_shape([], problem)
    reading = reading or Reading()
    kinds = zip(problem.variables, problem.kinds or (), strict=False)
    binary = frozenset(name for name, kind in kinds if kind.type == "binary")
    sought = Sought(problem.variables, problem.outputs, get_labels(problem), binary, get_uppers(problem))
    for name in reading.columns:
        if name not in sought.wanted.names:
            message = f"The problem has no variable or output {name[:40]!r}.{hint_near_miss(name, sought.wanted.names)}"
            raise InputError(message, field="reading.columns")
    try:
        table = interpret(find_runs(data, sought, reading), sought, reading)
        if table.questions:
            raise join_errors(
                [table.grid.sheet.blame(error) for error in dict.fromkeys(q.error for q in table.questions)]
            )
    except InputError as error:
        for each in error.errors:
            each.field = "reading.sheet" if each.field == "sheet" else "observations"
        raise
    origins = Origins(
        numbers=[run.row.line for run in table.runs],
        labels=[run.label for run in table.runs],
        notices=[notice.message for notice in table.notices],
    )
    return Runs(check_observations([run.values for run in table.runs], problem, origins.numbers), origins)


def read_records(records: Any, problem: Description, reading: Reading | None = None) -> Runs:
    """From a list of dictionaries, whose words, statuses, labels and sums mean what they would in a file."""
    records = [] if records is None else records
    check_shape(records, problem)
    reading = reading or Reading()
    grid = _lay_out(records, problem, set(reading.keep)).exclude(set(reading.leave_out))
    words = {loosen(word): meaning for word, meaning in reading.words.items()}
    used = range(problem.n_var + len(problem.outputs))
    statuses = read_statuses(grid, used, words)
    rows = []
    for row in grid.runs:
        record = dict(records[row.line - 1])
        for name in problem.outputs:
            cell = record.get(name)
            word = (words.get(loosen(cell)) or classify_output(cell.strip())) if isinstance(cell, str) else None
            meaning = statuses.meanings.get(row.line) or word
            if meaning == "failed":
                record[name] = None
            elif meaning == "waiting" and name in record:
                record[name] = ""
        rows.append(record)
    origins = Origins(
        numbers=[row.line for row in grid.runs],
        labels=read_labels(grid, find_label_column(grid, used)),
        notices=[notice.message for notice in (*describe_rows(grid, ()), *statuses.notices)],
    )
    return Runs(check_observations(rows, problem, origins.numbers), origins)


def _lay_out(records: Sequence[Mapping[Any, Any]], problem: Description, keep: set[int]) -> Grid:
    """The problem's columns come first. A summary is known by a word in one of the others, so those lead there."""
    own = [*problem.variables, *problem.outputs]
    others = [key for key in dict.fromkeys(key for record in records for key in record) if key not in own]
    others = others[:_MOST_OTHER_KEYS]

    def make_rows(keys: list[Any]) -> list[Row]:
        cells = [["" if record.get(key) is None else str(record[key]).strip() for key in keys] for record in records]
        return [Row(number, row) for number, row in enumerate(cells, 1)]

    header = Row(0, [str(key) for key in (*own, *others)])
    worded = [row for row in make_rows(others + own) if any(map(is_number, row.cells))]
    options = {len(others) + own.index(name): Labels(labels) for name, labels in get_labels(problem).items()}
    sifted = Summaries([], [])
    # Records of nothing but numbers come from a program, which adds no sums.
    texts = (cell for row in worded for at, cell in enumerate(row.cells) if at not in options)
    if not all(is_number(text) or classify_output(text) for text in texts):
        sifted = find_summaries(worded, lambda at, text: at in options and text in options[at], keep)
    summaries = [Aside(row, "summary") for row in sifted.left_out]
    left_out = {row.line for row in sifted.left_out}
    runs = [row for row in make_rows(own + others) if row.line not in left_out]
    columns = {position: Column(title=title, name=title, unit=None) for position, title in enumerate(header.cells)}
    sheet = Sheet(None, "", [], lambda: iter(()))
    return Grid(sheet, [], header, Row(0, []), columns, runs, summaries, sifted.doubtful)


def write_runs(
    names: Sequence[str], options: Mapping[str, Sequence[str]], rows: Sequence[Values], origins: Origins | None
) -> str:
    """A CSV file that reads back as these rows, with the numbers and labels of their `origins`."""
    spellings = {name: dict(zip(labels, label_cells(labels), strict=True)) for name, labels in options.items()}

    def write(name: str, row: Values) -> str:
        value = row.get(name, "")
        if isinstance(value, str):
            return spellings.get(name, {}).get(value) or make_inert(value)
        return "failed" if value is None else repr(float(value)).removesuffix(".0")

    extras: dict[str, Sequence[Any]] = {}
    if origins and origins.numbers:
        extras[ROW_IN_FILE] = origins.numbers
    if origins and any(origins.labels):
        extras["label" if "label" not in map(str.casefold, names) else "run name"] = [
            make_inert(label or "") for label in origins.labels
        ]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*extras, *title_columns(names, ())])
    for index, row in enumerate(rows):
        writer.writerow([*(column[index] for column in extras.values()), *(write(name, row) for name in names)])
    return text.getvalue()
