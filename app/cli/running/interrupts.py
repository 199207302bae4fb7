"""What signals mean during a run. A first Ctrl-C asks for the best front so far, and a second ends the command."""

import os
import signal
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import active_children
from threading import Event, Thread
from typing import Any, NoReturn

from app.cli.running.exits import Exit

_FINISHING = b"\nFinishing with the best front so far. Ctrl-C again cancels.\n"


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
def finishing_there() -> Iterator[Event]:
    """The first Ctrl-C sets the event, and the second raises KeyboardInterrupt."""
    finish = Event()

    def first(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        _ask(finish)

    with handling(signal.SIGINT, first):
        yield finish


@contextmanager
def finishing_here() -> Iterator[Event]:
    """The first Ctrl-C sets the event, and the second ends the process.

    Python runs no handler until JAX's compiler or a compiled loop returns, so a thread listens for both.
    """
    finish = Event()
    heard, told = socket.socketpair()
    told.setblocking(False)

    def listen() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] == signal.SIGINT and finish.is_set():
                    _end()
                if number[0] == signal.SIGINT:
                    _ask(finish)

    Thread(target=listen, name="interrupts", daemon=True).start()
    with told:
        usual = signal.set_wakeup_fd(told.fileno())
        try:
            with handling(signal.SIGINT, lambda *_: None):
                yield finish
        finally:
            signal.set_wakeup_fd(usual)


def _end() -> NoReturn:
    try:
        for worker in active_children():  # They ignore Ctrl-C, and would wait for work for ever.
            worker.terminate()
    finally:
        os._exit(Exit.CANCELLED)


def _ask(finish: Event) -> None:
    finish.set()
    os.write(sys.stderr.fileno(), _FINISHING)  # Unbuffered, since the signal may have come in the middle of a print.
