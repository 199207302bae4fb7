"""The changes that can be made to one run."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from mmdn.campaigns.entries import MOST_RUNS, Entry
from mmdn.campaigns.ledger import STATUS, CampaignRun, Ledger, Value
from mmdn.campaigns.terms import RUN, Terms
from mmdn.campaigns.writing import write_number
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.files.titles import quote_names
from mmdn.problems.kinds import Kind
from mmdn.problems.observation_checks import check_output, check_shape, check_variable

# A spreadsheet saves about ten digits. Values that agree to this share are the same.
_SAME = 1e-8
_MOST_NOTES = 50


def is_same(first: Value, second: Value) -> bool:
    if isinstance(first, float | int) and isinstance(second, float | int):
        return math.isclose(first, second, rel_tol=_SAME)
    return first == second


def make_run(entry: Entry, number: int, batch: int, terms: Terms) -> CampaignRun:
    """`batch` is for a run that has none of its own, unless it is only a candidate."""
    origin = entry.origin or "own"
    is_candidate = origin == "list" and not entry.has_result
    return CampaignRun(
        run=number,
        design={name: entry.design.get(name) for name in terms.variables},
        outputs=entry.outputs,
        awaited=[name for name in terms.outputs if name not in entry.outputs],
        failed=entry.failed,
        withdrawn=entry.withdrawn,
        origin=origin,
        batch=entry.batch or (None if is_candidate else batch),
        notes=entry.notes,
        corrections=list(entry.corrections),
    )


def apply_entry(run: CampaignRun, entry: Entry, batch: int, terms: Terms) -> CampaignRun:
    """What the entry states replaces what the run holds. What it leaves out stays."""
    held: dict[str, Value] = {**run.design, **run.outputs, **run.notes}

    def select_new(values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in values.items() if not is_same(value, held.get(name))}

    design = select_new(entry.design)
    outputs = select_new(entry.outputs)
    notes = select_new(entry.notes)
    replaced = {name: held[name] for name in (*design, *outputs, *notes) if held.get(name) is not None}
    failed = entry.failed or (run.failed and not entry.outputs)
    withdrawn = run.withdrawn or entry.withdrawn
    if (failed != run.failed and (run.failed or run.outputs)) or withdrawn != run.withdrawn:
        replaced[STATUS] = run.status
    return run.revise(
        replaced,
        design=run.design | design,
        outputs=run.outputs | outputs,
        awaited=[name for name in terms.outputs if name not in run.outputs | outputs],
        notes=run.notes | notes,
        failed=failed,
        withdrawn=withdrawn,
        batch=run.batch or (batch if entry.has_result else None),
    )


def tell_run(ledger: Ledger, terms: Terms, number: int, values: Mapping[str, Any] | None) -> CampaignRun:
    """`values` has outputs, and any variables that were set otherwise. An output of "" is taken back."""
    run = ledger.find(number)
    if values is None:
        return set_failed(run, True, ledger.next_batch)
    if isinstance(values, Mapping) and values.get(RUN, number) != number:
        raise InputError(f"These are the values of run {values[RUN]!r:.20}, and not of run {number}.", field="outputs")
    run = apply_entry(run, read_values(values, terms, f"Run {number}"), ledger.next_batch, terms)
    taken_back = {name: old for name, old in run.outputs.items() if _is_blank(values.get(name))}
    outputs = {name: value for name, value in run.outputs.items() if name not in taken_back}
    return run.revise(taken_back, outputs=outputs, awaited=[name for name in terms.outputs if name not in outputs])


def add_run(ledger: Ledger, terms: Terms, values: Mapping[str, Any]) -> CampaignRun:
    """A new run, even if another has the same design."""
    entry = read_values(values, terms, "The run")
    if lacking := terms.list_lacking(entry.design):
        raise InputError(f"The run has no {quote_names(lacking)}. A new one needs every variable.", field="design")
    last = ledger.runs[max(ledger.runs)] if ledger.runs else None
    batch = last.batch if last and last.origin == "own" and last.batch == ledger.next_batch - 1 else None
    run = make_run(entry, ledger.next_number, batch or ledger.next_batch, terms)
    check_room(ledger.including([run]), terms)
    return run


def set_failed(run: CampaignRun, failed: bool, batch: int) -> CampaignRun:
    """`batch` is for a candidate, which has none yet."""
    if failed == run.failed:
        return run
    replaced = {STATUS: run.status} if run.failed or run.outputs else {}
    return run.revise(replaced, failed=failed, batch=run.batch or batch)


def set_withdrawn(run: CampaignRun, withdrawn: bool) -> CampaignRun:
    return run if withdrawn == run.withdrawn else run.revise({STATUS: run.status}, withdrawn=withdrawn)


def read_values(values: Any, terms: Terms, subject: str) -> Entry:
    if not isinstance(values, Mapping) or not values.keys() - {RUN}:
        example = {terms.outputs[0]: 0.2}
        raise InputError(f"Give the values by name, as in {example}, or None for a run that failed.", field="outputs")
    design: dict[str, Value] = {}
    outputs: dict[str, float | None] = {}
    try:
        for name, value in values.items():
            opening = f"{subject} has {name} = {value!r:.60}"
            if name in terms.kinds and value is not None:
                design[name] = _read_setting(value, terms.kinds[name], opening)
            elif name in terms.outputs and not _is_blank(value):
                outputs[name] = check_output(value, opening)
            elif name not in (RUN, *terms.names):
                hint = hint_near_miss(str(name), terms.names)
                raise InputError(f"The problem has no variable or output {name!r:.60}.{hint}")
    except InputError as error:
        raise InputError(error.message, field="outputs") from None
    measured = {name: value for name, value in outputs.items() if value is not None}
    return Entry(0, None, design, measured, failed=len(measured) < len(outputs))


def check_room(ledger: Ledger, terms: Terms, n_more: int = 0) -> None:
    """Raises InputError if the campaign would outgrow its models, or its table."""
    if len(ledger.runs) + n_more > MOST_RUNS:
        raise InputError(f"A campaign has at most {MOST_RUNS:,} runs. Start a new one with the best of these.")
    if len({title for run in ledger.runs.values() for title in run.notes}) > _MOST_NOTES:
        raise InputError(f"A campaign keeps at most {_MOST_NOTES} other columns as notes. Remove some from the table.")
    try:
        check_shape([{}] * (sum(not run.withdrawn for run in ledger.runs.values()) + n_more), terms.description)
    except InputError as error:
        raise InputError(f"{error.message} Runs that are withdrawn do not count.") from None


def _read_setting(value: Any, kind: Kind, opening: str) -> float | str:
    """A choice goes by its label alone. As a position, the number 2 would be the last of the options 1, 2 and 4."""
    if not kind.labels:
        return check_variable(value, kind, opening)
    label = write_number(float(value)) if isinstance(value, Real) else str(value)
    if label not in kind.labels:
        raise InputError(f"{opening}, which is not one of its options: {quote_names(kind.labels)}.")
    return label


def _is_blank(value: Any) -> bool:
    return isinstance(value, str) and not value.strip()
