"""A job's progress as server-sent events. They come from the database, so any API process can serve any job."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable
from typing import Any, NamedTuple

from fastapi.concurrency import run_in_threadpool
from fastapi.sse import ServerSentEvent
from pydantic import BaseModel, Field
from pydantic_core import from_json
from sqlalchemy import Connection, Row, select
from starlette.datastructures import Headers

from app.access.guard import identify
from app.errors import NotFound, Unauthorized
from app.http.services import Services
from app.http.waiting import LONGEST_WAIT
from app.jobs.lookup import job_row
from app.jobs.schemas import Job, JobProgress, JobStatus
from app.store import jobs, tables
from app.store.database import OUTAGES
from app.store.leases import UNFINISHED

# Workers save progress four times a second, so looking again much sooner finds nothing.
_PAUSE_SECONDS = 0.15
_OUTAGE_PAUSE_SECONDS = 0.5


class ProgressEvent(BaseModel):
    """The data of the event `progress`."""

    status: JobStatus
    progress: JobProgress
    f: list[list[float]] | None = Field(description="At most 300 points of the present front, once there is one.")
    attempts: int = Field(1, description="How often a worker has started the job. Each attempt begins afresh.")


class _Sighting(NamedTuple):
    mark: str
    event: ServerSentEvent


async def job_events(services: Services, headers: Headers, job_id: str) -> AsyncIterator[ServerSentEvent]:
    """`progress` now and at each change, then `end` or `deleted`. At shutdown the stream just stops."""
    sent = None
    while not services.watcher.closing:
        try:
            mark, event = await run_in_threadpool(_look, services, headers, job_id)
        except NotFound:
            yield ServerSentEvent(event="deleted", data={"id": job_id})
            return
        except Unauthorized:
            return
        except OUTAGES:
            await asyncio.sleep(_OUTAGE_PAUSE_SECONDS)
            continue
        if mark != sent:
            yield event
        if event.event == "end":
            return
        sent = mark
        await asyncio.sleep(_PAUSE_SECONDS)
        await services.watcher.wait(_unchanged, mark, LONGEST_WAIT)


def _look(services: Services, headers: Headers, job_id: str) -> _Sighting:
    # A stream may last for hours, and must not outlive its key.
    owner = identify(services.config, services.database, headers)
    with services.database.read() as connection:
        row = job_row(connection, owner, job_id)
        preview = jobs.preview_text(connection, job_id) if row.status == "running" and row.progress else None
    job = Job.of(row)
    if job.status not in UNFINISHED:
        return _Sighting(_mark(row), ServerSentEvent(event="end", data=job))
    f = from_json(preview) if preview else None
    progress = ProgressEvent(status=job.status, progress=job.progress, f=f, attempts=job.attempts)
    return _Sighting(_mark(row), ServerSentEvent(event="progress", data=progress))


def _mark(row: Row[Any]) -> str:
    """The job's id, then text that changes whenever there is something to tell."""
    return f"{row.id} {row.status} {row.progress}"


def _unchanged(connection: Connection, marks: Collection[str]) -> set[str]:
    """The marks that still hold. The watcher asks this once for all open streams."""
    job = tables.jobs.c
    ids = {mark.partition(" ")[0] for mark in marks}
    rows: Iterable[Any] = connection.execute(select(job.id, job.status, job.progress).where(job.id.in_(ids)))
    return set(map(_mark, rows))
