"""Asking questions of a program, two at a time, within a job's budget."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace
from threading import Event
from time import perf_counter
from typing import NoReturn, Self

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_nondominated
from mmdn.evaluation.budget import Budget, Limit
from mmdn.strategies.linear.lane import Effort, Lane, LinearDesign, Reply, Subproblem
from mmdn.strategies.linear.program import LinearProgram

# Questions that are answered at once. It does not follow the number of cores, so that the front does not either.
LANES = 2
_POLL_SECONDS = 0.05
# HiGHS heeds no request to stop while it presolves. After this long the job goes on without its answer.
_GRACE_SECONDS = 1.0


class LinearSolver:
    """`designs` holds all that were found. `statuses` has the kinds of reply since `begin_pass`.

    `limit` is the one that ended it, if any. `tell` is called many times a second, to report progress.
    """

    def __init__(self, program: LinearProgram, budget: Budget, tell: Callable[["LinearSolver"], None]) -> None:
        self.program = program
        self.budget = budget
        self.designs: list[LinearDesign] = []
        self.statuses: set[str] = set()
        self.n_programs = 0
        self.limit: Limit | None = None
        self._tell = tell
        self._effort = Effort(np.inf, is_hard=False, extent=None)
        self._halt = Event()
        self._lanes: dict[int, Lane] = {}
        self._threads = ThreadPoolExecutor(LANES, "highs")
        self._proved: dict[bytes, Reply] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._halt.set()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def begin_pass(self, patience: float) -> None:
        self._effort = replace(self._effort, patience=patience)
        self.statuses = set()

    def expect_extent(self, extent: Array) -> None:
        self._effort = replace(self._effort, extent=extent)

    def ask(self, questions: Sequence[Subproblem]) -> list[Reply]:
        """Raises Exhausted at a limit of the budget. Each answer's design counts as one evaluation."""
        replies = []
        for first in range(0, len(questions), LANES):
            replies += self._ask_at_once(questions[first : first + LANES])
        return replies

    def list_front(self) -> list[LinearDesign]:
        """The designs that no other one dominates. Of equal ones, that with the least gap."""
        designs = sorted(self.designs, key=lambda design: design.gap)
        if not designs:
            return []
        y, first = np.unique([design.y for design in designs], axis=0, return_index=True)
        return [designs[at] for at in first[mark_nondominated(y)]]

    def _ask_at_once(self, questions: Sequence[Subproblem]) -> list[Reply]:
        new = {key: question for question in questions if (key := _identify(question)) not in self._proved}
        if self.budget.interruption():
            self._stop()
        affordable = list(new)[: int(min(self.budget.remaining, LANES))]
        futures = {key: self._start(lane, new[key]) for lane, key in enumerate(affordable)}
        self._wait(list(futures.values()))
        replies = {key: future.result() for key, future in futures.items() if future.done()}
        for key, reply in replies.items():
            self._record(key, reply)
        if self._halt.is_set() or len(replies) < len(new):
            self._stop()
        return [replies.get(key) or self._proved[key] for key in map(_identify, questions)]

    def _stop(self) -> NoReturn:
        exhausted = self.budget.exhausted()
        self.limit = exhausted.limit
        raise exhausted

    def _start(self, lane: int, question: Subproblem) -> Future[Reply]:
        if lane not in self._lanes:
            self._lanes[lane] = Lane(self.program, self._halt)
        if self.program.has_whole:
            allowed = (design for design in self.designs if (design.y <= question.caps).all())
            start = min(allowed, key=lambda design: question.weigh(design.y), default=None)
            question = replace(question, start=start)
        return self._threads.submit(self._lanes[lane].answer, question, self._effort)

    def _wait(self, futures: list[Future[Reply]]) -> None:
        deadline = np.inf
        self._tell(self)
        while wait(futures, _POLL_SECONDS).not_done and perf_counter() < deadline:
            self._tell(self)
            if not self._halt.is_set() and self.budget.interruption():
                self._halt.set()
                deadline = perf_counter() + _GRACE_SECONDS

    def _record(self, key: bytes, reply: Reply) -> None:
        self.n_programs += reply.n_programs
        self.statuses.add(reply.status)
        if reply.status in ("optimal", "infeasible"):
            self._proved[key] = reply
        is_interrupted = reply.status == "stopped" and self._halt.is_set()
        if reply.status == "stopped":
            self._effort = replace(self._effort, is_hard=True)
        # An interrupted program's design may be far behind, and would spoil the gap of a front that has a shape.
        if reply.design and not (is_interrupted and len(self.list_front()) >= self.program.n_obj):
            self.designs.append(reply.design)
            self.budget.spent += 1


def _identify(question: Subproblem) -> bytes:
    return np.r_[question.weights, question.caps, () if question.then is None else question.then].tobytes()
