"""Connections, transactions and the clock, alike on SQLite and Postgres."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from threading import Lock
from typing import Any

from sqlalchemy import URL, Connection, Double, Engine, Table, create_engine, event, exc, make_url
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.expression import FunctionElement

from app import SetupError
from app.config import ENCODING_ADVICE, Config
from app.logs import redacted

# Errors that may pass: the server is away, the disk is full, every connection is in use. Postgres's "internal"
# errors include a transaction that it ended for idling, and a write to a server that has become a read-only standby.
OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.InternalError, exc.TimeoutError)

_BUSY_SECONDS = 30
_OLDEST_SQLITE = (3, 35)  # The first with RETURNING.


class now(FunctionElement[float]):
    """The database's clock, in seconds since the epoch. Workers' own clocks may disagree."""

    type = Double()
    inherit_cache = True


@compiles(now, "sqlite")
def _sqlite_now(*_: Any, **__: Any) -> str:
    return "((julianday('now') - 2440587.5) * 86400.0)"


@compiles(now, "postgresql")
def _postgres_now(*_: Any, **__: Any) -> str:
    return "date_part('epoch', statement_timestamp())"


class Database:
    def __init__(self, config: Config) -> None:
        url = _url(config)
        self.embedded = url.get_backend_name() == "sqlite"
        if self.embedded and sqlite3.sqlite_version_info < _OLDEST_SQLITE:
            raise SetupError(
                f"This Python has SQLite {sqlite3.sqlite_version}, and mmdn needs {'.'.join(map(str, _OLDEST_SQLITE))} "
                "or later. Use a Python with a newer one, or name a Postgres database in MMDN_DATABASE_URL."
            )
        self.engine = sqlite_engine(url, synchronous="FULL") if self.embedded else _postgres_engine(url)
        # SQLite's own wait for its one writer polls and is not fair, so this process's threads line up here.
        self._writer: AbstractContextManager[Any] = Lock() if self.embedded else nullcontext()
        # A machine that freezes or vanishes in mid-transaction would hold its locks, and stall all others, for hours.
        idle_limit = f"SET LOCAL idle_in_transaction_session_timeout = {round(1000 * config.lease_seconds)}"
        self._opening = "BEGIN IMMEDIATE" if self.embedded else idle_limit

    def read(self) -> Connection:
        """A connection for queries, to use in `with`."""
        return self.engine.connect()

    @contextmanager
    def write(self) -> Iterator[Connection]:
        """A transaction that commits at the end of the block, or rolls back on an exception."""
        with self._writer, self.engine.begin() as connection:
            connection.exec_driver_sql(self._opening)
            yield connection

    def close(self) -> None:
        self.engine.dispose()


def upsert(connection: Connection, table: Table, row: dict[str, Any], **changes: Any) -> None:
    """Insert `row`, or apply `changes` to the row with its key. Either way the row is locked until the commit."""
    dialect: Any = sqlite if connection.dialect.name == "sqlite" else postgresql
    connection.execute(
        dialect.insert(table).values(row).on_conflict_do_update(index_elements=table.primary_key, set_=changes)
    )


def cause(error: Exception) -> str:
    """The driver's own words for a failure, on one line, without the statement or credentials."""
    words = redacted(str(getattr(error, "orig", None) or error)).strip().partition("\n")[0]
    # SQLite says no more than this of a quota, or of a disk too full to open the log's index.
    return f"{words}. Is the disk full?" if words == "disk I/O error" else words


def is_disk_full(error: Exception) -> bool:
    driver = getattr(error, "orig", None)
    return getattr(driver, "sqlite_errorcode", 0) == sqlite3.SQLITE_FULL or getattr(driver, "sqlstate", "") == "53100"


def sqlite_engine(url: URL | str, *, synchronous: str) -> Engine:
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS}, max_overflow=-1, hide_parameters=True)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: object) -> None:
        _use_write_ahead_log(connection)
        connection.execute(f"PRAGMA synchronous = {synchronous}")
        connection.execute("PRAGMA foreign_keys = ON")

    return engine


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    # Of two processes that open a new file at once, one is told "busy" without the usual wait.
    deadline = time.monotonic() + _BUSY_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _postgres_engine(url: URL) -> Engine:
    patience = {"connect_timeout": 3, "tcp_user_timeout": 10_000, "keepalives_idle": 5, "keepalives_interval": 2}
    # A prepared statement's generic plan cannot know that nearly every job is finished, and may scan them all.
    arguments: dict[str, object] = {"prepare_threshold": None}
    arguments |= {name: value for name, value in patience.items() if name not in url.query}
    # Otherwise the database's encoding or PGCLIENTENCODING decides, and with SQL_ASCII text comes back as bytes.
    arguments["client_encoding"] = "utf8"
    return create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args=arguments,
        pool_pre_ping=True,
        pool_size=8,
        max_overflow=8,
        pool_timeout=10,
        hide_parameters=True,
    )


def _url(config: Config) -> URL:
    if config.database_url is None:
        return URL.create("sqlite", database=str(config.data_file("mmdn.db")))
    try:
        url = make_url(config.database_url)
        backend = url.drivername.partition("+")[0]
        # After a bare @ the rest of a password is read as the host or the name, which errors would quote.
        if backend in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
            return url
        if backend == "sqlite" and url.database not in (None, "", ":memory:"):
            return url
    except (exc.ArgumentError, ValueError):
        pass
    raise SetupError(
        f"MMDN_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST/NAME or sqlite:///FILE. {ENCODING_ADVICE}."
    )
