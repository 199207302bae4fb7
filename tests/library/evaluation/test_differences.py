"""Numerical derivatives, against JAX's and closed forms."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from sklearn.ensemble import RandomForestRegressor

from mmdn import Problem, solve
from tests.support.evaluators import make_evaluator

BOX = np.array([(0, 1), (-300, 200), (1e-4, 3e-4), (2, 2)])


def model(xp):
    def objectives(x):
        a, b, c = x[0], x[1] / 100, x[2] * 1e4
        return xp.sin(3 * a) * b + c**2 * x[3], xp.exp(a * c) + b**2

    return Problem(objectives, BOX, inequalities=lambda x: x[0] ** 3 - x[1], maximize=[False, True])


def surveyed(problem, count=40):
    evaluator = make_evaluator(problem, count)
    x = evaluator.variables.at(np.random.default_rng(0).random((count, evaluator.n_var)))
    evaluator.values(x)
    return evaluator, x


def test_jacobians_agree_with_autodiff_inside_and_on_the_bounds():
    (plain, x), (exact, _) = surveyed(model(np)), surveyed(model(jnp))
    x, width = np.vstack([x, BOX.T]), plain.variables.width
    np.testing.assert_allclose(plain.jacobians(x) * width, exact.jacobians(x) * width, rtol=2e-6, atol=5e-6)


def test_a_jacobian_costs_one_call_a_free_variable_once_and_a_hessian_none():
    evaluator, x = surveyed(model(np))
    assert evaluator.probe_smoothness()
    before = evaluator.meter.evaluations.f
    evaluator.jacobians(x)
    evaluator.jacobians(x[::2])
    evaluator.hessians(x)
    assert evaluator.meter.evaluations.f - before == 3 * len(x)
    assert evaluator.meter.iteration_calls == evaluator.meter.iteration_cost == 4


def test_the_step_follows_the_present_window():
    evaluator, _ = surveyed(Problem(lambda x: (np.sin(x[0]), np.cos(x[0])), [(-1e9, 1e9)]))
    evaluator = evaluator.with_window(evaluator.variables.seen_through(np.array([0.0]), np.array([1.0])))
    x = np.linspace(3, 4, 60)[:, None]
    evaluator.values(x)
    np.testing.assert_allclose(evaluator.jacobians(x)[:, 0], np.cos(x), atol=1e-6)


def test_where_a_step_fails_it_is_taken_the_other_way():
    def objectives(x):
        if x[0] > 0.5:
            raise ValueError("out of range")
        return x[0] ** 2, -x[0]

    evaluator, _ = surveyed(Problem(objectives, [(0, 1)]))
    np.testing.assert_allclose(evaluator.jacobians(np.array([[0.5]])).ravel(), [1, -1], rtol=1e-6)


def test_hessians_from_neighbours_agree_with_autodiff():
    (plain, x), (exact, _) = surveyed(model(np)), surveyed(model(jnp))
    x, width = BOX.mean(axis=1) + 0.003 * (x - BOX.mean(axis=1)), plain.variables.width
    found, true = (evaluator.hessians(x) * np.outer(width, width) for evaluator in (plain, exact))
    assert np.median(abs(found - true).max(axis=(2, 3)) / abs(true).max(axis=(2, 3)), axis=0).max() < 0.01


def test_products_with_many_variables_are_right_along_the_steps_taken():
    rng = np.random.default_rng(0)
    scales = rng.uniform(1, 9, 200)
    evaluator, x = surveyed(Problem(lambda x: (float(scales @ x**2), x[0]), [(0, 1)] * 200), count=5)
    step = x - np.roll(x, 1, axis=0)
    products = evaluator.hessian_vectors(x, np.tile([1.0, 0.0], (5, 1)), step)
    np.testing.assert_allclose(products, 2 * scales * step, atol=0.01)


def spheres(x):
    return np.array([np.sum((x - 1) ** 2), np.sum((x + 1) ** 2)])


def decay(x):
    return solve_ivp(lambda t, y: -(1 + x**2) * y, (0, 1), [1.0, 1.0]).y[:, -1]


def forest():
    x = np.random.default_rng(0).uniform(-2, 2, (100, 2))
    fitted = RandomForestRegressor(5, random_state=0).fit(x, [spheres(row) for row in x])
    return lambda x: fitted.predict(np.asarray(x)[None])[0]


@pytest.mark.parametrize(
    ("objectives", "differentiable", "word"),
    [
        (spheres, True, None),
        (decay, True, None),
        (lambda x: (abs(float(x[0])), max(x[0] + x[1], 0)), True, None),
        (lambda x: (float(x[0]), 1.0), True, None),
        (lambda x: spheres(x).astype(np.float32), True, None),
        (lambda x: [float(f"{value:.6g}") for value in spheres(x)], True, None),
        (lambda x: np.floor(spheres(x)), False, "not smooth"),
        (lambda x: spheres(x) + 0.1 * np.sin(1e12 * x), False, "not smooth"),
        (forest(), False, "not smooth"),
        (lambda x: spheres(x) + np.random.default_rng().normal(0, 0.1, 2), False, "noisy"),
    ],
    ids=["smooth", "ode", "kinks", "constant", "float32", "printed", "steps", "jitter", "forest", "noise"],
)
def test_a_few_calls_tell_whether_differences_mean_anything(objectives, differentiable, word):
    evaluator, x = surveyed(Problem(objectives, [(-2, 2)] * 2))
    assert evaluator.probe_smoothness() == differentiable
    assert evaluator.meter.evaluations.f - len(x) <= 28
    assert [word in warning for warning in evaluator.meter.list_warnings()] == [True] * bool(word)


@pytest.mark.parametrize(("digits", "error"), [(17, 1e-5), (7, 0.02)])
def test_the_front_is_as_exact_as_the_values_allow(digits, error):
    problem = Problem(lambda x: [float(f"{value:.{digits}g}") for value in spheres(x)], [(-2, 2)] * 4)
    result = solve(problem, mu=30, n1=10, seed=1)
    assert len(result.x) == 30
    assert np.ptp(result.x, axis=1).max() < error
    assert result.f.min(axis=0).max() < 1e-3
