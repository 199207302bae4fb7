"""Run a worker alone."""

import signal
from argparse import SUPPRESS, ArgumentParser, Namespace
from threading import Event, Thread

from app.cli.imports import uncollected
from app.cli.options import add_data_dir
from mmdn.core.system.parent import watch_parent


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
        watch_parent(stopping.set)

    with uncollected():
        from app.cli.startup import configured, opened
        from app.store.schema import require_current
        from worker.service import Worker

    config = configured(arguments)
    with opened(config) as database:
        require_current(database)
        Worker(config, database, stopping).run()
