"""The rows of a table that are no runs: sums and means, headings, notes, and the header once more."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

from mmdn.files.numbers import UNCOMPUTED, guess_number, is_number
from mmdn.files.rows import Row
from mmdn.files.words import LIKELY_SUMMARY, SURE_SUMMARY, classify_output

# Whether a text is one of the options of the choice in the column at a position.
IsOption = Callable[[int, str], bool]

# A statistic that is marked as one may have been rounded by this share. One that is not marked must be exact.
_ROUNDED = 2e-3
_EXACT = 1e-6
# Of fewer rows, a run could be the sum or the mean by chance.
_LEAST_ROWS = 3
# Statistics without a known word are looked for in so many rows at the end.
_LAST_ROWS = 6
# A word that begins more rows than this is an ordinary one, whatever it means.
_MOST_SUMMARIES = 50
# A number with at most a unit. `20 Nov: new nozzle` is prose.
_LIKE_A_VALUE = re.compile(r"[-+−–<>~]?[.,]?\d\S*(?:\s\d\S*)*(?:\s\S+)?$")
_REMARK = re.compile(r"\s*(?:[(\[].*|[:=]\s*)$")


class Aside(NamedTuple):
    row: Row
    kind: Literal["summary", "heading", "note", "excluded"]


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


def find_asides(header: Row, rows: Sequence[Row], is_option: IsOption) -> list[Aside]:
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

    notes = [row for row in rows if row.filled == header.filled or is_note(row)]
    noted = {row.line for row in notes}
    summaries = _find_summaries([row for row in rows if row.line not in noted], is_option)
    return [*(Aside(row, "note") for row in notes), *(Aside(row, "summary") for row in summaries)]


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


def _find_summaries(rows: Sequence[Row], is_option: IsOption) -> list[Row]:
    counts = cache(lambda position: Counter(row.at(position) for row in rows))
    usual = {at for at in range(max((len(row.cells) for row in rows), default=0)) if 4 * counts(at)[""] < len(rows)}
    marks = [_find_mark(row, is_option) for row in rows]
    last_plain = max((index for index, mark in enumerate(marks) if not mark), default=-1)
    summaries = []
    runs: list[Row] = []
    block_start = 0
    for index, (row, mark) in enumerate(zip(rows, marks, strict=True)):
        position = row.cells.index(row.filled[0])
        repeats = counts(position)[row.filled[0]]
        if mark and repeats <= _MOST_SUMMARIES:
            is_alone_at_the_end = index > last_plain >= 0 and repeats == 1
            is_among_names = mark == "sure" and 2 * len(counts(position)) > len(rows)
            lacks_cells = mark == "sure" and any(not row.at(at) for at in usual) and repeats == 1
            is_summary = is_alone_at_the_end or is_among_names or lacks_cells
            is_summary = is_summary or any(_sums_up(row, part, _ALL, _ROUNDED) for part in (runs[block_start:], runs))
        elif index >= len(rows) - _LAST_ROWS:
            is_worded = (
                repeats == 1 and not re.search("[0-9]", row.filled[0]) and not is_option(position, row.filled[0])
            )
            lacks_its_label = position > min(usual, default=position)
            is_summary = _sums_up(row, runs, _MOMENTS if is_worded or lacks_its_label else (sum,), _EXACT)
        else:
            is_summary = False
        if is_summary:
            summaries.append(row)
            block_start = len(runs)
        else:
            runs.append(row)
    return summaries


def _find_mark(row: Row, is_option: IsOption) -> Literal["sure", "likely"] | None:
    """Whether its first cell names a statistic, alone as in `Mean:` or among other words as in `Steel total`."""
    first = row.filled[0]
    if is_number(first) or is_option(row.cells.index(first), first) or classify_output(first):
        return None
    words = _REMARK.sub("", first[:100]).split()
    if SURE_SUMMARY.fullmatch(" ".join(words).rstrip(".")):
        return "sure"
    is_phrase = any(SURE_SUMMARY.fullmatch(word) for word in words[:1] + words[-1:])
    return "likely" if is_phrase or LIKELY_SUMMARY.fullmatch(" ".join(words).rstrip(".")) else None


Statistic = Callable[[list[float]], float]
_MOMENTS: tuple[Statistic, ...] = (sum, statistics.fmean, statistics.stdev, statistics.pstdev)
_ALL: tuple[Statistic, ...] = (*_MOMENTS, statistics.median, min, max, len)


def _sums_up(row: Row, runs: Sequence[Row], candidates: Sequence[Statistic], tolerance: float) -> bool:
    """Whether one statistic of the `runs` gives all the row's numbers, of which at least two are not 0."""
    numbers = {at: guess_number(cell) for at, cell in enumerate(row.cells) if is_number(cell)}
    if sum(map(bool, numbers.values())) < 2 or len(runs) < (2 if tolerance == _ROUNDED else _LEAST_ROWS):
        return False
    column = cache(lambda at: [guess_number(run.at(at)) for run in runs if is_number(run.at(at))])

    def gives(statistic: Statistic, at: int) -> bool:
        values = column(at)
        is_defined = len(values) > 1 and all(map(math.isfinite, values))
        return is_defined and math.isclose(statistic(values), numbers[at], rel_tol=tolerance)

    try:
        return any(all(gives(statistic, at) for at in numbers) for statistic in candidates)
    except OverflowError:
        return False
