"""What a run returns and reports."""

from typing import Literal

from pydantic import Field

from mmdn.core.arrays import Matrix
from mmdn.core.record import Record
from mmdn.results.fields import Iteration, Metrics, ResultFields, Round, Sides, Start, StopReason

__all__ = ["Iteration", "Metrics", "Phase", "Progress", "Result", "Round", "Sides", "Start", "StopReason"]

Phase = Literal["search", "reference", "newton", "metrics"]


class Result(ResultFields):
    """A front. Rows are in the user's units and signs: finite, in bounds, distinct and mutually non-dominated."""


class Progress(Record):
    """Where a run stands."""

    phase: Phase
    iteration: int
    fraction: float = Field(ge=0, le=1)
    round: int = 1
    seconds_left: float | None = Field(None, ge=0, description="An estimate, given where the functions are slow.")
    f: Matrix | None = Field(None, description="At most 300 points of the present front, in the user's signs.")
