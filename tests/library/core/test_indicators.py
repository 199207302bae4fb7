"""Indicators against their definitions and against moocore."""

import doctest

import moocore
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from mmdn.core import indicators, sampling
from mmdn.core.dominance import mark_nondominated, tilt
from mmdn.core.errors import InputError
from mmdn.core.indicators import Front, delta_p, hypervolume


def test_the_examples_in_the_docstrings():
    outcome = doctest.testmod(indicators)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("p", [1, 2, 5])
@pytest.mark.parametrize("k", [2, 3, 8])
def test_distances_follow_their_definition(k, p):
    rng = np.random.default_rng(k)
    points, front = rng.normal(size=(30, k)), rng.normal(size=(200, k))
    expected = [np.mean(cdist(points, front).min(axis=axis) ** p) ** (1 / p) for axis in (1, 0)]
    assert Front(front).distances(points, p) == pytest.approx(expected)
    assert delta_p(points, front, p) == pytest.approx(moocore.avg_hausdorff_dist(points, front, p=p))
    assert delta_p(front, front, p) == 0


def test_points_beyond_the_reference_add_no_volume():
    assert hypervolume([[0, 5], [1, 1]], [3, 3]) == 4
    assert hypervolume([[0, 5]], [3, 3]) == 0


@pytest.mark.parametrize(("count", "k"), [(100, 6), (30, 10)])
def test_the_estimated_hypervolume_is_close_repeatable_and_free_of_units(count, k):
    points, units = sampling.sphere(count, k), 10.0 ** np.arange(k)
    estimate = hypervolume(points, [1.1] * k)
    assert estimate == pytest.approx(moocore.hypervolume(points, ref=1.1), rel=0.02)
    assert estimate == hypervolume(points, [1.1] * k)
    assert hypervolume(points * units - 7, 1.1 * units - 7) == pytest.approx(estimate * units.prod())


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: delta_p([[1, 2, 3]], [[1, 2]]), "points"),
        (lambda: delta_p(np.empty((0, 2)), [[1, 2]]), "points"),
        (lambda: delta_p([[1, 2]], [[1, np.nan]]), "front"),
        (lambda: Front([1, 2]), "front"),
        (lambda: delta_p([[1, 2]], [[1, 2]], p=0), "p"),
        (lambda: hypervolume([[1, 2]], [1, 2, 3]), "reference"),
        (lambda: hypervolume(np.zeros((1, 32)), np.ones(32)), "points"),
    ],
)
def test_bad_input_names_its_argument(call, field):
    with pytest.raises(InputError) as caught:
        call()
    assert caught.value.field == field


def test_a_tiny_gain_at_a_great_loss_is_no_gain_once_tilted():
    y = np.array([[0.0, 1.0], [1e-4, 0.0], [0.5, -0.5]])
    assert mark_nondominated(y).all()
    assert mark_nondominated(tilt(y, 1e-3)).tolist() == [False, True, True]
