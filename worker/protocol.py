"""What a worker asks of a job process, and what it gets back."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, field_validator

from mmdn.core.arrays import Matrix
from mmdn.problems.description import Description
from mmdn.problems.observations import Origins
from mmdn.results.result import Result
from mmdn.settings import Settings


class BuiltinSource(BaseModel):
    kind: Literal["builtin"] = "builtin"
    id: str
    n_var: int | None = None
    n_obj: int | None = None


class FormulaSource(BaseModel):
    kind: Literal["formulas"] = "formulas"
    spec: dict[str, Any]


class PythonSource(BaseModel):
    kind: Literal["python"] = "python"
    text: str
    filename: str
    data_id: str | None = None  # It changes with any name or content of the data files.


Source = Annotated[BuiltinSource | FormulaSource | PythonSource, Field(discriminator="kind")]


class SolveTask(BaseModel):
    """Run a job. The answer is a Result or a Failure."""

    kind: Literal["solve"] = "solve"
    owner: str
    problem: Source
    settings: Settings
    start: Matrix | None = None
    true_front: Matrix | None = None
    reference_set: Matrix | None = None
    designs: Matrix | None = None
    observations: list[dict[str, float | str | None]] | None = None
    origins: Origins | None = None

    @field_validator("settings", mode="before")
    @classmethod
    def _as_accepted(cls, settings: Any) -> Any:
        """Work that was stored before `spread` existed keeps the even one, so that a study's runs are all alike."""
        return {"spread": "even"} | settings if isinstance(settings, dict) else settings


class CheckTask(BaseModel):
    """Try an uploaded problem. The answer is a Description or a Failure."""

    kind: Literal["check"] = "check"
    owner: str
    problem: Source


class Failure(BaseModel):
    """Why a task gave no answer.

    `stopped`: the caller asked for it. `killed`: the process was ended from outside, so another attempt may succeed.
    """

    code: Literal[
        "invalid_problem",
        "time_limit",
        "memory_limit",
        "output_limit",
        "crashed",
        "killed",
        "stopped",
        "sandbox_unavailable",
        "internal",
    ]
    message: str
    field: str | None = None
    line: int | None = None
    column: int | None = None


Task = SolveTask | CheckTask
Outcome = Result | Description | Failure
