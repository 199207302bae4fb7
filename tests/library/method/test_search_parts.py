"""The batched operators, against pymoo and against their definitions."""

import numpy as np
import pytest
from pymoo.operators.survival.rank_and_crowding.metrics import calc_crowding_distance
from pymoo.util.nds.non_dominated_sorting import NonDominatedSorting
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist

from mmdn import Problem
from mmdn.core import sampling
from mmdn.method.search.directions import Rays, directions
from mmdn.method.search.moead import Moead
from mmdn.method.search.nsga import Nsga2, Nsga3
from mmdn.method.search.scaling import ExtremeRange
from mmdn.method.search.variation import CROSSOVER_INDEX, Variation
from mmdn.problems.variables import Variables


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


@pytest.mark.parametrize(("count", "k"), [(1, 2), (50, 2), (2, 3), (16, 3), (50, 3), (700, 3), (60, 8), (600, 4)])
def test_the_nearest_ray_has_the_smallest_angle(count, k):
    rays, y = Rays(count, k), np.random.default_rng(0).random((2000, k)) ** 3
    y[:100, 0] = y[50:150, -1] = y[0] = 0
    y[200:300] *= 1e99
    cosines = y @ rays.units.T
    np.testing.assert_allclose(cosines[np.arange(2000), rays.nearest(y)], cosines.max(axis=1), rtol=1e-6)


@pytest.mark.parametrize("selection", [Nsga2, Nsga3])
@pytest.mark.parametrize("seed", range(5))
def test_survivors_go_by_feasibility_then_rank(selection, seed):
    rng = np.random.default_rng(seed)
    f, violation = rng.random((80, 3)), np.maximum(rng.random(80) - (seed + 1) / 5, 0)
    merit = 100 + violation
    merit[violation == 0] = NonDominatedSorting().do(f[violation == 0], return_rank=True)[1]
    survivors = selection(40, 3, rng).select_survivors(f, violation)
    assert len(set(survivors)) == 40
    assert np.array_equal(merit[survivors], np.sort(merit)[:40])


def test_nsga2_thins_a_front_as_pymoos_crowding_distance_does():
    rng = np.random.default_rng(0)
    f = rng.dirichlet([1, 1, 1], 80) * [1, 10, 100]
    expected = np.argsort(-calc_crowding_distance(f))[:40]
    assert set(Nsga2(40, 3, rng).select_survivors(f, np.zeros(80))) == set(expected)


def test_nsga3_keeps_the_point_on_each_direction():
    rng = np.random.default_rng(0)
    f = np.vstack([rng.dirichlet([3, 3, 3], 28), directions(28, 3)]) * [1, 10, 100]
    assert set(Nsga3(28, 3, rng).select_survivors(f, np.zeros(56))) == set(range(28, 56))


def test_one_child_cannot_take_over_moead():
    members = 1 + directions(30, 2)
    children = members + 1
    children[4] = 0.9
    survivors = Moead(30, 2, np.random.default_rng(0)).select_survivors(np.vstack([members, children]), np.zeros(60))
    replaced = survivors[survivors != np.arange(30)]
    assert set(replaced) == {34}
    assert len(replaced) <= 2


@pytest.mark.parametrize("k", [2, 3, 5])
def test_each_subproblem_of_moead_takes_only_a_better_child(k):
    rng, rays = np.random.default_rng(k), Rays(40, k)
    f = np.vstack([np.eye(k), 0.1 + 0.9 * rng.random((80 - k, k))])  # the first rows make the scale 1
    violation = np.r_[np.zeros(k), rng.choice([0, 0, 0, 1, 2, np.inf], 80 - k)]
    survivors = Moead(40, k, rng).select_survivors(f, violation)

    def value(y):
        along = (y * rays.units).sum(axis=1)
        across = np.linalg.norm(y - along[:, None] * rays.units, axis=1)
        tchebycheff = (y / rays.units.clip(1e-3)).max(axis=1) + 1e-3 * y.sum(axis=1)
        return {2: tchebycheff, 3: tchebycheff + 0.07 * across, 5: along + 5 * across}[k]

    closer = violation[survivors] < violation[:40]
    better = (violation[survivors] == 0) & (value(f[survivors]) < value(f[:40]))
    assert np.array_equal(survivors != np.arange(40), closer | better)
    assert closer.any() and (better & ~closer).any()


def test_the_scale_is_that_of_the_fronts_ends_and_not_of_a_point_that_is_a_hair_better():
    front, scaling = directions(28, 3) * [1, 10, 100] + 5, ExtremeRange()
    scaling.update(front)
    np.testing.assert_allclose(
        scaling.update(np.vstack([front, [5 - 1e-12, 5, 1e6]]))[:28], directions(28, 3), atol=1e-9
    )


def children_of(genes, operator):
    """Of 4,000 matings between parents whose 50 genes, in [-10, 10], all have these values."""
    problem = Problem(lambda x: x[:2], [(-10, 10)] * 50)
    calls = iter(range(9))

    def mates(count):
        return np.tile([[0], [1 + next(calls)]], (count, 1, 4000))

    variation = Variation(Variables.of(problem.description), 4000, mates, np.random.default_rng(0), operator)
    return variation.make_children(np.resize(genes, 4000)[:, None] * np.ones(50))


def test_crossover_has_the_spread_of_its_formula():
    children = children_of([-1, 1], "sbx")
    spread = abs(children[(children == -1).sum(axis=1) > 10])
    assert len(spread) / 4000 == pytest.approx(0.8, abs=0.02)
    assert (spread == 1).mean() == pytest.approx(0.5, abs=0.02)
    for beta in (0.9, 0.97):  # Deb and Agrawal's distribution function, which is symmetric in log β
        tails = (spread < beta).mean(), (spread > 1 / beta).mean() - 0.02  # a gene in 50 has mutated
        np.testing.assert_allclose(tails, beta ** (CROSSOVER_INDEX + 1) / 4, atol=0.015)


def test_a_difference_is_scaled_and_goes_half_way_to_a_bound_at_most():
    genes = np.median(children_of([9, 1, 0], "differential"), axis=1)
    assert (genes == 9).mean() == pytest.approx(0.5, abs=0.03)
    assert genes[genes > 9].min() == pytest.approx(9.3, abs=0.01)
    assert genes.max() == 9.5


@pytest.mark.parametrize("k", [2, 3, 7])
def test_samples_have_the_moments_of_the_uniform_distribution(k):
    flat, round_ = sampling.simplex(20_000, k), sampling.sphere(20_000, k)
    np.testing.assert_allclose(flat.sum(axis=1), 1)
    np.testing.assert_allclose(np.linalg.norm(round_, axis=1), 1)
    np.testing.assert_allclose((flat**2).mean(axis=0), 2 / (k * (k + 1)), rtol=0.02)
    np.testing.assert_allclose((round_**4).mean(axis=0), 3 / (k * (k + 2)), rtol=0.05)
