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
