import json

import jax
import numpy as np
import pytest

import mmdn
from mmdn.core.errors import InputError
from mmdn.files.formula_file import read_formula_file
from mmdn.loading.formulas import build_formula_model, load_formulas
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem
from tests.support.evaluators import stack_functions
from tests.support.kinds import STRUT, strut_front

METAL = {"options": {"steel": {"E": 210, "rho": 8}, "brass": {"E": 100, "Rho": 9}}}


def file_of(fields, formula="x"):
    variables = [{"name": "v", **fields}, {"name": "x", "lower": 0, "upper": 1}]
    objectives = [{"name": "f", "formula": formula}, {"name": "g", "formula": "-x"}]
    return json.dumps({"variables": variables, "objectives": objectives}).encode()


def test_the_front_is_that_of_an_enumeration():
    spec = FormulaProblem(**STRUT)
    problem = load_formulas(spec)
    assert problem.description == check_formulas(spec)
    result = mmdn.solve(problem, seed=1)
    assert result.complete and sorted(result.x.tolist()) == strut_front()


@pytest.mark.parametrize(
    ("fields", "kind", "bounds"),
    [
        ({"type": "integer", "lower": 0.5}, "integer", (1, None)),
        ({"type": "binary"}, "binary", (0, 1)),
        ({"type": "binary", "lower": 1}, "integer", (1, 1)),
        ({"type": "integer", "values": [8, 6, 10], "upper": 9}, "catalogue", (6, 8)),
        ({"type": "continuous", "log": True, "lower": 1e-9, "upper": 1}, "log", (1e-9, 1)),
        ({"options": ["a", "b", "c"]}, "choice", (0, 2)),
        (METAL, "choice", (0, 1)),
    ],
)
def test_a_declaration_survives_its_dump(fields, kind, bounds):
    spec = read_formula_file(file_of(fields))
    described = check_formulas(spec)
    assert (described.kinds[0].type, described.bounds[0]) == (kind, bounds)
    assert json.loads(spec.model_dump_json())["variables"][0] == {"name": "v", "lower": None, "upper": None} | fields
    reloaded = build_formula_model(FormulaProblem(**spec.model_dump(mode="json"))).description
    assert reloaded.model_copy(update={"nonzeros": None}) == described


def test_continuous_variables_have_no_kinds():
    assert FormulaProblem(**EXAMPLE).model_dump(mode="json")["variables"] == EXAMPLE["variables"]
    assert check_formulas(read_formula_file(file_of({"type": "continuous", "log": False}))).kinds is None


@pytest.mark.parametrize(
    ("fields", "formula", "expected"),
    [
        (METAL, "2.e3*x + v.E^2 + 1.E1", 1000 + 100**2 + 10),
        (METAL, "v.brass + 2*v.steel", 1),
        ({"options": ["bare", "painted"]}, "if(v.painted == 1, x, 7)", 0.5),
        ({"options": {"a": {"x": 1, "e3": 2}, "b": {"x": 3, "e3": 4}}}, "v.x*x + v.e3", 5.5),
    ],
)
def test_a_choice_in_a_formula(fields, formula, expected):
    problem = build_formula_model(read_formula_file(file_of(fields, formula)))
    assert jax.jit(stack_functions(problem))(np.array([1, 0.5]))[0] == pytest.approx(expected)


def test_many_choices_are_looked_up_as_one_vector_and_keep_the_slopes():
    tables = [np.arange(2.0 + at % 3) + 10 * at for at in range(12)]
    variables = [
        {"name": f"c{at}", "options": {f"o{value}": {"k": value} for value in table}} for at, table in enumerate(tables)
    ]
    total = " + ".join(f"c{at}.k*x^2" for at in (*range(12), 3, 0))
    objectives = [{"name": "f", "formula": total}, {"name": "g", "formula": "x"}]
    stacked = stack_functions(
        build_formula_model(FormulaProblem(variables=[*variables, {"name": "x"}], objectives=objectives))
    )
    point = np.array([len(table) - 1 for table in tables] + [3.0])
    factor = sum(tables[at][-1] for at in (*range(12), 3, 0))
    assert jax.jit(stacked)(point)[0] == pytest.approx(9 * factor)
    np.testing.assert_allclose(jax.jit(jax.jacfwd(stacked))(point)[0], [0] * 12 + [6 * factor])


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"type": "integer", "lower": 0.2, "upper": 0.8}, "lower", "none lies between"),
        ({"type": "int"}, "type", "'integer'"),
        ({"type": "binary", "upper": 5}, "upper", "0 or 1"),
        ({"type": "integer", "log": True, "lower": 1, "upper": 9}, "log", "contradict"),
        ({"type": "integer", "values": [1.5]}, "values", "contradict"),
        ({"type": "continuous", "values": [1]}, "values", "contradict"),
        ({"values": [1], "options": ["a"]}, "options", "contradict"),
        ({"options": ["a"], "lower": 0}, "lower", "no bounds"),
        ({"log": True, "lower": 0, "upper": 1}, "lower", "above 0"),
        ({"log": True, "lower": 1}, "upper", "two bounds"),
        ({"values": []}, "values", "empty"),
        ({"values": [1, 1.0]}, "values", "twice"),
        ({"values": [1, "M8"]}, "values.1", "number"),
        ({"values": [True]}, "values.0", "not true or false"),
        ({"options": {}}, "options", "empty"),
        ({"options": ["a", "a"]}, "options", "twice"),
        ({"options": ["a", " "]}, "options", "visible"),
        ({"options": [6, 8]}, "options", '"values"'),
        ({"options": {"steel": 210}}, "options", '{"E": 210}'),
        ({"options": {"steel": {"E": "high"}}}, "options.steel.E", "number"),
        ({"options": {"steel": {"E": float("nan")}}}, "options.steel.E", "finite"),
        ({"options": {"steel": {"E [GPa]": 1}}}, "options.steel.E [GPa]", "cannot stand in a formula"),
        ({"option": ["a"]}, "option", "Did you mean 'options'?"),
    ],
)
def test_a_bad_declaration_names_its_field(fields, field, words):
    with pytest.raises(InputError) as caught:
        read_formula_file(file_of(fields))
    assert caught.value.field == f"variables.0.{field}" and words in caught.value.message


@pytest.mark.parametrize(
    ("fields", "formula", "column", "words"),
    [
        (METAL, "2*v", 3, "is a choice, not a number. Use one of its properties: v.E"),
        ({"options": ["bare", "painted"]}, "v + 1", 1, "Use v.bare"),
        (METAL, "v.e", 3, "Did you mean 'E'?"),
        (METAL, "v.density", 3, "v.E, v.rho"),
        (METAL, "x.E", 2, "'x' is not a choice"),
        (METAL, "vv.E", 1, "Did you mean 'v'?"),
        (METAL, "v.E.E", 4, "between a choice and its property"),
        (METAL, "math.pi", 5, "no prefix"),
    ],
)
def test_a_misused_choice_names_its_column(fields, formula, column, words):
    with pytest.raises(InputError) as caught:
        read_formula_file(file_of(fields, formula))
    assert (caught.value.field, caught.value.column) == ("objectives.0.formula", column)
    assert words in caught.value.message


def test_an_option_that_lacks_a_used_property_is_named():
    with pytest.raises(InputError, match=r"no property 'rho', which objectives.0.formula uses.*'Rho'") as caught:
        read_formula_file(file_of(METAL, "v.rho"))
    assert caught.value.field == "variables.0.options.brass"


def test_an_option_that_is_repeated_in_the_json_is_not_just_replaced():
    with pytest.raises(InputError, match="option 'steel' stands twice") as caught:
        read_formula_file(file_of(METAL).replace(b"brass", b"steel"))
    assert caught.value.field == "variables.0.options"
