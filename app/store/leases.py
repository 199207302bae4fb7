"""How a worker holds a job, or a problem that it checks.

A claim moves a row from `queued` to `running`, and raises its `attempt`. Every later write is fenced: it applies only
while the row is still running in that attempt. So a worker whose row was cancelled, deleted or given to another
worker changes nothing, and a row that has ended never changes again.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Select, Table, and_, exists, select, update

from app.store import counters
from app.store.database import now

UNFINISHED = ("queued", "running")


@dataclass(frozen=True)
class Claim:
    table: Table
    id: str
    attempt: int
    failures: int

    @property
    def fence(self) -> ColumnElement[bool]:
        row = self.table.c
        return and_(row.id == self.id, row.attempt == self.attempt, row.status == "running")


def claim_first(connection: Connection, table: Table, queued: Select[Any], seconds: float) -> Claim | None:
    """Claim the first row that `queued`, a query for `seq`, finds and no other worker is claiming."""
    seq = connection.scalar(queued.limit(1).with_for_update(skip_locked=True))
    if seq is None:
        return None
    row = connection.execute(
        update(table)
        .where(table.c.seq == seq)
        .values(status="running", attempt=table.c.attempt + 1, lease_expires_at=now() + seconds, started_at=now())
        .returning(table.c.id, table.c.attempt, table.c.failures)
    ).one()
    return Claim(table, *row)


def holds(connection: Connection, claim: Claim) -> bool:
    return bool(connection.scalar(select(exists().where(claim.fence))))


def renew(connection: Connection, claim: Claim, seconds: float) -> bool:
    return change(connection, claim, lease_expires_at=now() + seconds)


def change(connection: Connection, claim: Claim, **values: Any) -> bool:
    """Write to the claimed row. False, and nothing is written, if the claim is lost."""
    return connection.execute(update(claim.table).where(claim.fence).values(values)).rowcount == 1


def finish(connection: Connection, claim: Claim, status: str, **values: Any) -> bool:
    ended = change(connection, claim, status=status, finished_at=now(), lease_expires_at=None, **values)
    if ended:
        counters.add(connection, f"{claim.table.name}.{status}")
    return ended


def hand_back(connection: Connection, claim: Claim) -> bool:
    """Queue the row again, in its old place, at no cost to its attempts."""
    return _queue_again(connection, claim, claim.failures)


def retry(connection: Connection, claim: Claim, error: dict[str, Any], max_attempts: int) -> bool:
    """Queue the row again after a failure, or fail it with `error` if that was its last attempt."""
    failures = claim.failures + 1
    if failures >= max_attempts:
        message = f"{error['message']} Given up after attempt {failures} of {max_attempts}."
        return finish(connection, claim, "failed", failures=failures, error=error | {"message": message})
    queued = _queue_again(connection, claim, failures)
    if queued:
        counters.add(connection, f"{claim.table.name}.retried")
    return queued


def _queue_again(connection: Connection, claim: Claim, failures: int) -> bool:
    reset = {name: None for name in ("lease_expires_at", "started_at", "progress") if name in claim.table.c}
    return change(connection, claim, status="queued", failures=failures, **reset)


def first_expired(connection: Connection, table: Table) -> Claim | None:
    """A claim whose lease has run out. In a transaction, it cannot be renewed before the commit."""
    row = connection.execute(
        select(table.c.id, table.c.attempt, table.c.failures)
        .where(table.c.status == "running", table.c.lease_expires_at < now())
        .limit(1)
        .with_for_update(skip_locked=True)
    ).first()
    return Claim(table, *row) if row else None


def any_queued(connection: Connection, table: Table) -> bool:
    # The order steers Postgres to the index: for a bare EXISTS it may hope for an early hit in a scan.
    first = select(table.c.seq).where(table.c.status == "queued").order_by(table.c.owner).limit(1)
    return connection.scalar(first) is not None


def unfinished(connection: Connection, table: Table, ids: Collection[str]) -> set[str]:
    rows = connection.execute(select(table.c.id, table.c.status).where(table.c.id.in_(ids)))
    return {row.id for row in rows if row.status in UNFINISHED}
