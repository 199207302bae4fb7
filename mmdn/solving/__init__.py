"""The library's entry point."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mmdn.core.errors import InputError
from mmdn.core.paths import PathLike, anchor_path
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.model import Means, Model
from mmdn.evaluation.workers import count_workers
from mmdn.loading.formulas import load_catalogue
from mmdn.loading.functions import recheck
from mmdn.loading.opening import open_model
from mmdn.loading.problem import Problem, keep_model
from mmdn.method.progress import CallbackError
from mmdn.method.reference.nets import condense
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.given import UNTRIABLE
from mmdn.problems.naming import find_builtin_id
from mmdn.problems.observations import Observations, Origins
from mmdn.problems.python.compiler import compile_seconds
from mmdn.reliability.solving import solve_with_scatter
from mmdn.results.bar import progress_bar
from mmdn.results.fields import ENDED_COMPILING
from mmdn.results.result import Progress, Result
from mmdn.settings import check_settings
from mmdn.settings.defaults import fill_defaults
from mmdn.solving.arguments import PointSets, read_runs
from mmdn.solving.facilities import Facilities, equip
from mmdn.solving.machine import check_machine_memory
from mmdn.solving.metrics import find_truth
from mmdn.solving.posing import describe_posed, list_own_settings
from mmdn.solving.reporting import build_result
from mmdn.strategies.choice import choose_strategy
from mmdn.strategies.job import Job
from mmdn.strategies.memory import Sizes


def solve(
    problem: str | Problem | Any,
    *,
    n_var: int | None = None,
    n_obj: int | None = None,
    start: Any = None,
    true_front: Any = None,
    reference_set: Any = None,
    designs: Any = None,
    observations: Any = None,
    reading: Mapping[str, Any] | None = None,
    name: str | None = None,
    progress: bool | Callable[[Progress], None] | None = None,
    finish: Event | None = None,
    workers: int | Executor = 1,
    log: PathLike | None = None,
    command: PathLike | Sequence[PathLike] | None = None,
    timeout: float | None = None,
    runs: PathLike | None = None,
    **settings: Any,
) -> Result:
    """Compute the Pareto front of a Problem, a pymoo or Pyomo model, a file, formulas as a dictionary, or an id.

    `start` is a Result, or rows of variables, to begin from. `true_front` holds rows of objectives, and is used for the
    metrics alone. `reference_set` holds rows of objectives to move towards, in place of the set built from the search.
    All are in the user's units and signs, and each may be a table's path or a DataFrame, whose columns are found by
    name. `settings` are those of a job, such as moea, mu, max_evaluations and seed.
    If the problem's bounds are a dictionary of arrays, `start` may be such a dictionary too, or a list of them.

    With `designs`, no front is sought: the result has those rows, in their order. They are given as `start` is, or as
    dictionaries by name. An earlier Result as the `true_front` tells how far each lies `behind` it.

    `progress` is True for a bar, or a function that gets a Progress at most ten times a second. An exception in it ends
    the run. Setting `finish`, a `threading.Event`, ends the run with its best front so far. Functions that run as plain
    Python are shared among `workers`: a count of processes, or an executor. Every evaluation goes to the CSV file
    `log`, from which a later run resumes.

    A problem with outputs gets them from `observations` (a table's path, a DataFrame or a list of dictionaries), and
    its front is then a prediction; without variables, it is the table's best rows. `reading` answers what a table
    leaves open, with `sheet`, `columns`, `words`, `leave_out` and `keep`. Or the outputs come from `command`, a program
    that runs for each design, in a folder under `runs` and for at most `timeout` seconds.

    Raises InputError for input that cannot be used.

    >>> solve("zdt1", mu=20, n1=50, seed=1).f.shape
    (20, 2)
    """
    began = perf_counter()
    compiled_before = compile_seconds()
    asked = check_settings(settings)
    builtin = find_builtin_id(problem)
    facilities = Facilities.check(workers, log, command, timeout, runs)
    start = anchor_path(start)
    true_front = anchor_path(true_front)
    reference_set = anchor_path(reference_set)
    designs = anchor_path(designs)
    observations = anchor_path(observations)
    if asked.region and reference_set is not None:
        raise InputError("region and reference_set both say where the points go. Keep one.", field="region")
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not {type(name).__name__}.", field="name")

    with ExitStack() as stack:
        model = stack.enter_context(open_model(problem, n_var, n_obj, asked.parameters))
        budget = Budget(asked.max_evaluations, asked.max_seconds, finish, began=began)
        model, budget.spent = recheck(model, asked.seed, most_calls=budget.remaining - 1)
        if isinstance(problem, Problem):
            keep_model(problem, model)

        has_program = command is not None
        model, table, origins = _read_measurements(model, observations, reading, has_program)
        sets = PointSets.check(model.description, start, true_front, reference_set, designs)
        fill = partial(
            fill_defaults,
            problem=model.description,
            start_rows=0 if sets.start is None else len(sets.start),
            normalize=BUILTINS[builtin].normalize if builtin else True,
            has_program=has_program,
        )
        filled = fill(asked)
        budget.max_evaluations = filled.max_evaluations
        n_references = 0 if sets.reference_set is None else len(sets.reference_set)
        sizes = Sizes(model.description, filled, n_references, len(table) if table else 0)
        check_machine_memory(sizes)
        callback = stack.enter_context(progress_bar()) if progress is True else progress or None
        loading_seconds = perf_counter() - began - (compile_seconds() - compiled_before)

        stack.enter_context(_limit_threads())
        is_table_only = table is not None and not has_program
        if is_table_only:
            _refuse_what_needs_evaluations(facilities, sets)
            means = Means(filled.mu or 1, budget)
        else:
            model, means = stack.enter_context(equip(model, filled, budget, facilities, table))
        job = Job(
            model,
            filled,
            means,
            np.random.default_rng(filled.seed),
            start=sets.start,
            reference_set=None if sets.reference_set is None else condense(sets.reference_set, sizes.n_references_kept),
            designs=sets.designs,
            observations=table if is_table_only else None,
            origins=origins,
            workers=count_workers(workers),
            progress=callback,
        )
        given = {"start": start, "reference_set": reference_set, "designs": designs, "observations": observations}
        inputs = [field for field, value in (given | {"command": command}).items() if value is not None]
        result = _solve_job(job, sets, builtin, list_own_settings(filled, fill), inputs)

    seconds = perf_counter() - began
    phases = {"loading": loading_seconds, "compilation": compile_seconds() - compiled_before, **job.clock.phases}
    phases["bookkeeping"] = max(seconds - sum(phases.values()), 0)
    warnings = [*(origins.notices if origins else ()), *result.warnings]
    if budget.ended_compiling and budget.interruption():
        warnings.insert(0, ENDED_COMPILING)
    return result.model_copy(update={"name": name, "seconds": seconds, "phases": phases, "warnings": warnings})


def _read_measurements(
    model: Model, observations: Any, reading: Any, has_program: bool
) -> tuple[Model, Observations | None, Origins | None]:
    """The model, its table of runs and their origins. Without variables, the table becomes part of the model."""
    description = model.description
    if has_program and not (description.outputs and description.variables):
        message = 'A command gives the "outputs" of formulas from their variables, and this problem has none.'
        if not description.outputs and description.has_permutations:
            message += " Formulas have no orderings, so start the program from your objectives, and leave command out."
        raise InputError(message, field="command")
    measured = read_runs(observations, description, reading)
    if measured is None:
        return model, None, None
    if not description.variables:
        return load_catalogue(model, measured), None, measured.origins
    return model, Observations.of(measured.rows, description), measured.origins


def _refuse_what_needs_evaluations(facilities: Facilities, sets: PointSets) -> None:
    if facilities.log:
        raise InputError("A run on observations evaluates nothing. Leave log out.", field="log")
    if sets.designs is not None:
        raise InputError(UNTRIABLE, field="designs")


def _solve_job(job: Job, sets: PointSets, builtin: str | None, settings: dict[str, Any], inputs: list[str]) -> Result:
    try:
        if job.model.scatter and job.model.description.scatter:
            strategy, outcome = solve_with_scatter(job)
        else:
            strategy = choose_strategy(job)
            outcome = strategy.solve(job)
    except CallbackError as error:
        raise error.__cause__ or error from None
    with job.clock.timing("metrics"):
        truth = find_truth(sets.true_front, builtin, job.model.description.n_obj, bool(job.settings.normalize))
        result = build_result(job, strategy, outcome, truth)
    posed = describe_posed(job.model, result, outcome.sensitivities, builtin=builtin, settings=settings, inputs=inputs)
    return result.model_copy(update={"posed": posed})


@contextmanager
def _limit_threads() -> Iterator[None]:
    """Threads cost more than they gain on small batched systems, and would make rounding depend on the core count."""
    with _find_thread_pools().limit(limits=1), np.errstate(all="ignore"):
        yield


@cache
def _find_thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
