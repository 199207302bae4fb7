"""What the default variant promises of the quality of its fronts."""

from functools import cache

import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.problems import get_problem
from sklearn.cluster import KMeans

from mmdn import Problem, solve
from mmdn.core.frame import Frame
from mmdn.core.indicators import delta_p
from mmdn.problems.builtin.fronts import true_front


@cache
def floor(name, mu, normalize):
    front = true_front(name)
    front = Frame.of(front, normalize)(front)
    return delta_p(KMeans(mu, n_init=1, random_state=0).fit(front[::7]).cluster_centers_, front)


def spheres(x):
    return jnp.sum((x - 1) ** 2), jnp.sum((x + 1) ** 2)


def spheres_front(n):
    t = np.linspace(-1, 1, 2001)
    return n * np.c_[(t - 1) ** 2, (t + 1) ** 2]


SPHERES = Problem(spheres, [(-2, 2)] * 4)


@pytest.mark.parametrize(
    ("name", "moea"),
    [("zdt1", "nsga2"), ("zdt2", "moead"), ("zdt3", "nsga3"), ("zdt6", "nsga2"), ("dtlz2", "moead"),
     ("dtlz4", "nsga2"), ("dtlz5", "nsga3"), ("dtlz6", "nsga2"), ("dtlz7", "moead")],
)  # fmt: skip
def test_forty_generations_are_refined_to_the_floor_and_onto_the_front(name, moea):
    result = solve(name, moea=moea, mu=100, n1=40, seed=1)
    assert result.metrics.delta2 < 1.1 * floor(name, 100, False)
    assert result.stop_reason == "converged"
    assert len(result.history) < 30
    k, best = result.f.shape[1], result.x.copy()
    best[:, k - 1 :] = 0.5 if name in ("dtlz2", "dtlz4", "dtlz5") else 0
    exact = get_problem(name, n_var=best.shape[1]).evaluate(best)
    assert np.median(np.linalg.norm(result.f - exact, axis=1)) < 1e-8


@pytest.mark.parametrize("name", ["bnh", "tnk", "osy"])
def test_constrained_fronts_reach_the_floor_and_each_objectives_best(name):
    result, front = solve(name, n1=150, seed=1), true_front(name)
    assert result.feasible
    assert result.g.max() <= 1e-6
    assert result.metrics.delta2 < 1.1 * floor(name, 100, True)
    assert (result.f.min(axis=0) - front.min(axis=0) < 1e-4 * np.ptp(front, axis=0)).all()


def test_a_curved_equality_holds_along_the_whole_front():
    problem = Problem(
        lambda x: jnp.sum((x - jnp.eye(3)[:2]) ** 2, axis=1), [(-2, 2)] * 3, equalities=lambda x: x @ x - 1
    )
    angle = np.linspace(0, np.pi / 2, 2000)
    result = solve(problem, mu=40, n1=5, seed=1, true_front=2 - 2 * np.c_[np.cos(angle), np.sin(angle)])
    assert abs(result.h).max() <= 1e-6
    assert result.metrics.delta2 < 1.1 * (np.pi / 2) / 40 / 12**0.5


@pytest.mark.parametrize(("name", "start"), [("zdt3", [0.3] * 30), ("dtlz2", [0.2] * 10), ("dtlz7", [0.1] * 10)])
def test_the_whole_front_grows_from_one_far_point(name, start):
    result = solve(name, mu=100, n1=0, start=[start], seed=1)
    assert result.metrics.delta2 < 1.1 * floor(name, 100, False)


def test_a_pareto_set_that_bends_is_followed():
    def bent(x):
        miss = x[1:] - jnp.sin(6 * jnp.pi * x[0] + jnp.arange(5))
        return x[0] + jnp.mean(miss[::2] ** 2), 1 - jnp.sqrt(x[0]) + jnp.mean(miss[1::2] ** 2)

    result = solve(Problem(bent, [(0, 1)] + [(-1, 1)] * 5), n1=40, seed=1, true_front=true_front("zdt1"))
    assert result.metrics.delta2 < 1.1 * floor("zdt1", 100, False)


@pytest.mark.slow
@pytest.mark.parametrize("k", [4, 5, 8])
def test_many_objectives_gain_on_nsga3(k):
    result = solve("dtlz2", n_obj=k, n_var=k + 3, moea="nsga3", mu=100, n1=100, seed=1, spread="even")
    assert result.metrics.delta2 < 0.92 * result.start.metrics.delta2
    assert np.median(np.linalg.norm(result.f, axis=1)) < 1 + 1e-8


@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_many_variables_take_hessian_vector_products(name):
    result = solve(name, n_var=200, mu=30, n1=10, seed=1)
    assert result.evaluations.hessian == 0 < result.evaluations.hessian_vector
    assert result.metrics.delta2 < 1.15 * floor(name, 30, False)


def test_units_do_not_matter():
    scale, shift, size, offset = np.array([1e-6, 1e7]), np.array([3.0, -1e9]), np.array([1e-5, 1, 1e6, 3]), 7.0
    rescaled = Problem(
        lambda x: jnp.array(spheres((x - offset) / size)) * scale + shift, np.outer(size, [-2, 2]) + offset
    )
    plain = solve(SPHERES, mu=40, n1=20, seed=1, true_front=spheres_front(4))
    other = solve(rescaled, mu=40, n1=20, seed=1, true_front=spheres_front(4) * scale + shift)
    assert other.metrics.delta2 == pytest.approx(plain.metrics.delta2, rel=0.01)
    assert other.stop_reason == plain.stop_reason == "converged"


@pytest.mark.parametrize("kernel", ["gaussian", "laplace", "matern52"])
@pytest.mark.parametrize("name", ["zdt1", "dtlz2"])
def test_each_kernel_gets_a_theta_and_improves_on_the_start(name, kernel):
    result = solve(name, kernel=kernel, mu=100, n1=60, seed=1)
    assert result.kernel == kernel
    assert result.metrics.delta2 < min(result.start.metrics.delta2, 1.15 * floor(name, 100, False))


def test_points_spread_beyond_a_reference_set_that_covers_only_the_middle():
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 60)
    middle = 0.5 * (0.4 * shares + 0.2)
    x = np.c_[2 * middle[:, :2].sum(axis=1), middle[:, 0] / middle[:, :2].sum(axis=1), np.full((60, 5), 0.5)]
    result = solve("dtlz1", mu=60, n1=0, start=x, reference_set=middle, seed=1)
    np.testing.assert_allclose(result.start.f.min(), middle.min())
    np.testing.assert_allclose(result.f.sum(axis=1), 0.5, atol=1e-6)
    assert (result.f.min(axis=1) < middle.min()).mean() > 0.2
    assert result.metrics.delta2 < 0.7 * result.start.metrics.delta2


def size(value):
    """A kink that cannot be lifted."""
    return jnp.where(value > 0, value, -value)


@pytest.mark.slow
@pytest.mark.parametrize(
    "objectives",
    [
        lambda x: (jnp.floor(8 * x[0]), 8 - jnp.floor(8 * x[0]) + jnp.floor(4 * x[1])),
        lambda x: (x[0], 1 - x[0] + jnp.maximum(size(x[1] - x[0]), 2 * size(x[2] - 0.3))),
        lambda x: (jnp.round(x[0], 3), 1 - jnp.round(x[0], 3) + jnp.round(x[1], 2)),
    ],
    ids=["steps", "kinks", "rounded"],
)
def test_where_newton_cannot_help_the_result_is_no_worse_and_says_so(objectives):
    result = solve(Problem(objectives, [(0, 1)] * 3), mu=30, n1=60, seed=1)
    top = result.f[:, 0].max().round()
    t = np.linspace(0, top, 9 if top == 8 else 1000)
    front = np.c_[t, top - t]
    assert delta_p(result.f, front) <= delta_p(result.start.f, front)
    assert result.stop_reason in ("stalled", "no_improvement")
    assert "not smooth" in result.warnings[0]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"theta": 1e-3}, {"theta": 1e12}, {"delta": 5.0}, {"delta": 0.0}])
def test_a_poor_theta_or_delta_is_used_and_does_no_harm(settings):
    result = solve("zdt1", mu=100, n1=100, seed=1, **settings)
    assert {name: getattr(result, name) for name in settings} == settings
    assert result.metrics.delta2 <= result.start.metrics.delta2
