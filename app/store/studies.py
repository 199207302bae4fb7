"""Studies as their owners see them, and their tables. A change to these needs a revision in alembic/versions."""

from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Connection,
    Double,
    ForeignKey,
    Index,
    Integer,
    Row,
    Table,
    Text,
    delete,
    func,
    insert,
    select,
)

from app.store import leases, tables
from app.store.database import now
from app.store.jobs import NewJob
from mmdn.studies.protocol import Design
from mmdn.studies.table import StudyRow, Subject, score

# All of an owner's studies share one lane, so that many studies get no more of the workers than one.
LANE = "study"


def _part_key() -> list[Column[Any]]:
    return [
        Column("study_id", Text, ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
        Column("seq", Integer, primary_key=True, autoincrement=False),
    ]


studies = Table(
    "studies",
    tables.metadata,
    Column("seq", BigInteger().with_variant(Integer, "sqlite"), primary_key=True),
    Column("id", Text, nullable=False, unique=True),
    Column("owner", Text, nullable=False),
    Column("status", Text, nullable=False),
    # Counts of pairs. They are begun in the order of problem, MOEA and seed.
    Column("total", Integer, nullable=False),
    Column("begun", Integer, nullable=False, default=0),
    Column("ended", Integer, nullable=False, default=0),
    Column("created_at", Double, nullable=False),
    Column("started_at", Double),
    Column("finished_at", Double),
    Column("idempotency_key", Text),
    Column("fingerprint", Text),
    Column("design", JSON, nullable=False),
    Column("request", JSON, nullable=False),
    Index("studies_by_owner", "owner", "seq"),
    Index("studies_by_status", "status", "owner"),
    Index("studies_by_idempotency_key", "owner", "idempotency_key", unique=True),
    sqlite_autoincrement=True,
)

# A problem's `rows` of the table cover its `ended` pairs, except for the last `unscored` of them.
study_problems = Table(
    "study_problems",
    tables.metadata,
    *_part_key(),
    Column("ended", Integer, nullable=False, default=0),
    Column("unscored", Integer, nullable=False, default=0),
    Column("subject", JSON, nullable=False),
    Column("rows", JSON, nullable=False),
    Index("study_problems_unscored", "unscored"),
)

# For each problem, the NewJob of which its runs are variations. It holds a copy of the problem.
study_templates = Table(
    "study_templates",
    tables.metadata,
    *_part_key(),
    Column("job", JSON, nullable=False),
    *tables.data_use("study_templates"),
)

# `figures` and `fronts` together are a ScoredPair. The jobs' ids are no foreign keys: a pair outlives its jobs.
study_pairs = Table(
    "study_pairs",
    tables.metadata,
    *_part_key(),
    Column("problem", Integer, nullable=False),
    Column("awaited_job", Text),
    Column("hybrid_job", Text, nullable=False),
    Column("alone_job", Text),
    Column("figures", JSON, nullable=False),
    Column("fronts", JSON, nullable=False),
    Index("study_pairs_by_awaited_job", "awaited_job"),
    Index("study_pairs_open", "study_id", "awaited_job"),
)


@dataclass(frozen=True)
class NewStudy:
    """`request` is shown to the user."""

    request: dict[str, Any]
    design: Design
    problems: list[tuple[Subject, NewJob]]


def add(connection: Connection, owner: str, study: NewStudy, **columns: Any) -> Row[Any]:
    design, study_id = study.design, tables.new_id("study")
    total = len(study.problems) * len(design.moeas) * len(design.seeds)
    values = {"id": study_id, "total": total, "design": design.model_dump(), "request": study.request, **columns}
    statement = insert(studies).values(owner=owner, status="queued", created_at=now(), **values)
    row = connection.execute(statement.returning(studies)).one()
    for seq, (subject, job) in enumerate(study.problems):
        key = {"study_id": study_id, "seq": seq}
        rows = [empty.model_dump() for empty in score(subject, design.moeas, [])[0]]
        connection.execute(insert(study_problems), key | {"subject": subject.model_dump(), "rows": rows})
        connection.execute(insert(study_templates), key | {"job": asdict(job), "data_id": job.data_id})
    return row


def count_unfinished(connection: Connection, owner: str) -> int:
    query = select(func.count()).where(studies.c.status.in_(leases.UNFINISHED), studies.c.owner == owner)
    return connection.execute(query).scalar_one()


def find(connection: Connection, owner: str, study_id: str) -> Row[Any] | None:
    return connection.execute(select(studies).filter_by(id=study_id, owner=owner)).first()


def find_by_key(connection: Connection, owner: str, idempotency_key: str) -> Row[Any] | None:
    return connection.execute(select(studies).filter_by(owner=owner, idempotency_key=idempotency_key)).first()


def newest(
    connection: Connection, owner: str, *, limit: int, before: int | None = None, status: str | None = None
) -> Sequence[Row[Any]]:
    query = select(studies).filter_by(owner=owner).order_by(studies.c.seq.desc()).limit(limit)
    if status is not None:
        query = query.filter_by(status=status)
    return connection.execute(query if before is None else query.where(studies.c.seq < before)).all()


def unfinished(connection: Connection, ids: Collection[str]) -> set[str]:
    return leases.unfinished(connection, studies, ids)


# Those below take the id of a study that `find` has given.


def locked(connection: Connection, study_id: str) -> Row[Any] | None:
    """The study, unless it is gone. Whoever changes a study or its parts takes this lock first."""
    return connection.execute(select(studies).filter_by(id=study_id).with_for_update()).first()


def remove(connection: Connection, study_id: str) -> None:
    """Remove the study with its jobs."""
    locked(connection, study_id)
    hybrids, alones = (select(study_pairs.c[job]).filter_by(study_id=study_id) for job in ("hybrid_job", "alone_job"))
    connection.execute(delete(tables.jobs).where(tables.jobs.c.id.in_(hybrids.union_all(alones))))
    connection.execute(delete(studies).filter_by(id=study_id))


def table_rows(connection: Connection, study_id: str) -> list[StudyRow]:
    query = select(study_problems.c.rows).filter_by(study_id=study_id).order_by(study_problems.c.seq)
    return [StudyRow.model_validate(row) for rows in connection.scalars(query) for row in rows]


def pairs(connection: Connection, study_id: str, *, limit: int | None = None, after: int = -1) -> Sequence[Any]:
    """The pairs that have begun, in order, each with its problem's `subject` and without its fronts."""
    pair, problem = study_pairs.c, study_problems.c
    return connection.execute(
        select(pair.seq, pair.hybrid_job, pair.alone_job, pair.figures, problem.subject)
        .join(study_problems, (problem.study_id == pair.study_id) & (problem.seq == pair.problem))
        .where(pair.study_id == study_id, pair.seq > after)
        .order_by(pair.seq)
        .limit(limit)
    ).all()
