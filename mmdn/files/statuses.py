"""The columns that say how each run went, in words, in yes and no, or in codes. And remarks that cast doubt on one."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from mmdn.files.grid import Grid, holds_numbers
from mmdn.files.notices import Notice, name_rows
from mmdn.files.numbers import UNCOMPUTED, Cell, SavedZero, guess_number, is_number
from mmdn.files.titles import loosen
from mmdn.files.words import Meaning, classify_output, classify_status, mentions_failure, split_words

STATUS_TITLES = {"status", "state", "outcome", "zustand", "statut", "état", "estado", "exitflag", "returncode"}
# Titles of columns of yes and no, and whether yes is for a run that went well.
_FLAG_TITLES = dict.fromkeys(
    ("failed", "aborted", "crashed", "diverged", "invalid", "ungültig"), False
) | dict.fromkeys(("ok", "valid", "success", "succeeded", "successful", "converged", "gültig", "konvergiert"), True)
# The last of each are what spreadsheets write for TRUE and FALSE in other languages.
_YES = ("yes", "y", "x", "t", "ja", "j", "oui", "sí", "si", "true", "wahr", "vrai", "verdadero", "vero", "waar")
_NO = ("no", "n", "f", "nein", "non", "false", "falsch", "faux", "falso", "onwaar")
_FLAGS = dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)
# As in `no (leak)` and `no: leak`, but not in `n/a` or `no data`.
_REASON = re.compile(r"\s*(?:[(\[:,;]|\s[-–—]\s).*", re.DOTALL)
# A title of only these words is about the run itself. `Salt spray test` is about the part that was made.
_ABOUT_THE_RUN = {"result", "results", "check", "run", "test", "flag", "solver", "simulation", "job", "ergebnis"}
_TESTS = {"test", "check", "inspection", "prüfung"}
_VERDICT = re.compile(r"pass(?:ed)?|fail(?:ed)?|n?ok|not ok|(?:n\.? ?)?i\.? ?o\.?|[✓✔✗✘]|", re.IGNORECASE)
# A column with more distinct numbers or unknown words than this holds something else than codes.
_MOST_CODES = 6


class Statuses(NamedTuple):
    """`meanings` has, by their numbers, the rows that the columns at `positions` call failed or waiting."""

    positions: list[int]
    meanings: dict[int, Meaning]
    notices: list[Notice]
    uncomputed: list[Cell]


def find_status_columns(grid: Grid, used: Collection[int]) -> list[int]:
    """Known by their titles, or by holding nothing but statuses."""
    positions = []
    for position, column in grid.columns.items():
        cells = [] if position in used else [row.at(position) for row in grid.runs if row.at(position)]
        if cells and _holds_statuses(column.title, cells):
            positions.append(position)
    return positions


def read_statuses(grid: Grid, used: Collection[int], words: Mapping[str, Meaning]) -> Statuses:
    """`words` has what the user says that words mean, by their loose spelling. `title = word` holds in one column."""
    statuses = Statuses(find_status_columns(grid, used), {}, [], [])
    for position in statuses.positions:
        _read_column(grid, position, words, statuses)
    ended = [
        row
        for row in grid.runs
        if row.line not in statuses.meanings and all(is_number(row.at(position)) for position in list(used)[-1:])
    ]
    for position in statuses.positions:
        title = grid.columns[position].title
        blank = [row.line for row in ended if not row.at(position)]
        if blank and _get_flag_sense(title) and all(_read_flag(row.at(position)) is not False for row in grid.runs):
            message = f"{title!r} is blank in {name_rows(blank)}, which may mean no. Those outputs are used."
            statuses.notices.append(Notice(message, blank))
    remarks = [position for position in grid.columns if position not in (*used, *statuses.positions)]
    doubtful = [row.line for row in ended if any(mentions_failure(row.at(position)) for position in remarks)]
    if doubtful:
        message = f"A remark speaks of a failure in {name_rows(doubtful)}, yet the outputs are used."
        statuses.notices.append(Notice(message, doubtful))
    return statuses


def _read_column(grid: Grid, position: int, words: Mapping[str, Meaning], statuses: Statuses) -> None:
    """Adds what the column says to the `statuses`."""
    title = grid.columns[position].title
    rows_of: dict[str, list[int]] = {}
    for row in grid.runs:
        rows_of.setdefault(row.at(position), []).append(row.line)
    statuses.uncomputed.extend(Cell(UNCOMPUTED, row, title) for row in rows_of.pop(UNCOMPUTED, ()))
    is_verdict = _holds_verdicts(title, rows_of)
    for cell, rows in rows_of.items():
        # Said of a bare 0 or `fail`, an answer would hold for the outputs too.
        word = f"{title} = {cell}" if is_verdict or is_number(cell) or classify_output(cell) == "waiting" else cell
        answer = words.get(loosen(f"{title} = {cell}")) or words.get(loosen(cell))
        meaning = answer or _classify(cell, title)
        fact = f"{title!r} is {cell[:40]!r} in {name_rows(rows)}"
        if meaning is None:
            message = f"{fact}, which says nothing known. Those outputs are used."
            statuses.notices.append(Notice(message, word=word, meanings=("failed", "waiting", "measured")))
        elif meaning == "failed" and is_verdict and not answer:
            message = f"{fact}. That seems to judge the part and not the run, so those outputs are used."
            statuses.notices.append(Notice(message, word=word, meanings=("failed", "measured")))
        elif meaning != "measured":
            statuses.meanings.update({row: meaning for row in rows if statuses.meanings.get(row) != "failed"})
            message = f"Counted as {meaning}, whatever the outputs hold: {fact}."
            statuses.notices.append(Notice(message, word=word, meanings=("measured",)))


def _holds_statuses(title: str, cells: Sequence[str]) -> bool:
    """`cells` are those that are not blank."""
    distinct = set(cells) - {UNCOMPUTED}
    if _get_flag_sense(title) is not None:
        odd = [cell for cell in cells if cell != UNCOMPUTED and _classify(cell, title) is None]
        # `Success` may be a rate, and `Valid` a date.
        return 2 * len(odd) < len(cells) or (len(set(odd)) <= _MOST_CODES and not any(map(is_number, odd)))
    if STATUS_TITLES.intersection(split_words(title)):
        return not holds_numbers([*distinct, "text"]) or _are_codes(cells)
    meanings = set(map(classify_status, distinct))
    return None not in meanings and {"failed", "measured"} <= meanings


def _are_codes(cells: Sequence[str]) -> bool:
    """A few whole numbers that repeat. If all runs have the same, it tells nothing, unless it was never computed."""
    codes = {guess_number(cell) for cell in cells if is_number(cell)}
    are_few = len(codes) <= min(_MOST_CODES, max(len(cells) - 1, 2))
    tell_apart = len(set(cells)) > 1 or isinstance(cells[0], SavedZero)
    return are_few and tell_apart and all(code.is_integer() for code in codes)


def _holds_verdicts(title: str, cells: Collection[str]) -> bool:
    """Whether it is the outcome of some test of the part, which was made and measured either way."""
    words = set(split_words(title))
    if words & STATUS_TITLES or words <= _ABOUT_THE_RUN or _get_flag_sense(title) is not None:
        return False
    is_test = bool(words & _TESTS) or any(cell.lower().startswith("pass") for cell in cells)
    return is_test and all(_VERDICT.fullmatch(cell) or classify_output(cell) == "waiting" for cell in cells)


def _classify(cell: str, title: str) -> Meaning | None:
    yes_is_good = _get_flag_sense(title)
    if yes_is_good is None:
        return classify_status(cell)
    if (flag := _read_flag(cell)) is not None:
        return "measured" if flag == yes_is_good else "failed"
    return None if "?" in cell else classify_status(cell)


def _read_flag(cell: str) -> bool | None:
    if is_number(cell):
        return {1.0: True, 0.0: False}.get(guess_number(cell))
    return _FLAGS.get(_REASON.sub("", cell).casefold())


def _get_flag_sense(title: str) -> bool | None:
    words = [word for word in split_words(title) if word not in ("is", "has", "run", "solver", "y", "n", "yes", "no")]
    return _FLAG_TITLES.get(words[0]) if len(words) == 1 else None
