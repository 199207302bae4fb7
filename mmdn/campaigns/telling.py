"""Taking a table into a campaign: all of its rows, or none."""

from dataclasses import replace
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from mmdn.campaigns.asking import name_runs
from mmdn.campaigns.changes import apply_entry, check_room, is_same, make_run, read_values
from mmdn.campaigns.doubts import (
    Answer,
    Remark,
    doubt_columns,
    doubt_matches,
    doubt_notes,
    doubt_percentages,
    doubt_scales,
    doubt_units,
    list_new_numeric_columns,
)
from mmdn.campaigns.entries import Entries, Entry, find_grid, lay_out_records, read_entries
from mmdn.campaigns.ledger import STATUS, CampaignRun, Ledger
from mmdn.campaigns.matching import find_rounding, has_had_roughly, match_entries
from mmdn.campaigns.terms import Terms
from mmdn.campaigns.writing import list_labels
from mmdn.core.errors import InputError, join_errors
from mmdn.core.record import Record
from mmdn.files.notices import name_rows
from mmdn.files.reading import Reading
from mmdn.files.runs import ColumnQuestion
from mmdn.files.titles import quote_names
from mmdn.problems.observation_checks import check_variable

_OFFERS: dict[Answer, str] = {
    "confirm": "confirm to take the table as it is",
    "correct": "correct to replace the earlier results",
    "own_numbers": "own_numbers to go by the designs alone",
}


class Telling(BaseModel):
    """How to take a table, where that is not plain from the table itself."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    reading: Reading = Field(default_factory=Reading, description="As for a job's observations.")
    candidates: bool = Field(
        False, description="New rows without outputs are a list to choose from, and not under way."
    )
    confirm: bool = Field(False, description="Take the table in spite of the doubts that this settles.")
    correct: bool = Field(
        False, description="Results replace those of a run with the same design, or that were corrected since."
    )
    own_numbers: bool = Field(False, description="The table's run numbers are not the campaign's. They become notes.")


class Told(Record):
    """What a table changes, by the runs' numbers. While there are `doubts`, it changes nothing."""

    added: list[int] = Field([])
    filled: list[int] = Field([], description="They got results or notes, and lost none.")
    corrected: list[int] = Field([], description="A result, a note or the status was replaced.")
    unchanged: list[int] = Field([])
    notices: list[Remark] = Field([])
    doubts: list[Remark] = Field([])

    def __str__(self) -> str:
        changes = {"Added": self.added, "Filled in": self.filled, "Corrected": self.corrected}
        lines = [f"{word}: {name_runs(numbers)}." for word, numbers in changes.items() if numbers]
        return "\n".join([*(lines or ["Nothing is new."]), *(notice.message for notice in self.notices)])

    def refuse_doubts(self) -> None:
        errors = []
        for doubt in self.doubts:
            offers = ", or ".join(_OFFERS[answer] for answer in doubt.answers)
            errors.append(InputError(doubt.message + f" Set {offers}." * bool(offers), field="runs"))
        if errors:
            raise join_errors(errors)


def tell_table(ledger: Ledger, terms: Terms, given: bytes | Any, telling: Telling) -> tuple[Ledger, Told]:
    """`given` is a file or a list of dictionaries. With doubts, the ledger is returned as it was."""
    labels = list_labels(terms, ledger.runs.values())
    if isinstance(given, bytes):
        grid = find_grid(given, terms, labels, telling.reading)
    else:
        grid = lay_out_records(given, terms).exclude(set(telling.reading.leave_out))
    table = read_entries(grid, terms, labels, telling.reading, numbered=not telling.own_numbers, units=ledger.units)
    notices = [Remark(message=n.message, rows=n.rows, word=n.word, meanings=n.meanings) for n in table.notices]
    if faults := [*_list_faults(table), *doubt_units(table, ledger, telling.confirm)]:
        return ledger, Told(notices=notices, doubts=faults)
    entries = [_prepare(entry, terms, telling) for entry in table.rows]
    matches = match_entries(entries, ledger, terms)
    if faults := _doubt_identities(entries, matches.runs, table, terms):
        return ledger, Told(notices=notices, doubts=faults)

    doubts = [
        *doubt_columns(table, list_new_numeric_columns(table, ledger), terms),
        *doubt_scales(entries, ledger, terms),
        *doubt_percentages(table, ledger),
        *doubt_notes(entries, matches, ledger, terms),
        *doubt_matches(entries, matches, ledger, terms),
    ]
    doubts = [doubt for doubt in doubts if not any(getattr(telling, answer) for answer in doubt.answers)]
    numbers = matches.runs | (matches.repeats | matches.relabelled if telling.correct else {})
    after, stale = _merge(entries, numbers, ledger, terms, telling.correct)
    after = after.model_copy(update={"units": table.units | ledger.units})
    added = [number for number in after.runs if number not in ledger.runs]
    if added or any(entry.notes for entry in entries):
        check_room(after, terms)
    notices += _list_notices(table, entries, stale, {} if telling.correct else matches.repeats, ledger)
    notices += _note_penalties(ledger, after)

    told: dict[str, Any] = {"added": added, "filled": [], "corrected": [], "unchanged": []}
    for number in sorted(set(numbers.values())):
        told[_classify_change(ledger.runs[number], after.runs[number])].append(number)
    return ledger if doubts else after, Told(**told, notices=notices, doubts=doubts)


def _list_faults(table: Entries) -> list[Remark]:
    """Of those about the same rows, the first. Its answer mostly settles the others."""
    firsts: dict[Any, ColumnQuestion] = {}
    for question in table.questions:
        firsts.setdefault(tuple(question.rows) or question.name, question)
    return [
        Remark(
            message=each.error.message.replace("Line ", "Row ", 1),
            rows=list(each.rows),
            word=each.word,
            meanings=["failed", "waiting"] if each.word else [],
            names=[] if each.rows else [each.name],
            columns=[] if each.rows else table.others,
        )
        for each in firsts.values()
    ]


def _prepare(entry: Entry, terms: Terms, telling: Telling) -> Entry:
    """Checked as observations are, where a number that is not finite is a failure."""
    for name, value in entry.design.items():
        if isinstance(value, float):
            check_variable(value, terms.kinds[name], f"Row {entry.row} has {name} = {value:g}")
    if entry.outputs:
        checked = read_values(entry.outputs, terms, f"Row {entry.row}")
        entry = replace(entry, outputs=checked.outputs, failed=entry.failed or checked.failed)
    return replace(entry, origin=entry.origin or "list") if telling.candidates and not entry.has_result else entry


def _doubt_identities(entries: list[Entry], numbers: dict[int, int], table: Entries, terms: Terms) -> list[Remark]:
    """Rows that are about no run and cannot be a new one, and rows that contradict each other."""
    doubts = []
    lost = [entry for at, entry in enumerate(entries) if at not in numbers and terms.list_lacking(entry.design)]
    if lost:
        lacking = terms.list_lacking(lost[0].design)
        why = "it has no run number" if lost[0].number is None else f"the campaign has no run {lost[0].number}"
        rows = [entry.row for entry in lost]
        likewise = f" Likewise {name_rows(rows[1:])}." if rows[1:] else ""
        message = (
            f"Row {rows[0]} cannot be placed: {why}, and it lacks {quote_names(lacking)} to be a new run.{likewise}"
        )
        absent = [name for name in lacking if name in table.absent]
        doubts.append(Remark(message=message, rows=rows, names=absent, columns=table.others if absent else []))
    first: dict[int, Entry] = {}
    said: dict[tuple[int, str], Any] = {}
    for position, entry in enumerate(entries):
        number = numbers.get(position, entry.number)
        if number is None:
            continue
        earlier = first.setdefault(number, entry)
        values = {**entry.design, **entry.outputs}
        if clash := [
            name for name in values if not is_same(values[name], said.setdefault((number, name), values[name]))
        ]:
            message = f"Rows {earlier.row} and {entry.row} are both run {number}, but differ in {quote_names(clash)}."
            remedy = " Keep one, or leave a repeat's number blank."
            return [*doubts, Remark(message=message + remedy, answers=["own_numbers"], rows=[entry.row])]
    return doubts


def _merge(
    entries: list[Entry], numbers: dict[int, int], ledger: Ledger, terms: Terms, correct: bool
) -> tuple[Ledger, list[int]]:
    """Also gives the runs for which the table is out of date."""
    runs = dict(ledger.runs)
    batch = max([ledger.next_batch, *((entry.batch or 0) + 1 for at, entry in enumerate(entries) if at not in numbers)])
    wished = [entry.number for at, entry in enumerate(entries) if at not in numbers and entry.number is not None]
    next_number = max([ledger.next_number, *(number + 1 for number in wished)])
    stale = []
    for position, entry in enumerate(entries):
        number = numbers.get(position, entry.number)
        if number is None:
            number = next_number
            next_number += 1
        if number not in runs:
            runs[number] = make_run(entry, number, batch, terms)
            continue
        entry = _select_news(entry, runs[number])
        current = entry if correct else _drop_stale(entry, runs[number])
        is_outdated = (current.outputs, current.failed, current.withdrawn) != (
            entry.outputs,
            entry.failed,
            entry.withdrawn,
        )
        if is_outdated or (entry.has_result and current.design != entry.design):
            stale.append(number)
        runs[number] = apply_entry(runs[number], current, batch, terms)
    return ledger.including(runs.values()), stale


def _select_news(entry: Entry, run: CampaignRun) -> Entry:
    """A run's first result says what was set. After that, a design with fewer digits is no correction."""
    is_first_result = entry.has_result and not run.outputs

    def is_news(name: str, value: Any) -> bool:
        held = run.design[name]
        if is_first_result or held is None:
            return True
        is_rounded = isinstance(held, float) and abs(held - value) <= find_rounding(value)
        return entry.number == run.run and not is_rounded

    design = {name: value for name, value in entry.design.items() if is_news(name, value)}
    repeats_penalty = run.has_penalty and entry.outputs == run.outputs
    return replace(entry, design=design, failed=entry.failed and not repeats_penalty)


def _drop_stale(entry: Entry, run: CampaignRun) -> Entry:
    """An old copy of a table must not undo what was corrected since, nor put rounded results for exact ones."""

    def select_fresh(values: dict[str, Any], held: dict[str, Any]) -> dict[str, Any]:
        return {n: v for n, v in values.items() if is_same(v, held.get(n)) or not has_had_roughly(run, n, v)}

    outputs = select_fresh(entry.outputs, run.outputs)
    if run.failed and not entry.failed and all(is_same(value, run.outputs.get(n)) for n, value in outputs.items()):
        outputs = {}
    statuses = run.once_had(STATUS)
    return replace(
        entry,
        design=select_fresh(entry.design, run.design),
        outputs=outputs,
        notes=select_fresh(entry.notes, run.notes),
        failed=entry.failed and (run.failed or "failed" not in statuses),
        withdrawn=entry.withdrawn and (run.withdrawn or "withdrawn" not in statuses),
    )


def _classify_change(before: CampaignRun, after: CampaignRun) -> str:
    """That a design was set a little otherwise is part of its first result."""
    replaced = {each.name for each in after.corrections[len(before.corrections) :]}
    if replaced - (set() if before.outputs else before.design.keys()):
        return "corrected"
    return "unchanged" if after == before else "filled"


def _note_penalties(before: Ledger, after: Ledger) -> list[Remark]:
    known = {run.run for run in before.runs.values() if run.has_penalty}
    numbers = [run.run for run in after.runs.values() if run.has_penalty and run.run not in known]
    return [Remark(message=f"Counted as failed, for a huge value: {name_runs(numbers)}.")] if numbers else []


def _list_notices(
    table: Entries, entries: list[Entry], stale: list[int], repeats: dict[int, int], ledger: Ledger
) -> list[Remark]:
    notices = []
    known = {title for run in ledger.runs.values() for title in run.notes}
    if titles := list(dict.fromkeys(title for entry in entries for title in entry.notes if title not in known)):
        notices.append(Remark(message=f"Kept as notes, which the models do not use: {quote_names(titles)}."))
    if repeats:
        rows = [entries[position].row for position in repeats]
        runs = name_runs(list(repeats.values()))
        message = f"Added as repeats: {name_rows(rows)}, with the designs of {runs}."
        notices.append(Remark(message=message, answers=["correct"], rows=rows))
    if stale:
        runs = name_runs(stale)
        message = f"The table has rounded or outdated values for {runs}. The exact values and the corrections stand."
        notices.append(Remark(message=message, answers=["correct"]))
    if not table.rows:
        notices.append(Remark(message="The table has no runs."))
    return notices
