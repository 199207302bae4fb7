"""Jobs as their owners see them. Every query that takes an id from a user also takes the owner."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, Row, delete, func, insert, select, update

from app.store import counters, leases
from app.store.database import now, upsert
from app.store.tables import job_previews, job_results, job_tasks, jobs, lanes, new_id

# The lane of jobs submitted one by one. Work submitted in bulk takes another name, so that these do not wait behind it.
SINGLE = "single"

# Shorter runs of digits occur in random ids by chance.
_PART_OF_AN_ID = re.compile(r"(?:job|prob)_[0-9a-f]+|[0-9a-f]{6,}")


@dataclass(frozen=True)
class NewJob:
    """`request` is shown to the user, `inputs` counts the points given, and `task` is the JSON that a worker runs."""

    problem: str | None
    request: dict[str, Any]
    inputs: dict[str, int]
    task: str
    data_id: str | None = None
    name: str | None = None
    problem_name: str | None = None
    description: dict[str, Any] | None = None
    defaulted: list[str] | None = None


def open_lane(connection: Connection, owner: str, lane: str = SINGLE) -> None:
    """Call this before `add`. It locks the lane, so what the transaction then counts or looks up stays true."""
    upsert(connection, lanes, {"owner": owner, "lane": lane, "served_at": 0}, lane=lane)


def add(connection: Connection, owner: str, job: NewJob, lane: str = SINGLE, **columns: Any) -> Row[Any]:
    values = {"id": new_id("job"), "problem": job.problem, "request": job.request, "inputs": job.inputs, **columns}
    # A study sets its runs' settings after they were filled in, so all of them count as chosen.
    values |= _names(job.name, job.problem_name) | {"defaulted": job.defaulted if lane == SINGLE else None}
    statement = insert(jobs).values(owner=owner, lane=lane, status="queued", created_at=now(), **values)
    row = connection.execute(statement.returning(jobs)).one()
    task = {"body": job.task, "data_id": job.data_id, "description": job.description}
    connection.execute(insert(job_tasks), {"job_id": row.id, **task})
    return row


def rename(connection: Connection, row: Row[Any], name: str | None) -> None:
    connection.execute(update(jobs).filter_by(id=row.id).values(_names(name, row.problem_name)))


def _names(name: str | None, problem_name: str | None) -> dict[str, Any]:
    search_text = "\n".join(filter(None, [name, problem_name])).casefold()
    return {"name": name, "problem_name": problem_name, "search_text": search_text}


def names_starting(connection: Connection, owner: str, start: str) -> Sequence[str]:
    query = select(jobs.c.name).filter_by(owner=owner, lane=SINGLE)
    return connection.scalars(query.where(jobs.c.name.startswith(start, autoescape=True))).all()


def count_queued(connection: Connection, owner: str, lane: str = SINGLE) -> int:
    waiting = select(func.count()).where(jobs.c.status == "queued", jobs.c.owner == owner, jobs.c.lane == lane)
    return connection.execute(waiting).scalar_one()


def find(connection: Connection, owner: str, job_id: str) -> Row[Any] | None:
    return connection.execute(select(jobs).where(jobs.c.id == job_id, jobs.c.owner == owner)).first()


def find_by_key(connection: Connection, owner: str, idempotency_key: str) -> Row[Any] | None:
    query = select(jobs).where(jobs.c.owner == owner, jobs.c.idempotency_key == idempotency_key)
    return connection.execute(query).first()


def newest(
    connection: Connection, owner: str, *, limit: int, before: int | None = None, text: str = "", **equal_to: str | None
) -> Sequence[Row[Any]]:
    """The owner's newest jobs below the `seq` `before`, filtered by the columns in `equal_to` that are not None.

    Each word of `text` must occur, in any case, in the job's name or its problem's. One that looks like part of an id
    may be in either id.
    """
    filters = {name: value for name, value in equal_to.items() if value is not None}
    query = select(jobs).filter_by(owner=owner, **filters).order_by(jobs.c.seq.desc()).limit(limit)
    for word in text.casefold().split():
        in_problem = jobs.c.problem.contains(word, autoescape=True)
        if _PART_OF_AN_ID.fullmatch(word):
            in_ids = in_problem | jobs.c.id.contains(word, autoescape=True)
        else:
            in_ids = in_problem & ~jobs.c.problem.startswith("prob_", autoescape=True)  # A built-in one's is a word.
        query = query.where(jobs.c.search_text.contains(word, autoescape=True) | in_ids)
    return connection.execute(query if before is None else query.where(jobs.c.seq < before)).all()


def unfinished(connection: Connection, ids: Collection[str]) -> set[str]:
    return leases.unfinished(connection, jobs, ids)


def cancel(connection: Connection, owner: str, job_id: str) -> None:
    """End the job unless it has ended. Its worker, if it has one, finds its claim lost and stops."""
    statement = (
        update(jobs)
        .where(jobs.c.id == job_id, jobs.c.owner == owner, jobs.c.status.in_(leases.UNFINISHED))
        .values(status="cancelled", finished_at=now(), lease_expires_at=None)
    )
    if connection.execute(statement).rowcount:
        counters.add(connection, "jobs.cancelled")


def ask_to_finish(connection: Connection, owner: str, job_id: str) -> None:
    """If the job is running, its worker will see this and have it end with its best front so far."""
    running = update(jobs).filter_by(id=job_id, owner=owner, status="running", finish_asked_at=None)
    connection.execute(running.values(finish_asked_at=now()))


def remove(connection: Connection, owner: str, job_id: str) -> bool:
    return bool(remove_all(connection, owner, [job_id]))


def remove_all(connection: Connection, owner: str, ids: Collection[str]) -> set[str]:
    """Gives the ids of the jobs that there were."""
    # Locked in one order, so that two overlapping deletions cannot deadlock.
    found = select(jobs.c.seq).where(jobs.c.id.in_(ids), jobs.c.owner == owner).order_by(jobs.c.seq).with_for_update()
    return set(connection.scalars(delete(jobs).where(jobs.c.seq.in_(found)).returning(jobs.c.id)))


def remove_older(connection: Connection, seconds: float, *, limit: int) -> int:
    old = select(jobs.c.seq).where(jobs.c.finished_at < now() - seconds).limit(limit)
    return connection.execute(delete(jobs).where(jobs.c.seq.in_(old))).rowcount


def count_by_status(connection: Connection) -> dict[str, int]:
    return {row[0]: row[1] for row in connection.execute(select(jobs.c.status, func.count()).group_by(jobs.c.status))}


def longest_wait(connection: Connection) -> float:
    return connection.scalar(select(now() - func.min(jobs.c.created_at)).where(jobs.c.status == "queued")) or 0.0


# The four below take the id of a job that `find` or a claim has given.


def task_row(connection: Connection, job_id: str) -> Row[Any] | None:
    return connection.execute(select(job_tasks).filter_by(job_id=job_id)).first()


def task_text(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(select(job_tasks.c.body).where(job_tasks.c.job_id == job_id))


def result_text(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(select(job_results.c.body).where(job_results.c.job_id == job_id))


def preview_text(connection: Connection, job_id: str) -> str | None:
    return connection.scalar(select(job_previews.c.body).where(job_previews.c.job_id == job_id))
