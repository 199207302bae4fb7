"""From a request to a queued job."""

import json
import logging
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, Row

from app.broker.client import RUN_JOBS
from app.config import Config
from app.errors import KeyReused, QueueFull
from app.http.bodies import JsonBody, validated
from app.http.services import Services
from app.jobs.points import given_points
from app.jobs.schemas import JobRequest
from app.limits import check_run_size, most_rounds
from app.problems.resolution import hold_data, resolve
from app.store import jobs
from mmdn.settings import Settings

log = logging.getLogger(__name__)


def prepare(
    connection: Connection, config: Config, owner: str, request: JobRequest, files: Mapping[str, bytes]
) -> jobs.NewJob:
    """Check the request, fill in its defaults, and copy into it all that it refers to. Writes nothing."""
    problem = resolve(connection, config, owner, request.problem, request.n_var, request.n_obj)
    description = problem.description
    points = given_points(connection, config, owner, request, files, description)
    filled = request.filled(description, has_start="start" in points, normalize=problem.normalize)
    if request.rounds is None:
        filled = filled.model_copy(update={"rounds": min(filled.rounds or 1, most_rounds(config, filled))})
    check_run_size(config, description, filled)

    settings = filled.model_dump(include=set(Settings.model_fields))
    problem_id = request.problem if isinstance(request.problem, str) else None
    shown = {
        "problem": problem_id or problem.source["spec"],
        "n_var": description.n_var,
        "n_obj": description.n_obj,
        "start": request.start if isinstance(request.start, str) else None,
    }
    task = {"owner": owner, "problem": problem.source, "settings": settings}
    return jobs.NewJob(
        problem=problem_id,
        request=shown | settings,
        inputs={field: len(rows) for field, rows in points.items()},
        task=json.dumps(task | {field: rows.tolist() for field, rows in points.items()}),
        data_id=problem.source.get("data_id"),
    )


def submit(services: Services, owner: str, body: JsonBody, key: str | None) -> Row[Any]:
    """Store the job and wake a worker, or return the job that the idempotency key already has."""
    config, fingerprint = services.config, body.fingerprint() if key else None
    with services.database.read() as connection:
        # Before any check, since a repeat must succeed even if its problem has been deleted meanwhile.
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        job = prepare(connection, config, owner, validated(JobRequest, body.fields), body.files)
    with services.database.write() as connection:
        jobs.open_lane(connection, owner)
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        if jobs.count_queued(connection, owner) >= config.max_queued:
            raise QueueFull(f"You have {config.max_queued:,} jobs queued (MMDN_MAX_QUEUED). Wait, or cancel some.")
        hold_data(connection, job.data_id, "problem")
        row = jobs.add(connection, owner, job, idempotency_key=key, fingerprint=fingerprint)
    services.broker.nudge(RUN_JOBS)
    log.info("queued", extra={"job": row.id, "owner": owner})
    return row


def _repeated(connection: Connection, owner: str, key: str | None, fingerprint: str | None) -> Row[Any] | None:
    row = jobs.find_by_key(connection, owner, key) if key else None
    if row and row.fingerprint != fingerprint:
        raise KeyReused(f"This key made {row.id}, from a different request. Use a new key.", field="Idempotency-Key")
    return row
