"""What was changed in a campaign's file by hand, found by comparing it with what the campaign last wrote."""

from contextlib import suppress

from mmdn.campaigns.changes import is_same, set_withdrawn
from mmdn.campaigns.entries import Entries
from mmdn.campaigns.ledger import STATUS, CampaignRun, Ledger, Value
from mmdn.campaigns.stored import build_ledger
from mmdn.campaigns.terms import Terms
from mmdn.core.errors import InputError


def record_edits(table: Entries, written: Ledger, terms: Terms) -> Ledger:
    """The runs of the edited `table`. A value that was replaced is a correction, and a deleted run is withdrawn."""
    if not _is_same_campaign(table, written):
        return build_ledger(table, terms)
    ledger = build_ledger(table, terms, written.next_number)
    runs = []
    for number, before in written.runs.items():
        with suppress(InputError):  # A run that has no room for more corrections must not make the file unreadable.
            now = ledger.runs.get(number)
            runs.append(_record_replaced(before, now) if now else set_withdrawn(before, True))
    return ledger.including(runs)


def _is_same_campaign(table: Entries, written: Ledger) -> bool:
    """Another one's file may have been put in its place. Then its runs have nothing in common with these."""
    pairs = [(entry, written.runs[entry.number]) for entry in table.rows if entry.number in written.runs]
    return not pairs or any(
        is_same(value, {**run.design, **run.outputs}.get(name))
        for entry, run in pairs
        for name, value in {**entry.design, **entry.outputs}.items()
    )


def _record_replaced(before: CampaignRun, now: CampaignRun) -> CampaignRun:
    notes = {title: text for title, text in before.notes.items() if title in now.notes}
    held: dict[str, Value] = {**now.design, **now.outputs, **now.notes}
    earlier: dict[str, Value] = {**before.design, **before.outputs, **notes}
    replaced = {name: old for name, old in earlier.items() if old is not None and not is_same(old, held.get(name))}
    if (before.failed and not now.failed) or (before.withdrawn and not now.withdrawn):
        replaced[STATUS] = before.status
    return now.revise({name: old for name, old in replaced.items() if old not in now.once_had(name)})
