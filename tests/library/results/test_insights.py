"""Insights on problems whose answers are known in closed form."""

import jax.numpy as jnp
import numpy as np
import pytest
from jax import make_jaxpr

import mmdn
from mmdn.problems.kinds import Kind
from mmdn.problems.sparsity.usage import mark_read_variables
from tests.support.results import predicted_result, result_of

QUICK = {"seed": 1, "mu": 40, "n1": 30}
LINE = np.linspace(0, 1, 41)
CURVE = np.column_stack([LINE, (1 - LINE) ** 2])


def state(bounds, objectives, *constraints):
    return {
        "variables": [{"name": name, "lower": lower, "upper": upper} for name, (lower, upper) in bounds.items()],
        "objectives": [{"name": name, "formula": formula} for name, formula in objectives.items()],
        "constraints": list(constraints),
    }


def roles_of(insights):
    return {variable.name: variable.role for variable in insights.variables}


def find(insights, words):
    (statement,) = [each for each in insights.statements if words in each.text]
    return statement


def test_roles_changes_and_prices():
    """The best `helper` is min(driver, 0.4). A unit of the bound of `floor` costs 3 of f, and one of the limit 1."""
    bounds = {"driver": (0, 1), "helper": (0, 1), "trim": (-1e3, 1e3), "floor": (2, 5), "gate": (0, 9), "idle": (0, 1)}
    objectives = {"f": "driver + (helper - driver)^2 + (trim - 0.5)^2 + 3*floor + gate", "g": "(1 - driver)^2"}
    insights = mmdn.solve(state(bounds, objectives, "helper <= 0.4", "gate >= 1"), **QUICK).insights()
    assert roles_of(insights) == {
        **dict.fromkeys(["driver", "helper"], "trades"),
        **dict.fromkeys(["trim", "gate"], "constant"),
        "floor": "at_bound",
        "idle": "no_effect",
    }
    (change,) = [each for each in insights.statements if each.topic == "changes"]
    assert "helper <= 0.4 begins to bind" in change.text
    assert 7.3 < change.figures["before"] < 7.4 < change.figures["after"] < 7.5
    dearest = find(insights, "costs most")
    assert (dearest.names, dearest.figures["gain"]) == (["the lower bound of floor (2)"], pytest.approx(-3, rel=1e-3))
    assert find(insights, "relaxing gate >= 1").figures["gain"] == pytest.approx(-1, rel=1e-3)
    assert insights.basis == "unsettled" and all(each.text.startswith("So far: ") for each in insights.statements)


def test_limits_that_hold_back_the_same_move_have_no_price():
    """Relaxing any one alone gains nothing, but for `own <= 1`. The sag limit cuts off the front's end."""
    bounds = {"t": (0, 1), "twice": (0, 2), "capped": (0, 1), "own": (0, 2)}
    objectives = {"f": "t - 3*twice - 2*capped - own", "g": "(1 - t)^2"}
    limits = ["twice <= 1", "2*twice <= 2", "capped <= 1", "own <= 1", "g <= 0.9"]
    result = mmdn.solve(state(bounds, objectives, *limits), **QUICK)
    insights = result.model_copy(update={"settled": True}).insights()
    price = find(insights, "relaxing")
    assert (price.names, price.figures["gain"]) == (["own <= 1"], pytest.approx(-1, rel=1e-3))
    design = result.choose()
    assert design.gains["twice <= 1"] == [None, None] and "same move" in design.caveats["twice <= 1"]
    assert find(insights, "only in the design with the best f").names == ["g <= 0.9"]


def explain_columns(x, sway, result=None, **fields):
    """The insights of designs between 0 and their largest value, whose variables have the given `sway`."""
    posed = {"builtin": None, "bounds": [(0, np.max(x))] * len(sway), "settings": {"mu": len(x)}, "inputs": []}
    posed |= {"unused": [], "flat": [], "sway": sway, "bound_multipliers": []}
    if result:
        return mmdn.Result(**result | {"posed": posed}).insights()
    curve = np.column_stack([x[:, 0], (1 - x[:, 0]) ** 2])
    return result_of(curve, x=x, posed=posed, **{"settled": True} | fields).insights()


def test_a_variable_without_a_slope_trades_only_if_it_moves_smoothly():
    inherited = np.where(LINE < 0.5, 0.3, 0.8)
    x = np.column_stack([LINE, np.sin(np.pi * LINE), inherited, 0.5 + 1e-4 * LINE, inherited])
    insights = explain_columns(x, [1, 1e-8, 1e-8, 1e-8, 1])
    assert list(roles_of(insights).values()) == ["trades", "trades", None, None, "trades"]


def test_a_variable_that_moves_only_on_an_edge_is_no_trade_off():
    normals = np.where(LINE[:, None] > 0.7, [0, 1, 1], 1.0)
    x = np.column_stack([LINE, np.minimum(1, 1.7 - LINE)])
    insights = result_of(np.column_stack([CURVE, -LINE]), x=x, normals=normals).insights()
    assert roles_of(insights) == {"x1": "trades", "x2": None}


def test_options_that_take_turns_at_random_are_no_trade_off():
    choice = Kind(type="choice", labels=["a", "b"])
    x = np.column_stack([LINE, np.random.default_rng(1).integers(0, 2, len(LINE)), LINE == 1])
    insights = explain_columns(x, [1, 0, 0], kinds=[Kind(), choice, choice])
    assert list(roles_of(insights).values()) == ["trades", None, "trades"]


def test_a_predicted_effect_within_the_error_is_left_out():
    content = predicted_result(20).model_dump()
    content["prediction"]["models"][0]["trusted"] = True
    n_var = len(content["variables"])
    assert "trades" in roles_of(explain_columns(content["x"], [100] * n_var, content)).values()
    assert roles_of(explain_columns(content["x"], [1e-3] * n_var, content))["span"] is None


def test_the_details_of_rough_or_few_designs_are_not_told():
    x = np.column_stack([LINE, np.minimum(np.sin(np.pi * LINE), 0.5) * 2])
    settled, rough = (str(explain_columns(x, [1, 1], settled=settled).model_dump()) for settled in (True, False))
    for words in "reaches its upper bound", "does not move in one direction":
        assert words in settled and words not in rough
    assert "raise mu" in explain_columns(x[::10], [1, 1]).caution and "raise mu" not in settled


def test_plain_python_shows_no_effect_by_its_slopes():
    def objectives(x):
        return [float(x[0]) + (float(x[1]) - 0.5) ** 2, (1 - float(x[0])) ** 2]

    insights = mmdn.solve(mmdn.Problem(objectives, bounds=[(0, 1)] * 3), **QUICK).insights()
    assert roles_of(insights) == {"x1": "trades", "x2": "constant", "x3": "no_effect"}


def test_one_objective_prices_a_logarithmic_bound():
    """With the height h on its bound, the least metal is 2V/h + 2√(πVh)."""
    can = state({"r": (1, 10), "h": (1, 6)}, {"metal": "2*pi*r*(r + h)"}, "pi*r^2*h >= 330")
    can["variables"][1]["log"] = True
    insights = mmdn.solve(can, seed=1, n1=30).insights()
    assert roles_of(insights) == {"r": "constant", "h": "at_bound"}
    slope = -2 * 330 / 36 + np.sqrt(np.pi * 330 / 6)
    assert find(insights, "upper bound of h").figures["gain"] == pytest.approx(slope, rel=1e-3)


def test_a_linear_plan_is_summed_up_by_table():
    """Gas replaces coal. Wind is free, so a unit more of it saves a unit of gas, or of coal."""
    plants = [("coal", 1, 3, 10), ("gas", 2, 1, 10), ("wind", 0, 0, 2)]
    plan = {
        "tables": {
            "plants": [dict(zip(("name", "cost", "co2", "most"), row, strict=True)) for row in plants],
            "hours": 4,
        },
        "variables": [{"name": "power", "over": ["plants", "hours"], "lower": 0, "upper": "plants.most"}],
        "objectives": [{"name": name, "formula": f"sum(plants.{name} * power)"} for name in ("cost", "co2")],
        "constraints": ["sum(power, plants) >= 10"],
    }
    insights = mmdn.solve(plan, mu=20, seed=1).insights()
    summary = find(insights, "power has 12 elements: 8 changing along the front, 4 on a bound")
    assert "gas rises most, from 0 to 32" in summary.text and "coal falls most, from 32 to 0" in summary.text
    assert find(insights, "straight").figures["rate"] == pytest.approx(2)
    assert find(insights, "at its limit in 4 of its 4 elements") and insights.basis == "proved"

    cheapest = mmdn.solve(plan | {"objectives": plan["objectives"][:1]}, seed=1)
    assert "at a rate of up to 1 a unit" in find(cheapest.insights(), "upper bound of power[wind").text
    bounds = {(cheapest.variables[each.variable], each.side, *each.values) for each in cheapest.posed.bound_multipliers}
    assert bounds == {(f"power[wind,{hour}]", "upper", 1) for hour in range(1, 5)}


def test_a_switch_is_placed_and_noise_is_not_explained():
    noise = np.random.default_rng(1).random(len(LINE))
    kinds = [Kind(), Kind(type="choice", labels=["steel", "carbon"]), Kind(), Kind()]
    x = np.column_stack([LINE, LINE > 0.51, noise, 1e-8 * LINE])
    insights = result_of(CURVE, x=x, kinds=kinds, settled=True).insights()
    assert roles_of(insights) == {"x1": "trades", "x2": "trades", "x3": None, "x4": "constant"}
    assert find(insights, "switches from steel to carbon").figures == pytest.approx({"before": 0.5, "after": 0.525})
    dear = find(insights, "Gains in f2 become dear").figures
    assert dear["cost"] == pytest.approx(np.sqrt(dear["gain"]))
    assert "earlier release" in insights.caution and not any("x3" in each.text for each in insights.statements)


def test_many_variables_and_limits_are_summed_up():
    x = np.outer(LINE, [1] * 40 + [-1] * 20)
    g = np.minimum(np.linspace(0.2, 0.61, 60) - LINE[:, None], 0)
    insights = result_of(CURVE, x=x, g=g, inequalities=[f"g{at}" for at in range(60)]).insights()
    assert "40 end higher and 20 lower" in find(insights, "60 of the 60 variables").text
    change = find(insights, "the last element of g0 … g59 stops binding")
    assert change.figures == pytest.approx({"before": 0.6, "after": 0.625})
    assert sum(each.topic in ("variables", "changes") for each in insights.statements) == 2


def test_a_limit_that_flickers_is_no_change():
    g = -np.random.default_rng(1).integers(0, 2, (len(LINE), 1)).astype(float)
    insights = result_of(CURVE, g=g, inequalities=["stress"]).insights()
    assert not any("stress" in each.text for each in insights.statements)


def test_predicted_and_infeasible_results_say_so():
    doubtful = predicted_result(20)
    assert not doubtful.insights().statements and "cannot be trusted" in doubtful.insights().caution
    content = doubtful.model_dump()
    content["prediction"]["models"][0]["trusted"] = True
    assert find(mmdn.Result(**content).insights(), "span falls").text.startswith("Predicted: ")

    infeasible = result_of(CURVE, g=2 + LINE[:, None], inequalities=["stress"], feasible=False).insights()
    assert [each.text for each in infeasible.statements] == ["Infeasible: Every design misses stress, by at least 2."]
    assert roles_of(infeasible) == {"x1": None}


@pytest.mark.parametrize(
    ("function", "read"),
    [
        (lambda x: x[0] * x[3], [0, 3]),
        (lambda x: x[1:].reshape(2, 2).T[0].sum(), [1, 3]),
        (lambda x: [jnp.sin(x[4]), jnp.floor(x[2])][1], [2]),
        (lambda x: jnp.where(x[0] > 0, x[1], 2.0), [0, 1]),
        (lambda x: x[x[0].astype(int)], [0, 1, 2, 3, 4]),
        (lambda x: x[2], [2]),
    ],
)
def test_what_a_trace_reads(function, read):
    assert np.flatnonzero(mark_read_variables(make_jaxpr(function)(np.zeros(5)))).tolist() == read
