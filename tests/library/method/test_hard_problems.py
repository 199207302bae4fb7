"""Problems on which a single round tends to fail, each against its front in closed form."""

from time import sleep

import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from scipy.optimize import linprog

from mmdn import InputError, Problem, solve

pytestmark = pytest.mark.slow

T = np.linspace(0, 1, 2001)
BOWL = np.c_[T, (1 - T) ** 2]
MU = 40


def lifted(distance, n, box=(0, 1), **constraints):
    """The front (t, (1 - t)²) of t = x[0], raised in both objectives by `distance(t, the other variables)`."""
    return Problem(
        lambda x: jnp.array([x[0], (1 - x[0]) ** 2]) + distance(x[0], x[1:]), [(0, 1)] + [box] * (n - 1), **constraints
    )


def linked(t, z):
    return jnp.sum((z - 0.2 - 0.6 * t * jnp.linspace(0, 1, len(z))) ** 2)


def rugged(z):
    return jnp.mean(z**2 + 0.5 * jnp.sin(9 * z) ** 2)


def twisted(t, z):
    return z - jnp.cos(5 * t + jnp.arange(len(z)))


def moat():
    """The front lies behind a wide infeasible band."""
    distance = lambda t, z: 10 * linked(t, z)  # noqa: E731
    return lifted(distance, 20, inequalities=lambda x: 1 - (distance(x[0], x[1:]) - 1.05) ** 2), BOWL


def islands():
    """Only narrow strips are feasible."""
    return lifted(linked, 20, inequalities=lambda x: 0.9 - jnp.cos(8 * jnp.pi * x[0])), BOWL[
        np.cos(8 * np.pi * T) >= 0.9
    ]


def shell():
    """Only a thin shell at some distance from the unconstrained front is feasible."""
    return lifted(linked, 15, inequalities=lambda x: (linked(x[0], x[1:]) - 0.3) ** 2 - 1e-4), BOWL + 0.29


def ripples():
    return lifted(lambda t, z: 3 * rugged(z - 0.7), 20, box=(-4, 4)), BOWL


def winding_ripples():
    return lifted(lambda t, z: rugged(twisted(t, z)), 10, box=(-2, 2)), BOWL


def lure():
    """Each variable slopes down to its bounds, away from the narrow valley that holds the front."""

    def distance(t, z):
        return jnp.mean((1 - jnp.exp(-(((z - 0.62) / 0.02) ** 2))) * (1 - abs(z - 0.62)))

    return lifted(distance, 12), BOWL


def kinks():
    return lifted(lambda t, z: jnp.mean(abs(z - t * jnp.linspace(0.2, 0.9, len(z)))), 8), BOWL


def cusps():
    """Slopes are infinite on the Pareto set, and curvatures span a hundred decades near it."""
    return lifted(lambda t, z: jnp.mean(z**0.05), 10), BOWL


def two_branches():
    """Each equality has two roots, and the better lies in a corner of the box."""
    return lifted(
        lambda t, z: jnp.mean(1 - z) ** 2, 13, box=(-1, 1), equalities=lambda x: (x[1:] - 1) * (x[1:] + 0.2 * x[0])
    ), BOWL


def points_only():
    """The front is nine isolated points."""
    knots = np.linspace(0, 1, 9)
    return Problem(
        lambda x: jnp.array([x[0], 1 - x[0]]) + 0.3 * abs(jnp.sin(8 * jnp.pi * x[0])) + linked(x[0], x[1:]),
        [(0, 1)] * 6,
    ), np.c_[knots, 1 - knots]


def far_piece():
    """Half of the front comes from a small pocket, which nothing leads to."""

    def objectives(x):
        pocket = jnp.all(abs(x[1:] - 0.8) < 0.12)
        return jnp.where(pocket, jnp.array([1 + x[0], -x[0]]), jnp.array([x[0], 1 - x[0]]) + 1e-3 * x[1:] @ x[1:])

    return Problem(objectives, [(0, 1)] * 4), np.c_[2 * T, 1 - 2 * T]


def thin_wedge():
    """Ordered variables, of which random points meet none."""
    steps = np.linspace(0.1, 0.9, 14)
    return lifted(lambda t, z: jnp.sum((z - steps) ** 2), 15, inequalities=lambda x: x[1:-1] - x[2:] + 0.05), BOWL


HARD = [
    moat,
    islands,
    shell,
    ripples,
    winding_ripples,
    lure,
    kinks,
    cusps,
    two_branches,
    points_only,
    far_piece,
    thin_wedge,
]


def volume(f, front):
    return moocore.hypervolume((f - front.min(axis=0)) / np.ptp(front, axis=0), ref=[1.1] * f.shape[1])


@pytest.mark.parametrize("make", HARD)
def test_the_default_finds_the_front(make):
    problem, front = make()
    result = solve(problem, mu=MU, seed=1)
    even = front[np.linspace(0, len(front) - 1, MU).round().astype(int)]
    assert volume(result.f, front) > 0.98 * volume(even, front)
    assert (result.feasible, result.settled, result.warnings) == (True, True, [])


def test_one_round_is_not_settled_and_later_ones_show_their_gain():
    problem, front = moat()
    alone, pooled = solve(problem, mu=MU, n1=300, seed=1), solve(problem, mu=MU, seed=1)
    assert (len(alone.rounds), alone.settled) == (1, False)
    assert volume(alone.f, front) < 0.5 * volume(pooled.f, front)
    assert max(each.gain for each in pooled.rounds[1:]) > 0.5
    assert [each.round for each in pooled.rounds] == list(range(1, len(pooled.rounds) + 1))
    assert pooled.rounds[-1].equivalent <= pooled.evaluations.equivalent


def test_too_few_rounds_are_named_with_the_remedy():
    result = solve(moat()[0], mu=MU, rounds=2, seed=1)
    assert (len(result.rounds), result.settled) == (2, False)
    assert "has not settled" in result.warnings[0]
    assert "rounds = 50" in result.warnings[0]


def test_an_easy_problem_settles_for_less_than_twice_the_evaluations():
    result = solve("zdt1", seed=1)
    assert result.settled
    assert result.evaluations.equivalent < 2 * solve("zdt1", n1=300, seed=1).evaluations.equivalent
    np.testing.assert_array_equal(solve("zdt1", seed=1).x, result.x)


@pytest.mark.parametrize("limit", [1, 7, 150, 2500])
@pytest.mark.parametrize("settings", [{}, {"n2": 0}, {"variant": "published", "engine": "batched"}])
def test_a_budget_gives_the_best_front_so_far(limit, settings):
    result = solve("zdt1", n_var=5, mu=20, max_evaluations=limit, seed=1, **settings)
    assert result.evaluations.f <= limit
    assert len(result.f) >= 1
    assert not result.settled


@pytest.mark.parametrize("n", [20, 90])
def test_a_linear_programs_points_are_those_of_a_linear_solver(n):
    rng = np.random.default_rng(n)
    costs, rows, balances = rng.random((2, n)), rng.normal(size=(n // 2, n)), rng.random((n // 5, n))
    limits, demands = rows.sum(axis=1) / 2 + 0.1, balances.sum(axis=1) / 2
    problem = Problem(
        lambda x: costs @ x,
        [(0, 1)] * n,
        inequalities=lambda x: rows @ x - limits,
        equalities=lambda x: balances @ x - demands,
    )
    f = solve(problem, mu=20, n1=30, seed=1).f
    least = [
        linprog(costs[0], np.r_[rows, costs[1:]], np.r_[limits, top + 1e-7], balances, demands, (0, 1)).fun
        for top in f[:, 1]
    ]
    assert len(f) == 20
    assert (f[:, 0] - least).max() < 1e-4 * np.ptp(f[:, 0])


@pytest.mark.parametrize(("k", "settings"), [(3, {"spread": "hypervolume"}), (5, {})])
def test_the_layout_for_hypervolume_beats_nsga3_and_the_even_one(k, settings):
    common = {
        "n_obj": k,
        "n_var": k + 3,
        "mu": 70,
        "n1": 150,
        "moea": "nsga3",
        "hypervolume_reference": [1.1] * k,
        "seed": 1,
    }
    result = solve("dtlz2", **common, **settings)
    assert result.metrics.hypervolume_reference == [1.1] * k
    assert result.metrics.hypervolume == pytest.approx(moocore.hypervolume(result.f, ref=[1.1] * k))
    assert result.metrics.hypervolume > result.start.metrics.hypervolume
    assert result.metrics.hypervolume > 1.01 * solve("dtlz2", **common, spread="even").metrics.hypervolume


@pytest.mark.parametrize(
    ("settings", "field"),
    [
        ({"hypervolume_reference": [1, 1, 1]}, "hypervolume_reference"),
        ({"variant": "published", "rounds": 3}, "rounds"),
        ({"variant": "published", "spread": "hypervolume"}, "spread"),
    ],
)
def test_settings_that_cannot_hold_are_refused(settings, field):
    with pytest.raises(InputError) as error:
        solve("zdt1", **settings)
    assert error.value.field == field


def test_a_slow_function_tells_how_long_it_will_take_after_its_first_call():
    calls, seen = [], []

    def slow(x):
        sleep(0.002)
        calls.append(float(x[0]))
        return x[0], -x[0]

    problem = Problem(slow, [(0, 1)])
    calls.clear()
    solve(problem, max_evaluations=40, seed=1, progress=lambda now: seen.append((len(calls), now.seconds_left)))
    assert seen[0][0] == 1
    assert seen[0][1] >= 39 * 0.002
