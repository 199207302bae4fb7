"""Trying a user's problem before any job depends on it. What is compiled here, its first job need not compile."""

from time import perf_counter

import jax
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.evaluation.compiled import VALUE_CHUNK
from mmdn.evaluation.evaluator import MOST_DENSE_VARIABLES, Evaluator
from mmdn.problems.problem import Problem
from mmdn.problems.python.calls import FUNCTIONS
from mmdn.problems.python.samples import sample_box

SAMPLES = 10_000
# Plain functions may be slow. The search for a defined point ends after this long, once so many have been tried.
_PATIENCE_SECONDS, _LEAST_TRIED = 3.0, 20
# The points from which the function at fault is named.
_DIAGNOSED = 200


class UndefinedEverywhere(InputError):
    """No point was found at which all of a problem's functions are finite."""


def try_problem(problem: Problem) -> None:
    """Raise InputError if the problem is nowhere finite. Errors from taking exact derivatives pass through."""
    evaluator = Evaluator(problem, VALUE_CHUNK)
    if problem._found.trace is None:
        _try_plainly(evaluator, sample_box(problem.description, SAMPLES))
        return
    defined = _defined_points(problem, evaluator)
    if problem.description.derivatives == "numerical":
        return
    point, weights = defined[:1], np.ones((1, evaluator.n_obj + evaluator.n_ineq + evaluator.n_eq))
    evaluator.jacobians(point)
    if evaluator.n_var <= MOST_DENSE_VARIABLES:
        evaluator.weighted_hessians(point, weights)
    else:
        evaluator.hessian_vectors(point, weights, np.ones_like(point))


def _defined_points(problem: Problem, evaluator: Evaluator) -> Array:
    for count in VALUE_CHUNK, SAMPLES:  # Most problems need no more than the first few, which are quick to draw.
        points = sample_box(problem.description, count)
        for batch in np.array_split(points, count // VALUE_CHUNK):
            if len(defined := evaluator.values(batch).defined.x):
                return defined
    raise _undefined(problem, points)


def _try_plainly(evaluator: Evaluator, points: Array) -> None:
    began = perf_counter()
    for tried, point in enumerate(points, 1):
        if len(evaluator.values(point[None]).defined):
            return
        if tried >= _LEAST_TRIED and perf_counter() - began > _PATIENCE_SECONDS:
            break
    error = evaluator.undefined_everywhere()
    error.field = None  # it is the file that is at fault, and no field of a job
    raise error


def _undefined(problem: Problem, points: Array) -> UndefinedEverywhere:
    outputs = [(field, name) for field in FUNCTIONS for name in getattr(problem.description, field)]
    values = jax.jit(jax.vmap(problem._stacked))(points[:_DIAGNOSED])
    finite = np.isfinite(values).sum(axis=0)
    field, name = outputs[finite.argmin()]
    culprit = f"{name!r}, or another value beside it," if finite.min() else repr(name)
    return UndefinedEverywhere(
        f"Among the {field}, {culprit} is NaN or infinite at all {len(points):,} points tried within the bounds. Look "
        "for a root or logarithm of a negative number, or a division by zero, or narrow the bounds.",
        field=field,
    )
