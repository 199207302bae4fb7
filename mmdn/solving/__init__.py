"""The library's entry point."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack
from functools import cache
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Budget
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.formulas.values import explained
from mmdn.problems.measured import Measured
from mmdn.problems.naming import builtin_id
from mmdn.problems.problem import Problem
from mmdn.problems.python.compiler import compile_seconds
from mmdn.results.bar import progress_bar
from mmdn.results.result import Progress, Result, Sides
from mmdn.settings import checked_settings
from mmdn.solving.arguments import PointSets, absolute, checked_table, opened
from mmdn.solving.evaluating import Means, evaluate

PathLike = str | os.PathLike[str]


def solve(
    problem: str | Problem | Any,
    *,
    n_var: int | None = None,
    n_obj: int | None = None,
    start: Any = None,
    true_front: Any = None,
    reference_set: Any = None,
    observations: Any = None,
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
    """Compute the Pareto front of a Problem, a pymoo problem, a file, a dictionary of formulas, or a built-in id.

    `start` is a Result, or rows of variables, to begin from. `true_front` holds rows of objectives, and is used for the
    metrics alone. `reference_set` holds rows of objectives to move towards, in place of the set built from the search.
    All are in the user's units and signs. `settings` are those of a job, such as moea, mu, max_evaluations and seed.

    `progress` is True for a bar, or a function. Setting `finish` ends the run with its best front so far. Functions
    that run as plain Python are shared among `workers`: a count of processes, or an executor. Every evaluation goes to
    the CSV file `log`, from which a later run resumes.

    A problem with outputs gets them from `observations` (a table's path, a DataFrame or a list of dictionaries), and
    its front is then a prediction. Or it gets them from `command`, a program that runs for each design, in a folder
    under `runs` and for at most `timeout` seconds. Raises InputError for input that cannot be used.

    >>> solve("zdt1", mu=20, n1=50, seed=1).f.shape
    (20, 2)
    """
    began, asked, builtin = perf_counter(), checked_settings(settings), builtin_id(problem)
    compiled_before = compile_seconds()
    means = Means.of(workers, absolute(log, "log"), command, timeout, absolute(runs, "runs"))
    if isinstance(observations, str | os.PathLike):
        observations = absolute(observations, "observations")
    if asked.region and reference_set is not None:
        raise InputError("region and reference_set both say where the points go. Keep one.", field="region")
    if not isinstance(name, str | None):
        raise InputError(f"name must be text, not {type(name).__name__}.", field="name")
    with ExitStack() as stack:
        problem = stack.enter_context(opened(problem, n_var, n_obj, asked))
        budget = Budget(asked.max_evaluations, asked.max_seconds, finish, began=began)
        if isinstance(problem, Problem):
            budget.spent = problem._recheck(asked.seed, allowance=budget.remaining - 1)
        described = problem.description
        if command is not None and not described.outputs:
            raise InputError('A command gives the "outputs" of formulas, and this problem has none.', field="command")
        table = checked_table(observations, described) if described.outputs or observations is not None else None
        normalize = BUILTINS[builtin].normalize if builtin else True
        filled = asked.filled(described, has_start=start is not None, normalize=normalize, has_program=bool(means.runs))
        budget.max_evaluations = filled.max_evaluations
        sets = PointSets.checked(described, start, true_front, reference_set)
        report = stack.enter_context(progress_bar()) if progress is True else progress or None
        loading = perf_counter() - began - (compile_seconds() - compiled_before)

        # Threads cost more than they gain on small batched systems, and would make rounding depend on the core count.
        stack.enter_context(_thread_pools().limit(limits=1))
        stack.enter_context(np.errstate(all="ignore"))
        if isinstance(problem, Measured) and table is not None and command is None:
            from mmdn.solving.predicting import predict

            if means.log:
                raise InputError("A run on observations evaluates nothing. Leave log out.", field="log")
            result = predict(problem, table, filled, sets, budget, report)
        else:
            result = evaluate(problem, table, filled, sets, budget, report, means, builtin)
        details = _details(problem, result)
    seconds, phases = perf_counter() - began, {"loading": loading, **result.phases}
    phases["compilation"] = compile_seconds() - compiled_before
    phases["bookkeeping"] = phases.get("bookkeeping", 0) + max(seconds - sum(phases.values()), 0)
    return result.model_copy(update={"name": name, "seconds": seconds, "phases": phases, **details})


def _details(problem: Problem | Measured, result: Result) -> dict[str, Any]:
    """For formulas, the values of definitions and of the constraints' sides."""
    spec = (problem.formulas if isinstance(problem, Measured) else problem)._formulas
    if spec is None:
        return {}
    found = explained(spec, np.column_stack([result.x, *(result.outputs or {}).values()]))
    sides = {name: Sides.model_construct(**both) for name, both in found["sides"].items()}
    return {"definitions": found["definitions"], "sides": sides}


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
