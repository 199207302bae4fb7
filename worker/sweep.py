"""A worker's periodic duties. They make up for lost messages and dead workers."""

import logging
import time
from collections.abc import Callable
from threading import Event

from sqlalchemy import Table

from app.config import Config
from app.store import data, jobs, leases
from app.store.database import OUTAGES, Database, cause
from worker.attempt import log_fields
from worker.protocol import Failure
from worker.slots import Slots

_WORKER_LOST = Failure(code="killed", message="The worker stopped answering.").model_dump()
_REMOVAL_BATCH = 200

log = logging.getLogger(__name__)


def repeat(duty: Callable[[], None], seconds: float, stopping: Event) -> None:
    """Do `duty` now and then every `seconds`. An outage is logged once."""
    failing = False
    while not stopping.is_set():
        try:
            duty()
            failing = False
        except OUTAGES as error:
            if not failing:
                log.warning("The database is unavailable", extra={"cause": cause(error)})
            failing = True
        except Exception:
            log.exception("A periodic duty failed")
        stopping.wait(seconds)


class Sweep:
    def __init__(self, config: Config, database: Database, slots: dict[Table, Slots]) -> None:
        self._config, self._database, self._slots = config, database, slots
        self._lenient_until = 0.0

    def __call__(self) -> None:
        try:
            for table, slots in self._slots.items():
                if time.monotonic() >= self._lenient_until:
                    self._recover(table)
                with self._database.read() as connection:
                    if leases.any_queued(connection, table):
                        slots.fill()
            self._apply_retention()
        except OUTAGES:
            # Nobody could renew during the outage. Live workers get time to do so before their leases are judged.
            self._lenient_until = time.monotonic() + self._config.lease_seconds / 2
            raise

    def _recover(self, table: Table) -> None:
        with self._database.read() as connection:
            claim = leases.first_expired(connection, table)
        while claim:
            with self._database.write() as connection:
                if claim := leases.first_expired(connection, table):
                    leases.retry(connection, claim, _WORKER_LOST, self._config.max_attempts)
                    log.warning("lease expired", extra=log_fields(claim))

    def _apply_retention(self) -> None:
        if self._config.retention_days is not None:
            with self._database.write() as connection:
                removed = jobs.remove_older(connection, self._config.retention_days * 86400, limit=_REMOVAL_BATCH)
                if removed:
                    data.release_unused(connection)
            if removed:
                log.info("removed old jobs", extra={"count": removed})
