"""Where a run's time goes."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

from mmdn.problems.python.compiler import compile_seconds


class Clock:
    """`phases` holds the seconds spent in each, with no second counted twice."""

    def __init__(self) -> None:
        self.phases: dict[str, float] = defaultdict(float)

    @contextmanager
    def timing(self, phase: str) -> Iterator[None]:
        """Add the block's time to `phase`, less that of compilation and of timed blocks inside it."""
        began = perf_counter()
        counted_before = self._count_seconds()
        yield
        counted_inside = self._count_seconds() - counted_before
        self.phases[phase] += perf_counter() - began - counted_inside

    def _count_seconds(self) -> float:
        return sum(self.phases.values()) + compile_seconds()
