"""A job as it is asked for, and as it is shown."""

import sys
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, TypeAdapter, create_model
from sqlalchemy import Row

from app.http.openapi import BINARY
from app.http.paging import Next
from app.http.replies import FailureDetails
from mmdn.files.reading import Reading
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem, Name
from mmdn.settings import Settings

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
POINT_SETS = ("start", "true_front", "reference_set", "designs")
MOST_DELETED = 1_000

Rows = Annotated[list[Annotated[list[float], Field(fail_fast=True)]], Field(min_length=1, fail_fast=True)]
_ROWS: TypeAdapter[list[list[float]]] = TypeAdapter(Rows, config=ConfigDict(strict=True, allow_inf_nan=False))

EXAMPLES = {
    "A built-in problem": {"problem": "zdt1"},
    "With settings": {"problem": "dtlz2", "moea": "nsga3", "mu": 120, "n1": 100, "seed": 1},
    "Within a budget": {"problem": "zdt4", "max_seconds": 10},
    "Inline formulas": {"problem": EXAMPLE},
    "Refine given points": {"problem": "two_spheres", "n1": 0, "start": [[-1, -0.8], [0.1, -0.1], [0.9, 1.1]]},
}


# The unions are told apart by hand, since pydantic would report a failure of each member.


def _id_or_formulas(value: Any) -> str | FormulaProblem:
    if not isinstance(value, str | dict | FormulaProblem):
        raise ValueError('Give a problem\'s id, such as "zdt1", or its formulas as an object')
    return value if isinstance(value, str) else FormulaProblem.model_validate(value)


def _id_formulas_or_none(value: Any) -> str | FormulaProblem | None:
    return None if value is None else _id_or_formulas(value)


def _id_or_rows(value: Any) -> str | list[list[float]] | None:
    return value if value is None or isinstance(value, str) else _ROWS.validate_python(value)


def _cell(value: Any) -> float | str | None:
    if value is None or isinstance(value, str | float):
        return value
    if type(value) is not int or abs(value) > sys.float_info.max:
        raise ValueError("Give a number, an option's label, or null for a run that failed")
    return float(value)


def _none_if_blank(name: Any) -> Any:
    return None if isinstance(name, str) and not name.strip() else name


Cell = Annotated[float | str | None, PlainValidator(_cell, json_schema_input_type=float | str | None)]
OptionalProblem = Annotated[
    str | FormulaProblem | None,
    PlainValidator(_id_formulas_or_none, json_schema_input_type=str | FormulaProblem | None),
]
JobName = Annotated[Name | None, BeforeValidator(_none_if_blank)]


class SizedSettings(Settings):
    n_var: int | None = Field(None, ge=1, description="Number of variables, for a scalable built-in problem.")
    n_obj: int | None = Field(None, ge=1, description="Number of objectives, for a scalable built-in problem.")


class JobRequest(SizedSettings):
    """A problem, and how to solve it. Only `problem` is required. Points are in your units and signs."""

    model_config = ConfigDict(strict=True)

    problem: Annotated[
        str | FormulaProblem, PlainValidator(_id_or_formulas, json_schema_input_type=str | FormulaProblem)
    ] = Field(description="The id of a built-in or an uploaded problem, or formulas.")
    start: Annotated[str | Rows | None, PlainValidator(_id_or_rows, json_schema_input_type=str | Rows | None)] = Field(
        None,
        description="Points to start from: the id of a job that succeeded, or rows of variables, in which a choice is "
        "its option's position.",
    )
    true_front: Rows | None = Field(
        None, description="Rows of objectives, against which Δ2 is measured. A built-in problem may have its own."
    )
    reference_set: Rows | None = Field(
        None, description="Rows of objectives to move the points towards, in place of the set built from the search."
    )
    designs: Rows | None = Field(
        None, description="Rows of variables to evaluate as they are, in place of a search. They are the result's rows."
    )
    observations: Annotated[list[dict[str, Cell]], Field(fail_fast=True)] | None = Field(
        None,
        description="For a problem with `outputs`: the runs so far, keyed by the names of variables and outputs. An "
        "output that is left out is still awaited, and a null one has failed.",
    )
    reading: Reading | None = Field(None, description="Answers to what a file of `observations` leaves open.")
    name: JobName = Field(
        None, description="What to call the job, in one line of at most 200 characters. It can be changed later."
    )


def _all_optional(model: type[BaseModel], name: str, doc: str) -> type[BaseModel]:
    """The document states no defaults for these fields, since null does not mean the same as leaving one out."""
    fields: dict[str, Any] = {
        key: (field.rebuild_annotation() | None, Field(default_factory=lambda: None, description=field.description))
        for key, field in model.model_fields.items()
    }
    return create_model(name, __doc__=doc, __config__=ConfigDict(extra="forbid"), **fields)


# This only documents the body. What is checked is the request that results.
JobChanges = _all_optional(JobRequest, "JobChanges", "The fields in which a rerun differs. Null restores a default.")


class JobRenaming(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    name: JobName = Field(description="Null removes the name.")


class JobIds(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid")

    ids: list[str] = Field(max_length=MOST_DELETED, fail_fast=True)


class DeletedJobs(BaseModel):
    deleted: list[str] = Field(description="Those of the ids that were your jobs.")


class JobForm(BaseModel):
    """A job whose points come as tables. Columns are found by name, or by position if there is no header."""

    request: str = Field(description="The job's other fields, as JSON.", examples=['{"problem": "zdt1", "n1": 0}'])
    start: str = Field(default_factory=str, json_schema_extra=BINARY)
    true_front: str = Field(default_factory=str, json_schema_extra=BINARY)
    reference_set: str = Field(default_factory=str, json_schema_extra=BINARY)
    observations: str = Field(default_factory=str, json_schema_extra=BINARY)
    designs: str = Field(default_factory=str, json_schema_extra=BINARY)


class FilledRequest(SizedSettings):
    """The request with its defaults filled in. Rows of points are left out; the job's `inputs` counts them."""

    problem: str | dict[str, Any]
    start: str | None = Field(None, description="The job whose result this one started from.")


class JobInputs(BaseModel):
    """How many points the job was given."""

    start: int = 0
    true_front: int = 0
    reference_set: int = 0
    observations: int = 0
    designs: int = 0


class JobOutcome(BaseModel):
    """The result in brief."""

    feasible: bool
    settled: bool
    points: int = Field(description="How many rows the result has.")
    predicted: bool = Field(description="Whether the points come from models of the observations.")
    stop_reason: str
    warnings: int = Field(description="How many the result has.")
    delta2: float | None = Field(None, description="Null without a true front, or if an earlier release ran the job.")
    hypervolume: float | None = Field(None, description="As in the result. Null if an earlier release ran the job.")
    strategy: str | None = Field(None, description="The name of the one that ran. Null if an earlier release did.")


class JobProgress(BaseModel):
    phase: str = Field(description="`queued`, `starting`, `search`, `reference`, `newton`, `metrics` or `done`.")
    iteration: int = Field(description="The generation, or the Newton iteration.")
    fraction: float = Field(description="Of the whole job, from 0 to 1.")
    round: int = Field(1, description="The round of search and refinement, counting from 1.")
    seconds_left: float | None = Field(None, description="An estimate, given where the functions are slow.")


class Job(BaseModel):
    id: str
    name: str | None = None
    problem_name: str = Field("", description="What its problem was called when the job was made.")
    campaign_id: str | None = Field(None, description="The campaign that made it, which may have been deleted since.")
    status: JobStatus
    outcome: JobOutcome | None = Field(None, description="Null unless the job has succeeded.")
    request: FilledRequest = Field(
        description="The request with its defaults filled in, fit to be posted again. It leaves out the name and all "
        "rows."
    )
    defaulted: list[str] = Field(
        [],
        description="The settings in `request` that were left out, or given the default that the OpenAPI document "
        "states.",
    )
    inputs: JobInputs
    progress: JobProgress
    error: FailureDetails | None = Field(description="Null unless the job has failed.")
    attempts: int = Field(description="How often a worker has started the job.")
    created_at: datetime = Field(description="Like the next two, in RFC 3339 and UTC.")
    started_at: datetime | None
    finished_at: datetime | None
    links: dict[str, str] = Field(description="This job's routes, as paths to append to the service's base URL.")

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        unreported = {"phase": "starting" if row.started_at else "queued", "iteration": 0, "fraction": 0}
        links = {name: f"/v1/jobs/{row.id}{suffix}" for name, suffix in _LINKS.items()}
        derived = {"progress": row.progress or unreported, "attempts": row.attempt, "links": links}
        derived["problem_name"] = row.problem_name or row.problem or row.request["problem"]["name"]
        return cls.model_validate({**row._mapping, **derived, "defaulted": row.defaulted or []})


_LINKS = {
    "self": "",
    "result": "/result",
    "csv": "/result.csv",
    "cancel": "/cancel",
    "finish": "/finish",
    "svg": "/plot.svg",
    "png": "/plot.png",
    "choice": "/choice",
    "insights": "/insights",
    "report": "/report.html",
    "events": "/events",
    "true_front": "/true-front",
    "suggestions": "/suggestions.csv",
    "problem": "/problem",
    "rerun": "/rerun",
}


class JobPage(BaseModel):
    items: list[Job]
    next: Next
