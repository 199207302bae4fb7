"""The routes under /v1/jobs."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Row

from app.errors import DiskFull, Invalid, NotFound, NotReady, QueueFull, documented
from app.http.bodies import IdempotencyKey, JsonBody, parse_json, read_form, validated
from app.http.openapi import request_body
from app.http.paging import Cursor, Limit, position, split_page
from app.http.services import Context, Owner, Services
from app.http.waiting import PreferredWait, Wait
from app.jobs import contents
from app.jobs.lookup import job_row, no_such_job
from app.jobs.rerun import rerun
from app.jobs.schemas import (
    EXAMPLES,
    DeletedJobs,
    Job,
    JobChanges,
    JobForm,
    JobIds,
    JobPage,
    JobRenaming,
    JobRequest,
    JobStatus,
)
from app.jobs.submission import submit
from app.store import data, jobs
from app.store.database import OUTAGES
from app.store.leases import UNFINISHED

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

Search = Annotated[
    str,
    Query(
        max_length=200,
        pattern=r"^[^\x00]*$",
        description="Words that must each occur, in any case, in the name or id of the job or of its problem.",
    ),
]


@router.post(
    "",
    status_code=202,
    responses=documented(NotFound, NotReady, QueueFull, DiskFull),
    openapi_extra=request_body(JobRequest, form=JobForm, examples=EXAMPLES),
)
async def submit_job(
    request: Request,
    response: Response,
    services: Context,
    owner: Owner,
    wait: PreferredWait,
    key: IdempotencyKey = None,
) -> Job:
    """Queue a job. Send JSON, or a form if points or observations come as files."""
    row = await run_in_threadpool(submit, services, owner, await _read_body(request), key)
    return await accept_job(services, response, row, wait)


@router.post(
    "/{job_id}/rerun",
    status_code=202,
    responses=documented(NotFound, NotReady, QueueFull, DiskFull),
    openapi_extra=request_body(JobChanges, form=JobForm, examples={"Another seed": {"seed": None}}),
)
async def rerun_job(
    job_id: str,
    request: Request,
    response: Response,
    services: Context,
    owner: Owner,
    wait: PreferredWait,
    key: IdempotencyKey = None,
) -> Job:
    """Queue a job like this one, with its problem, data, points, observations and seed, but for the fields given."""
    row = await run_in_threadpool(rerun, services, owner, job_id, await _read_body(request, optional=True), key)
    return await accept_job(services, response, row, wait)


async def _read_body(request: Request, *, optional: bool = False) -> JsonBody:
    form = await read_form(request, JobForm.model_fields)
    if form is None:
        text, files = await request.body(), {}
    elif "request" in form or optional:
        files = {name: part.data for name, (part,) in form.items() if not part.is_untouched}
        text = files.pop("request", b"")
    else:
        raise Invalid('The form needs the field `request`, with JSON such as {"problem": "zdt1"}.', field="request")
    return JsonBody({} if optional and not text else await run_in_threadpool(parse_json, text), files)


async def accept_job(services: Services, response: Response, row: Row[Any], wait: float | None) -> Job:
    response.headers["Location"] = f"/v1/jobs/{row.id}"
    try:
        return await _after_waiting(services, row, wait or 0)
    except OUTAGES:
        return Job.of(row)  # The job is stored. After a 503 the client would send it again.


@router.get("")
def list_jobs(
    services: Context,
    owner: Owner,
    status: JobStatus | None = None,
    problem: Annotated[str | None, Query(pattern=r"^[\w-]{1,100}$", description="A problem's id.")] = None,
    q: Search = "",
    limit: Limit = 50,
    cursor: Cursor = None,
) -> JobPage:
    """Your jobs, newest first. A study lists its own."""
    filters = {"lane": jobs.SINGLE, "status": status, "problem": problem}
    with services.database.read() as connection:
        rows = jobs.newest(connection, owner, limit=limit + 1, before=position(cursor), text=q, **filters)
    page, following = split_page(rows, limit)
    return JobPage(items=[Job.of(row) for row in page], next=following)


@router.get("/{job_id}", responses=documented(NotFound))
async def get_job(job_id: str, services: Context, owner: Owner, wait: Wait = 0) -> Job:
    """A job's status and progress."""
    return await _after_waiting(services, await run_in_threadpool(_load, services, owner, job_id), wait)


@router.patch("/{job_id}", responses=documented(NotFound, DiskFull), openapi_extra=request_body(JobRenaming))
async def rename_job(job_id: str, request: Request, services: Context, owner: Owner) -> Job:
    """Change a job's `name`, at any time. Null removes it."""

    def rename(body: bytes) -> Job:
        name = validated(JobRenaming, parse_json(body)).name
        with services.database.write() as connection:
            jobs.rename(connection, job_row(connection, owner, job_id), name)
            return Job.of(job_row(connection, owner, job_id))

    return await run_in_threadpool(rename, await request.body())


@router.post("/{job_id}/cancel", responses=documented(NotFound))
def cancel_job(job_id: str, services: Context, owner: Owner) -> Job:
    """Stop a job. One that has already ended stays as it is, so look at the reply's `status`."""
    with services.database.write() as connection:
        jobs.cancel(connection, owner, job_id)
        return Job.of(job_row(connection, owner, job_id))


@router.post("/{job_id}/finish", responses=documented(NotFound, NotReady))
async def finish_job(job_id: str, services: Context, owner: Owner, wait: PreferredWait) -> Job:
    """End a running job early, with its best front so far as the result. One that has ended stays as it is.

    One that is still queued has no front, and gets a 409.
    """
    return await _after_waiting(services, await run_in_threadpool(_ask_to_finish, services, owner, job_id), wait or 0)


@router.delete("/{job_id}", status_code=204, response_class=Response, responses=documented(NotFound))
def delete_job(job_id: str, services: Context, owner: Owner) -> None:
    """Remove a job with its result, stopping it if it runs."""
    with services.database.write() as connection:
        if not jobs.remove(connection, owner, job_id):
            raise no_such_job(job_id)
        data.release_unused(connection, owner)


@router.post("/delete", openapi_extra=request_body(JobIds))
async def delete_jobs(request: Request, services: Context, owner: Owner) -> DeletedJobs:
    """Remove up to 1,000 jobs, given as `ids`, in one transaction. `deleted` lists those that were your jobs."""

    def delete(body: bytes) -> DeletedJobs:
        ids = validated(JobIds, parse_json(body)).ids
        with services.database.write() as connection:
            removed = jobs.remove_all(connection, owner, ids)
            data.release_unused(connection, owner)
        return DeletedJobs(deleted=[job_id for job_id in dict.fromkeys(ids) if job_id in removed])

    return await run_in_threadpool(delete, await request.body())


router.include_router(contents.router)


def _load(services: Services, owner: str, job_id: str) -> Row[Any]:
    with services.database.read() as connection:
        return job_row(connection, owner, job_id)


def _ask_to_finish(services: Services, owner: str, job_id: str) -> Row[Any]:
    with services.database.write() as connection:
        jobs.ask_to_finish(connection, owner, job_id)
        row = job_row(connection, owner, job_id)
    if row.status in UNFINISHED and row.finish_asked_at is None:
        raise NotReady("The job has not started, so it has no front yet. Wait until it runs, or cancel it.")
    return row


async def _after_waiting(services: Services, row: Row[Any], seconds: float) -> Job:
    if seconds and row.status in UNFINISHED:
        await services.watcher.wait(jobs.unfinished, row.id, seconds)
        row = await run_in_threadpool(_load, services, row.owner, row.id)
    return Job.of(row)
