"""A campaign that carries on from one job on a table."""

from dataclasses import replace

from mmdn.campaigns.asking import accept_suggestions
from mmdn.campaigns.changes import make_run, read_values
from mmdn.campaigns.ledger import CampaignRun, Ledger
from mmdn.campaigns.terms import Terms
from mmdn.files.titles import make_inert
from mmdn.problems.observations import Row
from mmdn.results.result import Result


def adopt_result(rows: list[Row], result: Result, terms: Terms, candidates: bool | list[int]) -> Ledger:
    """The job's `rows` keep their order and labels, and its suggestions are awaited. `candidates` is its setting."""
    assert result.prediction is not None
    observed = result.prediction.observed
    numbers = observed.row_numbers or range(1, len(rows) + 1)
    labels = observed.labels or [None] * len(rows)
    title = "label"
    while title in terms.names:
        title = f"your {title}"
    runs: list[CampaignRun] = []
    for row, number, label in zip(rows, numbers, labels, strict=True):
        entry = read_values(row, terms, f"Row {number}")
        is_listed = not entry.has_result and (candidates is True or number in (candidates or ()))
        entry = replace(entry, origin="list" if is_listed else "own", notes={title: make_inert(label)} if label else {})
        runs.append(make_run(entry, len(runs) + 1, 1, terms))
    ledger = Ledger().including(runs)
    return ledger.including(accept_suggestions(ledger, terms, result, candidates is not False))
