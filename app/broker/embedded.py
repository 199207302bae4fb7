"""The embedded broker: kombu's SQLAlchemy transport on a SQLite file, made cheap to poll and kept small."""

import sqlite3
from queue import Empty
from typing import Any

from kombu.transport import sqlalchemy as stock
from sqlalchemy import Engine, exc, text

from app.store.database import sqlite_engine


class Channel(stock.Channel):
    _lookout: Any = None

    def _engine_from_config(self) -> Engine:
        # A power cut may lose the last messages. The sweep finds their jobs.
        return sqlite_engine(self.connection.client.hostname, synchronous="NORMAL")

    def _get(self, queue: str, timeout: float | None = None) -> Any:
        # The stock method takes the write lock and goes through the ORM, too dear to do a hundred times a second.
        if self._lookout is None:
            self._lookout = self.session.bind.raw_connection()
        if not self._lookout.execute("SELECT 1 FROM kombu_message WHERE visible = 1 LIMIT 1").fetchall():
            raise Empty
        self.session.execute(text("DELETE FROM kombu_message WHERE visible = 0"))
        self.session.commit()
        return super()._get(queue)

    def close(self) -> None:
        super().close()
        for resource in (self._lookout, self._session):
            if resource is not None:
                resource.close()


class Transport(stock.Transport):
    Channel = Channel
    polling_interval = 0.01
    # Two processes may create the queue's row at once. The loser connects again.
    connection_errors = (exc.OperationalError, exc.IntegrityError, sqlite3.OperationalError)  # type: ignore[assignment]
