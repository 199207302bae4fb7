"""Values of functions that run as plain Python. They are called at the points asked for, and at no others."""

import math
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.cores import count_cores
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.log import Log
from mmdn.evaluation.pipeline import Pipeline
from mmdn.evaluation.tasks import Piece, Task
from mmdn.evaluation.workers import Workers
from mmdn.problems.python.mistakes import Failure

# A worker's piece takes about this long: long beside sending it, and short beside a batch, whose end all wait for.
_PIECE_SECONDS = 0.02


@dataclass
class Faults:
    """`n_raised` calls raised an error, the `first` of them at the user's values `first_at`.

    `n_not_finite` others gave NaN or infinity.
    """

    n_raised: int = 0
    n_not_finite: int = 0
    first: Failure | None = None
    first_at: Array | None = None


class PlainValues:
    """The `Values` of a task, multiplied by `signs`. Each call reaches the `log` as it ends."""

    def __init__(self, task: Task, signs: Array, budget: Budget, executor: Executor | None, log: Log | None) -> None:
        self.faults = Faults()
        self._task = task
        self._signs = signs
        self._budget = budget
        self._log = log
        self._workers = Workers(executor, self._task) if executor else None
        self._seconds_a_point = np.inf
        self.pipeline = Pipeline(self._workers, self._accept) if self._workers else None

    def expect_seconds(self) -> float:
        """The seconds for a point that the last calls lead one to expect, or 0 before any."""
        return float(np.nan_to_num(self._seconds_a_point, posinf=0)) / (count_cores() if self._workers else 1)

    def values(self, x: Array) -> tuple[Array, Mask]:
        values = np.full((len(x), len(self._signs)), np.nan)
        done = np.zeros(len(x), bool)
        failures: dict[int, Failure] = {}
        suspects: list[Index] = []
        n_affordable = int(min(len(x), self._budget.remaining))
        for rows, outcome in self._run(x, self._cut_into_pieces(n_affordable)):
            values[rows] = outcome.values
            done[rows] = True
            failures |= {rows[row]: failure for row, failure in outcome.failures.items()}
            if outcome.failures and self._task.calls.vectorized and len(rows) > 1:
                suspects += list(rows[:, None])
        # One bad point spoils a vectorized call, so each of its points is tried alone.
        n_retries = int(min(len(suspects), self._budget.remaining))
        for rows, outcome in self._run(x, suspects[:n_retries]):
            values[rows] = outcome.values
            if not outcome.failures:
                del failures[rows[0]]
        self._note_failures(x, failures)
        not_finite = done & ~np.isfinite(values).all(axis=1)
        self.faults.n_not_finite += int(not_finite.sum()) - len(failures)
        return values * self._signs, done

    def _cut_into_pieces(self, count: int) -> list[Index]:
        if not count:
            return []
        size = count if self._task.calls.vectorized else 1
        if self._workers:
            points_a_core = math.ceil(count / count_cores())
            size = max(int(min(_PIECE_SECONDS / self._seconds_a_point, points_a_core)), 1)
        return np.split(np.arange(count), range(size, count, size))

    def _run(self, x: Array, pieces: list[Index]) -> list[tuple[Index, Piece]]:
        """The first piece, and those that begin before the run is interrupted."""
        outcomes: list[Piece | None] = []
        if self._workers:
            outcomes = self._workers.run([x[rows] for rows in pieces], self._budget.interruption, self._record)
        else:
            for rows in pieces:
                outcome = self._task(x[rows])
                outcomes.append(outcome)
                self._record(x[rows], outcome)
                if self._budget.interruption() or _has_refusal(outcome):
                    break
        completed = [(rows, outcome) for rows, outcome in zip(pieces, outcomes, strict=False) if outcome]
        count = sum(len(rows) for rows, _ in completed)
        if count:
            self._budget.spent += count
            self._seconds_a_point = sum(outcome.seconds for _, outcome in completed) / count + TINY
        return completed

    def _accept(self, x: Array, outcome: Piece) -> None:
        """Charge and log one point of the pipeline."""
        self._budget.spent += 1
        self._seconds_a_point = outcome.seconds + TINY
        self._record(x, outcome)
        self._note_failures(x, outcome.failures)
        self.faults.n_not_finite += not outcome.failures and not np.isfinite(outcome.values).all()

    def _record(self, x: Array, outcome: Piece) -> None:
        failures = outcome.failures
        to_be_retried = failures and self._task.calls.vectorized and len(x) > 1
        if self._log and not to_be_retried and not _has_refusal(outcome):
            self._log.add(x, outcome.values, {row: failure.message for row, failure in failures.items()})

    def _note_failures(self, x: Array, failures: dict[int, Failure]) -> None:
        self.faults.n_raised += len(failures)
        for row, failure in failures.items():
            if failure.refusal:
                raise failure.error()
            if self.faults.first is None:
                variables = self._task.calls.variables
                self.faults.first = failure
                self.faults.first_at = variables.decoded(x[row]) if variables else x[row]


def _has_refusal(outcome: Piece) -> bool:
    return any(failure.refusal for failure in outcome.failures.values())
