"""API keys. A key is 256 random bits, so a plain SHA-256 of it is safe to store and quick to look up."""

import hashlib
import secrets
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, func, insert, select, update

from app.store.database import now
from app.store.tables import api_keys


def create(connection: Connection, owner: str) -> tuple[str, str]:
    """The new key's id, and the key itself, which cannot be recovered later."""
    key_id = secrets.token_hex(4)
    key = f"mmdn_{key_id}_{secrets.token_urlsafe(32)}"
    connection.execute(insert(api_keys).values(id=key_id, owner=owner, digest=_digest(key), created_at=now()))
    return key_id, key


def owner_of(connection: Connection, key: str) -> str | None:
    return connection.scalar(select(api_keys.c.owner).filter_by(digest=_digest(key), revoked_at=None))


def ever_made(connection: Connection) -> bool:
    """Revoked keys count, or revoking the last one would open the service."""
    return connection.scalar(select(api_keys.c.id).limit(1)) is not None


def listed(connection: Connection) -> Sequence[Row[Any]]:
    return connection.execute(select(api_keys).order_by(api_keys.c.created_at)).all()


def revoke(connection: Connection, key_id: str) -> bool:
    first_revoked = func.coalesce(api_keys.c.revoked_at, now())
    return connection.execute(update(api_keys).filter_by(id=key_id).values(revoked_at=first_revoked)).rowcount == 1


def _digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()
