"""The library's entry point."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import cache
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np
from pydantic import ValidationError
from threadpoolctl import ThreadpoolController

from mmdn.core.errors import InputError, near_miss
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.workers import executor_for
from mmdn.method.hybrid import hybrid
from mmdn.method.reporting import Truth, assemble
from mmdn.method.run import Run
from mmdn.problems.builtin import fronts
from mmdn.problems.builtin.build import builtin
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.given import checked_points
from mmdn.problems.problem import Problem
from mmdn.problems.python.pymoo_problem import is_pymoo, is_pymoo_class
from mmdn.results.result import Progress, Result
from mmdn.settings import Settings


def solve(
    problem: str | Problem | Any,
    *,
    n_var: int | None = None,
    n_obj: int | None = None,
    start: Any = None,
    true_front: Any = None,
    reference_set: Any = None,
    observations: Any = None,
    progress: Callable[[Progress], None] | None = None,
    finish: Event | None = None,
    workers: int | Executor = 1,
    **settings: Any,
) -> Result:
    """Compute the Pareto front of a Problem, of a pymoo problem, or of the built-in problem with this id and size.

    `start` holds rows of variables to begin from. `true_front` holds rows of objectives, and is used for the metrics
    alone. `reference_set` holds rows of objectives to move towards, in place of the set built from the search.
    All are in the user's units and signs. `settings` are those of a job, such as moea, mu, max_evaluations and seed.
    Setting `finish` ends the run with its best front so far. Functions that run as plain Python are shared among
    `workers`: a count of processes, or an executor. Raises InputError for input that cannot be used.

    >>> solve("zdt1", mu=20, n1=50, seed=1).f.shape
    (20, 2)
    """
    began = perf_counter()
    name = problem if isinstance(problem, str) else None
    problem = _problem(problem, n_var, n_obj)
    asked = _settings(settings)
    budget = Budget(asked.max_evaluations, asked.max_seconds, finish, began=began)
    budget.spent = problem._recheck(asked.seed, allowance=budget.remaining - 1)
    described = problem.description
    normalize = BUILTINS[name].normalize if name else True
    filled = asked.filled(described, has_start=start is not None, normalize=normalize)
    signs = np.where(described.maximize, -1.0, 1.0)
    if start is not None:
        start = checked_points(start, "start", described)
    if reference_set is not None:
        reference_set = checked_points(reference_set, "reference_set", described) * signs
    truth: Truth | None
    if true_front is not None:
        truth = Truth.of(checked_points(true_front, "true_front", described) * signs, bool(filled.normalize))
    else:
        truth = _builtin_truth(name, described.n_obj, filled.normalize) if name else None

    one_at_a_time = filled.n1 and (filled.engine, filled.moea) == ("pymoo", "moead")
    # Threads cost more than they gain on small batched systems, and would make rounding depend on the core count.
    with executor_for(workers) as executor, _thread_pools().limit(limits=1), np.errstate(all="ignore"):
        run = Run(Evaluator(problem, 1 if one_at_a_time else filled.mu or 1, budget, executor), filled, signs, progress)
        found, refined = hybrid(run, start, reference_set)
        return assemble(run, described, found, refined, truth, began)


def _problem(given: Any, n_var: int | None, n_obj: int | None) -> Problem:
    if isinstance(given, str):
        return builtin(given, n_var, n_obj)
    if not (isinstance(given, Problem) or is_pymoo(given)):
        if is_pymoo_class(given):
            raise InputError(f"problem is a class. Pass an object of it: {given.__name__}().", field="problem")
        message = f"problem must be a Problem, a pymoo problem or a built-in id, not {type(given).__name__}."
        raise InputError(message, field="problem")
    if n_var is not None or n_obj is not None:
        raise InputError("n_var and n_obj size a built-in problem. Leave them out.", field="n_var")
    return given if isinstance(given, Problem) else Problem._from_pymoo(given)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@cache
def _builtin_truth(name: str, n_obj: int, normalize: bool) -> Truth | None:
    front = fronts.true_front(name, n_obj)
    return None if front is None else Truth.of(front, normalize)


def _settings(given: dict[str, Any]) -> Settings:
    try:
        return Settings(**given)
    except ValidationError as error:
        fault = error.errors()[0]
        field = str(fault["loc"][0])
        if fault["type"] == "extra_forbidden":
            raise InputError(
                f"There is no setting {field!r}.{near_miss(field, Settings.model_fields)}", field=field
            ) from None
        raise InputError(f"{field}: {fault['msg']}, not {fault['input']!r}.", field=field) from None
