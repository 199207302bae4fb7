"""With three objectives, a variable that acts on one alone raises a wall of points that no other sample dominates."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.spatial import KDTree

from mmdn import Problem, solve


def add_waste(waste, bounds, **more):
    """The front is that of no waste, whatever x[0] and x[1] are."""

    def objectives(x):
        return x[0] + waste(x[2]), x[1], (1 - x[0]) ** 2 + (1 - x[1]) ** 2

    return Problem(objectives, [(0, 1), (0, 1), bounds], **more), waste


WALLS = {
    "to a constraint": lambda: add_waste(lambda u: 1 - u, (0, 2), inequalities=lambda x: x[2] - 1),
    "to a smooth minimum": lambda: add_waste(lambda u: jnp.exp(u) - u - 1, (-1.5, 1.5)),
    "of whole numbers": lambda: add_waste(lambda u: 0.2 * u, (0, 5), integrality=[0, 0, 1]),
}


@pytest.mark.parametrize("survey", [True, False])
@pytest.mark.parametrize("wall", WALLS)
def test_no_row_stands_on_a_wall_and_the_rows_cover_the_front(wall, survey):
    problem, waste = WALLS[wall]()
    result = solve(problem, mu=40, n1=100, survey=survey, seed=1)
    assert len(result.x) == 40
    assert np.max(waste(result.x[:, 2])) < 2e-3

    a, b = np.random.default_rng(0).random((2, 2000))
    distances = KDTree(result.f).query(np.c_[a, b, (1 - a) ** 2 + (1 - b) ** 2])[0]
    # The front's area is 1.86, so 40 hexagons would give 0.087.
    assert np.sqrt(np.mean(distances**2)) < 0.1


def test_the_published_variant_keeps_its_own_set():
    problem, waste = WALLS["to a constraint"]()
    result = solve(problem, mu=20, n1=60, n2=1, variant="published", kernel="gaussian", theta=10, seed=1)
    assert np.max(waste(result.x[:, 2])) > 0.1


def ripple(u, phase=0.0):
    return 0.2 * (0.3 * u**2 + 1 - jnp.cos(6 * u + phase))


@pytest.mark.parametrize("drift", [0, 4], ids=["one lowest basin", "the lowest basin changes"])
def test_no_row_rests_in_a_higher_basin_of_a_variable_that_acts_on_one_objective(drift):
    def objectives(x):
        return x[0], 1 - x[0], (x[0] - 0.4) ** 2 + ripple(x[1], drift * x[0])

    result = solve(Problem(objectives, [(0, 1), (-3, 3)]), mu=60, n1=60, seed=1)
    a, u = result.x.T
    least = ripple(np.linspace(-3, 3, 6001), drift * a[:, None]).min(axis=1)
    assert len(a) == 60 and np.diff(np.sort(np.r_[0, a, 1])).max() < 3 / 60
    assert np.max(ripple(u, drift * a) - least) < 2e-3


def test_no_row_of_a_region_stands_on_a_wall():
    def cylinders(x):
        return (x[0] - 1) ** 2 + (x[1] - 1) ** 2 - 1, (x[1] - 1) ** 2 + (x[2] - 1) ** 2 - 0.8

    problem = Problem(lambda x: x, [(0, 1)] * 3, inequalities=cylinders)
    result = solve(problem, mu=100, n1=60, seed=1, region={"upper": [0.5, 0.6, None]})
    a, b, c = result.f.T
    assert len(a) == 100 and a.max() <= 0.5 + 1e-9 and b.max() <= 0.6 + 1e-9
    assert np.max(a - 1 + np.sqrt(1 - (b - 1) ** 2)) < 2e-3
    assert np.max(c - 1 + np.sqrt(0.8 - (b - 1) ** 2)) < 2e-3


@pytest.mark.parametrize(("limit", "words"), [(0.5, "beyond the region's limits"), (1.2, "No part of the front")])
def test_a_region_keeps_no_row_that_is_dominated_from_below_its_limit(limit, words):
    def objectives(x):
        return x[0], 1 - x[0], x[0] + x[1]

    result = solve(Problem(objectives, [(0, 1)] * 2), mu=40, n1=60, seed=1, region={"lower": [None, None, limit]})
    assert len(result.x) > 10 and result.x[:, 1].max() < 2e-3
    assert words in " ".join(result.warnings)
