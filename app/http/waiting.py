"""Holds replies until something ends. However many wait, they share one query, and none holds a thread."""

import asyncio
import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, field
from time import monotonic
from typing import Annotated

from fastapi import Depends, Header, Query
from sqlalchemy import Connection

from app.bell import endings
from app.store.database import OUTAGES, Database

LONGEST_WAIT = 60.0

# Polls are spaced at a share of the youngest wait's age, so polling adds about that share to a job's latency.
_SHARE_OF_AGE, _SHORTEST_PAUSE, _LONGEST_PAUSE = 0.03, 0.01, 0.25
# With SQLite every worker is on this machine, and rings when something ends. Polls then only catch the rest.
_PAUSE_WITH_BELL = 0.1

# Given ids, returns those that have not ended.
Unfinished = Callable[[Connection, Collection[str]], set[str]]


@dataclass(frozen=True, eq=False)
class _Waiter:
    unfinished: Unfinished
    id: str
    since: float = field(default_factory=monotonic)
    released: asyncio.Event = field(default_factory=asyncio.Event)


class Watcher:
    def __init__(self, database: Database) -> None:
        self.closing = False  # Set at shutdown, to release everyone.
        self._database = database
        self._waiters: set[_Waiter] = set()
        self._poller: asyncio.Task[None] | None = None
        self._arrived, self._rung = asyncio.Event(), asyncio.Event()
        self._bell = endings(database)

    async def wait(self, unfinished: Unfinished, id: str, seconds: float) -> None:
        """Return when `unfinished` no longer lists `id`, or after `seconds`."""
        waiter = _Waiter(unfinished, id)
        self._waiters.add(waiter)
        self._arrived.set()
        if self._poller is None or self._poller.done():
            self._poller = asyncio.create_task(self._listen())
        try:
            await _until(waiter.released, min(seconds, LONGEST_WAIT))
        finally:
            self._waiters.discard(waiter)

    async def _listen(self) -> None:
        loop, ear = asyncio.get_running_loop(), self._bell.ear
        if ear:
            loop.add_reader(ear, self._hear)
        try:
            await self._poll()
        finally:
            if ear:
                loop.remove_reader(ear)

    def _hear(self) -> None:
        self._bell.clear()
        self._rung.set()
        self._arrived.set()

    async def _poll(self) -> None:
        while self._waiters:
            age = monotonic() - max(waiter.since for waiter in self._waiters)
            self._arrived.clear()
            shortest = _PAUSE_WITH_BELL if self._bell.heard and self._database.embedded else _SHORTEST_PAUSE
            await _until(self._rung, shortest)
            if not self._rung.is_set() and (rest := min(age * _SHARE_OF_AGE, _LONGEST_PAUSE) - shortest) > 0:
                await _until(self._arrived, rest)
            self._rung.clear()
            waiters = list(self._waiters)
            with suppress(*OUTAGES):
                for waiter in waiters if self.closing else await asyncio.to_thread(self._ended, waiters):
                    self._waiters.discard(waiter)
                    waiter.released.set()

    def _ended(self, waiters: list[_Waiter]) -> list[_Waiter]:
        with self._database.read() as connection:
            still = {
                query: query(connection, {waiter.id for waiter in waiters if waiter.unfinished is query})
                for query in {waiter.unfinished for waiter in waiters}
            }
        return [waiter for waiter in waiters if waiter.id not in still[waiter.unfinished]]


async def _until(event: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


async def _preferred_wait(
    prefer: Annotated[str, Header(alias="Prefer", description="`wait=SECONDS` holds the reply, 60 s at most.")] = "",
) -> float | None:
    preference = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', prefer, re.IGNORECASE)
    return float(preference[1]) if preference else None


PreferredWait = Annotated[float | None, Depends(_preferred_wait)]
Wait = Annotated[
    float, Query(ge=0, allow_inf_nan=False, description="Seconds to hold the reply until it ends. Cut to 60.")
]
