"""Handing designs to workers as these become free."""

from collections import deque
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.method.run import Run

# How often a wait looks at the clock and at `finish`.
_POLL_SECONDS = 0.1
# An idle worker waits at least this long for the others. Quick functions then end as whole batches, which repeat with
# the seed.
_LEAST_PATIENCE = 1.0


class Dispatcher:
    """Designs are points of the box. Their results go to the run's log, which has those of `logged` already."""

    def __init__(self, run: Run, n_workers: int, logged: Array) -> None:
        self._unpublished = list(logged)
        self._run = run
        self._pipeline = run.meter.pipeline
        self._n_workers = n_workers
        self._queue: deque[Array] = deque()

    @property
    def running(self) -> Array:
        points = self._pipeline.running if self._pipeline else []
        return np.array(points).reshape(-1, len(self._run.box.lower))

    def queue(self, designs: Array) -> None:
        self._queue.extend({design.tobytes(): design for design in designs}.values())

    def work(self, patience: float) -> None:
        """Until the queue is empty and a worker has been idle for `patience` seconds, or all are."""
        with self._run.timing("evaluation"):
            if self._pipeline is None:
                designs = np.array(self._queue)
                self._queue.clear()
                if len(designs):
                    self._run.evaluator.values(designs)
                return
            self._start_queued()
            while self._queue or len(self.running) >= self._n_workers:
                self._unpublished += self._pipeline.collect(_POLL_SECONDS)
                self._start_queued()
            deadline = perf_counter() + max(patience, _LEAST_PATIENCE)
            while len(self.running) and perf_counter() < deadline:
                self._unpublished += self._pipeline.collect(_POLL_SECONDS)

    def finish(self) -> None:
        """Wait for what is running."""
        with self._run.timing("evaluation"):
            while self._pipeline and len(self.running):
                self._unpublished += self._pipeline.collect(_POLL_SECONDS)

    def publish(self) -> None:
        """Pass what has ended through the run's evaluator, and so to its pool. The log answers, at no cost."""
        if self._unpublished:
            with self._run.timing("evaluation"), self._run.budget.waived():
                self._run.evaluator.values(np.array(self._unpublished))
            self._unpublished = []

    def _start_queued(self) -> None:
        assert self._pipeline
        budget = self._run.budget
        while self._queue and len(self.running) < self._n_workers:
            is_first = not budget.spent and not len(self.running)  # Without one run there would be no result.
            if (budget.interruption() and not is_first) or budget.remaining <= len(self.running):
                self._queue.clear()
            else:
                self._pipeline.start(self._queue.popleft())
