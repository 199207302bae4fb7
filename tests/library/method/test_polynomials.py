"""Linear and convex problems, and problems with very many constraints."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import linprog, lsq_linear

from mmdn import Problem, solve
from mmdn.method.newton.curvature import LowRank
from mmdn.method.newton.programs import Programs
from mmdn.method.newton.qp import solve_programs
from mmdn.method.newton.rows import Rows
from tests.support.evaluators import make_evaluator


def bowls(x):
    return x @ x, (x[0] - x[1]) ** 2 + x[0]


@pytest.mark.parametrize(
    ("objectives", "more", "convex"),
    [
        (bowls, {"inequalities": lambda x: x @ x - 1, "equalities": lambda x: x.sum()}, True),
        (bowls, {"inequalities": lambda x: 1 - x @ x}, False),
        (bowls, {"equalities": lambda x: x @ x - 1}, False),
        (bowls, {"integrality": [True, False]}, False),
        (bowls, {"maximize": [False, True]}, False),
        (lambda x: (x[0], 1e20 * x[0] ** 2 - x[1] ** 2), {}, False),
        (lambda x: (x[0], x[0] ** 2 + 1e-9 * x[0] * x[1]), {}, False),
        (lambda x: (x[0], x @ x - jnp.exp(-1e6 * (x[1] - 1) ** 2)), {}, False),
    ],
)
def test_only_a_convex_problem_is_proved_so(objectives, more, convex):
    assert make_evaluator(Problem(objectives, [(-2, 2)] * 2, **more), 10).polynomials.convex == convex


def test_a_linear_problem_has_the_front_of_linear_programs_after_one_round():
    rng, n = np.random.default_rng(0), 70
    costs, limits, balances = rng.normal(size=(2, n)), rng.normal(size=(20, n)), rng.normal(size=(5, n))
    most, level = limits.sum(axis=1) / 2 + 1, balances.sum(axis=1) / 2
    problem = Problem(
        lambda x: costs @ x,
        [(0, 1)] * n,
        inequalities=lambda x: limits @ x - most,
        equalities=lambda x: balances @ x - level,
    )
    result = solve(problem, mu=20, n1=10, rounds=50, seed=1)
    assert (len(result.f), len(result.rounds), result.settled) == (20, 1, True)
    assert result.evaluations.hessian + result.evaluations.hessian_vector == 0
    assert result.evaluations.jacobian <= 30
    for first, second in result.f[:-1]:
        least = linprog(costs[0], np.r_[limits, costs[1:]], np.r_[most, second], balances, level, (0, 1)).fun
        assert first == pytest.approx(least, abs=1e-4)
    ends = [linprog(cost, limits, most, balances, level, (0, 1)).fun for cost in costs]
    np.testing.assert_allclose(result.f.min(axis=0), ends, atol=1e-4)


@pytest.mark.slow
def test_a_thousand_curved_constraints_leave_the_unit_circle():
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    centres = np.c_[np.cos(angles), np.sin(angles)]
    problem = Problem(lambda x: x, [(-3, 3)] * 2, inequalities=lambda x: jnp.linalg.norm(x - centres, axis=1) - 2)
    result = solve(problem, mu=20, n1=3, seed=1)
    np.testing.assert_allclose(np.linalg.norm(result.f, axis=1), np.ones(20), atol=1e-5)
    np.testing.assert_allclose(result.f.min(axis=0), -1, atol=1e-5)


@pytest.mark.parametrize(("n", "r"), [(3, 40), (60, 8)], ids=["many springs", "many variables on bounds"])
def test_springs_give_bounded_least_squares(n, r):
    rng, m = np.random.default_rng(3), 6
    own, shared, offsets = rng.normal(size=(m, 2, n)), rng.normal(size=(r - 2, n)), 5 * rng.normal(size=(m, r))
    zeros, all_rows = np.zeros((m, n)), np.ones((m, r), bool)
    curvature, rows = LowRank.identity(np.full(m, 0.01), n), Rows(own, shared)
    programs = Programs(curvature, zeros, zeros, zeros + 1, rows, offsets, 1.0 * all_rows, all_rows, ~all_rows)
    for i, step in enumerate(solve_programs(programs, zeros - 1, all_rows).step):
        matrix, right = np.vstack([own[i], shared, 0.1 * np.eye(n)]), np.r_[-offsets[i], np.zeros(n)]
        np.testing.assert_allclose(step, lsq_linear(matrix, right, (0, 1), "bvls", tol=1e-14).x, atol=1e-7)
