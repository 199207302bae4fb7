"""Runs in other processes, one a core."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from contextlib import suppress
from multiprocessing.connection import Connection
from threading import Thread
from typing import TypeVar

from mmdn.core.system import system

# On Windows, Ctrl-C is noticed only when a wait ends.
_WAIT_SECONDS = 0.2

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
    pool = ProcessPoolExecutor(min(processes, len(tasks), system.MOST_PROCESSES), context, _follow_parent, (lifeline,))
    with pool, lifeline, held:
        futures = {pool.submit(function, task): task for task in tasks}
        while futures:
            for future in wait(futures, _WAIT_SECONDS, FIRST_COMPLETED).done:
                yield futures.pop(future), future.result()


def _follow_parent(lifeline: Connection) -> None:
    """Exit when the parent lets go of the pipe, which it does even if it is killed."""

    def watch() -> None:
        with suppress(BrokenPipeError):  # which is how Windows may tell
            lifeline.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)  # What a user's problem prints must not get into the parent's output.
    Thread(target=watch, daemon=True).start()
