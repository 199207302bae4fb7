"""What signals mean in a local run. A first Ctrl-C asks for the best front so far, and a second ends the command."""

import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from multiprocessing import active_children
from threading import Event, Thread
from typing import Any, NoReturn

from app.cli.running.exits import Exit
from mmdn.core.system import system
from mmdn.results.bar import FINISHING


@contextmanager
def handling(number: signal.Signals, handler: Any) -> Iterator[None]:
    """A signal that is ignored, as Ctrl-C is for a script's background jobs, stays so."""
    usual = signal.getsignal(number)
    signal.signal(number, usual if usual == signal.SIG_IGN else handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


@contextmanager
def finishing(*, programs: bool) -> Iterator[Event]:
    """The first Ctrl-C sets the event, and the second ends the process.

    Python runs no handler until JAX's compiler or a compiled loop returns, so a thread listens for both. With
    `programs`, which are in groups of their own and would run on, it also listens for what else ends a process.
    """
    finish = Event()
    heard, told = socket.socketpair()
    told.setblocking(False)
    endings = system.ENDING_SIGNALS if programs else ()

    def listen() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] in endings or (number[0] == signal.SIGINT and finish.is_set()):
                    _end()
                if number[0] == signal.SIGINT:
                    finish.set()
                    os.write(sys.stderr.fileno(), FINISHING.encode())  # Unbuffered, since a print may be under way.

    Thread(target=listen, name="interrupts", daemon=True).start()
    with told, ExitStack() as stack:
        stack.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(told.fileno()))
        for each in signal.SIGINT, *endings:
            stack.enter_context(handling(each, lambda *_: None))
        yield finish


def _end() -> NoReturn:
    try:
        if simulators := sys.modules.get("mmdn.evaluation.simulator"):
            simulators.stop_simulators()
        for worker in active_children():  # They ignore Ctrl-C, and would wait for work for ever.
            worker.terminate()
    finally:
        os._exit(Exit.CANCELLED)
