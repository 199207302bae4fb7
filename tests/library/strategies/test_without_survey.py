"""MMD-Newton alone, against fronts in closed form and the search at equal cost."""

from math import ceil

import numpy as np
import pytest

from mmdn import InputError, Problem, solve
from mmdn.core.points import Points
from mmdn.loading.builtins import load_builtin
from mmdn.method.adaptive.layout.even import sample_front
from mmdn.method.adaptive.sketch import sketch_front
from tests.support.evaluators import make_job

# ZDT1's front is this long, and μ even points on a curve have a Δ2 of its length over μ √12.
ZDT1_LENGTH = 1.4789


@pytest.fixture(autouse=True)
def no_corrector(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("The corrector ran.")

    monkeypatch.setattr("mmdn.method.adaptive.corrector.Goals.aim", refuse)


@pytest.mark.parametrize(("problem", "moea"), [("zdt1", "nsga3"), ("zdt3", "nsga2"), ("dtlz2", "moead")])
def test_it_beats_the_search_at_equal_cost(problem, moea):
    settings = {"moea": moea, "mu": 60, "seed": 1}
    result = solve(problem, survey=False, **settings)
    alone = solve(problem, n1=ceil(result.evaluations.equivalent / 60), n2=0, **settings)
    assert result.metrics.delta2 < 0.95 * alone.metrics.delta2
    assert (len(result.f), result.strategy.name, result.settled) == (60, "mmd-newton", False)
    assert [stage.name for stage in result.stages] == ["search", "newton"]
    assert len(result.history) <= 15 and result.metrics.stationarity < 1e-6


def population_on_zdt1(positions, behind):
    return np.c_[positions, np.full((len(positions), 29), behind)]


@pytest.mark.parametrize(
    "start",
    [
        population_on_zdt1(np.linspace(0, 1, 40), 0.002),
        population_on_zdt1(np.linspace(0, 1, 40) ** 4, 0),
        population_on_zdt1(np.repeat(np.linspace(0, 1, 20) ** 2, 2), 0),
    ],
    ids=["behind", "crowded", "repeated"],
)
def test_a_population_comes_back_as_large_exact_and_even(start):
    result = solve("zdt1", start=start, n1=0, survey=False, seed=1)
    assert len(result.f) == 40
    np.testing.assert_allclose(result.f[:, 1], 1 - np.sqrt(result.f[:, 0]), atol=1e-6)
    assert result.metrics.delta2 < 1.1 * ZDT1_LENGTH / 40 / 12**0.5


def test_it_is_newtons_steps_that_move_the_points(monkeypatch):
    monkeypatch.setattr("mmdn.method.adaptive.narrowing.interpolate", lambda *given: given[3].points[given[4]])
    start = population_on_zdt1(np.linspace(0, 1, 40), 0)
    result = solve("zdt1", start=start, n1=0, survey=False, seed=1)
    assert result.history[-1].delta2 < 1.1 * ZDT1_LENGTH / 40 / 12**0.5 < result.start.metrics.delta2 / 1.5


@pytest.mark.parametrize("other_sign", [1, -1])
def test_a_start_whose_rows_dominate_each_other_still_gives_a_front(other_sign):
    steps = np.linspace(1.2, 1.9, 10)
    result = solve("two_spheres", start=np.c_[steps, other_sign * steps], n1=0, survey=False, seed=1)
    assert (len(result.f), result.warnings) == (10, [])
    np.testing.assert_allclose(np.sqrt(result.f[1:-1]).sum(axis=1), 8**0.5, rtol=1e-6)
    assert np.ptp(result.x[:, 0]) > 1.9


def test_equalities_are_met():
    problem = Problem(lambda x: x, [(0.1, 4)] * 2, equalities=lambda x: x[0] * x[1] - 1)
    result = solve(problem, mu=20, n1=100, survey=False, seed=1)
    assert (result.feasible, len(result.f)) == (True, 20)
    np.testing.assert_allclose(result.x.prod(axis=1), 1, atol=1e-6)


def test_without_derivatives_the_archive_is_thinned():
    problem = Problem(lambda x: (x[0], (40 - x[0]) ** 2 + x[1]), [(0, 40)] * 2, integrality=True)
    result = solve(problem, mu=10, n1=100, survey=False, seed=1)
    assert [stage.name for stage in result.stages] == ["search", "selection"]
    assert len(result.f) == 10 and not result.x[:, 1].any()


@pytest.mark.parametrize("setting", [{"rounds": 3}, {"region": {"upper": [0.5, None]}}])
def test_what_needs_the_survey_is_refused(setting):
    with pytest.raises(InputError, match="needs the survey") as refusal:
        solve("zdt1", survey=False, **setting)
    assert refusal.value.field in setting


def test_a_result_with_fewer_rows_says_why():
    start = population_on_zdt1(np.repeat(np.linspace(0, 1, 10), 2), 0)
    result = solve("zdt1", start=start, n1=0, n2=0, survey=False, seed=1)
    assert result.warnings[0].startswith("The front has only 10 of the 20 designs that mu asks for: the others were")


def sample_sketch(f):
    run = make_job(load_builtin("zdt1"), mu=30).begin_run()
    front = sketch_front(run, Points.unconstrained(f, f))
    return front.frame.restore(sample_front(run, front).y)


def test_a_stretch_that_the_search_missed_is_bridged_and_a_true_gap_is_not():
    t = np.linspace(0, 1, 200)
    missed = t[abs(t - 0.5) > 0.1]
    assert (abs(sample_sketch(np.c_[missed, 1 - missed])[:, 0] - 0.5) < 0.05).mean() > 0.05
    stepped = np.r_[np.c_[0.4 * t, 1 - 0.5 * t], np.c_[0.6 + 0.4 * t, 0.499 - 0.5 * t]]
    assert not (abs(sample_sketch(stepped)[:, 0] - 0.5) < 0.09).any()


def test_a_barely_undominated_stray_is_no_part_of_the_sketch():
    t = np.linspace(0, 1, 200)
    assert sample_sketch(np.r_[np.c_[t, 1 - t], [[-0.005, 2]]])[:, 1].max() <= 1
