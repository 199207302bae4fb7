"""The routes that read what a job holds: its result, and its copies of what it was given."""

from typing import Any

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from app.errors import NotFound, NotReady, documented
from app.http.openapi import BINARY
from app.http.replies import download
from app.http.services import Context, Owner
from app.jobs.lookup import job_result, result_json
from app.jobs.original import load_original
from app.jobs.schemas import Job
from app.problems.resolution import own_parameters
from app.problems.schemas import DataFile
from app.store import data
from mmdn.files.observations import write_runs
from mmdn.files.point_sets import get_labels
from mmdn.problems.description import Description
from mmdn.results.export import result_csv
from mmdn.results.result import Result

_BYTES = "application/octet-stream"

router = APIRouter()


class JobProblem(BaseModel):
    """A job's own copy of its problem, before the job's `parameters` are applied."""

    id: str | None = Field(description="Null for inline formulas. An upload may have been deleted since.")
    kind: str = Field(description="`builtin`, `formulas` or `python`.")
    name: str
    description: Description | None = Field(
        description="Null only if version 0.1 stored the job, and its Python upload was deleted before the upgrade."
    )
    parameters: dict[str, float] = Field(description="The named numbers, with the problem's own values.")
    formulas: dict[str, Any] | None
    python: str | None = Field(description="The text of the Python file.")
    filename: str | None
    data: list[DataFile]


class JobObservations(BaseModel):
    rows: list[dict[str, float | str | None]] = Field(description="As a job's `observations` takes them.")


@router.get("/{job_id}/result", response_model=Result, responses=documented(NotFound, NotReady))
def get_result(job_id: str, services: Context, owner: Owner) -> Response:
    """The front, its quality and its cost."""
    with services.database.read() as connection:
        return Response(result_json(connection, owner, job_id), media_type="application/json")


@router.get(
    "/{job_id}/result.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}} | documented(NotFound, NotReady),
)
def get_result_csv(job_id: str, services: Context, owner: Owner) -> Response:
    """One row a point, with named columns. A job takes this file back as its `start`."""
    with services.database.read() as connection:
        result = job_result(connection, owner, job_id)
    return download(result_csv(result), f"{job_id}.csv", "text/csv")


@router.get("/{job_id}/problem", responses=documented(NotFound))
def get_job_problem(job_id: str, services: Context, owner: Owner) -> JobProblem:
    """The problem that the job runs, even if its upload has been deleted."""
    with services.database.read() as connection:
        original = load_original(connection, owner, job_id)
        source = original.task["problem"]
        listing = data.listing(connection, source.get("data_id"))
    problem = original.problem()
    return JobProblem(
        id=original.job.problem,
        kind=source["kind"],
        name=Job.of(original.job).problem_name,
        description=problem.description if problem else None,
        parameters=own_parameters(source),
        formulas=source.get("spec"),
        python=source.get("text"),
        filename=source.get("filename"),
        data=[DataFile(**file) for file in listing],
    )


@router.get(
    "/{job_id}/data/{name}",
    response_class=Response,
    responses={200: {"content": {_BYTES: {"schema": {"type": "string", **BINARY}}}}} | documented(NotFound),
)
def get_job_data(job_id: str, name: str, services: Context, owner: Owner) -> Response:
    """One of the data files of the job's problem, byte for byte."""
    with services.database.read() as connection:
        data_id = load_original(connection, owner, job_id).task["problem"].get("data_id")
        content = data.content(connection, data_id, name)
    if content is None:
        raise NotFound(f"The job has no data file {name[:100]!r}. Its problem lists them.")
    return download(content, name, _BYTES)


@router.get("/{job_id}/observations", responses=documented(NotFound))
def get_job_observations(job_id: str, services: Context, owner: Owner) -> JobObservations:
    """The observations that the job was given."""
    with services.database.read() as connection:
        return JobObservations(rows=load_original(connection, owner, job_id).task.get("observations", []))


@router.get(
    "/{job_id}/observations.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}} | documented(NotFound),
)
def get_job_observations_csv(job_id: str, services: Context, owner: Owner) -> Response:
    """The runs as they were read, each with its number and label. A job takes this file back as its `observations`."""
    with services.database.read() as connection:
        original = load_original(connection, owner, job_id)
    problem = original.problem()
    if problem is None or "observations" not in original.task:
        raise NotFound("The job has no observations, since its problem has no outputs.")
    names = [*problem.description.variables, *problem.description.outputs]
    text = write_runs(names, get_labels(problem.description), original.task["observations"], original.origins)
    return download(text, f"{job_id}-runs.csv", "text/csv")
