"""One objective, by every strategy."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure
from pymoo.problems import get_problem

import mmdn
from benchmarks.single import CASES
from mmdn.results.plot import plot_front


def state(formula, constraints=(), sense="min", **variable):
    variables = [{"name": name, "lower": 0, "upper": 5, **variable} for name in "ab"]
    objectives = [{"name": "goal", "formula": formula, "sense": sense}]
    return {"variables": variables, "objectives": objectives, "constraints": list(constraints)}


def plain(function):
    return function and (lambda x: function(np.asarray(x)))


@pytest.mark.parametrize("name", ["Spring", "Pressure vessel"])
def test_published_optima_are_reached_to_five_digits(name):
    case = CASES[name]
    problem = mmdn.Problem(plain(case.objective), case.bounds, inequalities=plain(case.limits), integrality=case.whole)
    result = mmdn.solve(problem, max_evaluations=2500, seed=1)
    assert result.f.shape == (1, 1)
    assert result.f[0, 0] == pytest.approx(case.least, rel=1e-5)
    assert result.evaluations.f <= 2500


def test_rounds_get_past_local_minima():
    problem = mmdn.Problem(plain(lambda x: 1 + (x**2 + 10 - 10 * np.cos(2 * np.pi * x)).sum()), [(-4, 6.2)] * 6)
    assert mmdn.solve(problem, n1=20, seed=1).f[0, 0] > 1.5
    assert mmdn.solve(problem, max_evaluations=12_000, seed=1).f[0, 0] == pytest.approx(1)


def test_the_design_has_its_price_and_its_history():
    """Within a + b ≤ c, the greatest a b is c² / 4, whose slope is c / 2."""
    result = mmdn.solve(state("a * b", ["a + b <= 3", "a <= 4"], "max"), seed=1)
    design = result.choose()
    assert (design.x, design.active) == (pytest.approx([1.5, 1.5]), ["a + b <= 3"])
    assert design.gains == {"a + b <= 3": [pytest.approx(1.5)]}
    assert (result.settled, result.warnings, result.stop_reason) == (True, [], "converged")
    history = [step.f for step in result.improvements]
    assert history == sorted(history) and history[0] < history[-1] == result.f[0, 0]
    assert all(words in str(result) for words in ("the best design", "+1.5", "After evaluations"))
    assert b"Evaluations" in plot_front(result, "svg")
    assert result.plot(ax=Figure().add_subplot()).lines[0].get_ydata()[-1] == result.f[0, 0]


def test_bounds_that_are_far_too_wide_cost_no_digits():
    problem = mmdn.Problem(plain(lambda x: x[0] ** 4 + (x[1] - x[0] - 1) ** 2 + np.hypot(1, x[0])), [(-1e6, 1e6)] * 2)
    assert mmdn.solve(problem, n1=20, seed=1).f[0, 0] == pytest.approx(1, rel=1e-7)


def test_a_pymoo_problem_with_equalities():
    problem = get_problem("g5")
    assert mmdn.solve(problem, n1=20, seed=1).f[0, 0] == pytest.approx(5126.4981, rel=1e-6)


def test_a_linear_model_is_proved_with_its_prices():
    result = mmdn.solve(state("3*a + 2*b", ["a + b <= 4", "a <= 3"], "max"))
    assert (result.strategy.name, result.f.tolist(), result.gap, result.warnings) == ("linear", [[11]], 0, [])
    assert result.choose().gains == {"a + b <= 4": [pytest.approx(2)], "a <= 3": [pytest.approx(1)]}
    assert b"<svg" in plot_front(result, "svg")


def test_a_small_space_is_enumerated():
    result = mmdn.solve(state("sin(3*a*b + a)", type="integer"), seed=1)
    least = min(np.sin(3 * a * b + a) for a, b in itertools.product(range(6), repeat=2))
    assert (result.complete, result.warnings, result.f[0, 0]) == (True, [], pytest.approx(least))


def test_fitted_models_choose_the_runs_and_predict_from_a_table():
    def bowl(x):
        return 1 + (x[0] - 1) ** 2 + (x[1] - 3) ** 2

    result = mmdn.solve(mmdn.Problem(plain(bowl), [(0, 5)] * 2), max_evaluations=20, seed=1)
    assert (result.strategy.name, result.f[0, 0]) == ("campaign", pytest.approx(1, abs=0.01))
    rows = [{"a": a, "b": b, "y": bowl((a, b))} for a, b in np.random.default_rng(0).uniform(0, 5, (20, 2))]
    predicted = mmdn.solve(state("y") | {"outputs": ["y"]}, observations=rows, suggest=2, seed=1)
    assert predicted.x[0] == pytest.approx([1, 3], abs=0.1)
    assert predicted.suggestions[0] == pytest.approx([1, 3], abs=0.5)
    assert not predicted.improvements


def test_a_lone_penalty_does_not_hide_a_second_objective():
    problem = mmdn.Problem(plain(lambda x: (x[0], 1 - x[0]) if x[1] < 0.001 else 1e9 + x[1]), [(0, 1)] * 2)
    assert problem.description.n_obj == 2


@pytest.mark.parametrize(
    "asked", [{"region": {"upper": [1]}}, {"variant": "published"}, {"survey": False}, {"reference_set": [[1]]}]
)
def test_what_needs_a_front_is_refused(asked):
    with pytest.raises(mmdn.InputError, match="there is one objective"):
        mmdn.solve(state("a * b"), **asked)
