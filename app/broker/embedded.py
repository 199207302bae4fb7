"""The embedded broker: kombu's SQLAlchemy transport on a SQLite file, made cheap to poll and kept small."""

import sqlite3
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as stock
from kombu.utils.json import dumps, loads
from sqlalchemy import Engine, exc

from app.bell import Bell
from app.store.database import sqlite_engine

# Seconds between polls. Where the bell works, they only catch a lost ring.
_PAUSE, _PAUSE_WITH_BELL = 0.01, 0.1

_PUT = "INSERT INTO kombu_message (visible, version, payload, queue_id) VALUES (1, 1, ?, ?)"
_FIRST = "SELECT id FROM kombu_message WHERE visible = 1 AND queue_id = ? ORDER BY id LIMIT 1"
_TAKE = f"DELETE FROM kombu_message WHERE id = ({_FIRST}) RETURNING payload"


class Channel(stock.Channel):
    def __init__(self, connection: Any, **options: Any) -> None:
        super().__init__(connection, **options)
        self._direct: Any = None
        self._ids: dict[str, int] = {}
        self._bell = Bell(connection.client.hostname)

    def _engine_from_config(self) -> Engine:
        # A power cut may lose the last messages. The sweep finds their jobs.
        return sqlite_engine(self.connection.client.hostname, synchronous="NORMAL")

    # The stock methods go through the ORM, which adds milliseconds to each job, and take the write lock to poll.
    def _put(self, queue: str, message: Any, **_: Any) -> None:  # type: ignore[override]
        self._change(_PUT, dumps(message), self._id_of(queue))
        self._bell.ring()

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        queue_id = self._id_of(queue)
        if not self._direct.execute(_FIRST, [queue_id]).fetchall():
            self._bell.wait(_PAUSE_WITH_BELL if self._bell.heard else _PAUSE)
        if not self._direct.execute(_FIRST, [queue_id]).fetchall() or not (taken := self._change(_TAKE, queue_id)):
            raise Empty
        return loads(taken[0][0])

    def _id_of(self, queue: str) -> int:
        if self._direct is None:
            self._direct = self.session.bind.raw_connection()
        if queue not in self._ids:
            self._ids[queue] = self._get_or_create(queue).id
        return self._ids[queue]

    def _change(self, statement: str, *values: Any) -> list[Any]:
        with self._direct.driver_connection as transaction:
            return transaction.execute(statement, values).fetchall()

    def close(self) -> None:
        super().close()
        for resource in (self._direct, self._session):
            if resource is not None:
                resource.close()


class Transport(stock.Transport):
    Channel = Channel
    polling_interval = 0.001  # The channel itself pauses, where a ring can wake it.
    # Two processes may create the queue's row at once. The loser connects again.
    connection_errors = (exc.OperationalError, exc.IntegrityError, sqlite3.OperationalError)  # type: ignore[assignment]
