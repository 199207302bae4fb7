"""Formulas over tables, against NumPy written by hand."""

import copy
import time

import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.loading.formulas import build_formula_model
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.reading import read_formulas
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem
from mmdn.problems.formulas.usage import list_dependencies
from mmdn.problems.formulas.values import DesignValues, explain_designs

PLANTS = [
    {"name": "coal", "fuel": "fossil", "most [MW]": 300, "unit price": 21, "ramp": 0, "spare": None},
    {"name": "gas", "fuel": "fossil", "most [MW]": 260, "unit price": 43, "ramp": 50, "spare": 2},
    {"name": "wood", "fuel": "bio", "most [MW]": 110, "unit price": 68, "ramp": 20, "spare": 4},
]
DEMAND = np.array([310.0, 295, 400, 120])
MOST = np.array([[300.0], [260], [110]])
PRICE = np.arange(12.0).reshape(3, 4) + 1
PLAN = {
    "tables": {
        "plants": PLANTS,
        "hours": [{"demand": demand} for demand in DEMAND.tolist()],
        "lines": [{"id": "a", "source": "wood", "hour": 4}, {"id": "b", "source": "coal", "hour": 1}],
        "site": ["only"],
    },
    "grids": {"price": {"over": ["hours", "plants"], "values": PRICE.T.tolist()}},
    "variables": [
        {"name": "power", "over": ["plants", "hours"], "lower": 0, "upper": "plants.most"},
        {"name": "scale", "lower": 1, "upper": 2},
        {"name": "bid", "over": ["hours", "plants"], "lower": 1, "upper": 2},
    ],
    "definitions": {"supply": "sum(power, plants)", "tax": 2, "dear": "tax * price"},
    "objectives": [{"name": "cost", "formula": "sum(price * power)"}, {"name": "size", "formula": "scale"}],
}


def state(**changes):
    return read_formulas(copy.deepcopy(PLAN) | changes)


def refusal(**changes):
    with pytest.raises(InputError) as caught:
        state(**changes)
    assert len(caught.value.errors) == 1, str(caught.value)
    return caught.value


def compute_inequalities(spec, x):
    """By JAX, after checking that NumPy agrees."""
    program = parse_problem(spec)
    designs = DesignValues(program, np.array([x, x]))
    by_numpy = np.concatenate([designs.evaluate(tree)[..., 1].ravel() for tree in program.inequalities])
    by_jax = build_formula_model(spec).source.trace.at(x)[2:]
    np.testing.assert_allclose(by_jax, by_numpy, rtol=1e-12)
    assert len(by_jax) == len(program.description.inequalities)
    return by_jax


X = np.random.default_rng(0).uniform(1, 2, 25)
POWER, SCALE, BID = X[:12].reshape(3, 4), X[12], X[13:].reshape(4, 3).T
CASES = {
    "power * bid + scale": POWER * BID + SCALE,
    "bid * power": (POWER * BID).T,
    "sum(dear * power)": (2 * PRICE * POWER).sum(),
    "supply - hours.demand": POWER.sum(0) - DEMAND,
    "sum(bid, hours) / plants.most": BID.sum(1) / MOST.ravel(),
    "sum(power, hours, plants)": POWER.sum(),
    "min(power, hours) + max(bid)": POWER.min(1) + BID.max(),
    "max(power, bid, 1.5)": np.maximum(np.maximum(POWER, BID), 1.5),
    "average(power, plants) * product(bid, plants)": POWER.mean(0) * BID.prod(0),
    "SUMPRODUCT(power, price) + SUMSQ(bid) + sum(scale)": (POWER * PRICE).sum() + (BID**2).sum() + SCALE,
    "previous(power, hours)": np.roll(POWER, 1, 1),
    "previous(power * bid, plants)": np.roll(POWER * BID, 1, 0),
    "previous(power, hours, plants.most)": np.c_[MOST, POWER[:, :-1]],
    "previous(supply, hours, scale)": np.r_[SCALE, POWER.sum(0)[:-1]],
    "power['gas'] + bid[wood]": POWER[1] + BID[2],
    "power[3] * plants.Unit_Price": POWER[:, 2] * [21, 43, 68],
    'power["coal", 2] + bid[4, 1] + plants.most[2]': POWER[0, 1] + BID[0, 3] + 260,
    "(power * bid)[2, hours] + supply[count(hours)]": (POWER * BID)[1] + POWER[:, 3].sum(),
    "power[lines.source, lines.hour]": [POWER[2, 3], POWER[0, 0]],
    'sum(if(plants.fuel == "fossil", power, 0))': POWER[:2].sum(),
    "sum((lines.source == plants.name) * power[1], plants)": POWER[[2, 0], 0],
    "if(plants.ramp > 0, power / plants.ramp + plants.spare, 7)": np.r_[
        [[7] * 4], POWER[1:] / [[50], [20]] + [[2], [4]]
    ],
    "scale ^ plants.ramp + power[1] ^ 2": SCALE ** np.array([0, 50, 20]) + POWER[:, 0] ** 2,
    " + ".join(["scale"] * 9 + ["power"] * 9): 9 * SCALE + 9 * POWER,
}


@pytest.mark.parametrize("formula", CASES)
def test_values(formula):
    values = compute_inequalities(state(constraints=[f"{formula} <= 0"]), X)
    np.testing.assert_allclose(values, np.ravel(CASES[formula]), rtol=1e-12)


def test_single_constraints_keep_their_places_among_those_over_tables():
    singles = [f"scale <= {limit}" for limit in range(9)]
    values = compute_inequalities(state(constraints=[*singles[:4], "supply <= 0", *singles[4:]]), X)
    np.testing.assert_allclose(values, np.r_[SCALE - np.arange(4), POWER.sum(0), SCALE - np.arange(4, 9)])


def test_names_and_bounds_follow_the_order_written():
    description = parse_problem(state(constraints=["bid <= power", "supply == hours.demand"])).description
    assert description.variables[3:5] == ["power[coal,4]", "power[gas,1]"]
    assert description.variables[12:15] == ["scale", "bid[1,coal]", "bid[1,gas]"]
    assert description.bounds[3:5] == [(0, 300), (0, 260)]
    assert description.inequalities[:2] == ["bid <= power [1,coal]", "bid <= power [1,gas]"]
    assert description.equalities[-1] == "supply == hours.demand [4]"
    assert description.tables.variables[2].model_dump() == {"name": "bid", "over": ["hours", "plants"], "first": 13}


def test_labels_with_commas_and_quotes_give_distinct_names():
    tables = {"a": ["x,y", "x", 'say "hi" #1'], "b": ["z", "y,z"]}
    goals = [{"name": "f", "formula": 'sum(v["say ""hi"" #1"])'}, {"name": "g", "formula": "v['x,y', 2]"}]
    spec = read_formulas({"tables": tables, "variables": [{"name": "v", "over": "a, b"}], "objectives": goals})
    model = build_formula_model(spec)
    assert len(set(model.description.variables)) == 6
    assert model.source.trace.at(np.arange(6.0)).tolist() == [9, 1]


def test_every_kind_of_variable():
    variables = [
        {"name": "n", "over": "plants", "type": "integer", "lower": -0.5, "upper": "plants.most / 100"},
        {"name": "size", "over": "plants", "values": [200, 100, 300], "upper": "plants.most"},
        {"name": "metal", "over": "lines", "options": {"steel": {"E": 210}, "brass": {"E": 100}}},
        {"name": "rate", "over": "site", "log": True, "lower": 1, "upper": "max(plants.most)"},
    ]
    goals = [
        {"name": "f", "formula": "sum(metal.E * lines.hour)"},
        {"name": "g", "formula": "metal.brass[b] + sum(size)"},
    ]
    model = build_formula_model(state(variables=variables, objectives=goals, definitions={}))
    description = model.description
    assert [kind.type for kind in description.kinds[:3]] == ["integer", "integer", "binary"]
    assert [kind.values for kind in description.kinds[3:6]] == [[100, 200, 300], [100, 200], [100]]
    assert description.bounds == [(0, 3), (0, 2), (0, 1), (100, 300), (100, 200), (100, 100), (0, 1), (0, 1), (1, 300)]
    point = model.variables.encoded(np.array([[0, 0, 0, 300, 200, 100, 0, 1, 5]]))[0]
    assert model.source.trace.at(point).tolist() == [210 * 4 + 100, 601]


@pytest.mark.parametrize(
    ("constraint", "words"),
    [
        ("plants.prize <= power", "no column 'prize'"),
        ("plant.most <= power", "Unknown table 'plant'. Did you mean 'plants'"),
        ("plants <= power", "plants is a table.*plants.most"),
        ("plants.fuel * power <= 1", "holds text"),
        ("plants.spare * power <= 1", "row 'coal' of plants, 'spare' has no value"),
        ("sum(power / plants.ramp) <= 1", "divides by zero in row 'coal' of plants"),
        ("power <= ln(plants.ramp - 20)", "not a finite number in row 'coal'"),
        ("if(plants.ramp < 50, 1, ln(20 - plants.most)) <= power", "not a finite number in row 'gas'"),
        ("hours.demand <= 350", "false in row 3 of hours"),
        ("sum(supply, plants) <= 1", "does not run over plants, but over hours"),
        ("sum(power, bid) <= 1", "ambiguous over tables"),
        ("sum(plants, power) <= 1", "one value and then its table"),
        ("previous(power) <= 1", "takes a value and a table"),
        ('power["coall"] <= 1', "labelled 'coall'. Did you mean 'coal'"),
        ("power[0] <= 1", "no row 0. Its rows count from 1 to 4"),
        ("power[scale] <= 1", "cannot depend on a variable"),
        ("power[1, 2, 3] <= 1", "runs over plants and hours"),
        ("power[lines.id, 1] <= 1", "no row 'a', which row 'a' of lines names"),
        ("power[plants, hours - 1] <= 1", r"write previous\(x, hours\)"),
        ("power.coal <= 1", "Choose a row"),
        ("IFS(plants.ramp > 30, power, plants.ramp > 0, bid) <= 1", "No case holds in row 'coal'"),
        ("scale[1] <= 1", "single value"),
        ("power(1) <= 1", "square brackets"),
        ('plants["coal"].most <= 1', "before the row"),
        ('power["coal] <= 1', "never closed"),
    ],
)
def test_mistakes_in_formulas(constraint, words):
    with pytest.raises(InputError, match=words):
        raise refusal(constraints=[constraint])


@pytest.mark.parametrize(
    ("variable", "words"),
    [
        ({"over": ["plants", "plants"]}, "Declare a second table"),
        ({"over": "plant"}, "Did you mean 'plants'"),
        ({"over": "hours", "upper": "plants.most"}, "runs over plants, but 'v' does not"),
        ({"over": "plants", "lower": 200, "upper": "plants.most"}, r"'v\[wood\]', 200.0 and 110.0, are reversed"),
        ({"over": "plants", "upper": "plants.spare"}, "'spare' has no value"),
        ({"over": "plants", "type": "binary", "upper": "plants.ramp"}, r"'v\[gas\]' is binary"),
        ({"over": "plants", "values": [200], "upper": "plants.most"}, r"catalogue of 'v\[wood\]'"),
        ({"over": "plants", "log": True, "lower": "50 - plants.ramp", "upper": 99}, r"'v\[gas\]' is logarithmic"),
    ],
)
def test_mistakes_in_variables(variable, words):
    with pytest.raises(InputError, match=words):
        raise refusal(variables=[*PLAN["variables"], {"name": "v", **variable}])


@pytest.mark.parametrize(
    ("plants", "words"),
    [
        ([], "no rows"),
        ([PLANTS[0], PLANTS[1], PLANTS[0]], "Rows 1 and 3 of plants are both labelled 'coal'"),
        ([PLANTS[0], PLANTS[1], PLANTS[2] | {"name": " "}], "Row 3 of plants has no label"),
        ([PLANTS[0], PLANTS[1] | {"ramp": float("nan")}], "In row 2, 'ramp' must be a finite number"),
        ([*PLANTS[:2], PLANTS[2] | {"most [MW]": "n/a"}], "row 'wood' of plants, 'most .MW.' holds the text 'n/a'"),
        (PLANTS[:2], "3 numbers for row 1 of hours, but plants has 2 rows"),
        ("plants.csv", "did not come with the problem"),
    ],
)
def test_a_mistake_in_a_table_causes_no_other(plants, words):
    with pytest.raises(InputError, match=words):
        raise refusal(tables=PLAN["tables"] | {"plants": plants})


def test_a_label_that_is_also_a_name_is_asked_about():
    error = refusal(definitions=PLAN["definitions"] | {"gas": 2}, constraints=["power[gas] <= 1"])
    assert "a row's label, and one of your names" in error.message


def test_an_objective_must_be_one_number():
    error = refusal(objectives=[{"name": "cost", "formula": "supply"}, PLAN["objectives"][1]])
    assert "each row of hours" in error.message


def test_sizes_are_refused_before_anything_is_built():
    tables = PLAN["tables"] | {"a": 3000, "b": 3000}
    over_both = [*PLAN["variables"], {"name": "v", "over": ["a", "b"]}]
    over_each = [*PLAN["variables"], {"name": "v", "over": "a"}, {"name": "w", "over": "b"}]
    assert "9,000,025 variables" in refusal(tables=tables, variables=over_both).message
    assert "9,000,000 elements" in refusal(tables=tables, variables=over_each, constraints=["sum(v * w) <= 1"]).message


def test_operations_know_where_they_were_written():
    (tree,) = parse_problem(state(constraints=["1 + sum(power * bid) + (scale + 1)^2 <= (scale > 1)"])).inequalities
    _, total, square = tree.operands[0].operands
    terms = [total.operands[0].term, total.term, square.term, tree.operands[1].operands[0].term]
    assert [term.text for term in terms] == ["power * bid", "sum(power * bid)", "(scale + 1)^2", "scale > 1"]
    assert total.term.field == "constraints.0"


def test_parameters_and_outputs_work_beside_tables():
    spec = with_parameters(state(constraints=["sum(dear) * scale <= 0"]), {"tax": 3})
    assert compute_inequalities(spec, X) == pytest.approx(3 * PRICE.sum() * SCALE)
    assert explain_designs(spec, X[None])["definitions"] == {"tax": [3]}
    measured = state(outputs=["loss"], constraints=["supply >= loss", "scale <= 2"])
    assert list_dependencies(measured) == [set(), set(), *[{"loss"}] * 4, set()]


def test_problems_without_tables_keep_their_names_and_their_dump():
    assert not {"tables", "grids"} & FormulaProblem(**EXAMPLE).model_dump().keys()
    names = {"previous": "r", "tables": 2, "count": 3, "previous1": "previous * tables * count"}
    spec = read_formulas(EXAMPLE | {"definitions": EXAMPLE["definitions"] | names})
    assert explain_designs(spec, np.array([[2.0, 1]]))["definitions"]["previous1"] == [12]
    assert FormulaProblem.model_validate_json(state().model_dump_json()) == state()


def test_a_spreadsheets_if_takes_a_number_and_may_lack_its_last_case():
    cases = {"a": "=IF(r - 2, 1, 2)", "b": "=IF(r > 2, 5)"}
    spec = read_formulas(EXAMPLE | {"definitions": EXAMPLE["definitions"] | cases})
    values = explain_designs(spec, np.array([[2.0, 1], [3, 1]]))["definitions"]
    assert (values["a"], values["b"]) == ([2, 1], [0, 5])


def test_a_year_of_hours_is_a_handful_of_operations():
    hours = [{"demand": 300.0 + hour % 24} for hour in range(8760)]
    constraints = ["supply == hours.demand", "power - previous(power, hours) <= plants.ramp * bid"]
    began = time.process_time()
    spec = state(
        tables={"plants": PLANTS, "hours": hours},
        grids={},
        definitions={"supply": "sum(power, plants)", "price": 2},
        constraints=constraints,
    )
    assert time.process_time() - began < 1
    model = build_formula_model(spec)
    assert model.description.n_var == 52_561
    assert len(model.source.trace.program.eqns) < 60
