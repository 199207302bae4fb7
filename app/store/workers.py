"""Which workers are alive, by their heartbeats."""

from sqlalchemy import Connection, delete, func, select

from app.store.database import now, upsert
from app.store.tables import workers


def beat(connection: Connection, worker_id: str, slots: int, seconds: float) -> None:
    expiry = now() + seconds
    upsert(connection, workers, {"id": worker_id, "slots": slots, "expires_at": expiry}, expires_at=expiry)


def leave(connection: Connection, worker_id: str) -> None:
    """Remove this worker, and any that died without leaving."""
    connection.execute(delete(workers).where((workers.c.id == worker_id) | (workers.c.expires_at < now())))


def alive(connection: Connection) -> tuple[int, int]:
    """The number of live workers, and of jobs that they can run at once."""
    query = select(func.count(), func.coalesce(func.sum(workers.c.slots), 0)).where(workers.c.expires_at > now())
    count, slots = connection.execute(query).one()
    return count, slots
