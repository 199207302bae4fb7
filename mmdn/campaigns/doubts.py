"""What is asked about before a table is taken in, since it could spoil the campaign in silence."""

import math
import statistics
import unicodedata
from collections.abc import Iterator, Sequence
from typing import Literal

from pydantic import Field

from mmdn.campaigns.entries import Entries, Entry
from mmdn.campaigns.ledger import CampaignRun, Ledger, Value
from mmdn.campaigns.matching import FAR, DesignIndex, Matches, has_had_roughly, is_copy
from mmdn.campaigns.naming import is_label
from mmdn.campaigns.terms import Terms
from mmdn.core.record import Record
from mmdn.files.notices import name_rows
from mmdn.files.numbers import is_number
from mmdn.files.percentages import says_per_cent
from mmdn.files.titles import quote_names
from mmdn.files.words import Meaning

Answer = Literal["confirm", "correct", "own_numbers"]

_SPELLINGS = {
    "°C": ("C", "degC", "deg C", "ºC", "oC", "celsius"),
    "°F": ("F", "degF", "deg F", "ºF"),
    "K": ("kelvin",),
    "s": ("sec", "secs", "second", "seconds"),
    "min": ("mins", "minute", "minutes"),
    "h": ("hr", "hrs", "hour", "hours"),
    "%": ("percent", "per cent", "pct"),
    "l": ("L", "litre", "liter"),
    "ml": ("mL",),
    "μm": ("um", "micron"),
}
# A variable's new values are in doubt if all lie beyond its bounds and its earlier values, by this share of their span.
_BEYOND_BOUNDS = 0.05
# An output's are if all lie this many spans from its earlier values, or are this many times smaller than any.
_BEYOND_EARLIER = 20
# That takes at least so many earlier values.
_LEAST_EARLIER = 5


class Remark(Record):
    """Something to know about a table, or to answer."""

    message: str
    answers: list[Answer] = Field([], description="The fields of the request, any of which settles it if true.")
    rows: list[int] = Field([], description="Rows that `reading.leave_out` could name.")
    word: str | None = Field(None, description="A word to which `reading.words` could give one of the `meanings`.")
    meanings: list[Meaning] = Field([])
    names: list[str] = Field([], description="Names to which `reading.columns` could give one of the `columns`.")
    columns: list[str] = Field([])


def doubt_units(table: Entries, ledger: Ledger, confirmed: bool) -> Iterator[Remark]:
    """The table itself says that its numbers mean something else. So only KW for kW can be confirmed, or MW for mW."""
    for name, unit in table.units.items():
        known = ledger.units.get(name, unit)
        differs_in_case = _spell(unit).casefold() == _spell(known).casefold()
        if _spell(unit) != _spell(known) and not (differs_in_case and confirmed):
            yield Remark(
                message=f"This table has {name!r} in {unit}, and the campaign has it in {known}. Units are not "
                f"converted. Give the column in {known}, and title it so.",
                answers=["confirm"] if differs_in_case else [],
            )


def doubt_columns(table: Entries, titles: Sequence[str], terms: Terms) -> Iterator[Remark]:
    """`titles` are those of the columns that are new to the campaign, and hold numbers."""
    has_numbers = all(entry.number is not None for entry in table.rows)
    absent = [name for name in table.absent if name in terms.outputs or not has_numbers]
    if absent and titles:
        yield Remark(
            message=f"The table has no column {quote_names(absent)}, but it has {quote_names(titles)}, which would "
            "only be kept as notes. Is one of them that column under another title?",
            answers=["confirm"],
            names=absent,
            columns=table.others,
        )


def doubt_scales(entries: list[Entry], ledger: Ledger, terms: Terms) -> Iterator[Remark]:
    """A whole column that lies elsewhere is likely in another unit."""
    for name in terms.names:
        new = _list_new(entries, name)
        earlier = _list_earlier(ledger, name)
        is_output = name in terms.outputs
        usual = earlier if is_output else [*earlier, *terms.bounds[name]]
        if not new or (is_output and len(set(earlier)) < _LEAST_EARLIER):
            continue
        margin = (_BEYOND_EARLIER if is_output else _BEYOND_BOUNDS) * (max(usual) - min(usual))
        is_beyond = min(new) > max(usual) + margin or max(new) < min(usual) - margin
        is_dwarfed = min(new) > 0 and _BEYOND_EARLIER * max(new) < min(usual)
        if is_beyond or is_dwarfed:
            yield Remark(
                message=f"This table has {name!r} {_describe_span(new)}, and the campaign has it "
                f"{_describe_span(usual)}. Is it in another unit? Units are not converted.",
                answers=["confirm"],
            )


def doubt_percentages(table: Entries, ledger: Ledger) -> Iterator[Remark]:
    """45% may be 45 or 0.45. It is asked about if the way that it was not read lies nearer to the earlier runs."""
    titled = {name: True for name, unit in table.units.items() if says_per_cent(unit)}
    for name, is_per_cent in (titled | table.signed).items():
        new = _list_new(table.rows, name)
        earlier = _list_earlier(ledger, name)
        if says_per_cent(name + " " + ledger.units.get(name, "")) or not (any(new) and any(earlier)):
            continue
        decades = _find_decade(new) - _find_decade(earlier)
        if decades > 1 if is_per_cent else decades < -1:
            remedy = "Give shares of 1, with no % in the title" if is_per_cent else "End the column's title with [%]"
            yield Remark(
                message=f"This table's percentages put {name!r} {_describe_span(new)}, and the campaign has it "
                f"{_describe_span(earlier)}. Is that a hundred times off? {remedy} if so.",
                answers=["confirm"],
            )


def doubt_notes(entries: list[Entry], matches: Matches, ledger: Ledger, terms: Terms) -> Iterator[Remark]:
    """Where a note alone would place a row, or says otherwise than its number or its design."""
    by_answers: dict[tuple[Answer, ...], list[tuple[int, str]]] = {}
    for position, entry in enumerate(entries):
        if question := _question_note(position, entry, matches, ledger, terms):
            by_answers.setdefault(question[0], []).append((entry.row, question[1]))
    for answers, questions in by_answers.items():
        rows = [row for row, _ in questions]
        likewise = f" Also in doubt: {name_rows(rows[1:])}." if rows[1:] else ""
        yield Remark(message=f"Row {rows[0]} {questions[0][1]}{likewise}", answers=list(answers), rows=rows)


def _question_note(
    position: int, entry: Entry, matches: Matches, ledger: Ledger, terms: Terms
) -> tuple[tuple[Answer, ...], str] | None:
    """The answers that would settle it, and what to ask of the row."""
    if position in matches.relabelled:
        number = matches.relabelled[position]
        title, text = matches.clashes[position, number]
        return ("confirm", "correct"), (
            f"fits run {number}, but has another {title!r}: {text!r}. Confirm that it is a new run, or correct run "
            f"{number} by it."
        )
    if position not in matches.named:
        return None
    number, (title, text) = matches.named[position]
    run = ledger.runs[number]
    subject = f"has {text!r} as its {title!r}, like run {number}"
    if matches.runs.get(position) != number:
        if not is_label(title) or matches.repeats.get(position) == number:
            return None
        other = f"run {matches.runs[position]}" if position in matches.runs else "a new run"
        return ("confirm",), f"{subject}, but otherwise is {other}. Confirm that, or give it the number {number}."
    if entry.number is not None or not terms.list_lacking(entry.design):
        return None
    if _would_replace(entry, run):
        return ("correct",), f"{subject}, but other results. If it is not that run, give its number or its design."
    if not is_label(title) or DesignIndex([run], terms).measure(entry)[0] > 1:
        return ("confirm",), f"{subject}, and nothing else shows that it is that run. If not, give its number."
    return None


def doubt_matches(entries: list[Entry], matches: Matches, ledger: Ledger, terms: Terms) -> Iterator[Remark]:
    strays = [
        entry
        for entry in entries
        if entry.number in ledger.runs and DesignIndex([ledger.runs[entry.number]], terms).measure(entry)[0] > FAR
        if not _is_earlier_design(entry, ledger)
    ]
    if strays:
        rows = [entry.row for entry in strays]
        yield Remark(
            message=f"In {name_rows(rows)} the design is far from that of the run with the same number, such as run "
            f"{strays[0].number}. Were the runs made with these settings, or are the numbers your own?",
            answers=["confirm", "own_numbers"],
            rows=rows,
        )
    for position, rival in list(matches.rivals.items())[:1]:
        rows = [entries[each].row for each in matches.rivals]
        yield Remark(
            message=f"Row {entries[position].row} fits run {matches.runs[position]}, but also run {rival}. Add a "
            f"column 'run' with the numbers for {name_rows(rows)}, or confirm that each goes to the nearest in turn.",
            answers=["confirm"],
            rows=rows,
        )
    if matches.rounded:
        rows = [entries[position].row for position in matches.rounded]
        yield Remark(
            message=f"In {name_rows(rows)} the results are those of an earlier run with fewer digits, such as run "
            f"{matches.runs[matches.rounded[0]]}. Confirm that they are copies, or give a repeat a new run number.",
            answers=["confirm"],
            rows=rows,
        )
    # In a table that goes over old ground, a row with new results may as well be a correction as a repeat.
    is_cumulative = any(
        entries[position].outputs.keys() & ledger.runs[number].outputs.keys()
        for position, number in matches.runs.items()
    )
    unsure = {
        entries[position].row: number
        for position, number in matches.repeats.items()
        if entries[position].number is None
        if is_cumulative or _shares_a_result(entries[position], ledger.runs[number])
    }
    for row, number in list(unsure.items())[:1]:
        others = f" Likewise {name_rows(list(unsure)[1:])}." if len(unsure) > 1 else ""
        yield Remark(
            message=f"Row {row} has the design of run {number}, but other results.{others} Is that a repeat, or a "
            "correction?",
            answers=["confirm", "correct"],
            rows=list(unsure),
        )


def list_new_numeric_columns(table: Entries, ledger: Ledger) -> list[str]:
    known = {title for run in ledger.runs.values() for title in run.notes}
    titles = (title for entry in table.rows for title, text in entry.notes.items() if is_number(text))
    return [title for title in dict.fromkeys(titles) if title not in known and not title.startswith("your ")]


def _is_earlier_design(entry: Entry, ledger: Ledger) -> bool:
    run = ledger.runs[entry.number or 0]
    return all(value == run.design[name] or has_had_roughly(run, name, value) for name, value in entry.design.items())


def _shares_a_result(entry: Entry, run: CampaignRun) -> bool:
    """Either of them may have it with fewer digits."""
    return any(
        has_had_roughly(run, name, value) or is_copy(run.outputs.get(name), value)
        for name, value in entry.outputs.items()
    )


def _would_replace(entry: Entry, run: CampaignRun) -> bool:
    if entry.failed != run.failed and entry.has_result and (run.failed or run.outputs):
        return True
    return any(name in run.outputs and not has_had_roughly(run, name, value) for name, value in entry.outputs.items())


def _list_new(entries: list[Entry], name: str) -> list[float]:
    return _select_numbers([{**entry.design, **entry.outputs}.get(name) for entry in entries])


def _list_earlier(ledger: Ledger, name: str) -> list[float]:
    runs = [run for run in ledger.runs.values() if not run.has_penalty]
    return _select_numbers([{**run.design, **run.outputs}.get(name) for run in runs])


def _find_decade(values: list[float]) -> float:
    return statistics.median(math.log10(abs(value)) for value in values if value)


def _select_numbers(values: list[Value]) -> list[float]:
    return [value for value in values if isinstance(value, float)]


def _describe_span(values: list[float]) -> str:
    return f"at {values[0]:.6g}" if min(values) == max(values) else f"from {min(values):.6g} to {max(values):.6g}"


def _spell(unit: str) -> str:
    usual = next((usual for usual, others in _SPELLINGS.items() if unit in others or unit.lower() in others), unit)
    return "".join(unicodedata.normalize("NFKC", usual).replace("^", "").split())
