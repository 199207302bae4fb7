"""Celery's settings, and the sending of messages.

A message only wakes a worker, which then takes its work from the database. One that is lost costs a delay until the
next sweep, and one that arrives twice costs a query.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from queue import Full, Queue
from threading import Thread

from celery import Celery
from redis import ResponseError
from sqlalchemy import URL

from app.broker.tls import ADVICE, is_distrust, split_tls
from app.config import Config
from app.logs import redacted

RUN_JOBS = "mmdn.run_jobs"
CHECK_PROBLEMS = "mmdn.check_problems"
SILENT = "The broker does not answer."

log = logging.getLogger(__name__)


def celery_app(config: Config) -> Celery:
    # These are meant for some other program, but Celery prefers them to its settings, whenever it reads one.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = Celery("mmdn", set_as_current=False, fixups=[])
    app.conf.update(
        task_default_queue=config.queue,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_timeout=2,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_channel_error_retry=True,  # Or else any error reply from Redis ends the worker.
        worker_enable_remote_control=False,
        # No limit: Celery's loop notices a freed thread only seconds later, and a check would wait behind the jobs.
        worker_prefetch_multiplier=0,
    )
    if config.broker_url is None:
        url = URL.create("sqlite", database=str(config.data_file("broker.db")))
        app.conf.update(broker_url=str(url), broker_transport="app.broker.embedded:Transport")
        options: dict[str, object] = {}
    else:
        address, tls = split_tls(config.broker_url)
        app.conf.update(broker_url=address, broker_use_ssl=tls)
        options = {"global_keyprefix": f"{config.queue}:", "socket_timeout": 2, "socket_connect_timeout": 2}
    app.conf.update(broker_transport_options=options | {"max_retries": 0})
    return app


class Broker:
    """Sends from a thread of its own, so that a broker that is down or hung delays no request."""

    def __init__(self, config: Config) -> None:
        self.celery = celery_app(config)
        self._is_redis = config.broker_url is not None
        self._failing = False
        self._outbox: Queue[tuple[str, tuple[int, ...]]] = Queue(maxsize=64)
        Thread(target=self._send_forever, name="broker", daemon=True).start()

    def nudge(self, task: str, *arguments: int) -> None:
        with suppress(Full):
            self._outbox.put_nowait((task, arguments))

    def fault(self) -> str | None:
        """Why the broker would take no message now, in words that anyone may read."""
        try:
            self._probe()
        except Exception as error:  # Each transport has errors of its own.
            if is_distrust(error):
                return f"{SILENT} {ADVICE}"
            refused = isinstance(error, ResponseError) or isinstance(error.__cause__, ResponseError)
            return "The broker refuses messages: it may be read-only or full." if refused else SILENT
        return None

    def _probe(self) -> None:
        with self.celery.connection_for_write() as connection:
            connection.ensure_connection(max_retries=0)
            connection.default_channel.queue_declare(self.celery.conf.task_default_queue)
            if self._is_redis:  # A replica answers all but a write.
                connection.default_channel.client.set("probe", "", ex=1)

    def _send_forever(self) -> None:
        if self._is_redis:
            with self._reporting():  # So that the log names a mistake in the URL at the start.
                self._probe()
        while True:
            message = self._outbox.get()
            # A new connection after each failure: after a failover, the old one leads to a replica for good.
            with self._reporting(), self.celery.connection_for_write() as connection:
                while True:
                    self.celery.send_task(*message, ignore_result=True, connection=connection)
                    self._failing = False
                    message = self._outbox.get()

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        """Log the first failure of a series, and go on."""
        try:
            yield
        except Exception as error:
            if not self._failing:
                reason = {"cause": redacted(str(error)).partition("\n")[0]}
                log.warning("The broker takes no messages; workers find jobs by sweeping", extra=reason)
                if is_distrust(error):
                    log.error(ADVICE)
            self._failing = True
