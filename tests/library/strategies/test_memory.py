"""A job that would not fit is refused by the size at fault, and large inputs are handled in bounded pieces."""

import re

import numpy as np
import pytest
from scipy.spatial.distance import cdist

from benchmarks.memory import JOBS
from mmdn import InputError, solve
from mmdn.core.indicators import Front
from mmdn.method.mmd import discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.method.reference.nets import condense, distinct


def test_a_job_beyond_any_machine_is_refused_before_it_runs(monkeypatch):
    monkeypatch.delenv("MMDN_MAX_MEMORY_MB", raising=False)
    with pytest.raises(InputError, match=r"this machine has .* mu = 1,000,000,000 points.* 30 variables") as refusal:
        solve("zdt1", mu=10**9)
    assert refusal.value.field == "mu"


@pytest.mark.parametrize(
    ("limit", "words"), [("50", "MMDN_MAX_MEMORY_MB allows 50 MB"), ("2 GB", "number of megabytes")]
)
def test_the_limit_can_be_given(monkeypatch, limit, words):
    monkeypatch.setenv("MMDN_MAX_MEMORY_MB", limit)
    with pytest.raises(InputError, match=words):
        solve("zdt1")


def test_a_dense_reference_set_is_followed_from_a_poor_search():
    first = np.linspace(0, 1, 100_000)
    result = solve("zdt1", reference_set=np.c_[first, 1 - np.sqrt(first)], n1=3, seed=1)
    assert len(result.f) >= 90 and result.metrics.delta2 < 0.025


def test_a_condensed_set_keeps_its_density_and_its_ends():
    first = np.random.default_rng(0).random(20_000) ** 3
    kept = condense(np.c_[first, 1 - first], 200)[:, 0]
    assert len(kept) <= 200 and (kept.min(), kept.max()) == (first.min(), first.max())
    shares = np.linspace(0, 1, 11)
    np.testing.assert_allclose(np.quantile(kept, shares) ** (1 / 3), shares, atol=0.02)


def test_a_sum_over_blocks_of_pairs_is_the_whole_sum(monkeypatch):
    monkeypatch.setattr(discrepancy, "_PAIRS_AT_ONCE", 70)
    y, reference = np.random.default_rng(0).random((2, 23, 2))
    means = [np.exp(-cdist(a, b, "sqeuclidean")).mean() for a, b in ((y, y), (reference, reference), (y, reference))]
    assert discrepancy.Discrepancy(Kernel("gaussian", 1), reference)(y) == pytest.approx(np.dot(means, [1, 1, -2]))


def test_distances_in_many_objectives_are_those_of_all_pairs():
    points, front = np.split(1e4 + np.random.default_rng(0).random((2300, 12)), [300])
    pairs = cdist(points, front)
    assert Front(front).distances(points, p=1) == pytest.approx([pairs.min(axis=1).mean(), pairs.min(axis=0).mean()])


def test_distinct_rows_are_those_of_all_pairs():
    y = 60 * np.random.default_rng(0).random((150, 2))
    has_twin = np.tril(cdist(y, y, "chebyshev") <= 1, -1).any(axis=1)
    assert has_twin.any() and (distinct(y) == ~has_twin).all()


@pytest.mark.parametrize(
    ("job", "measured", "words"),
    [
        ("hybrid: μ 1,000, a wide kernel", 549, "raise theta"),
        ("published: μ 333, 30 variables", 996, "matrices, over mu = 333"),
        ("prediction: 200 rows, 100 outputs", 265, "100 outputs over 200 rows"),
    ],
)
def test_an_estimate_is_near_the_measured_memory_and_names_its_cause(monkeypatch, job, measured, words):
    monkeypatch.setenv("MMDN_MAX_MEMORY_MB", "100")
    with pytest.raises(InputError, match=words) as refusal:
        solve(**JOBS[job]())
    estimate = int(re.search(r"about ([\d,]+) MB", refusal.value.message)[1].replace(",", ""))
    assert measured / 2 < estimate < 2 * measured
