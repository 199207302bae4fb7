import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import block_diag
from scipy.spatial import KDTree

from mmdn import InputError, Problem, solve
from mmdn.core.frame import Frame
from mmdn.loading.builtins import load_builtin
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.strategies.published import preconditioning
from mmdn.strategies.published.lagrangian import Expansion, Lagrangian
from mmdn.strategies.published.reference import find_centres, shift_direction
from mmdn.strategies.published.start import find_medoids
from mmdn.strategies.published.step import newton_direction
from tests.support.evaluators import make_unscaled_evaluator
from tests.support.mmd import mmd2

PLAIN = Frame(np.zeros(2), np.ones(2))
GRID = [0.01, 0.1, 1, 10, 100, 500, 1000, 2000, 5000]


def bowls(x):
    return jnp.array([jnp.sum((x - 1) ** 2), jnp.sum((x + 1) ** 2)])


def sphere(x):
    return jnp.sum((x - jnp.array([1.0, -1.0, 0.0])) ** 2) - 1


BOWLS = Problem(bowls, [(-2, 2)] * 3)
ON_SPHERE = Problem(bowls, [(-2, 2)] * 3, equalities=sphere)
CIRCLE = Problem(lambda x: x, [(-2, 2)] * 2, equalities=lambda x: x @ x - 1)
DISC = Problem(lambda x: x, [(-0.8, 2), (-2, 2)], inequalities=lambda x: x @ x - 1)


def refine(problem, start, **settings):
    return solve(problem, start=start, variant="published", **{"n1": 0, "mu": 20, "seed": 0} | settings)


def aim(problem, start, reference, **settings):
    """Minimise the MMD to exactly `reference`."""
    fixed = {"delta": 0, "normalize": False, "kernel": "gaussian", "theta": 1, "n2": 30}
    return refine(problem, start, reference_set=reference, **fixed | settings)


def near_diagonal(count, seed=0):
    return np.linspace(-0.9, 0.9, count)[:, None] + 0.03 * np.random.default_rng(seed).normal(size=(count, 3))


def lagrangian_of(problem, x, kernel, reference, multipliers=None):
    evaluator = make_unscaled_evaluator(problem, 20)
    multipliers = np.zeros((len(x), evaluator.n_ineq + evaluator.n_eq)) if multipliers is None else multipliers
    return Lagrangian(Expansion.of(evaluator, evaluator.values(x), PLAIN), Discrepancy(kernel, reference), multipliers)


def dense(hessian):
    lower = np.tril(hessian.triangle())
    return lower + np.tril(lower, -1).T


def plain_tau(matrix):
    """The paper's loop, with a factorisation for each τ."""
    tau = 0.0
    while True:
        try:
            np.linalg.cholesky(matrix + tau * np.eye(len(matrix)))
            return tau
        except np.linalg.LinAlgError:
            tau = 2 * tau or max(1e-6 - matrix.diagonal().min(), 0) or 1e-6


def grid_of_lagrangians(x, reference):
    kernels = [Kernel(name, theta) for name in ("gaussian", "laplace") for theta in GRID]
    return {kernel: lagrangian_of(BOWLS, x, kernel, reference) for kernel in kernels}


@pytest.mark.parametrize("lanczos_steps", [1, 40], ids=["failing factorisations", "skipped factorisations"])
def test_tau_is_that_of_the_plain_cholesky_loop(monkeypatch, lanczos_steps):
    monkeypatch.setattr(preconditioning, "_STEPS_TO_REFUTE", lanczos_steps)
    x = near_diagonal(30)
    for lagrangian in grid_of_lagrangians(x, np.array([bowls(row) for row in x]) - 0.05).values():
        matrix = dense(lagrangian.hessian)
        factor, tau = preconditioning.factorize(lagrangian.hessian)
        assert tau == pytest.approx(plain_tau(matrix))
        assert_allclose(np.tril(factor) @ np.tril(factor).T, matrix + tau * np.eye(90), atol=1e-10)


@pytest.mark.parametrize("seed", range(3))
def test_the_kernel_is_the_best_conditioned_with_a_usable_gradient(seed):
    x = near_diagonal(20, seed)
    reference = np.array([bowls(row) for row in near_diagonal(20, seed + 10)]) - 0.05
    conditions = {}
    for kernel, lagrangian in grid_of_lagrangians(x, reference).items():
        matrix = dense(lagrangian.hessian)
        if np.linalg.norm(lagrangian.gradient) > 1e-6:
            conditions[kernel] = np.linalg.cond(matrix + plain_tau(matrix) * np.eye(60))
            assert preconditioning.condition_number(lagrangian.hessian) == pytest.approx(conditions[kernel], rel=0.01)
    assert 0 < len(conditions) < 18
    result = aim(BOWLS, x, reference, kernel="auto", theta=None, n2=1)
    assert Kernel(result.kernel, result.theta) == min(conditions, key=conditions.get)


def test_a_given_kernel_or_theta_is_kept():
    named, scaled = (refine(BOWLS, near_diagonal(20), **given) for given in ({"kernel": "matern52"}, {"theta": 3}))
    assert named.kernel == "matern52" and named.theta in GRID
    assert scaled.kernel in ("gaussian", "laplace") and scaled.theta == 3


def test_a_kernel_without_gradient_stops_at_once_with_a_warning():
    result = refine(BOWLS, near_diagonal(20), kernel="gaussian", theta=1e12)
    assert (result.stop_reason, len(result.history)) == ("converged", 1)
    assert "no usable gradient" in result.warnings[0]
    assert_array_equal(result.x, result.start.x)


def test_the_step_solves_the_whole_kkt_system():
    rng = np.random.default_rng(2)
    x, reference, multipliers = rng.uniform(-0.5, 0.5, (4, 3)), rng.uniform(0, 3, (5, 2)), rng.normal(size=(4, 1))
    x[0, 0] = 2 - 1e-6
    reference = np.vstack([reference, bowls(x[0] + np.array([0.1, 0, 0]))])
    lagrangian = lagrangian_of(ON_SPHERE, x, Kernel("gaussian", 0.5), reference, multipliers)
    assert np.flatnonzero(lagrangian.active.held).tolist() == [0]

    def value(flat, weights):
        at = flat.reshape(4, 3)
        return mmd2("gaussian", 0.5, jax.vmap(bowls)(at), reference) + weights @ jax.vmap(sphere)(at)

    hessian = np.array(jax.jit(jax.hessian(value))(x.ravel(), multipliers[:, 0]))
    gradient = jax.jit(jax.grad(value))(x.ravel(), np.zeros(4))
    hessian += plain_tau(hessian[1:, 1:]) * np.eye(12)
    normals = np.vstack([block_diag(*(2 * (x - [1, -1, 0]))), np.eye(12)[0]])
    system = np.block([[hessian, normals.T], [normals, np.zeros((5, 5))]])
    expected = np.linalg.solve(system, -np.r_[gradient, [sphere(row) for row in x], x[0, 0] - 2])
    direction, new_multipliers = newton_direction(lagrangian)
    assert_allclose(np.r_[direction.ravel(), new_multipliers.ravel()], expected[:-1], rtol=1e-8, atol=1e-10)


def on_circle(angles):
    return -np.c_[np.cos(angles), np.sin(angles)]


ANGLES = np.array([0.2, 0.8, 1.4])


@pytest.mark.parametrize(
    ("problem", "start", "reference"),
    [
        (BOWLS, near_diagonal(3) / 2, [(0.3, 6.1), (2.7, 2.7), (6.1, 0.3)]),
        (CIRCLE, on_circle(ANGLES + np.array([0.06, -0.05, 0.04])), 1.1 * on_circle(ANGLES)),
    ],
    ids=["unconstrained", "curved equality"],
)
def test_convergence_near_a_solution_is_superlinear(monkeypatch, problem, start, reference):
    monkeypatch.setattr("mmdn.strategies.published.step.EPSILON", 1e-10)
    result = aim(problem, start, reference, theta=1 if problem is BOWLS else 5)
    residuals = np.array([iteration.residual for iteration in result.history])
    ratios = residuals[1:] / residuals[:-1]
    assert result.stop_reason == "converged" and len(residuals) <= 8
    assert ratios[-1] < 1e-3 and ratios[-1] < ratios[-2] < ratios[-3]
    assert [iteration.step for iteration in result.history[-3:-1]] == [1, 1]


@pytest.mark.parametrize(
    ("start", "target", "expected"),
    [
        ((-0.6, -0.8), (-0.4, -0.5), (-0.4, -0.5)),
        ((-0.8, 0.0), (-0.5, 0.1), (-0.5, 0.1)),
        ((0.0, -0.5), (-0.72, -0.96), (-0.6, -0.8)),
        ((-0.5, 0.0), (-1.1, 0.1), (-0.8, 0.1)),
        ((-0.5, -0.5), (-1.2, -0.7), (-0.8, -0.6)),
        ((-0.8, -0.6), (-1.0, -0.3), (-0.8, -0.3)),
    ],
    ids=["inequality released", "bound released", "inequality met", "bound met", "both met", "one of two released"],
)
def test_a_point_ends_at_the_feasible_place_nearest_to_its_target(start, target, expected):
    result = aim(DISC, [start], [target])
    assert result.stop_reason == "converged"
    assert_allclose(result.x, [expected], atol=1e-5)


def test_infeasible_points_are_brought_onto_a_curved_equality_and_stay_there():
    result = refine(CIRCLE, on_circle(np.linspace(0.1, 1.4, 20)) * np.linspace(0.5, 1.5, 20)[:, None])
    assert result.feasible and len(result.x) > 15
    assert_allclose(np.linalg.norm(result.x, axis=1), 1, atol=1e-6)


def test_dependent_equalities_act_as_one():
    twice = Problem(lambda x: x, [(-2, 2)] * 2, equalities=lambda x: [x @ x - 1, 3 * (x @ x - 1)])
    results = [aim(problem, on_circle(ANGLES + 0.05), 1.1 * on_circle(ANGLES), theta=5) for problem in (twice, CIRCLE)]
    assert_allclose(results[0].x, results[1].x, atol=1e-5)


def test_constraints_that_cannot_be_met_are_reported():
    impossible = Problem(lambda x: x, [(-2, 2)] * 2, inequalities=lambda x: 5 - x[0])
    result = refine(impossible, on_circle(ANGLES))
    assert (result.feasible, result.stop_reason) == (False, "infeasible")
    assert_allclose(result.g, 3)


def test_undefined_points_and_derivatives_and_a_fixed_variable_do_not_stop_the_rest():
    def objectives(x):
        return x[0] + x[2], 1 - jnp.sqrt(x[0]) + x[1] ** 2

    start = np.c_[np.r_[-0.5, 0, 1e-4, np.linspace(0.1, 1, 10)], np.full(13, 0.2), np.full(13, 3)]
    result = refine(Problem(objectives, [(-1, 1), (-1, 1), (3, 3)]), start, kernel="gaussian", theta=10)
    assert result.metrics.mmd2 < result.start.metrics.mmd2 / 2
    assert (result.x[:, 2] == 3).all()
    assert "NaN" in " ".join(result.warnings)


def test_an_infinite_slope_on_a_bound_does_not_stall_the_set():
    start = np.c_[np.linspace(0, 1, 20) ** 2, np.full((20, 2), 0.02)]
    result = refine(load_builtin("zdt1", 3), start, kernel="gaussian", theta=10)
    assert result.stop_reason != "stalled"
    assert np.median(result.x[:, 1:]) == 0


@pytest.mark.parametrize(
    ("start", "mu", "most"),
    [
        (near_diagonal(200), 20, 20),
        (near_diagonal(2), 20, 2),
        (near_diagonal(4).repeat(5, axis=0), 20, 4),
        (np.full((20, 3), [0.1, 0.2, 0.4]), 20, 1),
        (near_diagonal(20), 1, 1),
    ],
    ids=["more than mu", "fewer than mu", "duplicates", "collapsed", "mu is 1"],
)
def test_any_population_is_refined(start, mu, most):
    result = refine(BOWLS, start, mu=mu)
    assert most / 2 < len(result.x) <= most
    assert result.history[0].step > 0
    assert (np.diff([iteration.mmd2 for iteration in result.history]) <= 1e-14).all()


def test_a_whole_run_is_repeatable_and_takes_derivatives_once_an_iteration():
    first, second = (solve(BOWLS, variant="published", mu=20, n1=5, n2=2, seed=3) for _ in range(2))
    assert_array_equal(first.x, second.x)
    assert (first.delta, first.stop_reason, first.evaluations.hessian) == (0.08, "max_iterations", 40)


def test_with_normalize_the_objectives_units_and_signs_do_not_matter():
    factors = np.array([1e4, -1e-3])
    scaled = Problem(lambda x: factors * bowls(x), [(-2, 2)] * 3, maximize=[False, True])
    reference = np.array([bowls(row) for row in near_diagonal(20, seed=1)])
    plain = refine(BOWLS, near_diagonal(20), reference_set=reference)
    assert_allclose(refine(scaled, near_diagonal(20), reference_set=factors * reference).x, plain.x, atol=1e-7)


@pytest.mark.parametrize(
    ("front", "normal"),
    [
        ([(0, 2), (0.2, 0.3), (1, 0)], (2, 1)),
        ([(0, 1, 1.5), (0.5, 0, 1.5), (0.5, 1, 0)], (6, 3, 2)),
        ([(0, 1, 1), (1, 0, 2), (2, 2, 0)], (0, 1, 1)),
        ([(0, 0, 1), (0.5, 0.5, 0.7), (1, 1, 0)], (2, 2, 4)),
        ([(1e-7, 0, 1), (0, 1e-7, 1), (1, 1, 0)], (2, 2, 4)),
        ([(3, 4, 5)], (1, 1, 1)),
    ],
    ids=["two objectives", "three", "first entry 0", "rank-deficient", "nearly so", "one point"],
)
def test_the_shift_is_normal_to_the_best_points_and_towards_utopia(front, normal):
    assert_allclose(shift_direction(np.array(front, float)), -np.array(normal) / np.linalg.norm(normal), atol=1e-6)


def test_centres_even_out_a_curve_and_leave_its_gap_empty():
    along = np.r_[0.3 * np.linspace(0.2, 1, 40) ** 2, np.linspace(0.7, 1, 25)]
    found = np.sort(find_centres(1e9 + np.c_[along, 1 - along], 20, np.random.default_rng(0))[:, 0]) - 1e9
    spacings = np.sort(np.diff(found))
    assert len(found) == 20 and spacings[-1] > 0.4
    assert spacings[-2] < 2 * spacings[0]


def test_centres_follow_a_curve_among_three_objectives():
    arc = on_circle(np.linspace(0, np.pi / 2, 60) ** 1.2 / 1.1)
    found = find_centres(-arc[:, [0, 0, 1]] / [2**0.5, 2**0.5, 1], 15, np.random.default_rng(0))
    spacings = np.diff(np.sort(np.arcsin(found[:, 2])))
    assert_allclose(np.linalg.norm(found, axis=1), 1, atol=2e-3)
    assert spacings.max() < 1.6 * spacings.min()


@pytest.mark.parametrize("k", [3, 4, 5])
def test_centres_lie_on_a_flat_front_and_are_evener_than_its_points(k):
    rng = np.random.default_rng(k)
    front, probes = rng.dirichlet(np.ones(k), 60), rng.dirichlet(np.ones(k), 2000)
    found = find_centres(front, 60, rng)
    assert found.shape == (60, k)
    assert_allclose(found.sum(axis=1), 1, atol=1e-5)
    assert KDTree(found).query(probes)[0].mean() < 1.1 * KDTree(front).query(probes)[0].mean()
    before, after = (KDTree(points).query(points, 2)[0][:, 1] for points in (front, found))
    assert after.std() / after.mean() < 0.75 * before.std() / before.mean()


@pytest.mark.parametrize("k", [4, 8])
def test_many_objectives_are_refined(k):
    problem = Problem(lambda x: x, [(0, 1)] * k, equalities=lambda x: x.sum() - 1)
    result = refine(problem, np.random.default_rng(k).dirichlet(np.ones(k), 20), kernel="gaussian", theta=5)
    assert result.feasible and len(result.x) == 20
    assert result.metrics.mmd2 < result.start.metrics.mmd2


def test_medoids_are_the_central_members_of_their_clusters():
    rng = np.random.default_rng(0)
    clusters = [centre + 0.1 * rng.random((7, 2)) for centre in ([0, 0], [1, 0], [0, 1])]
    central = [
        7 * i + np.linalg.norm(rows - rows[:, None], axis=2).sum(axis=1).argmin() for i, rows in enumerate(clusters)
    ]
    assert sorted(find_medoids(np.vstack(clusters), 3)) == central


@pytest.mark.slow
def test_late_populations_and_held_bounds_come_near_the_papers_zdt2():
    settings = {"variant": "published", "engine": "batched", "kernel": "gaussian", "theta": 2000}
    usual, literal = (
        np.median([solve("zdt2", **settings, populations=count, seed=seed).metrics.delta2 for seed in range(1, 6)])
        for count in (None, 1)
    )
    assert usual == pytest.approx(0.0048, rel=0.06) and usual < literal
    with pytest.raises(InputError, match="published variant"):
        solve("zdt2", populations=4)
