"""The data files of uploads. An owner's equal sets are stored once, while a problem, job or study uses them."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, delete, exists, func, insert, select

from app.store.database import upsert
from app.store.studies import study_templates
from app.store.tables import data_files, data_sets, job_tasks, problems

_UNUSED = [~exists().where(user.c.data_id == data_sets.c.id) for user in (problems, job_tasks, study_templates)]


def set_id(owner: str, files: Mapping[str, bytes]) -> str:
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    return hashlib.sha256(json.dumps([owner, digests], sort_keys=True).encode()).hexdigest()


def add(connection: Connection, owner: str, data_id: str, files: Mapping[str, bytes]) -> bool:
    """Store the files under their `set_id`, and hold them as `hold` does. False if they were there already."""
    listing = [{"name": name, "size": len(files[name])} for name in sorted(files)]
    row = {"id": data_id, "owner": owner, "size": sum(map(len, files.values())), "listing": listing}
    upsert(connection, data_sets, row, owner=owner)
    if connection.scalar(select(exists().where(data_files.c.data_id == data_id))):
        return False
    for name, content in files.items():
        connection.execute(insert(data_files), {"data_id": data_id, "name": name, "content": content})
    return True


def hold(connection: Connection, data_id: str) -> bool:
    """Keep the set from being released before the commit. False if it is gone."""
    query = select(data_sets.c.id).filter_by(id=data_id).with_for_update(read=True, key_share=True)
    return connection.scalar(query) is not None


def release_unused(connection: Connection, owner: str | None = None) -> None:
    """Remove the sets that nothing uses any more: the owner's, or everyone's."""
    unused = select(data_sets.c.id).where(*_UNUSED).with_for_update(skip_locked=True)
    # Asked twice, since a use may have been committed between the first look and the lock.
    for data_id in connection.scalars(unused if owner is None else unused.filter_by(owner=owner)).all():
        connection.execute(delete(data_sets).where(data_sets.c.id == data_id, *_UNUSED))


def stored_bytes(connection: Connection, owner: str) -> int:
    return int(connection.scalar(select(func.sum(data_sets.c.size)).filter_by(owner=owner)) or 0)


def files(connection: Connection, data_id: str) -> dict[str, bytes]:
    rows = connection.execute(select(data_files.c.name, data_files.c.content).filter_by(data_id=data_id))
    return {row.name: row.content for row in rows}


def listing(connection: Connection, data_id: str | None) -> list[dict[str, Any]]:
    return connection.scalar(select(data_sets.c.listing).filter_by(id=data_id)) or []


def content(connection: Connection, data_id: str | None, name: str) -> bytes | None:
    return connection.scalar(select(data_files.c.content).filter_by(data_id=data_id, name=name))
