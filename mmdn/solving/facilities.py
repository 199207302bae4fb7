"""Where a job's evaluations run, and where they are kept: workers, a simulator and a log."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.core.paths import anchor_path
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.log import Log
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.simulator import Simulator
from mmdn.evaluation.sources.measured import attach_simulator
from mmdn.evaluation.workers import open_executor
from mmdn.files.log_file import open_log
from mmdn.files.log_parameters import check_parameters, note_parameters
from mmdn.problems.description import Description
from mmdn.problems.given import are_nearly_legal
from mmdn.problems.observations import Observations
from mmdn.settings import Settings


@dataclass(frozen=True)
class Facilities:
    """The arguments of `solve` of these names. A `command` always has a `log`, and a folder for its `runs`."""

    workers: int | Executor
    log: Path | None
    command: Any = None
    timeout: float | None = None
    runs: Path | None = None

    @classmethod
    def check(cls, workers: Any, log: Any, command: Any, timeout: float | None, runs: Any) -> "Facilities":
        log = _check_path(log, "log")
        runs = _check_path(runs, "runs")
        if command is None:
            for field, given in ("timeout", timeout), ("runs", runs):
                if given is not None:
                    message = f"{field} is for the runs of a command. Give one, or leave {field} out."
                    raise InputError(message, field=field)
            return cls(workers, log)
        if isinstance(workers, Executor) and not isinstance(workers, ThreadPoolExecutor):
            raise InputError("A command runs on this machine. Give workers as a count.", field="workers")
        if runs is None:
            runs = log.with_name(f"{log.stem}-runs") if log else Path("mmdn-runs").absolute()
        return cls(workers, log or runs / "log.csv", command, timeout, runs)


@contextmanager
def equip(
    model: Model, settings: Settings, budget: Budget, facilities: Facilities, table: Observations | None
) -> Iterator[tuple[Model, Means]]:
    """The model with its simulator, and the means to evaluate it, until the block ends.

    The budget is charged with the evaluations that the log holds. Those of `table` were made elsewhere, and are free.
    """
    description = model.description
    with ExitStack() as stack:
        executor = stack.enter_context(open_executor(facilities.workers, threads=facilities.command is not None))
        simulator = None
        if facilities.runs and facilities.log:
            simulator = Simulator(facilities.command, description, facilities.runs, facilities.timeout, facilities.log)
        log = None
        if facilities.log:
            log = stack.enter_context(_keep_log(facilities.log, description, simulator))
            # A program's outputs do not depend on the parameters, which enter only the formulas.
            if not simulator:
                match_parameters = check_parameters if len(log.table) else note_parameters
                match_parameters(facilities.log, settings.parameters or {})
        elif settings.models:
            log = Log(description)

        if simulator and log:
            stack.callback(simulator.stop)
            _adopt_orphans(simulator, log, model)
            model = attach_simulator(model, simulator)
        if log and len(log.table):
            budget.spent += len(log.table)
            resumed = (
                f"The run went on from {len(log.table):,} evaluations in {facilities.log}. If the functions have "
                "changed since, name a new log."
            )
            model = replace(model, warnings=(resumed, *model.warnings))
        if log and table is not None:
            log.include(table[table.complete | table.failed])
        yield model, Means(_choose_batch_size(settings, description), budget, executor, log)


def _check_path(given: Any, field: str) -> Path | None:
    if not isinstance(given, str | os.PathLike | None):
        raise InputError(f"{field} must be a path, not {type(given).__name__}.", field=field)
    return anchor_path(given)


def _choose_batch_size(settings: Settings, description: Description) -> int:
    is_one_at_a_time = settings.n1 > 0 and settings.engine == "pymoo" and settings.moea == "moead"
    return 1 if is_one_at_a_time else settings.count_population(description.n_obj)


def _adopt_orphans(simulator: Simulator, log: Log, model: Model) -> None:
    orphans = simulator.find_orphans()
    allowed = np.flatnonzero(orphans.ended.allowed(model.description))
    ended = orphans.ended[allowed]
    causes = {row: orphans.causes[at] for row, at in enumerate(allowed.tolist()) if at in orphans.causes}
    log.add(model.variables.encoded(ended.x), ended.y, causes)
    simulator.mark_logged(log.table.x)

    unfinished = model.variables.encoded(orphans.unfinished[are_nearly_legal(orphans.unfinished, model.description)])
    log.unfinished = unfinished[[outputs is None for outputs in log.recall(unfinished)]]


@contextmanager
def _keep_log(path: Path, description: Description, simulator: Simulator | None) -> Iterator[Log]:
    """A log that holds the file's rows, and appends to it."""
    with open_log(path, description) as file:

        def keep(runs: Observations, causes: Sequence[str]) -> None:
            file.append(runs, causes, sync=simulator is not None)
            if simulator:
                simulator.mark_logged(runs.x)

        log = Log(description, keep)
        log.include(file.read())
        try:
            yield log
        except InputError:
            # If no run ever worked, the fault is the set-up's. It must not be held against those designs next time.
            if len(log.table) and log.table.failed.all():
                file.set_aside()
            raise
