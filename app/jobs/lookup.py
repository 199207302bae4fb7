"""An owner's job and its result, or the error that says why there is none."""

from typing import Any

from sqlalchemy import Connection, Row

from app.errors import NotFound, NotReady
from app.store import jobs
from app.store.leases import UNFINISHED
from mmdn.results.result import Result


def no_such_job(job_id: str) -> NotFound:
    return NotFound(f"You have no job {job_id[:100]!r}. It may have been deleted, or be another owner's.")


def job_row(connection: Connection, owner: str, job_id: str) -> Row[Any]:
    row = jobs.find(connection, owner, job_id)
    if row is None:
        raise no_such_job(job_id)
    return row


def result_json(connection: Connection, owner: str, job_id: str) -> str:
    row = job_row(connection, owner, job_id)
    if row.status in UNFINISHED:
        raise NotReady(f"The job is {row.status}. It has a result only once it has ended.")
    if row.status != "succeeded":
        raise NotReady(f"The job failed: {row.error['message']}" if row.error else "The job was cancelled.")
    text = jobs.result_text(connection, job_id)
    if text is None:
        raise no_such_job(job_id)
    return text


def job_result(connection: Connection, owner: str, job_id: str) -> Result:
    return Result.model_validate_json(result_json(connection, owner, job_id))
