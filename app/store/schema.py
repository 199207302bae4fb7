"""Runs the migrations, and checks that a database has this release's schema."""

import logging
from pathlib import Path

from alembic import command
from alembic.config import Config as AlembicConfig
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, select

from app import SetupError
from app.store.database import Database

_APP = Path(__file__).parent.parent
_SCRIPTS = _APP / "migrations" if (_APP / "migrations").is_dir() else _APP.parent / "alembic"
_MIGRATION_LOCK = int.from_bytes(b"mmdn")
# SQL_ASCII stores the bytes that it is given, which are UTF-8.
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")

log = logging.getLogger(__name__)


def migrate(database: Database) -> None:
    """Upgrade in one transaction. Several processes may call this at once."""
    with database.write() as connection:
        if not database.embedded:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        if not _is_current(connection):
            config = AlembicConfig(attributes={"connection": connection})
            config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
            command.upgrade(config, "head")


def require_current(database: Database) -> None:
    with database.read() as connection:
        if not _is_current(connection):
            raise SetupError("The database lacks this release's schema. Run `mmdn migrate` first.")


def _is_current(connection: Connection) -> bool:
    scripts = ScriptDirectory(_SCRIPTS)
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision is not None and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise SetupError(f"The database is from a newer release (schema {revision}), and is untouched. Upgrade mmdn.")
    if connection.dialect.name == "postgresql":
        _check_encoding(connection, in_use=revision is not None)
    return revision == scripts.get_current_head()


def _check_encoding(connection: Connection, *, in_use: bool) -> None:
    encoding = connection.scalar(select(func.current_setting("server_encoding")))
    if encoding not in _WHOLE_ENCODINGS:
        fault = f"The database's encoding, {encoding}, cannot hold all text."
        remedy = "one made by `createdb --encoding=UTF8 --locale=C --template=template0`"
        if not in_use:
            raise SetupError(f"{fault} Use {remedy}.")
        log.warning("%s Restore a backup of it into %s", fault, remedy)
