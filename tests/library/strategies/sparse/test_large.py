from threading import Event

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from mmdn import Problem, solve
from mmdn.strategies.sparse import interior

N = 150
BOX = [(0, 1)] * N
PRICES = np.linspace(1, 3, N)


def wavy(height, ripple=0.0):
    """Its front is f2 = height(f1), at x[1:] = 0.3."""

    def objectives(x):
        offsets = x[1:] - 0.3
        return x[0], height(x[0]) + jnp.sum(offsets**2 + ripple * (1 - jnp.cos(40 * offsets)))

    return Problem(objectives, BOX)


@pytest.fixture(scope="module")
def doses():
    """Water filling, with a cap on the last dose. One dense row, and bounds that come and go."""
    return Problem(
        lambda x: (PRICES @ x, jnp.log1p(4 * x).sum()),
        BOX,
        inequalities=lambda x: x[-1:] - 0.25,
        maximize=[False, True],
    )


@pytest.fixture(scope="module")
def dosed(doses):
    return solve(doses, mu=30, seed=1)


def test_a_front_with_its_prices_matches_the_closed_form(dosed):
    assert (dosed.strategy.name, dosed.settled, dosed.stop_reason, dosed.warnings) == ("sparse", True, "converged", [])
    rates = -dosed.normals[:, :1] / dosed.normals[:, 1:]
    best = np.clip(1 / (rates * PRICES) - 0.25, 0, np.r_[np.ones(N - 1), 0.25])
    np.testing.assert_allclose(dosed.x, best, atol=1e-3)
    assert dosed.x[0].max() == 0 and dosed.x[-1, 0] == 1
    price = dosed.multipliers[:, 0] / abs(dosed.normals[:, 1])
    np.testing.assert_allclose(price, np.maximum(2 - 3 * rates[:, 0], 0), atol=1e-4)
    steps = np.linalg.norm(np.diff(dosed.f, axis=0) / np.ptp(dosed.f, axis=0), axis=1)
    assert len(dosed.f) == 30 and steps.max() < 1.3 * steps.min()
    assert [stage.name for stage in dosed.stages] == ["survey", "newton"] and dosed.history


def test_a_region_gets_all_points(doses):
    result = solve(doses, mu=10, region={"upper": [41, None], "lower": [40, None]}, seed=1)
    assert len(result.f) == 10 and 40 <= result.f[0, 0] < 40.1 and 40.9 < result.f[-1, 0] <= 41
    assert "No part of the front" in solve(doses, mu=5, region={"upper": [-1, None]}, seed=1).warnings[0]


@pytest.mark.parametrize("calls", [1, 5, 40, 200])
def test_a_budget_holds_and_leaves_a_design(doses, calls):
    result = solve(doses, max_evaluations=calls, seed=1)
    assert result.evaluations.f <= calls and len(result.f) >= 1 and not result.settled


def test_finishing_at_once_leaves_a_design(doses):
    finish = Event()
    finish.set()
    result = solve(doses, finish=finish, seed=1)
    assert len(result.f) == 1 and not result.settled


def test_a_named_search_a_kink_or_a_dense_quadratic_keeps_the_hybrid(doses):
    risks = np.minimum.outer(PRICES, PRICES)
    assert solve(Problem(lambda x: (x @ risks @ x, -PRICES @ x), BOX), max_evaluations=1).strategy.name == "hybrid"
    assert solve(doses, moea="nsga2", max_evaluations=1).strategy.name == "hybrid"
    assert solve(Problem(lambda x: (x @ x, abs(x - 0.5).sum()), BOX), max_evaluations=1).strategy.name == "hybrid"


def drive(steps):
    """A cart with drag goes from rest to rest. The variables are its speeds and its pushes."""

    def motion(x):
        speed, push = x[:steps], x[steps:]
        before = jnp.hstack([0.0, speed[:-1]])
        return jnp.hstack([speed - before - (push - before**2) * 3 / steps, speed[-1]])

    def objectives(x):
        return jnp.array([jnp.mean(x[steps:] ** 2), -jnp.mean(x[:steps])])

    return objectives, motion, [(0, 0.8)] * steps + [(-1, 1)] * steps


@pytest.mark.slow
def test_nonlinear_equalities_from_an_infeasible_start_agree_with_slsqp():
    objectives, motion, bounds = drive(75)
    result = solve(Problem(objectives, bounds, equalities=motion), mu=12, seed=1)
    assert result.settled and result.feasible and len(result.f) == 12
    weights = result.normals[6]
    merit = jax.jit(jax.value_and_grad(lambda x: weights @ objectives(x)))
    constraint = {"type": "eq", "fun": jax.jit(motion), "jac": jax.jit(jax.jacfwd(motion))}
    peer = minimize(merit, np.zeros(150), jac=True, bounds=bounds, constraints=constraint, tol=1e-12)
    assert weights @ result.f[6] == pytest.approx(peer.fun, abs=1e-7)


@pytest.mark.slow
def test_a_broken_concave_front_is_found_whole():
    def height(t):
        return 1 - t**2 - 0.25 * t * jnp.sin(6 * np.pi * t)

    result = solve(wavy(height), mu=60, seed=1)
    t = np.linspace(0, 1, 20001)
    heights = np.asarray(height(t))
    front = np.c_[t, heights][heights <= np.minimum.accumulate(heights)]
    distances = np.linalg.norm(result.f[:, None] - front, axis=2)
    assert len(result.f) == 60 and distances.min(axis=1).max() < 2e-3 and distances.min(axis=0).max() < 0.03


@pytest.mark.slow
def test_local_fronts_are_never_settled_and_a_good_start_is_kept():
    problem = wavy(lambda t: (1 - t) ** 2, ripple=0.1)
    lost = solve(problem, mu=5, seed=1)
    assert not lost.settled and "other optima" in lost.warnings[0]
    helped = solve(problem, mu=5, start=[[0.5] + [0.3] * (N - 1)], seed=1)
    np.testing.assert_allclose(helped.f[:, 1], (1 - helped.f[:, 0]) ** 2, atol=1e-8)


@pytest.mark.slow
def test_three_objectives_cover_a_sphere():
    def objectives(x):
        a, b = x[:2] * np.pi / 2
        return (1 + jnp.sum((x[2:] - 0.3) ** 2)) * jnp.array(
            [jnp.cos(a) * jnp.cos(b), jnp.cos(a) * jnp.sin(b), jnp.sin(a)]
        )

    result = solve(Problem(objectives, BOX), mu=60, seed=1)
    sphere = abs(np.random.default_rng(0).normal(size=(500, 3)))
    sphere /= np.linalg.norm(sphere, axis=1, keepdims=True)
    np.testing.assert_allclose(np.linalg.norm(result.f, axis=1), 1, atol=1e-6)
    assert len(result.f) == 60 and np.linalg.norm(result.f[:, None] - sphere, axis=2).min(axis=0).max() < 0.18


def test_own_jacobians_with_a_constraint_go_by_quasi_newton():
    problem = Problem(
        lambda x: [np.dot(PRICES, np.asarray(x)), np.sum(np.asarray(x) ** 2)],
        BOX,
        equalities=lambda x: np.sum(np.asarray(x)) - 10,
        objectives_jacobian=lambda x: [PRICES, 2 * x],
        equalities_jacobian=lambda x: np.ones((1, N)),
    )
    result = solve(problem, mu=8, seed=1)
    assert (result.strategy.name, result.feasible, len(result.f)) == ("sparse", True, 8)
    assert result.f.min(axis=0) == pytest.approx([PRICES[:10].sum(), 100 / N], rel=1e-3)


def test_one_objective_gives_one_design_with_its_price():
    result = solve(Problem(lambda x: PRICES @ x**2, BOX, equalities=lambda x: x.sum() - 10), seed=1)
    np.testing.assert_allclose(result.x, [10 / PRICES / (1 / PRICES).sum()], atol=1e-7)
    assert result.settled and result.multipliers[0, 0] == pytest.approx(-20 / (1 / PRICES).sum(), rel=1e-5)
    assert result.improvements[-1].f == result.f[0, 0]


def test_an_infeasible_model_names_what_fails():
    problem = Problem(
        lambda x: (x @ x, -x.sum()),
        BOX,
        inequalities=lambda x: (x @ x - 1, 20 - x.sum(), x[0] - 2),
        inequality_names=["ball", "demand", "spare"],
    )
    result = solve(problem, seed=1)
    assert (result.feasible, result.settled, result.stop_reason) == (False, False, "infeasible")
    assert ("ball" in result.warnings[0] or "demand" in result.warnings[0]) and "spare" not in result.warnings[0]


def test_descents_that_do_not_converge_are_told(doses, monkeypatch):
    monkeypatch.setattr(interior, "_MOST_STEPS", 2)
    monkeypatch.setattr("mmdn.strategies.sparse.second_order.correct", lambda *_: None)
    result = solve(doses, mu=5, seed=1)
    assert not result.settled and "not exact" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "least"),
    [
        (lambda: Problem(lambda x: (jnp.mean((1e6 * x) ** 2), jnp.mean((1e6 * x - 1) ** 2)), [(0, None)] * N), [0, 0]),
        (
            lambda: Problem(
                lambda x: (x.mean(), jnp.mean(1 / x)), [(1e-3, 100)] * N, inequalities=lambda x: x**4 - 1e-4
            ),
            [1e-3, 10],
        ),
        (
            lambda: Problem(
                lambda x: (x[:100].sum(), x[100:].sum()), [(None, None)] * N, equalities=lambda x: x @ x - 1
            ),
            [-10, -(50**0.5)],
        ),
        (lambda: Problem(lambda x: (x.mean(), jnp.mean(1 / x)), [(0.1, 10)] * N, log_scale=[True] * N), [0.1, 0.1]),
    ],
    ids=["micrometres", "steep row", "sphere without bounds", "logarithmic"],
)
def test_a_front_far_from_the_scale_of_its_box(problem, least):
    result = solve(problem(), mu=5, seed=1)
    assert (result.strategy.name, result.settled, len(result.f)) == ("sparse", True, 5)
    assert result.f.min(axis=0) == pytest.approx(least, rel=1e-4, abs=1e-6)


def test_a_front_without_end_is_told(monkeypatch):
    monkeypatch.setattr(interior, "_MOST_STEPS", 100)  # A descent that runs off takes them all.
    result = solve(Problem(lambda x: (x @ x, x.sum()), [(None, None)] * N), mu=5, seed=1)
    assert not result.settled and "has no end" in result.warnings[0]


def test_objectives_that_agree_give_one_point():
    result = solve(Problem(lambda x: (jnp.sum((x - 0.3) ** 2), jnp.sum(jnp.cosh(x - 0.3)) - N), BOX), seed=1)
    assert (result.stop_reason, result.settled, len(result.f)) == ("single_point", True, 1)
