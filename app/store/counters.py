"""Totals for /metrics. They live in the database, so every API process reports the same ones."""

from sqlalchemy import Connection, select

from app.store.database import upsert
from app.store.tables import counters


def add(connection: Connection, name: str, amount: float = 1) -> None:
    upsert(connection, counters, {"name": name, "value": amount}, value=counters.c.value + amount)


def totals(connection: Connection) -> dict[str, float]:
    return {row.name: row.value for row in connection.execute(select(counters))}
