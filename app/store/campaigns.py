"""Campaigns. A change is worked out with no lock held, and stored only if no other came between."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, delete, insert, select, update

from app.store.database import now
from app.store.tables import campaigns, new_id

_SMALL_COLUMNS = [column for column in campaigns.c if column.name != "body"]


def add(connection: Connection, owner: str, **columns: Any) -> str:
    campaign_id = new_id("camp")
    values = {"id": campaign_id, "owner": owner, "version": 1, "created_at": now(), "changed_at": now()}
    connection.execute(insert(campaigns).values(**values, **columns))
    return campaign_id


def find(connection: Connection, owner: str, campaign_id: str) -> Row[Any] | None:
    return connection.execute(select(campaigns).filter_by(id=campaign_id, owner=owner)).first()


def newest(connection: Connection, owner: str, *, limit: int, before: int | None = None) -> Sequence[Row[Any]]:
    query = select(*_SMALL_COLUMNS).filter_by(owner=owner).order_by(campaigns.c.seq.desc()).limit(limit)
    return connection.execute(query if before is None else query.where(campaigns.c.seq < before)).all()


def replace(connection: Connection, seen: Row[Any], **columns: Any) -> bool:
    """False if the campaign has been changed or removed since it was `seen`."""
    statement = update(campaigns).filter_by(id=seen.id, version=seen.version)
    return connection.execute(statement.values(version=seen.version + 1, changed_at=now(), **columns)).rowcount == 1


def remove(connection: Connection, owner: str, campaign_id: str) -> bool:
    return connection.execute(delete(campaigns).filter_by(id=campaign_id, owner=owner)).rowcount == 1
