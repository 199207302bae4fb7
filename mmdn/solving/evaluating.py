"""A run that evaluates: functions or a program, by the method alone or where models advise."""

from collections.abc import Callable
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.log import Log
from mmdn.evaluation.workers import executor_for
from mmdn.method.hybrid import hybrid
from mmdn.method.reporting import assemble
from mmdn.method.run import Run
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
    described = problem.description
    with ExitStack() as stack:
        executor = stack.enter_context(executor_for(means.workers, threads=isinstance(problem, Measured)))
        log = Log(described) if means.log or settings.models else None
        if isinstance(problem, Measured):
            assert log and table is not None
            evaluator, formulas = _simulated(stack, problem, table, budget, executor, log, means)
        else:
            if log and means.log:
                stack.enter_context(log.kept_in(means.log))
            one_at_a_time = settings.n1 and (settings.engine, settings.moea) == ("pymoo", "moead")
            evaluator, formulas = (
                Evaluator(problem, 1 if one_at_a_time else settings.mu or 1, budget, executor, log),
                None,
            )
        run = Run(evaluator, settings, np.where(described.maximize, -1.0, 1.0), progress)
        if log and log.resumed:
            budget.spent += log.resumed
            run.log.warnings.append(
                f"The run went on from {log.resumed:,} evaluations in {log.path}. If the functions have changed since, "
                "name a new log."
            )
        with run.timed("bookkeeping"):
            if log and settings.models:
                from mmdn.evaluation.models.formulas import Direct
                from mmdn.method.costly.campaign import campaign

                at_once = means.workers if isinstance(means.workers, int) else _size(means.workers)
                formulas = formulas or Direct(problem._signs if isinstance(problem, Problem) else run.signs)
                solved = campaign(run, described, formulas, log, at_once, sets.start, sets.reference_set)
            else:
                solved = hybrid(run, sets.start, sets.reference_set, log.points if log else None)
        with run.timed("metrics"):
            truth = sets.truth(builtin, described.n_obj, bool(settings.normalize))
        result = assemble(run, described, *solved, truth)
    if isinstance(problem, Problem):
        return result
    assert log
    outputs = np.array(log.recall(run.box.encoded(result.x)), float)
    return result.model_copy(update={"outputs": dict(zip(described.outputs, outputs.T.tolist(), strict=True))})


def _size(executor: Executor | None) -> int:
    return int(getattr(executor, "_max_workers", _UNKNOWN_WORKERS)) if executor else 1


def _simulated(
    stack: ExitStack,
    problem: Measured,
    table: Observations,
    budget: Budget,
    executor: Executor | None,
    log: Log,
    means: Means,
) -> tuple[Evaluator, Any]:
    from mmdn.evaluation.models.formulas import Stated
    from mmdn.evaluation.program import Program
    from mmdn.evaluation.simulated import Simulated

    assert means.runs and means.log
    described, formulas = problem.description, Stated(problem)
    program = Program(means.command, described, means.runs, means.timeout)
    stack.enter_context(log.kept_in(means.log))
    stack.callback(program.stop)
    log.resume_from(program.orphans())
    program.logged()
    log.include(table[table.complete | table.failed])
    return Simulated(described, formulas, program, log, budget, executor).evaluator, formulas
