"""The linear strategy's fronts, against enumeration and SciPy's own programs."""

import numpy as np
import pytest
from sklearn.cluster import KMeans

from mmdn.strategies.linear import cores
from tests.support.linear import Linear, draw_continuous, draw_plants, draw_whole, find_front


def assert_same_rows(f, expected):
    np.testing.assert_allclose(f[np.lexsort(f.T[::-1])], expected, rtol=1e-9, atol=1e-12 * abs(expected).min())


def measure_steps(f):
    y = f[np.argsort(f[:, 0])] / np.ptp(f, axis=0)
    return np.linalg.norm(np.diff(y, axis=0), axis=1)


@pytest.mark.parametrize("kind", ["whole", "ties", "decimals", "real", "unlike", "big_m"])
@pytest.mark.parametrize(("n_obj", "n_var", "seed"), [(2, 11, 2), (2, 11, 9), (3, 8, 0)])
def test_whole_numbers_give_the_whole_front(kind, n_obj, n_var, seed):
    model = draw_whole(seed, n_obj, kind, n_var)
    result = model.solve(mu=300)
    assert_same_rows(result.f, model.enumerate_front())
    np.testing.assert_allclose(result.x @ model.costs.T, result.f, rtol=1e-12)
    assert (result.complete, result.settled, result.gap, result.warnings) == (True, True, 0, [])


@pytest.mark.parametrize(("kind", "seed"), [("whole", 2), ("ties", 3), ("real", 9)])
def test_leaving_out_whole_numbers_by_their_reduced_costs_loses_no_design(monkeypatch, kind, seed):
    monkeypatch.setattr(cores, "_LEAST_KEPT", 2)
    model = draw_whole(seed, 2, kind)
    assert_same_rows(model.solve().f, model.enumerate_front())


@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_front_of_more_than_mu_designs_gives_some_and_is_not_complete(n_obj):
    model = draw_whole(2, n_obj, "whole")
    front = model.enumerate_front()
    result = model.solve(mu=8)
    assert len(front) > 8 and len(result.f) == 8
    assert {tuple(row) for row in result.f} <= {tuple(row) for row in front}
    np.testing.assert_array_equal(result.f.min(axis=0), front.min(axis=0))
    assert (result.complete, result.settled, result.gap) == (False, True, 0)


def test_a_front_of_just_mu_designs_is_complete():
    model = draw_whole(2, 2, "whole")
    count = len(model.enumerate_front())
    assert model.solve(mu=count).complete
    assert not model.solve(mu=count - 1).complete


def test_a_dense_front_of_whole_numbers_is_even_at_about_one_program_a_point():
    model = Linear(
        np.array([[1.0, 2], [-3, -4]]), np.ones((1, 2)), np.array([1500.0]), np.full(2, 1000.0), np.ones(2, bool)
    )
    result = model.solve(mu=30)
    steps = measure_steps(result.f)
    assert len(result.f) == 30 and steps.max() < 1.6 * steps.mean()
    assert result.evaluations.f <= 33


@pytest.mark.parametrize(("n_obj", "big_m"), [(2, 1e4), (2, 1e9), (3, 1e7)])
def test_no_design_with_continuous_variables_beats_a_row(n_obj, big_m):
    model = draw_plants(6, n_obj, big_m)
    result = model.solve(mu=12)
    made, opened = np.split(result.x, 2, axis=1)
    assert len(result.f) == 12 and result.settled and not result.complete
    assert (made[opened == 0] == 0).all()
    assert max(map(model.measure_lead, result.f[::2])) < 1e-7


def test_a_count_against_a_continuous_cost_has_a_finite_front():
    model = draw_plants(1, 2, n_plants=4)
    model.costs = np.array([[0, 0, 0, 0, 1, 1, 1, 1], [1, 2, 3, 4, 0, 0, 0, 0.0]])
    model.upper[:4] = 3, 4, 5, 12
    result = model.solve()
    assert_same_rows(result.f, np.array([[1, 48], [2, 39], [3, 26.0]]))
    assert result.complete


@pytest.mark.parametrize(("n_obj", "mu"), [(2, 60), (3, 60), (5, 30)])
def test_continuous_rows_are_on_the_front(n_obj, mu):
    model = draw_continuous(3, n_obj)
    result = model.solve(mu=mu)
    assert len(result.f) == len(find_front(result.f)) == mu
    assert (result.x @ model.rows.T <= model.limits + 1e-9).all()
    assert max(map(model.measure_lead, result.f[::4])) < 1e-8
    assert (result.complete, result.settled, result.gap) == (False, True, 0)
    if n_obj == 2:
        steps = measure_steps(result.f)
        assert steps.max() < 1.6 * steps.mean()


def test_the_corners_are_among_the_rows():
    model = Linear(
        np.array([[1.0, 3, 9], [-1, -1, -1]]), np.ones((1, 3)), np.array([9.0]), np.ones(3), np.zeros(3, bool)
    )
    rows = {tuple(row) for row in model.solve(mu=20).f.round(12)}
    assert {(0, 0), (1, -1), (4, -2), (13, -3)} <= rows


def test_a_flat_surface_is_covered_evenly():
    model = Linear(np.eye(3), -np.ones((1, 3)), np.array([-1.0]), np.ones(3), np.zeros(3, bool))
    f = model.solve(mu=60).f
    everywhere = np.random.default_rng(0).dirichlet(np.ones(3), 12000)
    distances = np.linalg.norm(everywhere[:, None] - f, axis=2).min(axis=1)
    best = np.sqrt(KMeans(60, n_init=1, random_state=0).fit(everywhere).inertia_ / len(everywhere))
    assert np.sqrt(np.mean(distances**2)) < 1.1 * best


def test_a_price_is_what_a_rerun_gains():
    model = draw_continuous(3, 2)
    result = model.solve(mu=60)
    is_like_the_next = np.isclose(result.normals[1:], result.normals[:-1]).all(axis=1)
    row = 1 + np.flatnonzero(is_like_the_next[1:] & is_like_the_next[:-1])[-1]  # within an edge
    constraint = result.multipliers[row].argmax()
    gain = -result.multipliers[row, constraint] / result.normals[row, 0]
    model.limits[constraint] += 1e-4
    rerun = model.solve(mu=2, region={"upper": [None, result.f[row, 1]]})
    assert gain < 0
    assert (rerun.f[:, 0].min() - result.f[row, 0]) / 1e-4 == pytest.approx(gain, rel=1e-4)


@pytest.mark.parametrize("n_obj", [2, 3])
def test_a_region_has_just_the_designs_of_the_front_within_it(n_obj):
    model = draw_whole(2, n_obj, "decimals", n_var=11 if n_obj == 2 else 9)
    front = model.enumerate_front()
    low, high = np.sort(front[:, 0])[[len(front) // 4, 3 * len(front) // 4]].round(2).tolist()
    others = [None] * (n_obj - 1)
    result = model.solve(region={"lower": [low, *others], "upper": [high, *others]})
    assert_same_rows(result.f, front[(front[:, 0] >= low - 1e-9) & (front[:, 0] <= high + 1e-9)])
