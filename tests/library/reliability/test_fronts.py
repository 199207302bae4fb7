"""Reliable fronts, judged by closed forms and quadrature."""

import itertools

import moocore
import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import mmdn
from benchmarks.tolerances import make_chain
from mmdn.loading.formulas import build_formula_model
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.reliability.limits import find_edges
from mmdn.studies.protocol import check_comparable

SHORT = {"mu": 16, "n1": 20, "seed": 1}
SLOPE = {
    "variables": [{"name": "a", "lower": 0, "upper": 10}, {"name": "b", "lower": 0, "upper": 10}],
    "scatter": {"a": {"sd": 0.3}, "b": {"tolerance": 0.6}},
    "objectives": [{"name": "first", "formula": "a"}, {"name": "second", "formula": "b"}],
    "constraints": ["a + 2*b >= 6"],
}
SPARE = {"name": "spare", "over": ["rows"], "lower": 0, "upper": 1}


def fail_on_slope(x):
    return ndtr((6 - x @ [1, 2]) / 0.5)


def test_a_proved_front_keeps_its_proof_and_says_first_that_half_of_its_parts_fail():
    result = mmdn.solve(SLOPE, mu=10, seed=1)
    assert (result.strategy.name, result.gap) == ("linear", 0)
    np.testing.assert_allclose(result.reliability, 0.5, atol=0.01)
    assert "only 50% of parts" in result.warnings[0] and "a + 2*b >= 6" in result.warnings[0]


def test_one_failure_in_a_million_moves_a_straight_front_by_its_index():
    result = mmdn.solve(SLOPE, reliability=1 - 1e-6, **SHORT)
    level = 6 - 0.5 * ndtri(1e-6)
    np.testing.assert_allclose(result.x @ [1, 2], level, atol=0.01)
    np.testing.assert_allclose(result.f.max(axis=0), [level, level / 2], atol=0.01)
    np.testing.assert_allclose(1 - np.array(result.reliability), fail_on_slope(result.x), rtol=0.05)
    np.testing.assert_allclose(result.risk.nominal_f @ [1, 2], 6, atol=1e-4)
    assert result.choose().tightening == pytest.approx({"b": 0.64, "a": 0.36}, abs=0.01)
    assert result.gap is None and result.g.shape == (16, 1) and "reliability" in result.to_frame()


@pytest.mark.slow
def test_thirteen_quantities_and_six_active_limits_fail_as_often_as_allowed():
    chain = make_chain()
    result = mmdn.solve(chain.formulas, reliability=0.999, **SHORT)
    failures = np.array([chain.failure(x) for x in result.x])
    assert failures.min() > 0.9e-3 and failures.max() < 1.1e-3
    np.testing.assert_allclose(1 - np.array(result.reliability), failures, rtol=0.08)
    assert len(result.choose().failures) == 6


def test_one_objective_gives_the_best_reliable_design():
    result = mmdn.solve(SLOPE | {"objectives": [{"name": "sum", "formula": "a + b"}]}, reliability=0.99, n1=10, seed=1)
    assert result.f[0, 0] == pytest.approx((6 + 0.5 * ndtri(0.99)) / 2, rel=2e-3)


def test_among_stock_sizes_the_front_is_that_of_all_reliable_ones():
    sizes = np.arange(0.5, 6, 0.5).tolist()
    stock = SLOPE | {"variables": [{"name": name, "values": sizes} for name in "ab"]}
    result = mmdn.solve(stock, reliability=0.99, seed=1)
    designs = np.array(list(itertools.product(sizes, sizes)))
    assert result.complete
    assert result.x.tolist() == moocore.filter_dominated(designs[fail_on_slope(designs) <= 0.01]).tolist()


@pytest.mark.slow
@pytest.mark.parametrize("jacobians", [{}, {"objectives_jacobian": lambda x: np.eye(2)}])
def test_plain_python_counts_every_sample_within_its_budget(jacobians):
    calls = []

    def limit(x):
        calls.append(1)
        return 6 - float(x[0]) - 2 * float(x[1])

    jacobians = jacobians and jacobians | {"inequalities_jacobian": lambda x: [[-1, -2]]}
    scatter = {0: {"sd": 0.3}, 1: {"sd": 0.2}}
    problem = mmdn.Problem(np.asarray, [(0, 10)] * 2, inequalities=limit, scatter=scatter, **jacobians)
    calls.clear()
    result = mmdn.solve(problem, reliability=0.99, max_evaluations=20_000, **SHORT)
    assert len(calls) == result.evaluations.f <= 20_000
    np.testing.assert_allclose(fail_on_slope(result.x), 0.0095, atol=0.0015)
    with pytest.raises(mmdn.InputError, match="at least 9,000 evaluations"):
        mmdn.solve(problem, reliability=0.99, max_evaluations=5000)
    with pytest.raises(mmdn.InputError, match="than models are for"):
        mmdn.solve(problem, reliability=0.99, max_evaluations=50, models=True)


def test_an_unreachable_reliability_gives_the_best_that_there_is():
    result = mmdn.solve(SLOPE | {"constraints": ["6 <= a + 2*b <= 7"]}, reliability=0.99, **SHORT)
    assert not result.feasible and not result.settled
    assert max(result.reliability) == pytest.approx(2 * ndtr(1) - 1, abs=0.01)
    assert result.warnings[0].startswith("No design was found with a reliability of 99%. The best reaches 68%")


def test_an_equality_that_scatter_breaks_is_named_first():
    result = mmdn.solve(SLOPE | {"constraints": ["a + b == 4", "a >= 1"]}, mu=5, seed=1)
    assert result.warnings[0].startswith("Scatter breaks a + b == 4 in every built part")


@pytest.mark.parametrize(
    ("changes", "reliability", "message"),
    [
        ({}, 99.9, "For 99.9%, give 0.999"),
        ({}, 0.001, "chance of failing, give 0.999"),
        ({}, 1, "Give a chance from"),
        ({"scatter": {}}, 0.99, "needs something that scatters"),
        ({"tables": {"rows": [{"k": 1}] * 200}, "variables": [*SLOPE["variables"], SPARE]}, 0.99, "can have 200 var"),
        ({"constraints": []}, 0.99, "this problem has none"),
    ],
)
def test_a_reliability_without_meaning_is_refused(changes, reliability, message):
    with pytest.raises(mmdn.InputError, match=message):
        mmdn.solve(SLOPE | changes, reliability=reliability)


def test_a_study_refuses_scatter():
    with pytest.raises(mmdn.InputError, match="Leave the scatter out"):
        check_comparable(check_formulas(FormulaProblem(**SLOPE)))


def test_a_part_can_fail_on_both_sides_of_one_limit():
    problem = SLOPE | {"constraints": ["abs(a - 5) <= 1"]}
    result = mmdn.solve(problem, designs=[[5, 1], [5.1, 1]], seed=1)
    expected = [2 * ndtr(-1 / 0.3), ndtr(-0.9 / 0.3) + ndtr(-1.1 / 0.3)]
    np.testing.assert_allclose(1 - np.array(result.reliability), expected, rtol=0.05)


@pytest.mark.slow
def test_a_limit_on_the_mean_cost_of_a_rare_case_is_met_exactly():
    problem = SLOPE | {"scatter": {"a": {"sd": 0.1}}, "constraints": ["expected(if(a + b < 5, 1e6, 0)) <= 100"]}
    result = mmdn.solve(problem, mu=5, n1=10, rounds=1, seed=1)
    np.testing.assert_allclose(1e6 * ndtr((5 - result.x.sum(axis=1)) / 0.1), 100, rtol=0.01)
    assert result.feasible and not any("samples" in warning for warning in result.warnings)


def test_a_design_that_only_a_wrong_statistic_lets_pass_is_not_feasible():
    """The peak is too narrow for the rule, and only one design in twenty is near it."""
    problem = SLOPE | {"constraints": ["expected(1e6 * exp(-((a - 6.08) / 0.02)^2)) <= 50"]}
    result = mmdn.solve(problem, designs=[[1, 1], [5, 1], *[[1, 1]] * 18], seed=1)
    variance = 0.3**2 + 0.02**2 / 2
    true_mean = 1e6 * 0.02 / np.sqrt(2 * variance) * np.exp(-(1.08**2) / 2 / variance)
    assert result.g[1, 0] + 50 == pytest.approx(true_mean, rel=0.15)
    assert np.flatnonzero(~result.to_frame()["feasible"]).tolist() == [1]
    assert "1 of these 20 designs break" in result.warnings[0] and "In row 2" in result.warnings[1]


def test_a_front_keeps_clear_of_where_its_limit_is_undefined():
    scatter = {"a": {"sd": 0.1}, "b": {"sd": 0.1}}
    problem = SLOPE | {"scatter": scatter, "constraints": ["sqrt(a - 1) + b >= 3"]}
    result = mmdn.solve(problem, reliability=0.999, mu=5, n1=20, seed=1)
    roots = np.linspace(0, 3.5, 5001)
    for a, b in result.x:
        density = 2 * roots * np.exp(-(((1 + roots**2 - a) / 0.1) ** 2) / 2) / (0.1 * np.sqrt(2 * np.pi))
        failure = ndtr((1 - a) / 0.1) + np.trapezoid(density * ndtr((3 - roots - b) / 0.1), roots)
        assert failure == pytest.approx(1e-3, rel=0.1)


@pytest.mark.parametrize(
    ("term", "count"),
    [("ln(a)", 1), ("(a - 1)^1.5", 1), ("asin(a / 5 - 1)", 2), ("sqrt(a^2 + b^2)", 0), ("if(a > 1, ln(a - 1), 0)", 0)],
)
def test_only_edges_that_parts_can_cross_become_limits(term, count):
    model = build_formula_model(FormulaProblem(**SLOPE | {"constraints": [f"{term} + b >= 3"]}))
    assert len(find_edges(model, np.random.default_rng(0))) == count


def test_a_large_plan_is_refused_with_a_margin_that_is_enough():
    plan = {
        "tables": {"plants": [{"cost": cost} for cost in (2, 4, 7)], "hours": [{"demand": 300}] * 24},
        "variables": [{"name": "power", "over": ["plants", "hours"], "lower": 0, "upper": 200}],
        "scatter": {"hours.demand": {"sd": 10}},
        "objectives": [
            {"name": "cost", "formula": "sum(plants.cost * power)"},
            {"name": "smoke", "formula": "sum(power / plants.cost)"},
        ],
        "constraints": ["sum(power, plants) >= hours.demand"],
    }
    with pytest.raises(mmdn.InputError, match=r"72 variables.* 3\.35 standard deviations"):
        mmdn.solve(plan, reliability=0.99, mu=5, seed=1)
    plan["constraints"].append("sum(power, plants) >= 300 + 3.35 * 10")
    result = mmdn.solve(plan, mu=5, seed=1)
    assert result.gap == 0 and ndtr(3.35) ** 24 > 0.99
    np.testing.assert_allclose(1 - np.array(result.reliability), 1 - ndtr(3.35) ** 24, rtol=0.05)


def test_a_right_statistic_draws_no_warning_however_far_off_its_step_lies():
    terms = ["expected(max(a + b - 10, 0))", "deviation(if(a > 6, 1e6, 0))", "expected(if(a > 6, 1e6, 3))"]
    problem = SLOPE | {"constraints": [f"{term} <= 1e9" for term in terms]}
    result = mmdn.solve(problem, designs=np.linspace([2, 4], [6, 5], 40), seed=1)
    assert result.warnings == []
