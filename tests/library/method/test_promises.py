"""What holds of every result, however the problem is scaled and however the run ends."""

import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem, solve
from mmdn.core.dominance import mark_beaten
from mmdn.core.points import Points
from mmdn.evaluation.meter import Meter

ANGLE = np.linspace(0, np.pi / 2, 4001)
T = np.linspace(0, 1, 4001)

# Objectives and inequalities of variables z near the unit box, and the front in closed form.
SHAPES = {
    "spheres": (
        lambda z: jnp.array([z @ z, (z - 1) @ (z - 1)]),
        None,
        3 * np.c_[T**2, (1 - T) ** 2],
    ),
    "ball": (
        lambda z: z[:2],
        lambda z: (z - 1) @ (z - 1) - 1,
        1 - np.c_[np.cos(ANGLE), np.sin(ANGLE)],
    ),
    "quartic": (
        lambda z: jnp.array([z[0] ** 2, (z[0] - 1) ** 4]) + (z[1] - z[0]) ** 2 + (z[2] - 0.5) ** 2,
        None,
        np.c_[T**2, (T - 1) ** 4],
    ),
}


@pytest.fixture
def evaluated(monkeypatch):
    """Every batch of points that the run evaluates."""
    batches = []
    evaluate = Meter.evaluate

    def recorded(self, x):
        values, done = evaluate(self, x)
        f, g = np.hsplit(values[done], [self.model.description.n_obj])
        batches.append(Points(x[done], f, g, g[:, :0]))
        return values, done

    monkeypatch.setattr(Meter, "evaluate", recorded)
    return batches


def disguised(shape, seed):
    """The shape in other units, about another origin, in a box that may be far too wide or open, and penalised."""
    objectives, inequality, front = SHAPES[shape]
    rng = np.random.default_rng(seed)
    size, scale, unit = 10.0 ** rng.integers(-6, 7, 3), 10.0 ** rng.integers(-6, 7, 2), 10.0 ** rng.integers(-9, 7)
    origin, shift = size * rng.normal(size=3) * 10, scale * rng.normal(size=2) * 100
    reach = [3, 1e3, 1e6, np.inf][seed % 4]
    if reach == np.inf:
        size, origin = size**0.2, origin / size * size**0.2

    def f(x):
        z = (x - origin) / size
        return scale * (objectives(z) + 1e12 * (seed % 3 == 0) * (z[0] > 1.5)) + shift

    g = inequality and (lambda x: unit * inequality((x - origin) / size))
    bounds = np.c_[origin - reach * size, origin + reach * size]
    return Problem(f, bounds, inequalities=g), lambda values: (values - shift) / scale / np.ptp(front, axis=0)


def assert_promises(result, evaluated, scaled):
    points = evaluated[0].join(*evaluated[1:])
    f, others = scaled(result.f), scaled(points.f[(points.g <= result.tolerances).all(axis=1)])
    margin = 1e-5 * np.maximum(np.ptp(f, axis=0), 1)
    for point in f:
        assert not ((others <= point).all(axis=1) & (others < point - margin).any(axis=1)).any()
    assert (f.min(axis=0) <= others.min(axis=0) + margin).all()


def assert_on_front(f, front, points):
    assert len(f) >= points
    assert max((point - front).min(axis=1).max() for point in f) < 1e-4
    assert max(np.linalg.norm(f - point, axis=1).min() for point in front) < 1.5 / points


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", SHAPES)
def test_a_disguised_problem_gives_the_same_front(shape, seed, evaluated):
    problem, scaled = disguised(shape, seed + 4 * list(SHAPES).index(shape))
    result, front = solve(problem, mu=40, seed=seed), SHAPES[shape][2]
    assert_on_front(scaled(result.f), front / np.ptp(front, axis=0), 40)
    assert (result.settled, result.warnings) == (True, [])
    assert_promises(result, evaluated, scaled)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "settings", [{"n1": 3, "n2": 1}, {"n1": 20, "theta": 1e-3}, {"n1": 20, "spread": "hypervolume"}]
)
def test_the_promises_hold_after_a_poor_run(settings, seed, evaluated):
    problem, scaled = disguised("quartic", seed)
    assert_promises(solve(problem, mu=20, seed=seed, **settings), evaluated, scaled)


@pytest.mark.parametrize("seed", range(3))
def test_a_numerical_failure_loses_nothing(seed, evaluated, monkeypatch):
    problem, scaled = disguised("spheres", 4 * seed)
    place = ["newton.structured.newton_step", "adaptive.survey.sweeps.correct", "adaptive.layout.even.kmeans"][seed]

    def fail(*_, **__):
        raise np.linalg.LinAlgError("Singular matrix")

    monkeypatch.setattr(f"mmdn.method.{place}", fail)
    result = solve(problem, mu=20, n1=50, seed=seed)
    assert len(result.f) == 20
    assert any("Singular matrix" in warning for warning in result.warnings)
    assert_promises(result, evaluated, scaled)


@pytest.mark.parametrize("error", [ValueError, np.linalg.LinAlgError])
def test_an_error_in_the_callers_progress_ends_the_run(error):
    def refuse(_):
        raise error("mine")

    with pytest.raises(error, match="mine"):
        solve("zdt1", seed=1, progress=refuse)


@pytest.mark.slow
@pytest.mark.parametrize(
    "penalty", [lambda a: jnp.where(a < 0.2, 1e12, 0), lambda a: 1e10 * jnp.maximum(0.2 - a, 0)], ids=["step", "slope"]
)
def test_a_penalty_does_not_hide_the_front(penalty):
    result = solve(Problem(lambda x: (x[0], 1 - x[0] ** 2 + x[1] + penalty(x[0])), [(0, 1)] * 2), seed=1)
    a, extent = np.linspace(0.2, 1, 4001), [0.8, 0.96]
    assert_on_front(result.f[result.f[:, 1] < 2] / extent, np.c_[a, 1 - a**2] / extent, 90)
    assert result.f[:, 0].min() == 0


def test_infeasible_starts_do_not_collapse_the_front():
    objectives, inequality, front = SHAPES["ball"]
    problem = Problem(objectives, [(-1e6, 1e6)] * 3, inequalities=inequality)
    result = solve(problem, mu=40, n1=0, start=[[9e5, -8e5, 1e5], [-7e5, 2e5, 3e5]], seed=1)
    assert_on_front(result.f, front, 40)


@pytest.mark.parametrize("size", [1e-9, 1e-6, 1, 1e13])
def test_an_equality_is_met_to_its_own_scale(size):
    problem = Problem(lambda x: x, [(0.1, 4)] * 2, equalities=lambda x: size * x[0] * x[1] ** 1.5 - size)
    result = solve(problem, mu=30, seed=1)
    assert (result.feasible, len(result.f)) == (True, 30)
    assert abs(result.x[:, 0] * result.x[:, 1] ** 1.5 - 1).max() < 1e-5
    assert abs(result.h).max() <= result.tolerances[0] <= max(1e-6, 1e-14 * size)


def test_a_constraint_that_is_only_rounding_noise_is_met():
    problem = Problem(
        SHAPES["spheres"][0], [(0, 1)] * 3, equalities=lambda x: jnp.sin(x[0]) ** 2 + jnp.cos(x[0]) ** 2 - 1
    )
    assert solve(problem, mu=40, n1=20, seed=1).tolerances == [1e-6]


def test_a_front_without_end_is_named():
    result = solve(
        Problem(lambda x: (x[0], -x[0]), [(0, None)], variable_names=["span"]), mu=20, seed=1, strategy="hybrid"
    )
    assert any("span ran off" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("k", [2, 4])
def test_with_fewer_good_points_than_mu_all_are_returned_once(k):
    table = np.random.default_rng(k).random((60, k))
    # The rows differ by rounding within each step.
    problem = Problem(
        lambda x: jnp.asarray(table)[x[0].astype(int)] + 1e-15 * jnp.sin(x[0] * np.arange(k)), [(0, 59.9)]
    )
    good = table[[not (table < row).all(axis=1).any() for row in table]]
    np.testing.assert_allclose(solve(problem, mu=60, seed=1).f, good[np.lexsort(good.T[::-1])], atol=1e-12)


def test_the_constraints_that_conflict_are_named():
    problem = Problem(
        lambda x: x[:2],
        [(0, 5)] * 3,
        inequalities=lambda x: (3 - x[0] - x[1], x[0] - 1, x[1] - 1, x[2] - 4),
        inequality_names=["demand", "first", "second", "spare"],
    )
    result = solve(problem, mu=20, seed=1, strategy="hybrid")
    assert (result.feasible, result.settled) == (False, False)
    assert "demand, first, second cannot be met together" in result.warnings[0]
    assert "spare" not in result.warnings[0]


@pytest.mark.parametrize("seed", range(5))
def test_beaten_agrees_with_comparing_all_pairs(seed):
    rng = np.random.default_rng(seed)
    f, others = (rng.integers(6, size=(rows, 2 + seed)).astype(float) for rows in (40, 20 + 10 * seed))
    margin = rng.choice([0.5, 1.5], 2 + seed)
    expected = [((others <= row).all(axis=1) & (others + margin <= row).any(axis=1)).any() for row in f]
    assert mark_beaten(f, others, margin).tolist() == expected


def test_a_front_that_is_steep_at_both_ends_holds_no_penalty():
    result = solve(Problem(lambda x: (x[0], 1 / x[0]), [(1e-3, 1e3)]), mu=10, seed=1)
    assert result.feasible and result.f.min(axis=0) == pytest.approx([1e-3, 1e-3], rel=0.1)
