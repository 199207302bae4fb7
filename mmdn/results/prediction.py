"""What a result holds when its front comes from models of measured outputs."""

from typing import Literal

from pydantic import Field

from mmdn.core.arrays import Matrix
from mmdn.core.record import Record
from mmdn.problems.observations import name_row

Status = Literal["feasible", "infeasible", "outside", "incomplete", "waiting", "failed"]


class ModelCheck(Record):
    """How well one output's model predicts designs that were left out of it, with their repeats."""

    output: str
    rows: int = Field(description="How many rows it was fitted to.")
    error: float | None = Field(description="Root mean square error, in the output's units. Null with too few rows.")
    explained: float | None = Field(description="The share of the output's variance that it predicts (Q²).")
    coverage: float | None = Field(description="The share of rows within two stated deviations. About 0.95 is honest.")
    noise: float | None = Field(description="The estimated standard deviation between repeats of a typical run.")
    trusted: bool
    predicted: list[float | None] = Field(description="For each observed row, its prediction when left out.")


class Observed(Record):
    """The table that was given, row by row. An unknown value is null."""

    x: Matrix
    outputs: list[list[float | None]]
    f: list[list[float | None]]
    status: list[Status] = Field(description="`outside` is beyond the bounds, and `incomplete` lacks some outputs.")
    best: list[int] = Field(description="The positions, from 0, of the feasible rows that no other dominates.")
    row_numbers: list[int] | None = Field(None, description="Each row's number in its file or list, from 1.")
    labels: list[str | None] | None = Field(None, description="Each row's name there, if a column has those.")

    def name_row(self, position: int) -> str:
        """Such as `row 23 (M133)`. A result of release 0.2 has only positions."""
        number = self.row_numbers[position] if self.row_numbers else position + 1
        return name_row(number, self.labels[position] if self.labels else None)


class Prediction(Record):
    """The uncertainty of a predicted front, a row for each of its points, and the evidence for it."""

    outputs: list[str]
    values: Matrix = Field(description="The predicted outputs.")
    values_std: Matrix = Field(description="Their standard deviations.")
    f_std: Matrix = Field(description="The objectives' standard deviations: 0 for one that uses no output.")
    feasibility: list[float] = Field(description="The probability that a run there meets all inequalities.")
    models: list[ModelCheck]
    observed: Observed
