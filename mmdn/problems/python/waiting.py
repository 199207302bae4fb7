"""Waiting for a compilation, which cannot be interrupted, for only as long as a run has time."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

# A run waits this many seconds whatever its limits, which is enough for all but long programs.
_GRACE_SECONDS = 1.0
# After that it looks at its limits this often.
_POLL_SECONDS = 0.05


class StillCompiling(Exception):
    """The caller stopped waiting. The compilation goes on, and its code is kept."""


def start_compiling(compile_program: Callable[[], Any]) -> Future[Any]:
    """In a thread of its own. Python waits for that before it exits, since XLA may crash if it is cut off."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(compile_program())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="mmdn-compiler").start()
    return future


def wait_for_code(future: Future[Any], should_stop: Callable[[], object]) -> Any:
    """The result, or else StillCompiling once `should_stop` says so."""
    wait([future], _GRACE_SECONDS)
    while not future.done():
        if should_stop():
            raise StillCompiling
        wait([future], _POLL_SECONDS)
    return future.result()
