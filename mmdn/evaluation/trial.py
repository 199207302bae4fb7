"""Trying a user's problem before any job depends on it. What is compiled here, its first job need not compile."""

import jax
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.evaluation.compiled import CHUNK
from mmdn.evaluation.evaluator import MOST_DENSE_VARIABLES, Evaluator
from mmdn.problems.description import Description
from mmdn.problems.problem import Problem
from mmdn.problems.variables import Variables

SAMPLES = 10_000


class UndefinedEverywhere(InputError):
    """No point was found at which all of a problem's functions are finite."""


def try_problem(problem: Problem) -> None:
    """Raise InputError if the problem is nowhere finite. Errors from taking its derivatives pass through."""
    evaluator = Evaluator(problem, CHUNK)
    points = sample_box(problem.description, SAMPLES)
    for batch in np.split(points, SAMPLES // CHUNK):
        if len(defined := batch[np.isfinite(evaluator.values(batch).f).all(axis=1)]):
            break
    else:
        raise _undefined(problem, points)
    point, weights = defined[:1], np.ones((1, evaluator.n_obj + evaluator.n_ineq + evaluator.n_eq))
    evaluator.jacobians(point)
    if evaluator.n_var <= MOST_DENSE_VARIABLES:
        evaluator.weighted_hessians(point, weights)
    else:
        evaluator.hessian_vectors(point, weights, np.ones_like(point))


def sample_box(described: Description, count: int) -> Array:
    """Points (count, n) within the bounds, always the same, that also reach small regions where a model may hold.

    Half are uniform. Uniform points alone would miss, with many variables or wide bounds, a region such as Σx ≤ 1,
    x₁ < x₂ < ..., or a ball. So the others are sorted, or drawn towards a corner, the centre or the origin.
    """
    variables = Variables.of(described)
    lower, upper = variables.low, variables.high
    rng = np.random.default_rng(0)
    unit = rng.random((count, described.n_var))
    unit[1::12].sort(axis=1)
    unit[3::12] = np.sort(unit[3::12], axis=1)[:, ::-1]
    points = lower + unit * (upper - lower)
    for first, anchor in zip((5, 7, 9, 11), (lower, upper, lower + (upper - lower) / 2, 0 * lower), strict=True):
        drawn = points[first::12]
        drawn[:] = anchor + (drawn - anchor) * 10 ** rng.uniform(-7, 0, (len(drawn), 1))
    return np.clip(points, lower, upper)


def _undefined(problem: Problem, points: Array) -> UndefinedEverywhere:
    described = problem.description
    outputs = [
        (field, name) for field in ("objectives", "inequalities", "equalities") for name in getattr(described, field)
    ]
    values = jax.jit(jax.vmap(problem._stacked))(points[: 10 * CHUNK])
    finite = np.isfinite(values).sum(axis=0)
    field, name = outputs[finite.argmin()]
    culprit = f"{name!r}, or another value beside it," if finite.min() else repr(name)
    return UndefinedEverywhere(
        f"Among the {field}, {culprit} is NaN or infinite at all {len(points):,} points tried within the bounds. Look "
        "for a root or logarithm of a negative number, or a division by zero, or narrow the bounds.",
        field=field,
    )
