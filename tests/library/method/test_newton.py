"""The structured Newton step and its parts, against dense solves, autodiff and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize

from mmdn import Problem
from mmdn.core.frame import Frame
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.method.newton.curvature import Dense, LowRank, blocks_of
from mmdn.method.newton.linearization import linearize, solve_pareto_conditions
from mmdn.method.newton.pivoting import pivot, solve_response
from mmdn.method.newton.programs import Programs
from mmdn.method.newton.qp import solve_programs
from mmdn.method.newton.rows import Rows
from mmdn.method.newton.structured import StructuredNewton, newton_step
from tests.support.evaluators import make_evaluator

MU = 8
FRAME = Frame(np.zeros(2), np.ones(2))


def distances(x):
    return jnp.sum((x - jnp.eye(4)[:2]) ** 2, axis=1) + 0.1 * x[2] ** 4


def sphere(x):
    return x @ x - 1


FREE = Problem(distances, [(-2, 2)] * 4)
ON_SPHERE = Problem(distances, [(-2, 2)] * 4, equalities=sphere)


def near_a_solution(problem, noise, kernel="gaussian"):
    """Points near the Pareto set, and the MMD to a reference set just ahead of it."""
    t = np.linspace(0.2, 0.8, MU)
    x = np.c_[t, 1 - t, np.zeros((MU, 2))]
    if problem is ON_SPHERE:
        x /= np.linalg.norm(x, axis=1, keepdims=True)
    evaluator = make_evaluator(problem, MU)
    discrepancy = Discrepancy(Kernel.of_width(kernel, 0.15), evaluator.values(x).f - 0.02)
    points = evaluator.values(x)
    newton = StructuredNewton(evaluator, FRAME, np.zeros(MU, bool))
    for _ in range(8):
        points = newton.step(points, discrepancy).points
    moved = points.x + noise * np.random.default_rng(0).normal(size=x.shape)
    return evaluator, discrepancy, evaluator.values(moved), points.x


def autodiff_mmd(discrepancy):
    theta, reference = discrepancy.kernel.theta, discrepancy.reference

    def mean(a, b):
        return jnp.exp(-theta * ((a[:, None] - b) ** 2).sum(axis=2)).mean()

    def mmd2(flat):
        y = jax.vmap(distances)(flat.reshape(MU, 4))
        return mean(y, y) - 2 * mean(y, reference)

    return mmd2


def structured_step(evaluator, discrepancy, points):
    model = newton_step(evaluator, points, FRAME, discrepancy, np.arange(MU), np.full(MU, 1e12))
    return (model.solution.step * (evaluator.variables.width)).ravel()


def test_the_structured_step_is_the_dense_newton_step():
    evaluator, discrepancy, points, _ = near_a_solution(FREE, 1e-3)
    mmd2, x = autodiff_mmd(discrepancy), points.x.ravel()
    dense = -np.linalg.solve(jax.jit(jax.hessian(mmd2))(x), jax.jit(jax.grad(mmd2))(x))
    np.testing.assert_allclose(structured_step(evaluator, discrepancy, points), dense, atol=1e-7 * abs(dense).max())


def test_the_step_does_not_depend_on_the_objectives_units():
    evaluator, discrepancy, points, _ = near_a_solution(FREE, 1e-3)
    units = np.array([20.0, 0.1])
    other = make_evaluator(Problem(lambda x: units * distances(x), [(-2, 2)] * 4), MU)
    frame = Frame(np.zeros(2), units)
    model = newton_step(other, other.values(points.x), frame, discrepancy, np.arange(MU), np.full(MU, 1e12))
    step = structured_step(evaluator, discrepancy, points)
    np.testing.assert_allclose((model.solution.step * other.variables.width).ravel(), step, atol=1e-7 * abs(step).max())


def test_with_a_curved_equality_it_is_the_dense_kkt_step_with_its_curvature():
    evaluator, discrepancy, points, _ = near_a_solution(ON_SPHERE, 1e-6)
    mmd2, x = autodiff_mmd(discrepancy), points.x.ravel()
    gradient, hessian = jax.jit(jax.grad(mmd2))(x), jax.jit(jax.hessian(mmd2))(x)
    jacobian = 2 * (np.eye(MU)[:, :, None] * points.x).reshape(MU, -1)
    multipliers = np.linalg.lstsq(jacobian.T, -gradient)[0]

    def kkt_step(curvature):
        system = np.block([[hessian + curvature, jacobian.T], [jacobian, np.zeros((MU, MU))]])
        return -np.linalg.solve(system, np.r_[gradient, points.h[:, 0]])[: len(x)]

    step = structured_step(evaluator, discrepancy, points)
    assert abs(step - kkt_step(np.diag(np.repeat(2 * multipliers, 4)))).max() < 1e-3 * abs(step).max()
    assert abs(step - kkt_step(0)).max() > 0.1 * abs(step).max()


@pytest.mark.parametrize("kernel", ["gaussian", "matern52"])
@pytest.mark.parametrize("problem", [FREE, ON_SPHERE], ids=["free", "curved equality"])
def test_convergence_is_superlinear(problem, kernel):
    evaluator, discrepancy, points, solution = near_a_solution(problem, 3e-3, kernel)
    errors = [abs(points.x - solution).max()]
    for _ in range(2):
        points = StructuredNewton(evaluator, FRAME, np.zeros(MU, bool)).step(points, discrepancy).points
        errors.append(abs(points.x - solution).max())
    assert errors[1] < 0.2 * errors[0]
    assert errors[2] / errors[1] < 0.2 * errors[1] / errors[0]


def dense_of(matrices):
    return Dense(matrices, np.tile(np.arange(matrices.shape[1]), (len(matrices), 1)))


def test_the_programs_minimisers_are_scipys():
    rng = np.random.default_rng(1)
    m, n, r = 25, 5, 4
    roots, rows = rng.normal(size=(m, n, n)), rng.normal(size=(m, r, n))
    matrices, gradient = roots @ roots.mT + 0.1 * np.eye(n), 3 * rng.normal(size=(m, n))
    inside = rng.uniform(-0.5, 0.5, (m, n))
    offsets = -np.einsum("mrn,mn->mr", rows, inside) - rng.uniform(0, 0.3, (m, r)) * [0, 1, 1, 1]
    equality, ones = np.tile([True, False, False, False], (m, 1)), np.ones((m, n))
    stiff = np.ones((m, r), bool)
    programs = Programs(
        dense_of(matrices), gradient, -ones, ones, Rows.of(rows), offsets, 1e-13 * stiff, equality, stiff
    )
    steps = solve_programs(programs, np.zeros((m, n)), np.zeros((m, r), bool)).step
    for i in range(m):
        expected = minimize(
            lambda d, i=i: gradient[i] @ d + d @ matrices[i] @ d / 2,
            inside[i],
            bounds=[(-1, 1)] * n,
            constraints=[
                {"type": "eq", "fun": lambda d, i=i: rows[i, :1] @ d + offsets[i, :1]},
                {"type": "ineq", "fun": lambda d, i=i: -rows[i, 1:] @ d - offsets[i, 1:]},
            ],
            tol=1e-13,
        )
        np.testing.assert_allclose(steps[i], expected.x, atol=1e-5)


@pytest.mark.parametrize("low_rank", [False, True])
@pytest.mark.parametrize(("n", "r"), [(1, 0), (12, 3), (3, 40), (200, 150)])
def test_pivoting_meets_the_optimality_conditions_and_responds_as_a_dense_solve(low_rank, n, r):
    rng, m, rank = np.random.default_rng(2), 6, min(n, 3)
    basis, root = np.linalg.qr(rng.normal(size=(m, n, rank)))[0], rng.normal(size=(m, rank, rank))
    low = LowRank(rng.uniform(0.5, 2, m), basis, root @ root.mT)
    dense = low.level[:, None, None] * np.eye(n) + basis @ low.core @ basis.mT
    order = rng.permuted(np.tile(np.arange(n), (m, 1)), axis=1)
    curvature = low if low_rank else Dense(blocks_of(dense, order), order)
    rows = Rows(rng.normal(size=(m, r // 2, n)) / n, rng.normal(size=(r - r // 2, n)) / n)
    gradient, ones, offsets = rng.normal(size=(m, n)), np.ones((m, n)), rng.normal(size=(m, r))
    compliance, two_sided, none = rng.uniform(1, 2, (m, r)), rng.random((m, r)) < 0.2, np.zeros((m, r), bool)
    programs = Programs(curvature, gradient, -ones, ones, rows, offsets, compliance, two_sided, none)

    found, solved = pivot(programs, 0 * ones, none, rng.normal(size=(m, r)), 200)
    forces = rng.normal(size=(m, n, 2))
    falls = solve_response(programs, found, forces)
    assert solved.all()
    for i, step in enumerate(found.step):
        a, free = rows.at(i), found.side[i] == 0
        excess = a @ step + offsets[i]
        pulls = np.where(two_sided[i], excess, excess.clip(min=0)) / compliance[i]
        np.testing.assert_allclose(found.multipliers[i], pulls, atol=1e-10)
        np.testing.assert_allclose(np.clip(step - gradient[i] - dense[i] @ step - pulls @ a, -1, 1), step, atol=1e-10)
        whole = dense[i] + a.T * (found.active[i] / compliance[i]) @ a
        np.testing.assert_allclose(falls[i, free], np.linalg.solve(whole[free][:, free], forces[i, free]), atol=1e-10)
        assert not falls[i, ~free].any()


def test_pareto_conditions_give_the_normal_on_the_front_and_a_residual_off_it():
    evaluator = make_evaluator(FREE, 2)
    points = evaluator.values(np.array([[0.25, 0.75, 0, 0], [0.25, 0.75, 0, 0.5]]))
    found = solve_pareto_conditions(linearize(evaluator, points, np.ones(2)))
    np.testing.assert_allclose(found.weights[0], np.array([1, 3]) / 10**0.5, atol=1e-6)
    assert found.residuals[0] < 1e-6 < 1 < found.residuals[1]


def test_the_multipliers_are_the_closed_forms():
    problem = Problem(
        lambda x: (x[0] + 3 * x[2], 50 * x[1]),
        [(-2, 2), (-3, 3), (0, 10)],
        inequalities=lambda x: (x[0] - 1.5, 1e-3 * (x[0] ** 2 + x[1] ** 2 - 1)),
        equalities=lambda x: 7 * (x[2] - 2),
    )
    evaluator, scale = make_evaluator(problem, 2), np.array([2.0, 30.0])
    evaluator.values(np.random.default_rng(0).random((2, 3)))
    x = np.array([[-0.6, -0.8, 2], [-0.28, -0.96, 2]])
    found = solve_pareto_conditions(linearize(evaluator, evaluator.values(x), scale))
    first, second = (found.weights / scale).T
    np.testing.assert_allclose(50 * second / first, x[:, 1] / x[:, 0], rtol=1e-5)
    expected = np.c_[0 * first, -first / (2e-3 * x[:, 0]), -3 * first / 7]
    np.testing.assert_allclose(found.multipliers / evaluator.scaling.units, expected, rtol=1e-5)
