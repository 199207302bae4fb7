"""Among many whole numbers the search leaps, and says `settled` only if an independent run agrees."""

import itertools
import zlib

import moocore
import numpy as np
import pytest

from mmdn import Problem, solve
from mmdn.method.adaptive.audit import compare_fronts

LINE = np.c_[np.linspace(0, 1, 21), np.linspace(1, 0, 21)]


@pytest.mark.parametrize(
    ("found", "agreement", "n_new", "confirms"),
    [
        (LINE, 1, 0, True),
        (LINE[1:], 20 / 21, 0, True),
        (LINE[::3], 1 / 3, 0, False),
        (LINE + 0.01, 0, 0, False),
        (np.vstack([LINE, [0.52, 0.48]]), 1, 1, False),
    ],
)
def test_a_second_run_confirms_only_by_finding_the_same_designs(found, agreement, n_new, confirms):
    audit = compare_fronts(LINE, found, is_sample=False)
    assert (audit.agreement, audit.n_new, audit.confirms) == (pytest.approx(agreement), n_new, confirms)


def test_two_samples_of_one_large_front_agree():
    assert compare_fronts(LINE[::2], LINE[1::2], is_sample=True).confirms
    assert compare_fronts(LINE, LINE + 0.01, is_sample=True).agreement == 0
    assert compare_fronts(LINE, LINE - 0.01, is_sample=True).n_new == 21


@pytest.mark.slow
def test_depots_are_closed_by_leaps():
    rng = np.random.default_rng(1)
    opening = rng.integers(100, 400, (2, 4))
    serving = rng.integers(1, 100, (2, 4, 10))
    problem = Problem(
        lambda x: opening @ x[:4] + serving.reshape(2, -1) @ x[4:],
        [(0, 1)] * 44,
        inequalities=lambda x: x[4:].reshape(4, 10) - x[:4, None],
        equalities=lambda x: x[4:].reshape(4, 10).sum(axis=0) - 1,
        integrality=True,
    )
    totals = []
    for depots in map(np.flatnonzero, list(itertools.product([0, 1], repeat=4))[1:]):
        front = opening[:, depots].sum(axis=1)[None]
        for customer in range(10):
            front = moocore.filter_dominated((front[:, None] + serving[:, depots, customer].T).reshape(-1, 2))
        totals.append(front)
    result = solve(problem, moea="nsga2", seed=1)
    assert result.f.tolist() == sorted(moocore.filter_dominated(np.vstack(totals)).tolist())
    assert (result.settled, result.rounds[-1].kind) == (True, "independent")


@pytest.mark.slow
def test_a_front_that_no_second_run_finds_is_not_settled():
    def lottery(x):
        keys = [zlib.crc32(row.tobytes()) for row in np.asarray(x)]
        return np.c_[np.array(keys) % 65_521, np.array(keys) // 65_521]

    result = solve(Problem(lottery, [(0, 1)] * 30, integrality=True, vectorized=True), seed=1)
    assert not result.settled
    assert "independent run" in result.verdict
    assert result.verdict in result.warnings[0]
