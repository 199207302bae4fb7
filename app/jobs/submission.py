"""From a request to a queued job."""

import json
import logging
from collections.abc import Callable, Mapping
from pathlib import PurePath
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
from app.problems.resolution import Resolved, hold_data, resolve, with_values
from app.store import jobs, problems
from mmdn.core.errors import InputError
from mmdn.files.observations import Runs, read_observations, read_records
from mmdn.files.reading import check_reading, refuse_reading
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.description import Description
from mmdn.problems.formulas.catalogue import state_catalogue
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.given import UNTRIABLE
from mmdn.problems.observations import Origins
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults
from mmdn.strategies.memory import Sizes

log = logging.getLogger(__name__)


def prepare(
    connection: Connection,
    config: Config,
    owner: str,
    request: JobRequest,
    files: Mapping[str, bytes],
    problem: Resolved | None = None,
    origins: Origins | None = None,
    runs: Runs | None = None,
) -> jobs.NewJob:
    """Check the request, fill in its defaults, and copy into it all that it refers to. Writes nothing.

    `problem` stands in for the request's own, which may have been deleted. `origins` are those of its observations, if
    an earlier job read them. `runs` are a campaign's, and need no reading.
    """
    problem = problem or resolve(connection, config, owner, request.problem, request.n_var, request.n_obj)
    description = with_values(problem, request.parameters).description
    runs = runs or _read_runs(request, files, description)
    if runs and origins and len(origins.numbers) == len(runs.rows):
        runs = runs._replace(origins=origins)
    n_var = description.n_var
    if runs and not n_var:
        spec = with_parameters(FormulaProblem.model_validate(problem.source["spec"]), request.parameters)
        description = check_formulas(state_catalogue(spec, runs.rows, runs.origins).spec)
    points = given_points(connection, config, owner, request, files, description)
    if "designs" in points and description.outputs:
        raise InputError(UNTRIABLE, field="designs")
    filled = fill_defaults(request, description, start_rows=len(points.get("start", ())), normalize=problem.normalize)
    if request.rounds is None:
        filled = filled.model_copy(update={"rounds": min(filled.rounds or 1, most_rounds(config, filled))})
    n_references = len(points.get("reference_set", ()))
    sized = filled.model_copy(update={"mu": len(points["designs"])}) if "designs" in points else filled
    check_run_size(config, Sizes(description, sized, n_references, len(runs.rows) if runs else 0))

    settings = filled.model_dump(include=set(Settings.model_fields))
    problem_id = request.problem if isinstance(request.problem, str) else None
    shown = {
        "problem": problem_id or problem.source["spec"],
        "n_var": n_var or None,
        "n_obj": description.n_obj,
        "start": request.start if isinstance(request.start, str) else None,
    }
    tables = {field: rows.tolist() for field, rows in points.items()}
    task = {"owner": owner, "problem": problem.source, "settings": settings}
    if runs:
        tables["observations"] = runs.rows
        task["origins"] = runs.origins.model_dump()
    return jobs.NewJob(
        problem=problem_id,
        request=shown | settings,
        inputs={field: len(rows) for field, rows in tables.items()},
        task=json.dumps(task | tables),
        data_id=problem.source.get("data_id"),
        name=request.name,
        problem_name=_problem_name(connection, owner, problem_id, problem.source),
        description=description.model_dump(mode="json") if problem.source["kind"] == "python" else None,
        defaulted=[field for field in settings if is_defaulted(request, field)],
    )


def is_defaulted(request: Settings, field: str) -> bool:
    """Sending the default that the OpenAPI document states, as generated clients do, equals leaving it out."""
    return field not in request.model_fields_set or getattr(request, field) == JobRequest.model_fields[field].default


def _read_runs(request: JobRequest, files: Mapping[str, bytes], problem: Description) -> Runs | None:
    rows = request.observations
    if "observations" in files:
        if rows is not None:
            raise InputError("observations is given both as a file and in the JSON. Keep one.", field="observations")
        return read_observations(files["observations"], problem, request.reading)
    reading = check_reading(request.reading)
    refuse_reading(reading, has_records=rows is not None)
    return read_records(rows, problem, reading) if problem.outputs or rows is not None else None


def _problem_name(connection: Connection, owner: str, problem_id: str | None, source: dict[str, Any]) -> str:
    if source["kind"] == "builtin":
        return BUILTINS[source["id"]].title
    upload = problems.find(connection, owner, problem_id) if problem_id else None
    if upload:
        return str(upload.name or PurePath(source["filename"]).stem)
    return str(source["spec"]["name"] if "spec" in source else source["filename"])


def submit(services: Services, owner: str, body: JsonBody, key: str | None) -> Row[Any]:
    def prepared(connection: Connection) -> jobs.NewJob:
        return prepare(connection, services.config, owner, validated(JobRequest, body.fields), body.files)

    return enqueue(services, owner, prepared, body, key)


def enqueue(
    services: Services, owner: str, prepared: Callable[[Connection], jobs.NewJob], body: JsonBody, key: str | None
) -> Row[Any]:
    """Store the job and wake a worker, or return the job that the idempotency key already has for this `body`."""
    config, fingerprint = services.config, body.fingerprint() if key else None
    with services.database.read() as connection:
        # Before any check, since a repeat must succeed even if its problem has been deleted meanwhile.
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        job = prepared(connection)
    with services.database.write() as connection:
        jobs.open_lane(connection, owner)
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        check_queue(connection, config, owner)
        hold_data(connection, job.data_id, "problem")
        row = jobs.add(connection, owner, job, idempotency_key=key, fingerprint=fingerprint)
    services.broker.nudge(RUN_JOBS)
    log.info("queued", extra={"job": row.id, "owner": owner})
    return row


def check_queue(connection: Connection, config: Config, owner: str) -> None:
    if jobs.count_queued(connection, owner) >= config.max_queued:
        raise QueueFull(f"You have {config.max_queued:,} jobs queued (MMDN_MAX_QUEUED). Wait, or cancel some.")


def _repeated(connection: Connection, owner: str, key: str | None, fingerprint: str | None) -> Row[Any] | None:
    row = jobs.find_by_key(connection, owner, key) if key else None
    if row and row.fingerprint != fingerprint:
        raise KeyReused(f"This key made {row.id}, from a different request. Use a new key.", field="Idempotency-Key")
    return row
