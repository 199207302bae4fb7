"""The kernels in C: their sorting against moocore, what they accept, and how they are built."""

import ctypes
import sys

import moocore
import numpy as np
import pytest

from mmdn.core.dominance import mark_nondominated, rank_fronts
from mmdn.core.native import compiling, floats, indices, kernel
from mmdn.core.points import FEASIBLE, Points

SHAPES = {
    "cloud": lambda rng, m, k: rng.normal(size=(m, k)),
    "front": lambda rng, m, k: rng.dirichlet(np.ones(k), m),
    "ties": lambda rng, m, k: rng.choice([-1, -0.0, 0, 1, 2], (m, k)),
    "chain": lambda rng, m, k: rng.random((m, 1)) * np.ones(k),
    "last bits": lambda rng, m, k: 1 + 2.0**-52 * rng.integers(50, size=(m, k)),
    "all sizes": lambda rng, m, k: rng.choice([-1, 1], (m, k)) * 10 ** rng.uniform(-320, 300, (m, k)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("k", [2, 3, 4, 9])
def test_fronts_equal_moocores(shape, k):
    rng = np.random.default_rng(k)
    for m in (2, 10, 11, 12, 100, 700):
        f = SHAPES[shape](rng, m, k)
        ranks = moocore.pareto_rank(f)
        assert np.array_equal(rank_fronts(f, m), ranks)
        assert np.array_equal(rank_fronts(f, m // 2), np.where(ranks <= np.sort(ranks)[m // 2 - 1], ranks, m))
        kept = f[mark_nondominated(np.asfortranarray(f))] + 0.0
        assert sorted(kept.tolist()) == np.unique(f[ranks == 0] + 0.0, axis=0).tolist()


@pytest.mark.parametrize("k", [2, 3, 4])
def test_infinite_values_and_whole_numbers_are_compared_as_any_others(k):
    f = np.random.default_rng(0).integers(-3, 4, (200, k))
    f = f[f.sum(axis=1) >= 0]
    assert np.array_equal(mark_nondominated(np.where(abs(f) == 3, np.copysign(np.inf, f), f)), mark_nondominated(f))
    assert mark_nondominated(f).sum() == moocore.is_nondominated(f).sum()


def test_one_objective_has_one_best_point():
    assert mark_nondominated(np.array([[2.0], [1], [3], [1]])).tolist() == [False, True, False, False]


@pytest.mark.parametrize(("q", "p"), [(0, 0), (3, 0), (0, 2), (3, 2)])
def test_the_violation_is_the_summed_excess_and_follows_its_rows(q, p):
    values = np.random.default_rng(0).normal(size=(50, 2 + q + p))
    values[7] = np.inf
    points = Points(values, *np.hsplit(values, [2, 2 + q]))
    expected = (np.c_[points.g, abs(points.h)] - FEASIBLE).clip(0).sum(axis=1)
    expected[7] = np.inf
    np.testing.assert_allclose(points.violation, expected)
    rows = np.arange(50)[::-1]
    np.testing.assert_allclose(points[rows].join(points[:9]).violation, np.r_[expected[rows], expected[:9]])
    np.testing.assert_allclose(points.replaced(rows, points).violation, expected[rows])


@pytest.mark.parametrize("shape", SHAPES)
def test_the_sort_is_stable_and_stays_in_its_room(shape):
    keys, rows, scratch = SHAPES[shape](np.random.default_rng(0), 5000, 2), np.arange(5000), np.zeros(30_000)
    kernel("sort_rows")(indices(rows), ctypes.c_ssize_t(5000), floats(keys), ctypes.c_ssize_t(2), floats(scratch))
    assert np.array_equal(rows, keys[:, 0].argsort(kind="stable"))
    assert not scratch[25_000:].any()


@pytest.mark.parametrize("f", [np.zeros((4, 2), np.float32), np.zeros((4, 3))[:, :2], np.zeros((2, 4)).T])
def test_an_array_of_the_wrong_type_or_order_is_refused(f):
    with pytest.raises(TypeError, match=r"float32|contiguous"):
        floats(f)


@pytest.fixture
def source(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("Windows has no `cc`.")
    monkeypatch.setattr(compiling, "FOLDER", tmp_path)
    (tmp_path / "answer.c").write_text("int answer(void) { return 1; }")
    return tmp_path / "answer.c"


def test_a_changed_source_gives_another_library(source):
    first = compiling.build()
    source.write_text("int answer(void) { return 2; }")
    assert not compiling.library().exists()
    assert ctypes.CDLL(compiling.build()).answer() == 2
    assert not first.exists()


def test_a_failed_build_says_why(source, monkeypatch):
    source.write_text("int answer(void) { return mistake; }")
    with pytest.raises(ImportError, match="mistake"):
        compiling.build()
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr(compiling, "find_spec", lambda _: None)
    with pytest.raises(ImportError, match="pip install ziglang"):
        compiling.build()


@pytest.mark.parametrize("script", ["exit 1", "exit 0", 'while [ "$1" != -o ]; do shift; done; echo junk > "$2"'])
def test_a_compiler_that_is_there_but_broken_gives_way_to_the_spare_one(source, monkeypatch, script):
    broken = source.with_name("broken cc")
    broken.write_text(f"#!/bin/sh\n{script}\n")
    broken.chmod(0o755)
    monkeypatch.setenv("CC", str(broken))
    monkeypatch.setattr(compiling, "find_spec", lambda _: True)
    monkeypatch.setattr(compiling, "_ZIG", ["cc"])
    assert ctypes.CDLL(compiling.build()).answer() == 1
