"""The rows that sum up a table's runs or state their limits. A word suggests one, and the row's values decide."""

import math
import re
import statistics
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Literal, NamedTuple

from mmdn.files.numbers import guess_number, is_number
from mmdn.files.rows import Row
from mmdn.files.words import SURE_SUMMARY, Statistic, classify_output, name_statistic

# Whether a text is one of the options of the choice in the column at a position.
IsOption = Callable[[int, str], bool]
Verdict = Literal["summary", "doubtful", "run"]

# A statistic may be off by half of its last digit, or else by this share. A sum that no word marks must be exact.
_ROUNDED = 2e-3
_EXACT = 1e-6
# Of fewer rows, a run could be the sum or the mean by chance.
_LEAST_ROWS = 3
# Statistics without a known word are looked for in so many rows at the end.
_LAST_ROWS = 6
# A word that marks more rows than this is an ordinary one, whatever it means.
_MOST_SUMMARIES = 50
# A word is like the other rows' labels if it is at most this many letters longer than they are.
_LONGER = 2
_LONGEST_MARK = 100
_REMARK = re.compile(r"\s*(?:[(\[].*|[:=%]\s*)$")
_DECIMALS = re.compile(r"[.,]([0-9]+) ?%?$")


def _compute_spreads(values: list[float]) -> list[float]:
    """Deviations, variances and errors of the mean, and the coefficient of variation as a share and in per cent."""
    mean = statistics.fmean(values)
    deviations = [statistics.stdev(values), statistics.pstdev(values)]
    variances = [deviation**2 for deviation in deviations]
    errors = [factor * deviations[0] / math.sqrt(len(values)) for factor in (1, 1.96)]
    shares = [factor * deviation / abs(mean) for deviation in deviations for factor in (1, 100) if mean]
    return [*deviations, *variances, *errors, *shares]


# What a row that is marked as each statistic may hold, given a column's values.
_CANDIDATES: dict[Statistic, Callable[[list[float]], list[float]]] = {
    "sum": lambda values: [sum(values)],
    "mean": lambda values: [statistics.fmean(values), statistics.median(values)],
    "overall": lambda values: [sum(values), statistics.fmean(values)],
    "spread": _compute_spreads,
    "least": lambda values: [min(values)],
    "most": lambda values: [max(values)],
    "best": lambda values: [min(values), max(values)],
    "range": lambda values: [max(values) - min(values)],
    "count": lambda values: [len(values)],
    "limit": lambda _: [],
}
_MOMENTS: list[Callable[[list[float]], float]] = [sum, statistics.fmean, statistics.stdev, statistics.pstdev]


class Summaries(NamedTuple):
    """The rows that are `left_out`, and those that look like summaries but are `doubtful`, and so stay."""

    left_out: list[Row]
    doubtful: list[Row]


class _Word(NamedTuple):
    """It `is_sure` if it could hardly be a name. It stands alone in `Mean:`, and not in `Steel total`."""

    statistic: Statistic
    is_sure: bool
    is_alone: bool


class _Mark(NamedTuple):
    """A cell that names a `statistic`. Unless it `is_likely`, as `Pro Max` is not, only the row's values count."""

    position: int
    statistic: Statistic
    is_sure: bool
    is_likely: bool


def find_summaries(rows: Sequence[Row], is_option: IsOption, keep: Container[int]) -> Summaries:
    """The rows whose numbers are in `keep` are runs, whatever they look like."""
    table = _Table(rows, is_option)
    summaries = Summaries([], [])
    runs: list[Row] = []
    block_start = 0
    for index, row in enumerate(rows):
        verdict: Verdict = "run"
        mark = table.marks[index]
        if mark and row.line not in keep:
            follows_a_summary = bool(summaries.left_out) and block_start == len(runs)
            verdict = table.judge_marked(index, mark, (runs[block_start:], runs), follows_a_summary)
        elif index >= len(rows) - _LAST_ROWS and row.line not in keep:
            verdict = table.judge_unmarked(index, runs)
        if verdict == "summary":
            summaries.left_out.append(row)
            block_start = len(runs)
        else:
            runs.append(row)
        if verdict == "doubtful":
            summaries.doubtful.append(row)
    return summaries


class _Table:
    """The rows, with the mark of each that has one."""

    def __init__(self, rows: Sequence[Row], is_option: IsOption) -> None:
        self._rows = rows
        self._is_option = is_option
        self._count = cache(lambda position: Counter(row.at(position) for row in rows))
        self._read = cache(lambda text: guess_number(text) if is_number(text) else None)
        width = max((len(row.cells) for row in rows), default=0)
        self._usual = [position for position in range(width) if 4 * self._count(position)[""] < len(rows)]
        read_word = cache(_read_word)
        marks = [next(_find_marks(row, is_option, read_word), None) for row in rows]
        repeats = Counter(marks)
        self.marks = [mark if repeats[mark] <= _MOST_SUMMARIES else None for mark in marks]
        self._plain = [row for row, mark in zip(rows, self.marks, strict=True) if not mark]

    def judge_marked(self, index: int, mark: _Mark, parts: Sequence[Sequence[Row]], follows_a_summary: bool) -> Verdict:
        """`parts` are the sets of earlier runs that the row may sum up."""
        row = self._rows[index]
        texts = self._count(mark.position)
        is_unique = texts[row.at(mark.position)] == 1
        is_at_the_end = bool(self._plain) and row.line > self._plain[-1].line
        lacks_cells = any(not row.at(position) for position in self._usual)
        is_among_names = 2 * len(texts) > len(self._rows)
        if mark.is_sure and (is_among_names or (is_unique and (is_at_the_end or lacks_cells))):
            return "summary"
        if any(self._holds_statistic(row, runs, mark) for runs in (*parts, self._plain)):
            return "summary"
        if not (is_unique and is_at_the_end and mark.is_likely):
            return "run"
        is_among_numbers = all(is_number(run.at(mark.position)) for run in self._plain)
        is_set_apart = follows_a_summary or self._follows_a_gap(index)
        return "summary" if lacks_cells or is_among_numbers or is_set_apart else "doubtful"

    def judge_unmarked(self, index: int, runs: Sequence[Row]) -> Verdict:
        """Its values must all be one statistic of the `runs`, and it must not look like one of them."""
        row = self._rows[index]
        numbers = self._read_numbers(row)
        if len(runs) < _LEAST_ROWS or sum(map(bool, numbers.values())) < 2:
            return "run"
        columns = {position: self._read_column(runs, position) for position in numbers}
        if not all(columns.values()):
            return "run"

        def holds(statistic: Callable[[list[float]], float]) -> bool:
            with suppress(OverflowError):
                return all(_rounds_to(statistic(columns[position]), row.at(position)) for position in numbers)
            return False

        first = _find_first(row)
        lacks_its_label = first > min(self._usual, default=first)
        if lacks_its_label or self._has_odd_label(row, runs) or self._follows_a_gap(index):
            return "summary" if any(map(holds, _MOMENTS)) else "run"
        if all(math.isclose(sum(columns[at]), numbers[at], rel_tol=_EXACT) for at in numbers):
            return "summary" if first in numbers else "doubtful"
        return "doubtful" if index == len(self._rows) - 1 and holds(statistics.fmean) else "run"

    def _follows_a_gap(self, index: int) -> bool:
        """Whether an empty line stands above the row, and above none of the earlier ones."""
        lines = self._rows[index].line - self._rows[0].line
        return lines > index > 0 and self._rows[index - 1].line - self._rows[0].line == index - 1

    def _has_odd_label(self, row: Row, runs: Sequence[Row]) -> bool:
        """As `Keskiarvo` is below A, B and C, or below S-1 and S-2. `XL` below S, M and L is not."""
        position = _find_first(row)
        label = row.at(position)
        if _has_digits(label) or self._is_option(position, label) or self._count(position)[label] > 1:
            return False
        words = [run.at(position) for run in runs if not _has_digits(run.at(position))]
        return not words or len(label) > max(map(len, words)) + _LONGER

    def _holds_statistic(self, row: Row, runs: Sequence[Row], mark: _Mark) -> bool:
        """In all numbers after the mark. Before it, a running number or a date may have been filled down."""
        numbers = self._read_numbers(row)
        if mark.statistic == "best" and any(self._read_numbers(run) == numbers for run in runs):
            return True

        def agrees(position: int) -> bool:
            values = self._read_column(runs, position)
            with suppress(OverflowError):
                candidates = _CANDIDATES[mark.statistic](values) if values else []
                return any(_rounds_to(candidate, row.at(position)) for candidate in candidates)
            return False

        positions = [position for position in numbers if position > mark.position]
        return bool(positions) and all(map(agrees, positions))

    def _read_numbers(self, row: Row) -> dict[int, float]:
        return {at: number for at, cell in enumerate(row.cells) if (number := self._read(cell)) is not None}

    def _read_column(self, runs: Sequence[Row], position: int) -> list[float]:
        """Empty unless statistics can be taken of it."""
        values = [number for run in runs if (number := self._read(run.at(position))) is not None]
        return values if len(values) > 1 and all(map(math.isfinite, values)) else []


def _find_marks(row: Row, is_option: IsOption, read_word: Callable[[str], _Word | None]) -> Iterator[_Mark]:
    """Further right, `n` and `best` are more likely a flag and a remark, so only the sure words count there."""
    first = _find_first(row)
    for position, cell in enumerate(row.cells):
        word = read_word(cell) if cell else None
        if word and (position == first or word.is_sure) and not is_option(position, cell):
            is_leading = position == first
            is_sure = is_leading and word.is_sure and word.is_alone
            yield _Mark(position, word.statistic, is_sure, is_leading and (word.is_sure or word.is_alone))


def _read_word(cell: str) -> _Word | None:
    if is_number(cell) or classify_output(cell):
        return None
    words = _REMARK.sub("", cell[:_LONGEST_MARK]).split()
    whole = " ".join(words).rstrip(".")
    for text in (whole, *words[-1:], *words[:1]):
        if statistic := name_statistic(text):
            return _Word(statistic, bool(SURE_SUMMARY.fullmatch(text)), is_alone=text == whole)
    return None


def _rounds_to(value: float, text: str) -> bool:
    decimals = _DECIMALS.search(text)
    last_digit = 0 if "e" in text.lower() else 10.0 ** -len(decimals[1] if decimals else "")
    return math.isclose(value, guess_number(text), rel_tol=_ROUNDED, abs_tol=last_digit / 2 * (1 + _EXACT))


def _find_first(row: Row) -> int:
    return row.cells.index(row.filled[0])


def _has_digits(text: str) -> bool:
    return any(map(str.isdigit, text))
