"""Celery's settings, and the sending of messages.

A message only wakes a worker, which then takes its work from the database. One that is lost costs a delay until the
next sweep, and one that arrives twice costs a query.
"""

import logging
from contextlib import suppress
from queue import Full, Queue
from threading import Thread

from celery import Celery
from sqlalchemy import URL

from app.config import Config
from app.logs import redacted

RUN_JOBS = "mmdn.run_jobs"
CHECK_PROBLEMS = "mmdn.check_problems"

log = logging.getLogger(__name__)


def celery_app(config: Config) -> Celery:
    app = Celery("mmdn", set_as_current=False, fixups=[])
    app.conf.update(
        task_default_queue=config.queue,
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_timeout=2,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        worker_enable_remote_control=False,
        # No limit: Celery's loop notices a freed thread only seconds later, and a check would wait behind the jobs.
        worker_prefetch_multiplier=0,
    )
    if config.broker_url is None:
        url = URL.create("sqlite", database=str(config.data_file("broker.db")))
        app.conf.update(broker_url=str(url), broker_transport="app.broker.embedded:Transport")
        options: dict[str, object] = {}
    else:
        app.conf.update(broker_url=config.broker_url)
        options = {"global_keyprefix": f"{config.queue}:", "socket_timeout": 2, "socket_connect_timeout": 2}
    app.conf.update(broker_transport_options=options | {"max_retries": 0})
    return app


class Broker:
    """Sends from a thread of its own, so that a broker that is down or hung delays no request."""

    def __init__(self, config: Config) -> None:
        self.celery = celery_app(config)
        self._outbox: Queue[tuple[str, tuple[int, ...]]] = Queue(maxsize=64)
        Thread(target=self._send_forever, name="broker", daemon=True).start()

    def nudge(self, task: str, *arguments: int) -> None:
        with suppress(Full):
            self._outbox.put_nowait((task, arguments))

    def answers(self) -> bool:
        try:
            with self.celery.connection_for_write() as connection:
                connection.ensure_connection(max_retries=0)
                connection.default_channel.queue_declare(self.celery.conf.task_default_queue)
        except Exception:  # Each transport has errors of its own.
            return False
        return True

    def _send_forever(self) -> None:
        failing = False
        while True:
            task, arguments = self._outbox.get()
            try:
                self.celery.send_task(task, arguments, ignore_result=True)
                failing = False
            except Exception as error:
                if not failing:
                    reason = redacted(str(error)).partition("\n")[0]
                    log.warning("The broker takes no messages; workers find jobs by sweeping", extra={"cause": reason})
                failing = True
