"""Run a worker alone."""

import os
import signal
from argparse import SUPPRESS, ArgumentParser, Namespace
from threading import Event, Thread

from app.cli.imports import uncollected
from app.cli.options import add_data_dir


def configure(parser: ArgumentParser) -> None:
    add_data_dir(parser)
    parser.add_argument("--concurrency", type=int, metavar="N", help="jobs to run at once (default: one a core)")
    parser.add_argument("--attached", action="store_true", help=SUPPRESS)


def run(arguments: Namespace) -> None:
    stopping = Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        # From a thread, since the handler may interrupt the main thread while that holds the event's lock.
        signal.signal(number, lambda *_: Thread(target=stopping.set).start())
    if arguments.attached:
        Thread(target=_stop_with_parent, args=(stopping,), daemon=True).start()

    with uncollected():
        from app.cli.startup import configured, opened
        from app.store.schema import require_current
        from worker.service import Worker

    config = configured(arguments)
    with opened(config) as database:
        require_current(database)
        Worker(config, database, stopping).run()


def _stop_with_parent(stopping: Event) -> None:
    while os.read(0, 1):
        pass
    stopping.set()
