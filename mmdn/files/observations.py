"""What has been measured so far, from a table of a problem's variables and outputs."""

import re

from mmdn.core.errors import InputError
from mmdn.files.numbers import UNCOMPUTED, Cell, is_number, means_failed
from mmdn.files.point_sets import labels_of
from mmdn.files.rows import Row, refuse_summary
from mmdn.files.table import Table
from mmdn.files.titles import Wanted
from mmdn.problems.description import Description

Observation = dict[str, float | str | None]

_WAITING = re.compile(r"|pending|running|waiting|queued|planned|tbd|to ?do|\?", re.IGNORECASE)
_BINARY = {"true": "1", "yes": "1", "false": "0", "no": "0"}


def read_observations(data: bytes, problem: Description) -> list[Observation]:
    """The rows of a CSV or a workbook, by name. Other columns are ignored. Raises InputError with the line.

    A choice is its label. An output is None if its run failed, and is left out if its cell is still blank.
    """
    labels = labels_of(problem)
    try:
        table = Table(data, Wanted([*problem.variables, *problem.outputs], (), False), labels)
        with table.sheet.blamed():
            rows = [_measured(row, cells, problem) for row, cells in table.rows() if any(cell.text for cell in cells)]
            values = iter(table.values([cell for cells, _ in rows for cell in cells]))
    except InputError as error:
        error.field = "observations"
        raise
    observations = []
    for cells, failed in rows:
        observation: Observation = {}
        for cell, value in zip(cells, values, strict=False):
            observation[cell.column] = labels[cell.column][int(value)] if cell.column in labels else value
        observations.append(observation | dict.fromkeys(failed))
    return observations


def _measured(row: Row, cells: list[Cell], problem: Description) -> tuple[list[Cell], list[str]]:
    """The cells that must hold values, and the names of the outputs that failed."""
    if all(cell.text != row.filled[0] for cell in cells):
        refuse_summary(row)
    valued, failed = cells[: problem.n_var], []
    for index, kind in enumerate(problem.kinds or ()):
        if kind.type == "binary":
            valued[index] = valued[index]._replace(text=_BINARY.get(valued[index].text.lower(), valued[index].text))
    for cell in cells[problem.n_var :]:
        if is_number(cell.text) or cell.text == UNCOMPUTED:
            valued.append(cell)
        elif means_failed(cell.text):
            failed.append(cell.column)
        elif not _WAITING.fullmatch(cell.text):
            remedy = "Write a plain number, 'failed' for a run that failed, or nothing for one that has not ended."
            raise cell.error(f"{cell.text[:40]!r} is not a number. {remedy}")
    return valued, failed
