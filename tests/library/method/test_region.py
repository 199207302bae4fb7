"""All points in a region, and what relaxing a constraint gains."""

import numpy as np
import pytest

import mmdn
from mmdn.problems.builtin.fronts import true_front
from tests.support.distances import gd

CAN = {
    "variables": [{"name": "r", "lower": 1, "upper": 10}, {"name": "h", "lower": 1, "upper": 20}],
    "definitions": {"slender": 1.5, "lid": "pi * r^2"},
    "objectives": [
        {"name": "metal", "formula": "2*lid + 2*pi*r*h"},
        {"name": "volume", "formula": "lid * h", "sense": "max"},
    ],
    "constraints": ["h <= slender * r"],
}


def test_a_narrow_region_gets_all_points_exactly_and_evenly():
    f = mmdn.solve("zdt1", n_var=5, mu=20, n1=40, region={"lower": [0.3, None], "upper": [0.301, None]}, seed=1).f
    assert len(f) == 20 and 0.3 <= f[0, 0] < 0.30005 and 0.30095 < f[-1, 0] <= 0.301
    assert f[:, 1] == pytest.approx(1 - np.sqrt(f[:, 0]), abs=1e-9) and np.diff(f[:, 0]).max() < 1.6 * 0.001 / 19


def test_a_limit_in_a_gap_admits_no_point_that_the_front_beyond_it_dominates():
    f = mmdn.solve("zdt3", n_var=5, mu=30, n1=60, region={"lower": [0.09, None], "upper": [0.5, None]}, seed=1).f
    assert len(f) == 30 and f[:, 0].min() > 0.182 and gd(f, true_front("zdt3", 2)) < 1e-3


def test_three_objectives():
    region = {"lower": [0.4, None, None], "upper": [None, 0.5, 0.6]}
    f = mmdn.solve("dtlz2", n_var=5, mu=40, n1=40, region=region, seed=1).f
    assert len(f) == 40 and np.linalg.norm(f, axis=1) == pytest.approx(1) and (f[:, 1:] <= [0.5, 0.6]).all()


def test_limits_are_in_the_users_signs_and_a_region_off_the_front_is_reported():
    settings = {"mu": 20, "n1": 20, "seed": 1}
    result = mmdn.solve(CAN, region={"lower": [None, 300], "upper": [None, 400]}, **settings)
    assert len(result.f) == 20 and result.g.shape == (20, 1) and not result.warnings
    assert 300 <= result.f[:, 1].min() < 305 and 395 < result.f[:, 1].max() <= 400
    for region in ({"upper": [50, None], "lower": [None, 300]}, {"lower": [500, None], "upper": [None, 100]}):
        missed = mmdn.solve(CAN, region=region, **settings)
        assert "No part of the front" in missed.warnings[0] and np.ptp(missed.f[:, 1]) > 4000


def test_a_multiplier_foretells_a_rerun_with_a_looser_limit():
    settings = {"mu": 20, "n1": 20, "seed": 1}
    result = mmdn.solve(CAN, **settings)
    (r, _), (metal, volume) = result.x[10], result.f[10]
    foretold = -result.multipliers[10, 0] / result.normals[10, 1] * 0.01 * r
    region = {"lower": [metal - 1, None], "upper": [metal + 1, None]}
    looser = mmdn.solve(CAN, parameters={"slender": 1.51}, start=result, region=region, **settings)
    assert np.interp(metal, *looser.f.T) - volume == pytest.approx(foretold, rel=0.03) and foretold > 0


@pytest.mark.parametrize(
    ("region", "words"),
    [({"lower": [1]}, "has 1 values"), ({"lower": [1, 0], "upper": [0, 1]}, "no room"), ([0, 1], "object")],
)
def test_mistakes_are_named(region, words):
    with pytest.raises(mmdn.InputError, match=words):
        mmdn.solve("zdt1", region=region)
