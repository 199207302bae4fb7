"""What a run reports is what a counter inside the user's function sees."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem, solve
from tests.support.evaluators import make_evaluator

BOX = [(-2, 2)] * 3
RUNS = [
    {},
    {"mu": 7},
    {"moea": "moead", "engine": "pymoo"},
    {"variant": "published"},
]


def counted(vectorized=False):
    seen = []

    def objectives(x):
        seen.extend(np.array(x, ndmin=2))
        return ((x - 1) ** 2).sum(axis=-1), ((x + 1) ** 2).sum(axis=-1)

    problem = Problem(objectives, BOX, vectorized=vectorized)
    seen.clear()
    return problem, seen


def counted_in_jax():
    """The callback runs once for each point of a compiled batch, and once in a plain call."""
    seen = []

    def objectives(x):
        jax.debug.callback(seen.append, x)
        return jnp.sum((x - 1) ** 2), jnp.sum((x + 1) ** 2)

    problem = Problem(objectives, BOX)
    seen.clear()
    return problem, seen


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize("settings", RUNS)
def test_plain_calls_are_counted_once_and_stay_within_the_bounds(settings, vectorized):
    problem, seen = counted(vectorized)
    counts = solve(problem, **{"mu": 20, "n1": 10, "seed": 1} | settings).evaluations
    assert len(seen) == counts.f == counts.equivalent
    assert abs(np.array(seen)).max() <= 2


def test_a_trace_that_was_refused_costs_a_run_no_hidden_call():
    calls = []

    def objectives(x):
        calls.append(None)
        try:
            return x[0], math.cos(x[0])
        except Exception:
            return 1e6, 1e6

    problem = Problem(objectives, [(0, 3)])
    calls.clear()
    assert solve(problem, mu=10, n1=5, seed=1).evaluations.f == len(calls)


def test_compiled_points_are_counted_with_their_padding():
    problem, seen = counted_in_jax()
    counts = solve(problem, mu=7, n1=10, seed=1).evaluations
    assert len(seen) == counts.f + counts.jacobian + counts.hessian
    assert counts.equivalent == pytest.approx(counts.f + 1.47 * counts.jacobian + 1.89 * counts.hessian)


def test_a_search_that_asks_for_single_points_is_not_padded():
    assert solve("zdt1", moea="moead", engine="pymoo", mu=20, n1=5, n2=0, seed=1).evaluations.f == 100


def test_a_known_point_costs_no_second_call():
    problem, seen = counted()
    evaluator, x = make_evaluator(problem, 3), np.array([[0.0, 0, 0], [1, 1, 1], [0, 0, 0]])
    assert evaluator.values(x).f.tolist() == evaluator.values(x).f.tolist() == [[3, 3], [0, 12], [3, 3]]
    assert len(seen) == 2
