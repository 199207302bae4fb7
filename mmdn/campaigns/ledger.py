"""A campaign's record. A run is never removed, and a value that is replaced stays among its corrections."""

from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any, Literal

import numpy as np
from pydantic import Field, computed_field

from mmdn.core.errors import InputError
from mmdn.core.record import Record
from mmdn.problems.observations import find_penalties

Value = float | str | None
Origin = Literal["suggested", "own", "list"]
RunStatus = Literal["waiting", "incomplete", "measured", "failed", "withdrawn", "candidate"]

# The name under which a run's corrections note that it had failed, or was withdrawn. No variable can have it.
STATUS = "(status)"
# A run's number stays below this, so that it fits a spreadsheet's cell and a database's integer.
MOST_NUMBER = 10**9
# They stand in one cell of a CSV file, which readers limit.
_MOST_CORRECTIONS = 200


class Correction(Record):
    """What a run held before."""

    name: str = Field(description="A variable, an output, a note's title, or `(status)`.")
    old: Value
    time: str = Field(description="When it was replaced, in UTC.")


class CampaignRun(Record):
    """One design, and what is known of it."""

    run: int = Field(description="Its number, which is never given again.")
    design: dict[str, Value] = Field(description="A choice is its label. Null where a variable does not apply.")
    outputs: dict[str, float] = Field({}, description="Those that have been told.")
    awaited: list[str] = Field([], description="The other outputs.")
    failed: bool = False
    has_penalty: bool = Field(False, description="An output is so huge beside the others that it counts as a failure.")
    withdrawn: bool = False
    origin: Origin = Field(description="Suggested, your own, or from your list of candidates.")
    batch: int | None = Field(description="Runs that were asked for or added together share one. Null for a candidate.")
    notes: dict[str, str] = Field({}, description="Your tables' other columns, by title.")
    corrections: list[Correction] = Field([])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def status(self) -> RunStatus:
        if self.withdrawn:
            return "withdrawn"
        if self.failed or self.has_penalty:
            return "failed"
        if self.outputs:
            return "incomplete" if self.awaited else "measured"
        return "candidate" if self.batch is None else "waiting"

    def once_had(self, name: str) -> list[Value]:
        return [each.old for each in self.corrections if each.name == name]

    def revise(self, replaced: Mapping[str, Value], **changes: Any) -> "CampaignRun":
        """With these fields changed, and the `replaced` values added to its corrections."""
        if replaced and len(self.corrections) >= _MOST_CORRECTIONS:
            raise InputError(f"Run {self.run} has had {_MOST_CORRECTIONS} corrections. Withdraw it, and add it anew.")
        time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        corrections = [*self.corrections, *(Correction(name=n, old=old, time=time) for n, old in replaced.items())]
        return self.model_copy(update={**changes, "corrections": corrections})


class Ledger(Record):
    """`runs` are in the order of their numbers. `units` has those that tables have stated, by variable or output."""

    runs: dict[int, CampaignRun] = Field({})
    units: dict[str, str] = Field({})

    @property
    def next_number(self) -> int:
        return max(self.runs, default=0) + 1

    @property
    def next_batch(self) -> int:
        return max((run.batch or 0 for run in self.runs.values()), default=0) + 1

    def find(self, number: int) -> CampaignRun:
        if number not in self.runs:
            known = f"Its last is {max(self.runs)}." if self.runs else "It has none yet."
            raise InputError(f"The campaign has no run {number}. {known}", field="run")
        return self.runs[number]

    def including(self, runs: Iterable[CampaignRun]) -> "Ledger":
        """With these runs, each in the place of any that has its number."""
        merged = self.runs | {run.run: run for run in runs}
        return self.model_copy(update={"runs": _mark_penalties(dict(sorted(merged.items())))})


def _mark_penalties(runs: dict[int, CampaignRun]) -> dict[int, CampaignRun]:
    """Anew after each change, since what is huge depends on the other runs."""
    counted = [run for run in runs.values() if run.outputs and not (run.failed or run.withdrawn)]
    names = list({name for run in counted for name in run.outputs})
    outputs = np.array([[run.outputs.get(name, np.nan) for name in names] for run in counted], float)
    penalised = {run.run for run, is_found in zip(counted, find_penalties(outputs), strict=True) if is_found}
    changed = [run for run in runs.values() if run.has_penalty != (run.run in penalised)]
    return runs | {run.run: run.model_copy(update={"has_penalty": not run.has_penalty}) for run in changed}
