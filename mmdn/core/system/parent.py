"""Noticing that the process which started this one has ended, even by kill -9."""

import os
from collections.abc import Callable
from threading import Thread


def watch_parent(on_end: Callable[[], object]) -> None:
    """Call `on_end` in a thread once standard input closes. It must be a pipe that only the parent writes."""
    # On Windows, loading a library hangs for as long as a thread reads standard input. So the pipe is moved.
    lifeline = os.dup(0)
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)

    def wait() -> None:
        while os.read(lifeline, 1):
            pass
        on_end()

    Thread(target=wait, name="parent", daemon=True).start()
