"""The archive, the filling and the k-means behind the reference set."""

import moocore
import numpy as np
import pytest
from sklearn.cluster import KMeans

from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.reference.filling import fill
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.reference.nets import farthest_first
from mmdn.problems.builtin.fronts import true_front
from tests.support.distances import igd


def points_of(f):
    return Points(f, f, np.zeros((len(f), 0)), np.zeros((len(f), 0)))


@pytest.mark.parametrize("k", [2, 3, 5])
def test_the_archive_stays_bounded_and_keeps_the_front_and_its_ends(k):
    rng, archive = np.random.default_rng(k), Archive(capacity=200)
    batches = [rng.dirichlet(np.ones(k), 100) * rng.choice([1, 1.5], (100, 1)) for _ in range(60)]
    for batch in batches:
        archive.add(points_of(batch))
    kept, everything = archive.points.f, np.vstack(batches)
    assert 50 < len(kept) <= 300
    assert moocore.is_nondominated(kept).all()
    np.testing.assert_array_equal(kept.min(axis=0), everything.min(axis=0))


def test_a_polyline_is_filled_evenly_and_its_gap_is_not():
    t = np.r_[np.linspace(0, 1, 30) ** 1.3 * 0.4, np.linspace(0.8, 1, 10)]
    sample = fill(np.c_[t, 1 - t], 0.05, 600, np.random.default_rng(0))
    counts = np.histogram(sample.y[:, 0], np.linspace(0, 1, 6))[0]
    np.testing.assert_allclose(counts, [200, 200, 0, 0, 200], atol=1)
    assert len(set(sample.pieces)) == 2


def test_a_surface_is_filled_by_area():
    front = true_front("dtlz2", 3)
    sample = fill(front[farthest_first(front, 200)[0]], 0.2, 6000, np.random.default_rng(0)).y
    # Archimedes: on a sphere, equal heights have equal areas.
    np.testing.assert_allclose(np.histogram(sample[:, 2], np.linspace(0, 1, 5))[0], 1500, rtol=0.06)


def test_a_curve_in_three_dimensions_is_filled_along_itself():
    angle = np.linspace(0, np.pi / 2, 40)
    curve = np.c_[np.cos(angle) * 0.6, np.cos(angle) * 0.8, np.sin(angle)]
    sample = fill(curve, 0.1, 1000, np.random.default_rng(0)).y
    assert abs(np.linalg.norm(sample, axis=1) - 1).max() < 1e-3
    assert np.diff(np.sort(np.arcsin(sample[:, 2]))[:900]).max() < 0.003


@pytest.mark.parametrize(("name", "k"), [("zdt1", 2), ("dtlz2", 3)])
def test_kmeans_is_as_good_as_scikit_learns(name, k):
    front = true_front(name, k)
    sample = front[:: len(front) // 3000 | 1]
    ours = kmeans(sample, np.zeros(len(sample), int), 60, sample[:0])[0]
    theirs = KMeans(60, n_init=1, random_state=0).fit(sample).cluster_centers_
    assert igd(ours, front) < 1.01 * igd(theirs, front)


def test_kmeans_keeps_pinned_centres_and_gives_each_piece_its_share():
    t = np.r_[np.linspace(0, 0.3, 300), np.linspace(0.9, 1, 100)]
    sample = np.c_[t, 1 - t]
    centres, _ = kmeans(sample, (t > 0.5).astype(int), 20, sample[[0, -1]])
    np.testing.assert_array_equal(centres[:2], sample[[0, -1]])
    assert ((centres[:, 0] <= 0.3).sum(), (centres[:, 0] >= 0.9).sum()) == (15, 5)
