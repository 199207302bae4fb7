"""Runs in other processes, one a core."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from itertools import islice
from multiprocessing.connection import Connection
from queue import Empty, SimpleQueue
from threading import Thread
from typing import TypeVar

from mmdn.core.system import system

# On Windows, Ctrl-C is noticed only when a wait ends.
_WAIT_SECONDS = 0.2
# One task running and one ready, so that no process waits for the next.
_TASKS_PER_PROCESS = 2

Task = TypeVar("Task")
Answer = TypeVar("Answer")


def in_parallel(
    function: Callable[[Task], Answer], tasks: Sequence[Task], processes: int
) -> Generator[tuple[Task, Answer], None, None]:
    """Each task with its answer, as they end. Closing the iterator ends the processes at once."""
    if not tasks:
        return
    # A process forked after JAX has computed would hang.
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    processes = min(processes, len(tasks), system.MOST_PROCESSES)
    pool = ProcessPoolExecutor(processes, context, _follow_parent, (lifeline,))
    waiting = iter(tasks)
    running: dict[Future[Answer], Task] = {}
    ended: SimpleQueue[Future[Answer]] = SimpleQueue()

    def start(count: int) -> None:
        for task in islice(waiting, count):
            future = pool.submit(function, task)
            running[future] = task
            future.add_done_callback(ended.put)

    with pool, lifeline, held:
        start(_TASKS_PER_PROCESS * processes)
        while running:
            future = _take_next(ended)
            yield running.pop(future), future.result()
            start(1)


def _take_next(ended: SimpleQueue[Future[Answer]]) -> Future[Answer]:
    """`concurrent.futures.wait` would not do: Ctrl-C can leave it holding locks that the pool needs to shut down."""
    while True:
        with suppress(Empty):
            return ended.get(timeout=_WAIT_SECONDS)


def _follow_parent(lifeline: Connection) -> None:
    """Exit when the parent lets go of the pipe, which it does even if it is killed."""

    def watch() -> None:
        with suppress(BrokenPipeError):  # which is how Windows may tell
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a user's problem prints must not get into the parent's output.
    Thread(target=watch, daemon=True).start()
