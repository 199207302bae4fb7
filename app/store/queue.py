"""Jobs as a worker sees them: which is next, its progress, and its result."""

from sqlalchemy import Connection, delete, func, insert, select, update

from app.store import counters, leases
from app.store.database import now, upsert
from app.store.leases import Claim
from app.store.tables import job_previews, job_results, jobs, lanes
from mmdn.results.result import Progress, Result

# Raise this when a stored result no longer reads as a Result, and convert the old rows in a migration.
RESULT_FORMAT = 1

_IN_LANE = (jobs.c.owner == lanes.c.owner, jobs.c.lane == lanes.c.lane)
_NEXT = select(jobs.c.seq).where(jobs.c.status == "queued", *_IN_LANE).order_by(jobs.c.seq).limit(1).scalar_subquery()
_RUNNING = select(func.count()).where(jobs.c.status == "running", *_IN_LANE).scalar_subquery()
_FAIREST_LANES = select(lanes.c.owner, lanes.c.lane).where(_NEXT.is_not(None)).order_by(_RUNNING, lanes.c.served_at)


def claim_job(connection: Connection, lease_seconds: float) -> Claim | None:
    """Claim the oldest job of the lane with the fewest jobs running; among equals, of the one served longest ago."""
    for owner, lane in connection.execute(_FAIREST_LANES).all():
        queued = select(jobs.c.seq).filter_by(status="queued", owner=owner, lane=lane).order_by(jobs.c.seq)
        if claim := leases.claim_first(connection, jobs, queued, lease_seconds):
            connection.execute(update(lanes).filter_by(owner=owner, lane=lane).values(served_at=now()))
            return claim
    return None


def finish_is_asked(connection: Connection, claim: Claim) -> bool:
    return claim.table is jobs and connection.scalar(select(jobs.c.finish_asked_at).where(claim.fence)) is not None


def save_progress(connection: Connection, claim: Claim, progress: Progress) -> None:
    if leases.change(connection, claim, progress=progress.model_dump(exclude={"f"})) and progress.f is not None:
        rows = str(progress.f.tolist())  # Python prints lists of finite floats as JSON does.
        upsert(connection, job_previews, {"job_id": claim.id, "body": rows}, body=rows)


def save_result(connection: Connection, claim: Claim, result: Result) -> bool:
    done = {"phase": "done", "iteration": len(result.history), "fraction": 1.0, "round": len(result.rounds) or 1}
    outcome = {
        "feasible": result.feasible,
        "settled": result.settled,
        "points": len(result.f),
        "strategy": result.strategy.name if result.strategy else None,
        "predicted": result.is_predicted,
        "stop_reason": result.stop_reason,
        "warnings": len(result.warnings),
        "delta2": result.metrics.delta2,
        "hypervolume": result.metrics.hypervolume,
    }
    if not leases.finish(connection, claim, "succeeded", progress=done, outcome=outcome):
        return False
    row = {"job_id": claim.id, "format": RESULT_FORMAT, "body": result.model_dump_json()}
    connection.execute(insert(job_results), row)
    connection.execute(delete(job_previews).where(job_previews.c.job_id == claim.id))
    counters.add(connection, "jobs.seconds", result.seconds)
    return True
