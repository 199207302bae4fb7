"""Python functions of any kind in the library: which are traced, and what becomes of their faults."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

from mmdn import InputError, Problem, solve
from tests.support.evaluators import make_evaluator
from tests.support.results import list_doubts

QUICK = {"mu": 10, "n1": 5, "seed": 1}
BOX = [(0, 1)] * 2
POINT = np.array([[0.25, 0.5]])


def swallowed(x):
    try:
        return x[0], 1 - math.sqrt(x[0]) + x[1]
    except Exception:
        return x[0], 1e6


def mostly_penalised(x):
    try:
        return x[0], math.sqrt(0.26 - x[0])
    except Exception:
        return x[0], 1e6


def formatted(x):
    return x[0], 1.0 * len(f"{x[1]}")


@pytest.mark.parametrize("objectives", [swallowed, mostly_penalised, formatted])
def test_a_trace_that_is_silently_wrong_is_not_used(objectives):
    evaluator = make_evaluator(Problem(objectives, BOX), 1)
    assert tuple(evaluator.values(POINT).f[0]) == objectives(POINT[0])
    assert "disagrees" in evaluator.meter.list_warnings()[0]


@pytest.mark.parametrize("xp", [np, jnp])
def test_a_random_number_is_not_frozen_and_is_named(xp):
    rng = np.random.default_rng(0)
    problem = Problem(lambda x: (x[0], xp.sum(1 - x) + rng.normal()), BOX)
    assert problem.description.derivatives == "numerical"
    assert "noisy" in solve(problem, n2=0, **QUICK).warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("change", ["number", "array in place", "in a loop", "to plain Python"])
def test_a_changed_closure_is_seen_by_the_next_run(change):
    state = {"number": 1.0, "array": np.ones(2), "step": 0.5, "root": jnp.sqrt}

    def objectives(x):
        total = jax.lax.fori_loop(0, 2, lambda _, sum: sum + state["step"], 0.0) if change == "in a loop" else 1.0
        return x[0], state["number"] * total * (x * state["array"])[1] - state["root"](x[0])

    problem = Problem(objectives, [(0, 1), (1, 2)])
    solve(problem, n2=0, **QUICK)
    state["array"] *= 1 + (change == "array in place")
    state |= {"number": {"number": 2.0}, "in a loop": {"step": 1.0}, "to plain Python": {"root": math.sin}}.get(
        change, {}
    )
    result = solve(problem, n2=0, **QUICK)
    np.testing.assert_allclose(result.f, [objectives(x) for x in result.x], rtol=1e-12)
    assert (problem.description.derivatives == "exact") == (change != "to plain Python")


def in_place(x):
    y = jnp.sin(x)
    shifted = x
    shifted += 1
    return y[0] + x[0], shifted[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: x.at[0].add(1),
        lambda x: jax.lax.fori_loop(0, 2, lambda i, total: total + x[i] * x, x),
        lambda x: jnp.where(np.arange(2) < 1, x[np.arange(2) + 1], x),
        lambda x: jnp.exp(x.astype(jnp.float32)) / 3,
        lambda x: x + jax.random.normal(jax.random.key(0), (2,)),
        in_place,
    ],
    ids=["at", "traced index", "discarded read", "float32", "key", "in place"],
)
def test_code_that_counts_on_jax_arrays_stays_exact_and_compiled(objectives):
    problem = Problem(objectives, BOX)
    assert all("is linear" in doubt for doubt in list_doubts(solve(problem, n2=0, **QUICK)))
    assert problem.description.derivatives == "exact"
    assert solve(problem, n2=0, **QUICK).phases["compilation"] == 0


def test_a_long_python_loop_is_not_compiled():
    def objectives(x):
        y = x[0]
        for _ in range(100_000):
            y = y - 1e-5 * y * x[1]
        return y, x[1]

    assert "lax.scan" in Problem(objectives, BOX).description.hint


def test_a_step_without_a_derivative_gets_differences_of_compiled_values():
    problem = Problem(lambda x: jax.pure_callback(np.sin, x, x, vmap_method="sequential"), BOX)
    evaluator = make_evaluator(problem, 1)
    evaluator.values(POINT)
    np.testing.assert_allclose(evaluator.jacobians(POINT)[0], np.diag(np.cos(POINT[0])), atol=1e-6)


def test_a_function_that_changes_its_argument_does_no_harm():
    def objectives(x):
        x[0] *= 2
        return x

    points = make_evaluator(Problem(objectives, BOX, inequalities=lambda x: x[0] + 1), 1).values(POINT)
    assert (points.x.tolist(), points.f.tolist(), points.g.tolist()) == ([[0.25, 0.5]], [[0.5, 0.5]], [[1.25]])


@pytest.mark.parametrize("form", [pd.Series, iter, lambda x: np.array([x]), lambda x: [x[:1], float(x[1])]])
def test_any_container_of_numbers_may_be_returned(form):
    assert make_evaluator(Problem(lambda x: form(np.asarray(x)), BOX), 1).values(POINT).f.tolist() == POINT.tolist()


@pytest.mark.parametrize("xp", [np, jnp])
@pytest.mark.parametrize("columns", [False, True])
def test_vectorized_functions_take_rows(xp, columns):
    def objectives(x):
        both = xp.sin(x[:, 0]), x.sum(axis=1)
        return both if columns else xp.column_stack(both)

    problem = Problem(objectives, BOX, inequalities=lambda x: x[:, 1] + 1, vectorized=True)
    x = np.array([[0.25, 0.5], [0.75, 1.0]])
    points = make_evaluator(problem, 2).values(x)
    np.testing.assert_allclose(np.c_[points.f, points.g], np.c_[np.sin(x[:, 0]), x.sum(axis=1), x[:, 1] + 1])
    assert (problem.description.derivatives == "exact") == (xp is jnp)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("objectives", "words"),
    [
        (lambda x: (x[0], x[2]), "Index 2 is past the end of x"),
        (lambda x: (x[0], jnp.sin(x)[2]), "Index 2 is past the end"),
        (lambda x: (x[0], jax.lax.fori_loop(0, 3, lambda i, total: total + x[i], 0.0)), "Index 2 is past the end"),
        (lambda x: None, "returns None"),
        (lambda a, b: (a, b), "one argument"),
        (lambda x: x.sum(axis=1), "vectorized = True"),
        (lambda x: (math.log(-1 - x[0]), x[1]), "math domain error. The line is: .*math.log"),
    ],
)
def test_the_library_has_the_checks_of_an_upload(objectives, words):
    with pytest.raises(InputError, match=words):
        Problem(objectives, BOX)


@pytest.mark.parametrize("vectorized", [False, True])
def test_calls_that_raise_are_infeasible_and_the_first_traceback_is_told(vectorized):
    calls = []

    def simulate(x):
        calls.extend(np.array(x, ndmin=2))
        if np.any(x[..., 0] > 0.7):
            raise RuntimeError("the mesh folded")
        return x[..., 0], 1 - x[..., 0] + x[..., 1]

    problem = Problem(simulate, BOX, vectorized=vectorized)
    calls.clear()
    result = solve(problem, **QUICK)
    assert 0.65 < result.x[:, 0].max() <= 0.7
    assert result.evaluations.f == len(calls)
    (warning,) = [warning for warning in result.warnings if "raised an error" in warning]
    assert "in simulate\n    raise RuntimeError" in warning and warning.endswith("the mesh folded.")


@pytest.mark.parametrize(("returned", "words"), [(np.nan, "gave NaN"), (None, "returns None"), (1e6, "1 values here")])
def test_a_point_may_be_refused_with_one_value_or_none(returned, words):
    evaluator = make_evaluator(Problem(lambda x: returned if x[0] > 0.3 else x, BOX), 2)
    assert evaluator.values(np.array([[0.25, 0.5], [0.5, 0.5]])).f.tolist() == [[0.25, 0.5], [np.inf, np.inf]]
    assert [words in warning for warning in evaluator.meter.list_warnings()] == [True]


def test_if_every_call_of_a_run_fails_that_is_the_error():
    table = {"scale": 1.0}
    evaluator = make_evaluator(Problem(lambda x: np.sin(x) * table["scale"], BOX), 1)
    table.clear()
    evaluator.values(POINT)
    assert "KeyError: 'scale'" in evaluator.meter.explain_undefined().message


def test_a_refusal_by_the_sandbox_is_no_failed_call():
    def objectives(x):
        if x[0] == 0.25:
            raise PermissionError(1, "Operation not permitted")
        return x

    with pytest.raises(InputError, match="PermissionError"):
        make_evaluator(Problem(objectives, BOX), 1).values(POINT)


def test_a_failure_names_a_choice_by_its_label():
    def objectives(x):
        if int(x[0]):
            raise ValueError("melts")
        return x[1], 1 - x[1]

    problem = Problem(objectives, [None, (0, 1)], categories={0: ["steel", "wax"]}, variable_names=["metal", "t"])
    assert any("at metal = wax, t = " in warning for warning in solve(problem, mu=10, n1=3, n2=0, seed=1).warnings)
