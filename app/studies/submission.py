"""From a request to a study whose first jobs are queued."""

import logging

from sqlalchemy import Connection

from app.broker.client import RUN_JOBS
from app.config import Config
from app.errors import KeyReused, QueueFull
from app.http.bodies import JsonBody, validated
from app.http.services import Services
from app.jobs import submission as job_submission
from app.jobs.schemas import POINT_SETS, JobRequest
from app.limits import check_limit
from app.problems.resolution import hold_data, resolve
from app.store import jobs, problems, studies, study_runs, workers
from app.studies.schemas import Study, StudyRequest
from mmdn.core.errors import InputError
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.settings.defaults import fill_defaults
from mmdn.studies.protocol import Design, check_comparable, hybrid_settings, metric_for
from mmdn.studies.table import Subject

log = logging.getLogger(__name__)


def submit(services: Services, owner: str, body: JsonBody, key: str | None) -> Study:
    """Store the study and wake the workers, or return the study that the idempotency key already has."""
    config, fingerprint = services.config, body.fingerprint() if key else None
    with services.database.read() as connection:
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        study = _prepare(connection, config, owner, validated(StudyRequest, body.fields))
    with services.database.write() as connection:
        jobs.open_lane(connection, owner, studies.LANE)
        if earlier := _repeated(connection, owner, key, fingerprint):
            return earlier
        if studies.count_unfinished(connection, owner) >= config.max_open_studies:
            limit = f"{config.max_open_studies:,} unfinished studies (MMDN_MAX_OPEN_STUDIES)"
            raise QueueFull(f"You have {limit}. Wait, or cancel some.")
        for _, template in study.problems:
            hold_data(connection, template.data_id, "problems")
        row = studies.add(connection, owner, study, idempotency_key=key, fingerprint=fingerprint)
        study_runs.collect(connection, row.id)
        slots = workers.alive(connection)[1]
        rows = studies.table_rows(connection, row.id)
    for _ in range(min(slots, row.total)):
        services.broker.nudge(RUN_JOBS)
    log.info("queued", extra={"study": row.id, "owner": owner})
    return Study.of(row, rows)


def _repeated(connection: Connection, owner: str, key: str | None, fingerprint: str | None) -> Study | None:
    row = studies.find_by_key(connection, owner, key) if key else None
    if row and row.fingerprint != fingerprint:
        raise KeyReused(f"This key made {row.id}, from a different request. Use a new key.", field="Idempotency-Key")
    return Study.of(row, studies.table_rows(connection, row.id)) if row else None


def _prepare(connection: Connection, config: Config, owner: str, request: StudyRequest) -> studies.NewStudy:
    """Check every kind of run that the study will make, so that none is refused later."""
    size = len(request.problems) * len(request.moeas) * len(request.seeds)
    check_limit(config, "max_study_pairs", size, "problems × MOEAs × seeds in a study", "seeds")
    shared = {name: value for name, value in request if name in JobRequest.model_fields}
    for field in POINT_SETS:
        if shared.get(field) is not None and len(request.problems) > 1:
            raise InputError(f"{field} belongs to one problem. Make a study for each.", field=field)
    prepared: dict[str, tuple[Subject, jobs.NewJob]] = {}
    for index, problem in enumerate(request.problems):
        try:
            job = JobRequest.model_construct(problem=problem, **shared)
            subject, template = _problem(connection, config, owner, job, request)
            if subject.problem in prepared:
                raise InputError(f"{subject.problem!r} is listed twice. Remove or rename one.", field="problem")
        except InputError as error:
            for each in error.errors:
                if (each.field or "").partition(".")[0] == "problem":
                    each.field = f"problems.{index}{(each.field or '').removeprefix('problem')}"
                elif len(request.problems) > 1:
                    each.message = f"For problem {index + 1}: {each.message}"
            raise
        prepared[subject.problem] = subject, template

    design = Design(moeas=request.moeas, seeds=request.seeds, weights=request.weights)
    filled = [template.request for _, template in prepared.values()]
    agreed = {
        name: value if all(other[name] == value for other in filled) else None
        for name, value in filled[0].items()
        if name in shared
    }
    shown = {"problems": [each["problem"] for each in filled]} | design.model_dump() | agreed
    return studies.NewStudy(shown, design, list(prepared.values()))


def _problem(
    connection: Connection, config: Config, owner: str, job: JobRequest, design: Design
) -> tuple[Subject, jobs.NewJob]:
    description = resolve(connection, config, owner, job.problem, job.n_var, job.n_obj).description
    check_comparable(description)
    builtin = None
    if not isinstance(job.problem, str):
        label = name = job.problem.name
    elif uploaded := problems.find(connection, owner, job.problem):
        label, name = uploaded.id, uploaded.name
    else:
        label = builtin = job.problem
        name = BUILTINS[builtin].title
    metric = metric_for(builtin, description.n_obj, given_front=job.true_front is not None)
    job = job.model_copy(update=hybrid_settings(job, metric))
    template = job_submission.prepare(connection, config, owner, job, {})
    for moea in design.moeas:
        # Even a hybrid that only refines is compared with a search.
        fill_defaults(job.model_copy(update={"moea": moea, "n1": max(job.n1, 1)}), description)
    return Subject(problem=label, name=name, metric=metric, maximize=description.maximize), template
