"""The archive with wide rows, many objectives and nothing feasible."""

import tracemalloc

import moocore
import numpy as np

from mmdn.core.points import Points
from mmdn.method.adaptive import archive as module
from mmdn.method.adaptive.archive import Archive


def batch(f, g):
    return Points(2 * f, f, g, np.zeros((len(f), 0)))


def test_rows_stay_whole_and_none_that_is_feasible_and_non_dominated_is_lost():
    rng, archive = np.random.default_rng(0), Archive(capacity=100)
    f = rng.random((3000, 3))
    g = 0.3 - f[:, :2]
    for rows in np.split(np.arange(3000), np.sort(rng.integers(3000, size=60))):
        archive.add(batch(f[rows], g[rows]))
    points = archive.points
    assert sorted(points.f.tolist()) == sorted(moocore.filter_dominated(f[(g <= 0).all(axis=1)]).tolist())
    assert np.array_equal(points.x, 2 * points.f) and np.array_equal(points.g, 0.3 - points.f[:, :2])


def test_while_nothing_is_feasible_the_least_violating_come_first():
    rng, archive = np.random.default_rng(0), Archive(capacity=100)
    g = 1 + rng.random((30, 50, 1))
    for rows in g:
        archive.add(batch(rng.random((50, 2)), rows))
    assert np.array_equal(archive.best.g.ravel(), np.sort(g.ravel())[:100])
    assert not len(archive.points)


def test_many_constraints_wait_in_bounded_memory(monkeypatch):
    monkeypatch.setattr(module, "_MOST_PENDING_VALUES", 100_000)
    rng, archive = np.random.default_rng(0), Archive(capacity=200)
    tracemalloc.start()
    for _ in range(100):
        archive.add(batch(rng.dirichlet([1, 1, 1], 50), np.full((50, 500), -1.0)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The waiting rows, and the kept ones before and after a merge, with a batch or two to spare.
    assert peak < 8 * (100_000 + (2 * 300 + 100) * 500)


def test_thinning_leaves_a_good_share_in_many_objectives():
    rng, archive = np.random.default_rng(0), Archive(capacity=100)
    archive.add(batch(rng.dirichlet(np.ones(30), 1000), np.zeros((1000, 0))))
    assert 50 < len(archive.points) <= 130


def test_stricter_constraints_forget_the_thinned_out_points_that_might_fail_them():
    t = np.linspace(0, 1, 400)
    f = np.c_[t, 1 - t]
    archive = Archive(capacity=10)
    archive.add(batch(f, np.full((400, 1), 5e-7)))
    behind = f + 1e-4
    assert archive.beats(behind, np.zeros(2)).all()
    assert archive.rescale(np.array([0.5])).beats(behind, np.zeros(2)).all()
    assert not archive.rescale(np.array([100.0])).beats(behind, np.zeros(2)).any()
