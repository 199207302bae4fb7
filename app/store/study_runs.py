"""A study's runs, as ordinary jobs.

Only a few of a study's jobs exist unfinished at a time. When one ends, its figures are copied into the study, and the
next job takes its place: the MOEA alone after its hybrid, and otherwise the next pair's hybrid. All of that is one
transaction under the study's lock, so each run gets exactly one job, whoever does it and however often.
"""

import json
from typing import Any

from sqlalchemy import Connection, Row, Select, insert, or_, select, update

from app.store import jobs, studies, tables, workers
from app.store.database import now
from app.store.leases import UNFINISHED
from app.store.studies import study_pairs, study_problems, study_templates
from mmdn.results.result import Result
from mmdn.studies.protocol import Arm, Design, Pair, ScoredPair, alone_settings

# Jobs under way, beyond two for each slot of the live workers.
_SPARE_JOBS = 8

_job = tables.jobs.c
_HAS_ENDED = or_(_job.status.is_(None), _job.status.not_in(UNFINISHED))
_AWAITED = study_pairs.outerjoin(tables.jobs, _job.id == study_pairs.c.awaited_job)


def pair_of(row: Row[Any]) -> ScoredPair:
    return ScoredPair.model_validate(row.figures | row.fronts)


def columns_of(pair: ScoredPair) -> dict[str, Any]:
    shown = set(Pair.model_fields)
    return {"figures": pair.model_dump(include=shown), "fronts": pair.model_dump(mode="json", exclude=shown)}


def _awaited(study_id: Any, *columns: Any) -> Select[Any]:
    query = select(*columns).select_from(_AWAITED)
    return query.where(study_pairs.c.study_id == study_id, study_pairs.c.awaited_job.is_not(None))


def with_news(connection: Connection) -> list[str]:
    """The studies for which `collect` has something to do."""
    study = studies.studies.c
    started = (study.status == "queued") & (_job.status == "running")
    news = _awaited(study.id, study_pairs.c.seq).where(_HAS_ENDED | started).correlate(studies.studies).exists()
    return list(connection.scalars(select(study.id).where(study.status.in_(UNFINISHED), news)))


def awaiting(connection: Connection, job_id: str) -> str | None:
    """The study that waits for this job."""
    return connection.scalar(select(study_pairs.c.study_id).filter_by(awaited_job=job_id))


def collect(connection: Connection, study_id: str) -> None:
    """Record the runs that have ended, and queue those that come next."""
    study = studies.locked(connection, study_id)
    if study is None or study.status not in UNFINISHED:
        return
    ended = _record_ended(connection, study, go_on=True)
    begun = min(study.total, max(study.begun, ended + _SPARE_JOBS + 2 * workers.alive(connection)[1]))
    for seq in range(study.begun, begun):
        _begin(connection, study, seq)
    changes: dict[str, Any] = {"begun": begun, "ended": ended}
    if study.status == "queued" and study.begun:
        changes |= {"status": "running", "started_at": now()}
    connection.execute(update(studies.studies).filter_by(id=study_id).values(changes))


def cancel(connection: Connection, study_id: str) -> None:
    """End the study and its jobs, unless it has ended. It keeps the runs that were done."""
    study = studies.locked(connection, study_id)
    if study is None or study.status not in UNFINISHED:
        return
    # Every job is locked before any is cancelled: a worker that ends one locks it first, and the counters second.
    awaited = select(study_pairs.c.awaited_job).filter_by(study_id=study_id)
    job_ids = connection.scalars(select(_job.id).where(_job.id.in_(awaited)).with_for_update()).all()
    ended = _record_ended(connection, study, go_on=False)
    for job_id in job_ids:
        jobs.cancel(connection, study.owner, job_id)
    still_open = study_pairs.c.awaited_job.is_not(None)
    connection.execute(update(study_pairs).filter_by(study_id=study_id).where(still_open).values(awaited_job=None))
    changes = {"status": "cancelled", "ended": ended, "finished_at": now()}
    connection.execute(update(studies.studies).filter_by(id=study_id).values(changes))


def _record_ended(connection: Connection, study: Row[Any], *, go_on: bool) -> int:
    """Returns how many of the study's pairs have now ended."""
    ended = study.ended
    query = _awaited(study.id, study_pairs, _job.status, _job.error, _job.request, _job.inputs).where(_HAS_ENDED)
    for row in connection.execute(query.order_by(study_pairs.c.seq)).all():
        pair = _with_outcome(connection, row)
        changes = columns_of(pair) | {"awaited_job": None}
        if pair.error or pair.alone:
            ended += 1
            counts = {"ended": study_problems.c.ended + 1, "unscored": study_problems.c.unscored + 1}
            connection.execute(update(study_problems).filter_by(study_id=study.id, seq=row.problem).values(counts))
        elif go_on and pair.hybrid:
            weights = Design.model_validate(study.design).weights
            budget = alone_settings(pair.hybrid.evaluations, weights, row.request["mu"], row.inputs.get("start", 0))
            changes["alone_job"] = changes["awaited_job"] = _queue(connection, study, row.problem, pair, **budget)
        connection.execute(update(study_pairs).filter_by(study_id=study.id, seq=row.seq).values(changes))
    return ended


def _with_outcome(connection: Connection, row: Row[Any]) -> ScoredPair:
    pair = pair_of(row)
    arm: Arm = "alone" if row.alone_job else "hybrid"
    if text := jobs.result_text(connection, row.awaited_job):
        subject = select(study_problems.c.subject).filter_by(study_id=row.study_id, seq=row.problem)
        metric = connection.execute(subject).scalar_one()["metric"]
        return pair.with_run(arm, Result.model_validate_json(text), row.request["n1"], metric)
    if row.status == "failed":
        return pair.with_failure(arm, row.error["code"], row.error["message"])
    fate = "cancelled" if row.status == "cancelled" else "deleted"
    return pair.with_failure(arm, fate, f"The job was {fate} before the study had its result.")


def _begin(connection: Connection, study: Row[Any], seq: int) -> None:
    moeas, seeds = study.design["moeas"], study.design["seeds"]
    case, seed = divmod(seq, len(seeds))
    problem, moea = divmod(case, len(moeas))
    pair = ScoredPair(moea=moeas[moea], seed=seeds[seed])
    job_id = _queue(connection, study, problem, pair)
    place = {"study_id": study.id, "seq": seq, "problem": problem, "hybrid_job": job_id, "awaited_job": job_id}
    connection.execute(insert(study_pairs), place | columns_of(pair))


def _queue(connection: Connection, study: Row[Any], problem: int, pair: Pair, **budget: Any) -> str:
    query = select(study_templates.c.job).filter_by(study_id=study.id, seq=problem)
    template = connection.execute(query).scalar_one()
    settings = {"moea": pair.moea, "seed": pair.seed, **budget}
    task = json.loads(template["task"])
    task["settings"] |= settings
    job = jobs.NewJob(**template | {"request": template["request"] | settings, "task": json.dumps(task)})
    return jobs.add(connection, study.owner, job, studies.LANE).id
