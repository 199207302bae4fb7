"""When the linear strategy runs, and how it ends."""

import time
from threading import Event

import numpy as np
import pytest

import mmdn
from mmdn.core.errors import InputError
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.settings import MISSED_REGION, Settings
from mmdn.settings.defaults import fill_defaults
from mmdn.strategies.linear import strategy
from mmdn.studies.protocol import hybrid_settings
from tests.support.linear import draw_continuous, draw_whole


def state_plan(demands, *constraints):
    return {
        "tables": {
            "plants": [
                {"name": "coal", "most": 30, "price": 2, "co2": 9},
                {"name": "gas", "most": 20, "price": 5, "co2": 4},
            ],
            "hours": [{"demand": demand} for demand in demands],
        },
        "variables": [{"name": "power", "over": ["plants", "hours"], "lower": 0, "upper": "plants.most"}],
        "definitions": {"ramp": "10"},
        "objectives": [
            {"name": "cost", "formula": "sum(plants.price * power)"},
            {"name": "co2", "formula": "sum(plants.co2 * power)"},
        ],
        "constraints": ["sum(power, plants) == hours.demand", *constraints],
    }


def state_pair(*constraints, **kind):
    return {
        "variables": [{"name": name, "lower": 0, **kind} for name in "ab"],
        "objectives": [{"name": "cost", "formula": "a + 2*b"}, {"name": "yield", "formula": "a + 3*b", "sense": "max"}],
        "constraints": list(constraints),
    }


@pytest.mark.parametrize("named", [{"moea": "nsga2"}, {"n1": 5}, {"strategy": "hybrid"}])
def test_a_named_search_runs_and_says_that_a_proof_was_to_be_had(named):
    result = mmdn.solve(state_pair("a + b <= 4", upper=3), mu=10, seed=1, max_evaluations=1500, **named)
    assert result.strategy.name == "hybrid" and result.gap is None
    assert any("could be proved" in warning for warning in result.warnings)


def test_filled_in_settings_get_the_same_strategy():
    problem = state_pair("a + b <= 4", upper=3)
    filled = fill_defaults(Settings(mu=10), check_formulas(FormulaProblem.model_validate(problem)))
    assert mmdn.solve(problem, **filled.model_dump()).strategy.name == "linear"


def test_a_study_runs_the_hybrid():
    problem = check_formulas(FormulaProblem.model_validate(state_pair("a + b <= 4", upper=3)))
    settings = Settings(**hybrid_settings(Settings(), "hypervolume"))
    assert not fill_defaults(settings, problem).leaves_strategy_open


def test_a_nearly_linear_model_names_its_term():
    problem = draw_whole(1, 2, "whole", n_var=20).state()
    problem["constraints"].append("x3 * x4 <= 0.5")
    result = mmdn.solve(problem, seed=1, max_evaluations=500)
    assert "but for x3 * x4 in constraints.2" in result.warnings[-1]


def test_a_conflict_names_its_constraints_and_rows():
    result = mmdn.solve(state_plan([10] * 40 + [35] + [30] * 30, "power - previous(power, hours) <= ramp"))
    assert (result.feasible, result.stop_reason, result.settled) == (False, "infeasible", False)
    listed = result.warnings[0].split(": ")[1].split(". Loosen")[0].split("; ")
    assert listed == [
        "power - previous(power, hours) <= ramp [coal,41]",
        "power - previous(power, hours) <= ramp [gas,41]",
        "sum(power, plants) == hours.demand [40]",
        "sum(power, plants) == hours.demand [41]",
    ]
    assert np.maximum(result.g, 0).sum() + abs(result.h).sum() == pytest.approx(5)


def test_a_conflict_of_whole_numbers_says_so():
    result = mmdn.solve(state_pair("a <= 900", "2*a + 4*b == 7", type="integer"))
    assert "This constraint cannot hold in whole numbers" in result.warnings[0]
    assert ": 2*a + 4*b == 7." in result.warnings[0]


@pytest.mark.parametrize("kind", [{}, {"type": "integer"}])
def test_an_unbounded_objective_is_named_and_a_region_bounds_it(kind):
    with pytest.raises(InputError, match=r"'yield' is unbounded: it can rise without end.* on a, b|'yield'.*a and b"):
        mmdn.solve(state_pair("a <= 5", **kind))
    assert mmdn.solve(state_pair("a <= 5", **kind), region={"upper": [8, None]}).f.max(axis=0).tolist() == [8, 12]


def test_a_region_beside_the_front_gives_the_whole_front():
    result = mmdn.solve(state_pair("a + b <= 4", upper=3), mu=10, region={"lower": [None, 50]})
    assert result.warnings == [MISSED_REGION] and len(result.f) == 10


def test_objectives_that_agree_give_one_design():
    result = mmdn.solve(state_plan([50, 50]))
    assert (len(result.f), result.complete, result.stop_reason) == (1, True, "single_point")


def test_catalogues_and_choices_keep_their_values():
    problem = {
        "tables": {"spans": [{"length": length} for length in range(2, 10)]},
        "variables": [
            {"name": "d", "over": "spans", "values": [1, 1.5, 4]},
            {
                "name": "coat",
                "over": "spans",
                "options": {"none": {"price": 0, "life": 1}, "zinc": {"price": 3, "life": 4}},
            },
        ],
        "objectives": [
            {"name": "cost", "formula": "sum(spans.length * d^2 + coat.price)"},
            {"name": "life", "formula": "sum(d + coat.life)", "sense": "max"},
        ],
    }
    result = mmdn.solve(problem, mu=10)
    d, coat = np.split(result.x, 2, axis=1)
    assert result.strategy.name == "linear" and set(d.flat) == {1, 1.5, 4}
    np.testing.assert_allclose(result.f, np.c_[d**2 @ np.arange(2, 10) + 3 * coat.sum(1), (d + 1 + 3 * coat).sum(1)])


@pytest.mark.parametrize("model", [draw_whole(2, 2, "whole"), draw_continuous(3, 2), draw_continuous(3, 3)])
@pytest.mark.parametrize("calls", [1, 7])
def test_a_budget_leaves_designs_that_are_proved(model, calls):
    result = model.solve(max_evaluations=calls)
    assert 1 <= len(result.f) <= result.evaluations.f <= calls
    assert (result.stop_reason, result.settled, result.complete, result.gap) == ("max_evaluations", False, False, 0)


def state_market_split():
    """Far too hard to prove, though any choice is feasible."""
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    return {
        "tables": {"goods": [{"half": half} for half in (weights.sum(1) // 2).tolist()], "shops": [{"one": 1}] * 50},
        "grids": {"weight": {"over": ["goods", "shops"], "values": weights.tolist()}},
        "variables": [{"name": "x", "over": "shops", "type": "binary"}, {"name": "miss", "over": "goods", "lower": 0}],
        "objectives": [{"name": "miss", "formula": "sum(miss)"}, {"name": "shops", "formula": "sum(x)"}],
        "constraints": ["-miss <= sum(weight * x, shops) - goods.half <= miss"],
    }


def test_a_hard_model_has_a_front_with_a_gap_when_it_is_finished(monkeypatch):
    monkeypatch.setattr(strategy, "_FIRST_PATIENCE", 0.1)
    finish = Event()
    began = time.monotonic()

    def watch(progress):
        # Designs that miss by more are easily proved, and a front of those alone has no gap.
        has_hard_end = progress.f is not None and len(progress.f) >= 5 and progress.f[:, 0].min() < 70
        if has_hard_end or time.monotonic() > began + 60:
            finish.set()

    problem = state_market_split()
    problem["objectives"][0]["name"] = "total"
    result = mmdn.solve(problem, progress=watch, finish=finish)
    assert (result.stop_reason, result.settled, result.feasible) == ("finished", False, True)
    assert len(result.f) >= 5 and result.gap > 0


def test_a_feasible_start_is_the_front_if_there_is_no_time_for_more():
    finish = Event()
    finish.set()
    result = mmdn.solve(state_pair("a + b <= 4", upper=3), start=[[1, 1], [3, 3]], finish=finish)
    assert result.x.tolist() == [[1, 1]] and result.gap is None
    assert len(result.start.x) == 2


@pytest.mark.parametrize("penalty", [1e7, 1e9, 1e14])
def test_a_penalised_slack_hides_no_part_of_the_front_in_silence(penalty):
    costs = np.array([[1, 2, 4, penalty], [9, 4, 1, penalty]])
    result = mmdn.solve(mmdn.Problem(lambda x: costs @ x, [(0, 10)] * 4, inequalities=lambda x: 10 - x.sum()), mu=5)
    if penalty <= 1e9:
        np.testing.assert_allclose(result.f[[0, -1]], [[10, 90], [40, 10]])
        assert result.settled and not result.warnings
    else:
        assert not result.settled and not result.complete and "times apart" in result.warnings[0]


def test_coefficients_that_agree_in_seven_digits_allow_no_proof():
    profits = np.array([[1e7 + 1, 1e7 + 4, 1e7 + 2], [3, 1, 2]])
    problem = mmdn.Problem(
        lambda x: -profits @ x, [(0, 1000)] * 3, inequalities=lambda x: x.sum() - 2, integrality=True
    )
    result = mmdn.solve(problem)
    assert not result.complete and "a millionth" in result.warnings[0]


def test_a_week_of_dispatch_is_proved_despite_columns_a_hair_past_their_bounds():
    rng = np.random.default_rng(0)
    costs = rng.uniform(0.5, 3, 30)
    plants = [
        {"cost": cost, "co2": 1 / cost + 0.2 * rng.random(), "most": int(rng.integers(5, 20))}
        for cost in costs.tolist()
    ]
    plan = {
        "tables": {"plants": plants, "hours": [{"demand": float(150 + 50 * np.sin(hour / 4))} for hour in range(168)]},
        "variables": [{"name": "power", "over": ["plants", "hours"], "lower": 0, "upper": "plants.most"}],
        "objectives": [{"name": name, "formula": f"sum(plants.{name} * power)"} for name in ("cost", "co2")],
        "constraints": ["sum(power, plants) >= hours.demand"],
    }
    assert mmdn.solve(plan, mu=3).settled
