"""One attempt at a claimed row: keeps its lease, relays its progress, and notices a lost claim or a finish."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from threading import Event, Thread
from typing import Self, TypeVar

from sqlalchemy import Connection

from app.store import leases, queue
from app.store.database import OUTAGES, Database, cause
from app.store.leases import Claim
from app.store.tables import jobs
from mmdn.results.result import Progress

# The time between progress writes, and so also the longest before a cancel or a finish is seen.
_BEAT_SECONDS = 0.25

Answer = TypeVar("Answer")

log = logging.getLogger(__name__)


def log_fields(claim: Claim) -> dict[str, object]:
    return {"job" if claim.table is jobs else "problem": claim.id, "attempt": claim.attempt}


class Attempt:
    """Talks to the database from its own thread, so that an outage holds up neither the job nor its time limit."""

    def __init__(self, database: Database, claim: Claim, lease_seconds: float, stopping: Event) -> None:
        self._database, self._claim, self._lease_seconds, self._stopping = database, claim, lease_seconds, stopping
        self._over = Event()
        self._lost = self._finish = False
        self._progress: Progress | None = None

    def __enter__(self) -> Self:
        Thread(target=self._keep, name=f"lease-{self._claim.id}", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._over.set()

    def report(self, progress: Progress) -> None:
        self._progress = progress

    def should_stop(self) -> bool:
        return self._lost or self._stopping.is_set()

    def should_finish(self) -> bool:
        return self._finish

    def read(self, query: Callable[[Connection], Answer]) -> Answer | None:
        """The answer, waiting out an outage. None if the worker stops first."""
        return self._patiently(self._database.read, query)

    def record(self, write: Callable[[Connection], bool]) -> bool:
        """Commit the outcome, waiting out an outage. `write` is fenced, so repeating it is safe."""
        return bool(self._patiently(self._database.write, write))

    def _patiently(
        self, connect: Callable[[], AbstractContextManager[Connection]], use: Callable[[Connection], Answer]
    ) -> Answer | None:
        warned = False
        while True:
            try:
                with connect() as connection:
                    return use(connection)
            except OUTAGES as error:
                if not warned:
                    log.warning("Waiting for the database", extra=log_fields(self._claim) | {"cause": cause(error)})
                warned = True
                if self._stopping.wait(0.5):
                    return None

    def _keep(self) -> None:
        renewed, saved = time.monotonic(), None
        while not self._lost and not self._over.wait(_BEAT_SECONDS):
            progress, began = self._progress, time.monotonic()
            try:
                if progress is saved and began - renewed < self._lease_seconds / 4:
                    with self._database.read() as connection:
                        self._lost = not leases.holds(connection, self._claim)
                        self._finish = queue.finish_is_asked(connection, self._claim)
                    continue
                # Each report is tried once, so that one which cannot be stored does not hold up the renewals.
                unsaved, saved = None if progress is saved else progress, progress
                with self._database.write() as connection:
                    self._lost = not leases.renew(connection, self._claim, self._lease_seconds)
                    self._finish = queue.finish_is_asked(connection, self._claim)
                    if unsaved is not None:
                        queue.save_progress(connection, self._claim, unsaved)
                renewed = began
            except OUTAGES:
                continue  # The job goes on. If its lease runs out meanwhile, the fence decides who may finish it.
            except Exception:
                log.exception("Cannot save progress", extra=log_fields(self._claim))
