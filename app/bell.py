"""Wakes a process on the same machine that would otherwise find the news at its next poll."""

import hashlib
import select
import socket
import sys
import time
import weakref
from contextlib import suppress
from functools import cached_property

from app.store.database import Database


class Bell:
    """A ring says only "look now", and may be lost, so whoever listens must still poll.

    It is a datagram to a name in Linux's abstract namespace, which leaves no file. Elsewhere nothing is ever heard,
    and neither is it by any listener but the first.
    """

    def __init__(self, topic: str) -> None:
        self.heard = False  # whether any ring has arrived yet, and so later ones may be expected to
        self._address = f"\0mmdn-{hashlib.sha256(topic.encode()).hexdigest()[:32]}"

    def ring(self) -> None:
        if sys.platform == "linux":
            with suppress(OSError), _socket() as sender:
                sender.sendto(b"!", self._address)

    @cached_property
    def ear(self) -> socket.socket | None:
        """Readable after a ring, until `clear`. None if this process cannot listen."""
        if sys.platform == "linux":
            with suppress(OSError):
                ear = _socket()
                weakref.finalize(self, ear.close)
                ear.bind(self._address)
                return ear
        return None

    def clear(self) -> None:
        with suppress(BlockingIOError):
            while self.ear:
                self.ear.recv(1)
                self.heard = True

    def wait(self, seconds: float) -> None:
        if self.ear is None:
            time.sleep(seconds)
            return
        rings = select.poll()
        rings.register(self.ear, select.POLLIN)
        if rings.poll(1000 * seconds):
            self.clear()


def endings(database: Database) -> Bell:
    """Rung by a worker when a job or a check in this database has ended."""
    return Bell(f"endings {database.engine.url}")  # whose text hides the password


def _socket() -> socket.socket:
    made = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    made.setblocking(False)
    return made
