"""A run that evaluates: functions or a program, by the method alone or where models advise."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.log import Log
from mmdn.evaluation.models.formulas import Direct, Formulas, Stated
from mmdn.evaluation.program import Program
from mmdn.evaluation.simulated import Simulated
from mmdn.evaluation.workers import executor_for
from mmdn.files.log_file import open_log
from mmdn.method.hybrid import hybrid
from mmdn.method.reporting import assemble
from mmdn.method.run import Run
from mmdn.problems.description import Description
from mmdn.problems.measured import Measured
from mmdn.problems.observations import Observations
from mmdn.problems.problem import Problem
from mmdn.results.result import Progress, Result
from mmdn.settings import Settings
from mmdn.solving.arguments import PointSets

# An executor that does not say how many workers it has gets batches of a multiple of this.
_UNKNOWN_WORKERS = 4


@dataclass(frozen=True)
class Means:
    """How the evaluations are made and kept. A `command` has a `log`, and a folder for its `runs`."""

    workers: int | Executor
    log: Path | None
    command: Any
    timeout: float | None
    runs: Path | None

    @classmethod
    def of(cls, workers: Any, log: Path | None, command: Any, timeout: float | None, runs: Path | None) -> "Means":
        if command is None:
            for field in [name for name, given in (("timeout", timeout), ("runs", runs)) if given is not None]:
                raise InputError(f"{field} is for the runs of a command. Give one, or leave {field} out.", field=field)
            return cls(workers, log, None, None, None)
        if isinstance(workers, Executor) and not isinstance(workers, ThreadPoolExecutor):
            raise InputError("A command runs on this machine. Give workers as a count.", field="workers")
        runs = runs or (log.with_name(f"{log.stem}-runs") if log else Path("mmdn-runs").absolute())
        return cls(workers, log or runs / "log.csv", command, timeout, runs)

    @property
    def at_once(self) -> int:
        if isinstance(self.workers, Executor):
            return int(getattr(self.workers, "_max_workers", _UNKNOWN_WORKERS))
        return self.workers or 1


def evaluate(
    problem: Problem | Measured,
    table: Observations | None,
    settings: Settings,
    sets: PointSets,
    budget: Budget,
    progress: Callable[[Progress], None] | None,
    means: Means,
    builtin: str | None,
) -> Result:
    """`table` holds runs of the command that were made elsewhere. They cost nothing."""
    described, formulas = problem.description, _formulas(problem)
    with ExitStack() as stack:
        executor = stack.enter_context(executor_for(means.workers, threads=isinstance(problem, Measured)))
        program = Program(means.command, described, means.runs, means.timeout) if means.runs else None
        log = stack.enter_context(_logging(means.log, described)) if means.log or settings.models else None
        if isinstance(problem, Measured):
            assert program and log
            stack.callback(program.stop)
            evaluator = Simulated(described, formulas, program, log, budget, executor).evaluator
        else:
            one_at_a_time = settings.n1 and (settings.engine, settings.moea) == ("pymoo", "moead")
            evaluator = Evaluator(problem, 1 if one_at_a_time else settings.mu or 1, budget, executor, log)
        run = Run(evaluator, settings, np.where(described.maximize, -1.0, 1.0), progress)
        if log and (resumed := len(log.table)):
            budget.spent += resumed
            run.log.warnings.append(
                f"The run went on from {resumed:,} evaluations in {means.log}. If the functions have changed since, "
                "name a new log."
            )
        if log and table is not None:
            log.include(table[table.complete | table.failed])
        with run.timed("bookkeeping"):
            if log and settings.models:
                from mmdn.method.costly.campaign import campaign  # SciPy's optimisers are slow to import

                solved = campaign(run, described, formulas, log, means.at_once, sets.start, sets.reference_set)
            else:
                solved = hybrid(run, sets.start, sets.reference_set, log.points if log else None)
        with run.timed("metrics"):
            truth = sets.truth(builtin, described.n_obj, bool(settings.normalize))
        result = assemble(run, described, *solved, truth)
    if not (log and program):
        return result
    outputs = np.array(log.recall(run.box.encoded(result.x)), float)
    return result.model_copy(update={"outputs": dict(zip(described.outputs, outputs.T.tolist(), strict=True))})


def _formulas(problem: Problem | Measured) -> Formulas:
    return Stated(problem) if isinstance(problem, Measured) else Direct(problem._signs)


@contextmanager
def _logging(path: Path | None, problem: Description) -> Iterator[Log]:
    """A log that holds the file's rows, and appends to it."""
    if path is None:
        yield Log(problem)
        return
    with open_log(path, problem) as file:
        log = Log(problem, file.append)
        log.include(file.read())
        try:
            yield log
        except InputError:
            # If no run ever worked, the fault is the set-up's. It must not be held against those designs next time.
            if len(log.table) and log.table.failed.all():
                file.set_aside()
            raise
