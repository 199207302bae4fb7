"""Fronts on kinks, against the lasso's path, linear programs and SLSQP, and lifted slopes against plain ones."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog, minimize
from sklearn.linear_model import lars_path

from mmdn import Problem, solve
from mmdn.method.newton.kink_rows import arrange_kinks
from tests.support.evaluators import make_unscaled_evaluator, stack_functions

RNG = np.random.default_rng(0)
INPUTS = RNG.normal(size=(40, 6))
OUTPUT = INPUTS[:, 0] - 2 * INPUTS[:, 1] + 0.3 * RNG.normal(size=40) + 1
QUICK = {"mu": 20, "n1": 30, "seed": 1}


def regression(size):
    """Squared error against the weights' summed `size`. x[0] is the intercept."""
    return Problem(lambda x: (jnp.mean((INPUTS @ x[1:] + x[0] - OUTPUT) ** 2), size(x[1:]).sum()), [(-3, 3)] * 7)


def find_lasso_weights(sums):
    inputs = INPUTS - INPUTS.mean(axis=0)
    corners = lars_path(inputs, OUTPUT - OUTPUT.mean(), method="lasso")[2]
    return np.array([np.interp(sums, abs(corners).sum(axis=0), weight) for weight in corners]).T


@pytest.mark.parametrize("survey", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_the_lassos_weights_are_found_and_its_zeros_are_exact(survey):
    result = solve(regression(jnp.abs), **QUICK | {"survey": survey, "n1": 30 if survey else 200})
    inner = result.x[result.f[:, 1] > 1e-3]
    expected = find_lasso_weights(abs(inner[:, 1:]).sum(axis=1))
    np.testing.assert_allclose(inner[:, 1:], expected, atol=1e-4)
    np.testing.assert_array_equal(inner[:, 1:] == 0, expected == 0)
    assert (expected == 0).sum() > 50
    assert (len(result.f), result.warnings) == (20, [])
    assert result.metrics.stationarity < 1e-6


@pytest.mark.slow
def test_a_kink_that_cannot_be_lifted_leaves_the_intercept_right_and_the_front_unsettled():
    result = solve(regression(lambda w: jnp.where(w > 0, w, -w)), mu=20, seed=1)
    best_intercepts = (OUTPUT[:, None] - INPUTS @ result.x[:, 1:].T).mean(axis=0)
    np.testing.assert_allclose(result.x[:, 0], best_intercepts, atol=1e-3)
    assert not result.settled and "not exact" in result.verdict
    assert result.warnings[0].startswith("The front is not exact")


@pytest.mark.slow
def test_a_peak_of_absolute_errors_agrees_with_a_linear_program():
    a = INPUTS[:12, :3]
    b = OUTPUT[:12]
    result = solve(Problem(lambda x: (abs(a @ x - b).max(), x.sum()), [(-3, 3)] * 3), **QUICK)
    rows = np.block([[a, -np.ones((12, 1))], [-a, -np.ones((12, 1))], [np.ones((1, 3)), np.zeros((1, 1))]])
    for peak, total in result.f:
        least = linprog([0, 0, 0, 1], rows, np.r_[b, -b, total], bounds=[(-3, 3)] * 3 + [(0, None)]).fun
        assert peak == pytest.approx(least, abs=1e-6)


@pytest.mark.slow
def test_curved_kinks_in_formulas_agree_with_slsqp():
    formulas = {
        "variables": [{"name": name, "lower": -2, "upper": 2} for name in "abc"],
        "objectives": [
            {"name": "worst", "formula": "max((a-1)^2 + 3*b^2 + c^2, 2*a^2 + (b-1)^2 + c^2)"},
            {"name": "depth", "formula": "(c-2)^2 + a^2 + b^2"},
        ],
    }
    result = solve(formulas, **QUICK)

    def slacks(z, depth):
        a, b, c, worst = z
        branches = (a - 1) ** 2 + 3 * b**2 + c**2, 2 * a**2 + (b - 1) ** 2 + c**2
        return [worst - branches[0], worst - branches[1], depth - (c - 2) ** 2 - a**2 - b**2]

    for worst, depth in result.f[1:-1]:
        limits = {"type": "ineq", "fun": slacks, "args": (depth,)}
        assert worst == pytest.approx(
            minimize(lambda z: z[3], [0, 0, 2, 9], constraints=limits, tol=1e-12).fun, abs=1e-6
        )


@pytest.mark.parametrize(
    ("function", "widths"),
    [
        (lambda x: abs(x).sum(), [2, 2, 2]),
        (lambda x: jnp.max(x**2) - jnp.minimum(x[0], x[1]), [3, 2]),
        (lambda x: jnp.clip(x[0] * x[1], 0.1, 0.5) + jax.nn.relu(x[2]), [2, 2, 2]),
        (lambda x: jnp.outer(x, x[:2]).min(axis=0).sum() + abs(jnp.float64(-2)), [3, 3]),
    ],
)
def test_with_each_kink_on_its_present_branch_the_lifted_slopes_are_the_plain_ones(function, widths):
    problem = Problem(lambda x: (function(x), x[0]), [(-1, 1)] * 3)
    lifted = make_unscaled_evaluator(problem, 4).lift_kinks().lifted
    x = np.random.default_rng(1).uniform(-1, 1, (4, 3))
    assert np.bincount(lifted.owners).tolist() == widths
    for point, gaps, jacobian in zip(x, lifted.measure_gaps(x), lifted.jacobians(x), strict=True):
        present = jacobian[2:][gaps == 0]
        following = -np.linalg.solve(present[:, 3:], present[:, :3])
        expected = jax.jacfwd(stack_functions(problem))(point)
        np.testing.assert_allclose(jacobian[:2, :3] + jacobian[:2, 3:] @ following, expected, atol=1e-12)


def test_smooth_functions_with_kinks_inside_and_too_many_kinks_are_not_lifted():
    for function in (lambda x: jax.nn.softplus(x).sum(), lambda x: abs(x[0] - np.linspace(0, 1, 201)).sum()):
        problem = Problem(lambda x, function=function: (function(x), x[0]), [(-1, 1)] * 3)
        assert make_unscaled_evaluator(problem, 1).lift_kinks().lifted is None


@pytest.mark.parametrize(
    ("effects", "value", "tied"),
    [((1, 0, 1), 0, False), ((1, -1, 0), 0, True), ((1, 0, -1), 0, True), ((1, 0, -1), -5, False)],
    ids=["harms all", "helps an objective", "helps a binding limit", "helps a distant limit"],
)
def test_a_kink_is_tied_to_its_branch_if_raising_it_would_help(effects, value, tied):
    # One variable x = 0.3 and its size, in two objectives and an inequality.
    jacobians = np.array([[*[[1.0, effect] for effect in effects], [1, -1], [-1, -1]]])
    kinks = arrange_kinks(jacobians, np.array([[value, 0, -0.6]]), np.array([0, 0]), (2, 1, 0))
    assert kinks.tied.tolist() == [[tied, False]]
    assert (kinks.gaps[0, 1] == -0.6) != tied
