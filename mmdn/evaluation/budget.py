"""The limits on a run's evaluations and time."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from math import inf
from threading import Event
from time import perf_counter
from typing import Literal

Limit = Literal["max_evaluations", "max_seconds", "finished"]


class Exhausted(Exception):
    """An evaluation was asked for past a limit. The method answers with its best front so far."""

    def __init__(self, limit: Limit) -> None:
        super().__init__(limit)
        self.limit = limit


@dataclass
class Budget:
    """The limits, and the points at which the functions have run. The clock starts when this is made.

    `ended_compiling` is set if a limit ended the wait for a compilation.
    """

    max_evaluations: int | None = None
    max_seconds: float | None = None
    finish: Event | None = None
    spent: int = 0
    began: float = field(default_factory=perf_counter)
    ended_compiling: bool = False

    @property
    def can_interrupt(self) -> bool:
        return self.max_seconds is not None or self.finish is not None

    @property
    def remaining(self) -> float:
        return inf if self.max_evaluations is None else max(self.max_evaluations - self.spent, 0)

    @property
    def seconds_left(self) -> float:
        return inf if self.max_seconds is None else self.max_seconds - (perf_counter() - self.began)

    @contextmanager
    def reserving(self, calls: int, seconds: float) -> Iterator[None]:
        """Within the block, the budget ends so many calls and seconds early."""
        max_evaluations = self.max_evaluations
        max_seconds = self.max_seconds
        if max_evaluations is not None:
            self.max_evaluations = max_evaluations - calls
        if max_seconds is not None:
            self.max_seconds = max_seconds - seconds
        try:
            yield
        finally:
            self.max_evaluations = max_evaluations
            self.max_seconds = max_seconds

    @contextmanager
    def waived(self) -> Iterator[None]:
        """No limit holds within the block, which is for recalling what has been paid for."""
        limits = self.max_evaluations, self.max_seconds, self.finish
        self.max_evaluations = self.max_seconds = self.finish = None
        try:
            yield
        finally:
            self.max_evaluations, self.max_seconds, self.finish = limits

    def interruption(self) -> Limit | None:
        """Why the run must end now, whatever calls remain."""
        if self.finish is not None and self.finish.is_set():
            return getattr(self.finish, "limit", "finished")  # A worker's event tells whether time ran out.
        if self.seconds_left <= 0:
            return "max_seconds"
        return None

    def allot(self, share: float) -> Callable[[], bool]:
        """A function that says when `share` of the time that is left now has passed, or the run must end."""
        if self.max_seconds is None:
            return lambda: self.interruption() is not None
        kept = (1 - share) * self.seconds_left
        return lambda: self.interruption() is not None or self.seconds_left < kept

    def require(self, calls: int) -> None:
        """Raise Exhausted unless there is time left, and room for so many calls."""
        if self.interruption() or calls > self.remaining:
            raise self.exhausted()

    def exhausted(self) -> Exhausted:
        return Exhausted(self.interruption() or "max_evaluations")
