"""A campaign as a table, from which `entries` reads all of it back."""

import csv
import io
import json
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from mmdn.campaigns.ledger import CampaignRun, Ledger, Value
from mmdn.campaigns.terms import RUN, Terms
from mmdn.files.labels import label_cells
from mmdn.files.titles import make_inert

BOOKKEEPING = ("status", "batch", "origin", "corrections")
# Unlike a plain `failed`, this status goes once the value is mended.
PENALISED = "failed (huge value)"


def title_bookkeeping(names: Collection[str]) -> dict[str, str]:
    """The titles of the campaign's own columns, which give way to a problem's `names`."""
    taken = {name.casefold() for name in names}
    return {word: f"campaign {word}" if word in taken else word for word in BOOKKEEPING}


def list_labels(terms: Terms, runs: Iterable[CampaignRun]) -> dict[str, list[str]]:
    """Each choice's options, and then those that only earlier runs have."""
    designs = [run.design for run in runs]
    return {
        name: list(dict.fromkeys([*kind.labels, *(str(each[name]) for each in designs if each[name] is not None)]))
        for name, kind in terms.kinds.items()
        if kind.labels
    }


def write_number(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")


def write_table(
    ledger: Ledger, terms: Terms, only: Collection[int] | None = None, renames: Mapping[str, str] | None = None
) -> str:
    """One row a run, or `only` for these. `renames` has other titles for some of the names."""
    names = [(renames or {}).get(name, name) for name in terms.names]
    runs = [run for run in ledger.runs.values() if only is None or run.run in only]
    labels = list_labels(terms, ledger.runs.values())
    spellings = {name: dict(zip(each, label_cells(each), strict=True)) for name, each in labels.items()}
    note_titles = _list_note_titles(runs)

    def write_cell(name: str, value: Value) -> str:
        if value is None:
            return ""
        return spellings[name][value] if isinstance(value, str) else write_number(value)

    text = io.StringIO()
    writer = csv.writer(text)
    units = [f" [{ledger.units[name]}]" if name in ledger.units else "" for name in terms.names]
    titles = [make_inert(name + unit) for name, unit in zip(names, units, strict=True)]
    writer.writerow([RUN, *titles, *title_bookkeeping(names).values(), *note_titles])
    for run in runs:
        design = [write_cell(name, run.design[name]) for name in terms.variables]
        outputs = [write_cell(name, run.outputs.get(name)) for name in terms.outputs]
        status = _write_status(run)
        notes = [run.notes.get(title, "") for title in note_titles]
        writer.writerow([run.run, *design, *outputs, status, run.batch, run.origin, _write_corrections(run), *notes])
    return text.getvalue()


def encode_table(text: str) -> bytes:
    """Excel reads UTF-8 only after a byte order mark."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def build_frame(ledger: Ledger, terms: Terms) -> Any:
    import pandas as pd

    runs = list(ledger.runs.values())
    titles = title_bookkeeping(terms.names)
    columns: dict[str, Any] = {RUN: pd.Series([run.run for run in runs], dtype=int)}
    for name, kind in terms.kinds.items():
        columns[name] = pd.Series([run.design[name] for run in runs], dtype=object if kind.labels else float)
    for name in terms.outputs:
        columns[name] = pd.Series([run.outputs.get(name) for run in runs], dtype=float)
    columns[titles["status"]] = [run.status for run in runs]
    columns[titles["batch"]] = pd.Series([run.batch for run in runs], dtype="Int64")
    columns[titles["origin"]] = [run.origin for run in runs]
    columns[titles["corrections"]] = [_write_corrections(run) for run in runs]
    columns |= {title: [run.notes.get(title, "") for run in runs] for title in _list_note_titles(runs)}
    return pd.DataFrame(columns)


def _list_note_titles(runs: Iterable[CampaignRun]) -> list[str]:
    return list(dict.fromkeys(title for run in runs for title in run.notes))


def _write_status(run: CampaignRun) -> str:
    if run.withdrawn and run.failed:
        return "withdrawn (failed)"
    return PENALISED if run.has_penalty else run.status


def _write_corrections(run: CampaignRun) -> str:
    """A spreadsheet that is set to semicolons would start a new cell at one, which could then be a formula."""
    if not run.corrections:
        return ""
    return json.dumps([each.model_dump() for each in run.corrections]).replace(";", "\\u003b")
