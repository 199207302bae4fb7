"""Uploaded problems. A row's status is `queued` or `running` until a worker has tried it, then `ready` or `failed`."""

from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Connection, Row, Select, delete, func, insert, select, update

from app.store import leases
from app.store.database import now
from app.store.leases import Claim
from app.store.tables import data_sets, new_id, problems

ID_PREFIX = "prob"
# The name of an upload that is only to be run. It is in no list.
UNSAVED = ""

_SMALL_COLUMNS = [column for column in problems.c if column.name != "source"]
_WITHOUT_SOURCE: Select[Any] = select(*_SMALL_COLUMNS, data_sets.c.listing).select_from(problems.outerjoin(data_sets))


def add(connection: Connection, owner: str, name: str, source: dict[str, Any]) -> str:
    """`source` is a worker's FormulaSource or PythonSource."""
    problem_id = new_id(ID_PREFIX)
    values = {"id": problem_id, "owner": owner, "name": name, "kind": source["kind"], "source": source}
    connection.execute(
        insert(problems).values(status="queued", created_at=now(), data_id=source.get("data_id"), **values)
    )
    return problem_id


def count_queued(connection: Connection, owner: str) -> int:
    waiting = select(func.count()).where(problems.c.status == "queued", problems.c.owner == owner)
    return connection.execute(waiting).scalar_one()


def find(connection: Connection, owner: str, problem_id: str) -> Row[Any] | None:
    query = _WITHOUT_SOURCE.add_columns(problems.c.source)
    return connection.execute(query.where(problems.c.id == problem_id, problems.c.owner == owner)).first()


def newest(connection: Connection, owner: str, *, limit: int, before: int | None = None) -> Sequence[Row[Any]]:
    query = _WITHOUT_SOURCE.where(problems.c.owner == owner, problems.c.name != UNSAVED)
    query = query.order_by(problems.c.seq.desc()).limit(limit)
    return connection.execute(query if before is None else query.where(problems.c.seq < before)).all()


def unfinished(connection: Connection, ids: Collection[str]) -> set[str]:
    return leases.unfinished(connection, problems, ids)


def rename(connection: Connection, owner: str, problem_id: str, name: str) -> None:
    """Formulas hold their name too, and jobs take it from there."""
    if row := find(connection, owner, problem_id):
        source = row.source | {"spec": row.source["spec"] | {"name": name}} if row.kind == "formulas" else row.source
        connection.execute(update(problems).filter_by(id=problem_id).values(name=name, source=source))


def remove(connection: Connection, owner: str, problem_id: str) -> bool:
    return connection.execute(delete(problems).filter_by(id=problem_id, owner=owner)).rowcount == 1


def remove_unsaved(connection: Connection, owner: str, keep: int) -> None:
    """All but the newest `keep`."""
    own = (problems.c.owner == owner) & (problems.c.name == UNSAVED)
    kept = connection.scalars(select(problems.c.seq).where(own).order_by(problems.c.seq.desc()).limit(keep)).all()
    connection.execute(delete(problems).where(own, problems.c.seq.not_in(kept)))


def claim_check(connection: Connection, lease_seconds: float) -> tuple[Claim, Row[Any]] | None:
    """Claim the oldest unchecked problem, preferring owners who have no check running."""
    other = problems.alias()
    busy = problems.c.owner.in_(select(other.c.owner).where(other.c.status == "running"))
    queued = select(problems.c.seq).where(problems.c.status == "queued").order_by(busy, problems.c.seq)
    claim = leases.claim_first(connection, problems, queued, lease_seconds)
    return (claim, connection.execute(select(problems).filter_by(id=claim.id)).one()) if claim else None
