"""The rows of a table that are no runs, summaries apart: headings, notes, comments, and blocks of deviations."""

import re
from collections.abc import Container, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from mmdn.files.numbers import UNCOMPUTED, is_number
from mmdn.files.rows import Row
from mmdn.files.summaries import IsOption
from mmdn.files.words import SPREAD_HEADING, classify_output

# A number with at most a unit. `20 Nov: new nozzle` is prose.
_LIKE_A_VALUE = re.compile(r"[-+−–<>~]?[.,]?\d\S*(?:\s\d\S*)*(?:\s\S+)?$")


AsideKind = Literal["summary", "heading", "note", "comment", "excluded"]


class Aside(NamedTuple):
    row: Row
    kind: AsideKind


def find_headings(header: Row, rows: Sequence[Row], is_option: IsOption) -> list[Row]:
    """The lone texts that divide the runs into groups, if the first run has one too."""
    if len(header.filled) < 2:
        return []
    values = {(at, cell) for row in rows if len(row.filled) > 1 for at, cell in enumerate(row.cells)}
    headings = [
        row
        for row, following in pairwise(rows)
        if len(row.filled) == 1 < len(following.filled)
        and _is_prose(row, is_option)
        and (row.cells.index(row.filled[0]), row.filled[0]) not in values
    ]
    first_run = next((row for row in rows if any(map(is_number, row.cells))), None)
    return headings if len(headings) > 1 and first_run and headings[0].line < first_run.line else []


def find_deviations(header: Row, rows: Sequence[Row], is_option: IsOption) -> list[Row]:
    """Each heading such as `Standard deviations`, and its rows up to the next heading. `rows` include the titles."""
    if len(header.filled) < 2:
        return []
    deviations = []
    is_in_block = False
    has_other_runs = False
    for row in rows:
        if len(row.filled) == 1 and _is_prose(row, is_option):
            is_in_block = bool(SPREAD_HEADING.fullmatch(row.filled[0]))
        if row.line > header.line and is_in_block:
            deviations.append(row)
        elif row.line > header.line:
            has_other_runs = has_other_runs or any(map(is_number, row.cells))
    # Otherwise the deviations are what the table is about.
    return deviations if has_other_runs else []


def restore_comments(rows: Sequence[Row], width: int, keep: Container[int]) -> tuple[list[Row], list[Aside]]:
    """The rows without comments, and the comments that look like runs of this `width`. A kept one loses its `#`."""
    runs = []
    asides = []
    for row in rows:
        if not row.comment:
            runs.append(row)
            continue
        bare = Row(row.line, [row.cells[0].lstrip("# "), *row.cells[1:]])
        if row.line in keep and bare.filled:
            runs.append(bare)
        elif len(row.cells) == width and any(map(is_number, row.cells[1:])):
            asides.append(Aside(row, "comment"))
    return runs, asides


def find_notes(header: Row, rows: Sequence[Row], is_option: IsOption) -> list[Row]:
    """Of the rows below the header and its units."""
    if len(header.filled) < 2:
        return []
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    values = {(position, cell) for row in numeric for position, cell in enumerate(row.cells)}

    def is_note(row: Row) -> bool:
        """A run that has not begun may have nothing but the options of its choices."""
        if not numeric or (row.cells.index(row.filled[0]), row.filled[0]) in values or not _is_prose(row, is_option):
            return False
        if not row.cells[0] and len(" ".join(row.filled).split()) == len(row.filled):
            return False  # Lone words further right are more likely what is left of a run.
        return 2 * len(row.filled) <= len(header.filled) or _is_footer(row, numeric[-1].line)

    return [row for row in rows if row.filled == header.filled or is_note(row)]


def _is_prose(row: Row, is_option: IsOption) -> bool:
    """Nothing in it is a value, or was meant as one, as `5 mm` and `failed` were."""
    return not any(
        cell == UNCOMPUTED or _LIKE_A_VALUE.match(cell) or classify_output(cell) == "failed" or is_option(at, cell)
        for at, cell in enumerate(row.cells)
        if cell
    )


def _is_footer(row: Row, last_number: int) -> bool:
    """A sentence below the table, which its commas may have split."""
    return row.line > last_number and len(" ".join(row.filled).split()) > 2 * len(row.filled)
