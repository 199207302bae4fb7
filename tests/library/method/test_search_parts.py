"""The batched operators, against pymoo and against their definitions."""

import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from mmdn.core import sampling
from mmdn.method.search.directions import Rays, directions
from mmdn.method.search.moead import MOST_REPLACEMENTS, Moead
from mmdn.method.search.nsga import Nsga2, Nsga3


@pytest.mark.parametrize("k", [2, 3, 4, 5, 10, 15])
@pytest.mark.parametrize("count", [1, 2, 3, 9, 100, 301])
def test_any_number_of_distinct_directions(count, k):
    rows = directions(count, k)
    assert rows.shape == (count, k)
    assert (rows >= 0).all()
    np.testing.assert_allclose(rows.sum(axis=1), 1)
    if count > 1:
        assert pdist(rows).min() > 0.2 * np.median(KDTree(rows).query(rows, k=2)[0][:, 1]) > 0
    if count >= k:
        assert (rows.max(axis=0) == 1).all()


def test_a_count_that_fits_gives_the_das_dennis_lattice():
    lattice = get_reference_directions("das-dennis", 3, n_partitions=23)
    assert KDTree(directions(300, 3)).query(lattice)[0].max() < 1e-12


@pytest.mark.parametrize(("count", "k"), [(1, 2), (50, 2), (50, 3), (700, 3), (60, 8)])
def test_the_nearest_ray_has_the_smallest_angle(count, k):
    rays, y = Rays(count, k), np.random.default_rng(0).random((k, 200))
    cosines = y.T @ rays.units
    np.testing.assert_allclose(cosines[np.arange(200), rays.nearest(y)], cosines.max(axis=1), rtol=1e-6)


@pytest.mark.parametrize("selection", [Nsga2, Nsga3])
@pytest.mark.parametrize("seed", range(5))
def test_survivors_go_by_feasibility_then_rank(selection, seed):
    rng = np.random.default_rng(seed)
    f, violation = rng.random((80, 3)), np.maximum(rng.random(80) - (seed + 1) / 5, 0)
    merit = 100 + violation
    merit[violation == 0] = NonDominatedSorting().do(f[violation == 0], return_rank=True)[1]
    survivors = selection(40, 3, rng).survivors(f.T.copy(), violation)
    assert len(set(survivors)) == 40
    assert np.array_equal(merit[survivors], np.sort(merit)[:40])


def test_nsga2_thins_a_front_as_pymoos_crowding_distance_does():
    rng = np.random.default_rng(0)
    f = rng.dirichlet([1, 1, 1], 80) * [1, 10, 100]
    expected = np.argsort(-calc_crowding_distance(f))[:40]
    assert set(Nsga2(40, 3, rng).survivors(f.T.copy(), np.zeros(80))) == set(expected)


def test_nsga3_keeps_the_point_on_each_direction():
    rng = np.random.default_rng(0)
    f = np.vstack([rng.dirichlet([3, 3, 3], 28), directions(28, 3)]) * [1, 10, 100]
    assert set(Nsga3(28, 3, rng).survivors(f.T.copy(), np.zeros(56))) == set(range(28, 56))


def test_one_child_cannot_take_over_moead():
    members = 1 + directions(30, 2)
    children = members + 1
    children[4] = 0.9
    survivors = Moead(30, 2, np.random.default_rng(0)).survivors(np.vstack([members, children]).T.copy(), np.zeros(60))
    replaced = survivors[survivors != np.arange(30)]
    assert set(replaced) == {34}
    assert len(replaced) <= MOST_REPLACEMENTS


@pytest.mark.parametrize("k", [2, 3, 7])
def test_samples_have_the_moments_of_the_uniform_distribution(k):
    flat, round_ = sampling.simplex(20_000, k), sampling.sphere(20_000, k)
    np.testing.assert_allclose(flat.sum(axis=1), 1)
    np.testing.assert_allclose(np.linalg.norm(round_, axis=1), 1)
    np.testing.assert_allclose((flat**2).mean(axis=0), 2 / (k * (k + 1)), rtol=0.02)
    np.testing.assert_allclose((round_**4).mean(axis=0), 3 / (k * (k + 2)), rtol=0.05)
