"""What workers do to move studies on, so that none depends on a client's polling. Any number may do it at once."""

from typing import Any

from sqlalchemy import Connection, Row, func, select, update

from app.store import study_runs
from app.store.database import Database, now
from app.store.leases import UNFINISHED
from app.store.studies import locked, studies, study_pairs, study_problems, table_rows
from mmdn.studies.table import Subject, score


def collect_after(database: Database, job_id: str) -> None:
    """If a study waits for this job, give it the outcome now, so that its next job is there for the freed slot."""
    with database.read() as connection:
        study_id = study_runs.awaiting(connection, job_id)
    if study_id:
        with database.write() as connection:
            study_runs.collect(connection, study_id)


def advance(database: Database) -> None:
    """Collect what `collect_after` has missed, bring the tables up to date, and end the studies that are done."""
    with database.read() as connection:
        study_ids = study_runs.with_news(connection)
    for study_id in study_ids:
        with database.write() as connection:
            study_runs.collect(connection, study_id)
    score_pairs(database)


def score_pairs(database: Database, study_id: str | None = None) -> None:
    """Bring the tables up to date with the pairs that have ended: of one study, or of all."""
    query = select(study_problems.c.study_id, study_problems.c.seq).where(study_problems.c.unscored > 0)
    with database.read() as connection:
        stale = connection.execute(query.filter_by(study_id=study_id) if study_id else query).all()
    for row in stale:
        _score_problem(database, row.study_id, row.seq)


def _score_problem(database: Database, study_id: str, seq: int) -> None:
    """Hypervolumes can take long, so they are computed with no lock held."""
    pair, key = study_pairs.c, {"study_id": study_id, "seq": seq}
    with database.read() as connection:
        # The count comes first: a pair that ends between these queries is scored now, and again later.
        problem = connection.execute(select(study_problems).filter_by(**key)).first()
        design = connection.scalar(select(studies.c.design).filter_by(id=study_id))
        ended = select(study_pairs).filter_by(study_id=study_id, problem=seq, awaited_job=None).order_by(pair.seq)
        stored = connection.execute(ended).all()
    if problem is None or design is None or not problem.unscored:
        return
    before = [study_runs.pair_of(row) for row in stored]
    rows, after = score(Subject.model_validate(problem.subject), design["moeas"], before)
    with database.write() as connection:
        study = locked(connection, study_id)
        count = study_problems.c
        statement = (
            update(study_problems)
            .filter_by(**key)
            .where(count.ended - count.unscored < problem.ended)  # Another worker may have got further.
            .values(rows=[row.model_dump() for row in rows], unscored=count.ended - problem.ended)
        )
        if study is None or not connection.execute(statement).rowcount:
            return
        for row, old, new in zip(stored, before, after, strict=True):
            if new is not old:
                changed = update(study_pairs).filter_by(study_id=study_id, seq=row.seq)
                connection.execute(changed.values(study_runs.columns_of(new)))
        _finish_if_done(connection, study)


def _finish_if_done(connection: Connection, study: Row[Any]) -> None:
    if study.status not in UNFINISHED or study.ended < study.total:
        return
    if connection.scalar(select(func.sum(study_problems.c.unscored)).filter_by(study_id=study.id)):
        return
    status = "succeeded" if any(row.runs for row in table_rows(connection, study.id)) else "failed"
    connection.execute(update(studies).filter_by(id=study.id).values(status=status, finished_at=now()))
