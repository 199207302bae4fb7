"""Values of functions that run as plain Python. They are called at the points asked for, and at no others."""

from concurrent.futures import Executor

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.cores import cores
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.log import Log
from mmdn.evaluation.tasks import Outcome, Task
from mmdn.evaluation.workers import Workers
from mmdn.problems.python.mistakes import Failure

# A worker's piece takes about this long: long beside sending it, and short beside a batch, whose end all wait for.
_PIECE_SECONDS = 0.02


class Plain:
    """`n_failed` calls raised, the first as `failure` says and at `failed_at`. `n_not_finite` gave NaN or infinity.

    The task's values are multiplied by `signs`. Each call reaches the `log` as it ends.
    """

    def __init__(self, task: Task, signs: Array, budget: Budget, executor: Executor | None, log: Log | None) -> None:
        self.n_failed = self.n_not_finite = 0
        self.failure: Failure | None = None
        self.failed_at: Array | None = None
        self._task, self._signs, self._budget, self._log = task, signs, budget, log
        self._workers = Workers(executor, self._task) if executor else None
        self._seconds_a_point = np.inf

    @property
    def pace(self) -> float:
        """The seconds for a point that the last calls lead one to expect, or 0 before any."""
        return float(np.nan_to_num(self._seconds_a_point, posinf=0)) / (cores() if self._workers else 1)

    def values(self, x: Array) -> tuple[Array, Mask]:
        values, done = np.full((len(x), len(self._signs)), np.nan), np.zeros(len(x), bool)
        failures: dict[int, Failure] = {}
        suspects: list[Index] = []
        for rows, outcome in self._run(x, self._pieces(int(min(len(x), self._budget.remaining)))):
            values[rows], done[rows] = outcome.values, True
            failures |= {rows[row]: failure for row, failure in outcome.failures.items()}
            if outcome.failures and self._task.calls.vectorized and len(rows) > 1:
                suspects += list(rows[:, None])
        # One bad point spoils a vectorized call, so each of its points is tried alone.
        for rows, outcome in self._run(x, suspects[: int(min(len(suspects), self._budget.remaining))]):
            values[rows] = outcome.values
            if not outcome.failures:
                del failures[rows[0]]
        self._note(x, failures)
        self.n_not_finite += int((done & ~np.isfinite(values).all(axis=1)).sum()) - len(failures)
        return values * self._signs, done

    def _pieces(self, count: int) -> list[Index]:
        size = count if self._task.calls.vectorized else 1
        if self._workers:
            size = int(min(_PIECE_SECONDS / self._seconds_a_point, -(-count // cores())))
        return np.split(np.arange(count), range(max(size, 1), count, max(size, 1))) if count else []

    def _run(self, x: Array, pieces: list[Index]) -> list[tuple[Index, Outcome]]:
        """The first piece, and those that begin before the run is interrupted."""
        outcomes: list[Outcome | None] = []
        if self._workers:
            outcomes = self._workers.run([x[rows] for rows in pieces], self._budget.interruption, self._record)
        else:
            for rows in pieces:
                outcomes.append(outcome := self._task(x[rows]))
                self._record(x[rows], outcome)
                if self._budget.interruption() or any(failure.refusal for failure in outcome.failures.values()):
                    break
        ran = [(rows, outcome) for rows, outcome in zip(pieces, outcomes, strict=False) if outcome]
        if count := sum(len(rows) for rows, _ in ran):
            self._budget.spent += count
            self._seconds_a_point = sum(outcome.seconds for _, outcome in ran) / count + TINY
        return ran

    def _record(self, x: Array, outcome: Outcome) -> None:
        failures = outcome.failures
        to_be_retried = failures and self._task.calls.vectorized and len(x) > 1
        if self._log and not to_be_retried and not any(failure.refusal for failure in failures.values()):
            self._log.add(x, outcome.values, {row: failure.message for row, failure in failures.items()})

    def _note(self, x: Array, failures: dict[int, Failure]) -> None:
        self.n_failed += len(failures)
        for row, failure in failures.items():
            if failure.refusal:
                raise failure.error()
            if self.failure is None:
                variables = self._task.calls.variables
                self.failure, self.failed_at = failure, variables.decoded(x[row]) if variables else x[row]
