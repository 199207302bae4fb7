"""Bounds how many threads of a worker do one kind of work."""

import logging
from collections.abc import Callable
from threading import Condition, Event, Thread

from app.store.database import OUTAGES, cause

log = logging.getLogger(__name__)


class Slots:
    """`step` does one piece of work, and returns False if there was none."""

    def __init__(self, count: int, step: Callable[[], bool], stopping: Event) -> None:
        self._count, self._step, self._stopping = count, step, stopping
        self._changed = Condition()
        self._busy = 0
        self._wakes = 0

    def drain(self) -> bool:
        """Work in the calling thread until nothing is left. False, at once, if every slot is taken."""
        with self._changed:
            self._wakes += 1
            if self._busy == self._count:
                return False
            self._busy += 1
        while True:
            wakes = self._wakes
            if not self._stopping.is_set() and self._try_step():
                continue
            with self._changed:
                # A wake that came during the last look, and found no slot, may be for work that the look missed.
                if wakes == self._wakes:
                    self._busy -= 1
                    self._changed.notify_all()
                    return True

    def fill(self) -> None:
        """Start draining in every free slot."""
        for _ in range(self._count - self._busy):
            Thread(target=self.drain, daemon=True).start()

    def wait_until_idle(self, seconds: float) -> None:
        with self._changed:
            self._changed.wait_for(lambda: not self._busy, seconds)

    def _try_step(self) -> bool:
        try:
            return self._step()
        except OUTAGES as error:
            log.warning("Cannot take work from the database", extra={"cause": cause(error)})
        except Exception:
            log.exception("Cannot take work")
        return False
