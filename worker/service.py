"""The worker process: Celery's consumer and thread pool, the sweep, and the heartbeat."""

import gc
import logging
import socket
from contextlib import suppress
from functools import partial
from threading import Event, Thread

from app import SetupError
from app.broker.client import CHECK_PROBLEMS, RUN_JOBS, Broker
from app.broker.consumer import PausingConsumer
from app.config import Config
from app.store import study_progress, tables, workers
from app.store.database import OUTAGES, Database
from worker.execution import Executor
from worker.isolation.runner import Runner
from worker.pulse import Pulse
from worker.slots import Slots
from worker.sweep import Sweep, repeat

# Checks have slots of their own, so that an upload never waits for a job to end.
_CHECK_SLOTS = 2
_MOST_HOPS = 3
_HAND_BACK_SECONDS = 4
# With the default lease this is a minute, twice the longest that a duty waits for a database that is away or busy.
_LEASES_UNTIL_STUCK = 3

log = logging.getLogger(__name__)


class Worker:
    def __init__(self, config: Config, database: Database, stopping: Event) -> None:
        self._config, self._database, self._stopping = config, database, stopping
        self._id = tables.new_id(socket.gethostname())
        self._peers = 0
        self._pulse = Pulse(config.health_file, _LEASES_UNTIL_STUCK * config.lease_seconds)
        self._broker = Broker(config)
        self._runner = Runner(
            slots=config.concurrency + _CHECK_SLOTS, memory_mb=config.max_memory_mb, trust_python=config.trust_python
        )
        executor = Executor(config, database, self._runner, stopping)
        self._jobs = Slots(config.concurrency, executor.run_next_job, stopping)
        self._checks = Slots(_CHECK_SLOTS, executor.check_next_problem, stopping)

    def run(self) -> None:
        """Work until `stopping` is set, then hand back whatever is running."""
        try:
            self._runner.start()
        except RuntimeError as error:
            raise SetupError(str(error)) from None
        try:
            if self._runner.sandbox_error and not self._config.trust_python:
                reason = {"cause": self._runner.sandbox_error}
                log.warning("No sandbox: Python uploads are refused unless MMDN_TRUST_PYTHON=true", extra=reason)
            consumer = self._start_celery()
            sweep = Sweep(self._config, self._database, {tables.jobs: self._jobs, tables.problems: self._checks})
            for name, duty, seconds in (
                ("sweep", sweep, self._config.sweep_seconds),
                ("studies", partial(study_progress.advance, self._database), self._config.sweep_seconds),
                ("heartbeat", self._beat, self._config.lease_seconds / 4),
            ):
                watched = self._pulse.watched(name, duty)
                Thread(target=repeat, args=(watched, seconds, self._stopping), daemon=True).start()
            gc.freeze()  # A full collection of what was imported would hold up every job.
            log.info("worker ready", extra={"worker": self._id, "slots": self._config.concurrency})
            while not self._stopping.wait(1):
                if not consumer.is_alive():
                    raise SetupError("The worker's connection to the broker ended for good. The log above says why.")
                self._pulse.show()
        finally:
            self._stop()

    def _start_celery(self) -> Thread:
        self._register(RUN_JOBS, self._jobs)
        self._register(CHECK_PROBLEMS, self._checks)
        self._broker.celery.set_default()  # The pool's threads look tasks up in the default app.
        # The controller, unlike `celery worker`, leaves signals and logging to this process.
        controller = self._broker.celery.WorkController(
            hostname=self._id,
            pool_cls="threads",
            consumer_cls=PausingConsumer,
            concurrency=self._config.concurrency + _CHECK_SLOTS + 1,  # One more, to pass messages on when all are busy.
            without_heartbeat=True,
            without_mingle=True,
            without_gossip=True,
        )
        consumer = Thread(target=controller.start, name="celery", daemon=True)
        consumer.start()
        return consumer

    def _register(self, name: str, slots: Slots) -> None:
        def wake(hops: int = 0) -> None:
            if not slots.drain() and hops < min(self._peers, _MOST_HOPS):
                self._broker.nudge(name, hops + 1)  # Another worker may be idle.

        self._broker.celery.task(wake, name=name, shared=False)

    def _beat(self) -> None:
        with self._database.write() as connection:
            workers.beat(connection, self._id, self._config.concurrency, self._config.lease_seconds)
            self._peers = workers.alive(connection)[0] - 1

    def _stop(self) -> None:
        self._stopping.set()
        self._pulse.end()
        for slots in (self._jobs, self._checks):
            slots.wait_until_idle(_HAND_BACK_SECONDS)
        self._runner.close()
        with suppress(*OUTAGES), self._database.write() as connection:
            workers.leave(connection, self._id)
        log.info("worker stopped", extra={"worker": self._id})
