"""Spreadsheets' and MATLAB's habits, hints, and finding all mistakes at once."""

import math
import random

import jax
import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.loading.formulas import build_formula_model
from mmdn.problems.formulas.parameters import with_parameters
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.reading import read_formulas
from mmdn.problems.formulas.spec import EXAMPLE
from mmdn.problems.formulas.values import explain_designs
from tests.support.evaluators import stack_functions

NAMES = ("x", "y", "B2", "v1", "T_in", "radius", "sigmax")
POINT = np.array([2.0, 3, 5, 7, 1, 1, 1])


def fields_of(*formulas, constraints=()):
    return {
        "variables": [{"name": name} for name in NAMES],
        "definitions": {f"d{at}": text for at, text in enumerate(formulas)},
        "objectives": [{"name": "mass", "formula": "x"}, {"name": "cost", "formula": "y"}],
        "constraints": list(constraints),
    }


def mistakes_in(fields):
    with pytest.raises(InputError) as caught:
        read_formulas(fields)
    return caught.value.errors


# At x = 2, y = 3, B2 = 5 and v1 = 7.
HABITS = {
    "d0 = x + 1;": 3,
    "=+POWER($B$2 - B$2 + x, 3)*PI()/pi()": 8,
    "=SQRT(x*8) + EXP(0) + LN(e) + LOG10(100) + Abs(-y)": 11,
    "=SUM(x, y, 1) + AVERAGE(x, y, 1) + PRODUCT(x, y) + SUMSQ(x, y) + SUM(x) + MAX(x, MIN(y, 9))": 32,
    "=IF(AND(x<y, NOT(x<>2)), IF(OR(x>5, y=3), 1, 2), 3)": 1,
    "=IFS(x>5, 1, x>1, 2, TRUE, 3) + IFS(x>5, 10, TRUE(), 30) + IFS(y>0, 100)": 132,
    "=IF(x<2,5; 0,5*y; 1,0E+1)": 1.5,
    "=(x>1)*10 + (y<1)*20 + 50%*x - (100%-x)": 12,
    "=LOG(8, x) + MOD(-x, y) + INT(-x/4)": 3,
    "=ROUND(x/4, 0) + ROUND(-y/2) + ROUND(1250*x/2, -2)": 1299,
    "=ROUND(2.675*x/2, 2) + ROUNDUP(0.55*x, 1) + ROUNDDOWN(-x/3, 1) + TRUNC(-y/2)": 2.18,
    "=CEILING(y, 2) + FLOOR(-y, 2)*10 + MROUND(y, 2)*100 + CEILING(x/4)": 365,
    "=-(x^2) + (-x)^2 + -x^3 + 1 - x^2 + -x**2": -15,
    "x.^2.*y./4 + 2.^x + v(1)": 14,
    "if(x ~= y && ~(x > y) || x > 9, 1, 0) + if(x > 1 or y > 9 and x > 9, 2, 0) + if(not x > y, 4, 0)": 7,
    "sind(15*x) + cosd(20*y) + tand(45) + asind(1/x) + acosd(1/x) + atand(1) + atan2d(x, -x)": 272,
    "sec(x)*cos(x) + cot(x)*tan(x) + rem(-y, x) + fix(-y/2) + rint(x/4)": 0,
    "2^x^3 + log(e)*-x^2": 252,
    "2.^x + 1.*round(x/4)": 4,
    "x # y": 2,
    "x % mass in kg": 2,
    "x*250 % MPa": 500,
    "x % [mm]": 2,
    "x; % y": 2,
    "x // kg/m^3": 2,
    "x ... the shaft\n + y": 5,
    "% first\nx /* and */ + ...\n y": 5,
}


def test_habits_have_the_values_of_their_tools():
    spec = read_formulas(fields_of(*HABITS))
    found = explain_designs(spec, POINT[None])["definitions"].values()
    assert dict(zip(HABITS, (value for (value,) in found), strict=True)) == pytest.approx(HABITS)


@pytest.mark.slow
def test_the_compiled_habits_agree_and_have_slopes():
    total = " + ".join(f"{at}*d{at}" for at in range(len(HABITS)))
    objectives = [{"name": "f", "formula": total}, {"name": "g", "formula": "=IFS(x>1, ROUND(y, 1)*x^2)"}]
    stacked = stack_functions(build_formula_model(read_formulas(fields_of(*HABITS) | {"objectives": objectives})))
    values, slopes = jax.jit(lambda x: jax.jvp(stacked, (x,), (np.eye(7)[0],)))(POINT)
    assert values[0] == pytest.approx(np.arange(len(HABITS)) @ list(HABITS.values()))
    assert slopes[1] == 12


def test_where_no_case_holds_there_is_no_value():
    assert explain_designs(read_formulas(fields_of("IFS(x>5, 1)")), POINT[None])["definitions"] == {"d0": [None]}


def test_and_makes_several_constraints():
    given = ["1 <= x and x <= y # wide", "=AND(x<=4, 0<y<9)", "(x > 0) & (y == 3);", "x <= /* m */ 5%"]
    described = check_formulas(read_formulas(fields_of(constraints=given)))
    assert described.inequalities == ["1 <= x", "x <= y", "x<=4", "0<y", "y<9", "x > 0", "x <= 5%"]
    assert described.equalities == ["y == 3"]


def test_the_users_names_still_come_first():
    definitions = {"and": 2, "not": 3, "sum": 4, "TRUE": 5, "PI": 6, "z": "and*not + sum + TRUE + PI + SUM(1, 2)"}
    spec = read_formulas(fields_of() | {"definitions": definitions})
    assert explain_designs(spec, POINT[None])["definitions"]["z"] == [24]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("LOG(x)", "ln(x) for the natural logarithm, or log10(x)"),
        ("=log(x)", "ambiguous in a spreadsheet's formula"),
        ("=EXP(-x^2)", "Write -(x^2) or (-x)^2"),
        ("=2^x^2", "(a^b)^c or a^(b^c)"),
        ("x.^2.^y", "MATLAB works from the left"),
        ("=ATAN2(x, y)", "arctan2(y, x)"),
        ("round(x./2)", "differ at halves"),
        ("int(x)", "floor(x) or trunc(x)"),
        ("sqr(x)", "sqrt(x) or x^2"),
        ("if(1 < x < 2, 1, 0)", "a < b and b < c"),
        *(
            (text, "is ambiguous here")
            for text in ("x % y", "x % n", "x%2", "x % raduis", "x*5 %", "5 % of x", "x // (y + 1)")
        ),
        ("=MAX(x; y, 1)", "Use one of them"),
        ("=SUM(B2:B4)", "Name each"),
        ("=x + #REF!", "spreadsheet's error"),
        ("f = x^2", "after the '='"),
        ("x if x > 1 else y", "if(condition, a, b)"),
        ("x and y", "belongs in a constraint"),
        ("10 mm", "If it is a unit"),
        ("1 000*x", "no thousands separator"),
        ("1d-3*x", "2.5e-3"),
        ("1/2x", "bracket all that belongs to the divisor"),
        ("5 y", "write 5*y. If it is a unit"),
        ("x 2", "An operator is missing before '2'."),
        ("return x", "without 'return'"),
        ("=Sheet1!B2", "without its sheet"),
        ("|x|", "abs(x)"),
        ("x!", "gamma(n + 1)"),
        ("Radius", "Did you mean 'radius'?"),
        ("Tin", "Did you mean 'T_in'?"),
        ("SQTR(x)", "Did you mean 'SQRT'?"),
    ],
)
def test_what_has_no_one_meaning_is_asked_about(formula, words):
    (error,) = mistakes_in(fields_of(formula))
    assert words in error.reason and error.field == "definitions.d0"


def test_no_hint_leads_to_another_quantity_or_function():
    names = ["E", "Pi", "X", "B3", "v2", "T_on", "T_min", "sigmay", "dradius", "radius2"]
    calls = [f"{name}(x)" for name in ("sinc", "log3", "log100", "exp2", "erfi", "asec", "cosa", "tanhd", "sigmoid")]
    for error in mistakes_in(fields_of(*names, *calls)):
        assert error.reason.startswith("Unknown") and "Did you mean" not in error.reason


def test_bounds_may_be_constant_formulas():
    variables = [{"name": "r", "lower": "1e-1", "upper": "2*pi"}, {"name": "h", "lower": "-top", "upper": "=top/2"}]
    spec = read_formulas(EXAMPLE | {"variables": variables, "definitions": {"lid": "r", "top": 8}})
    assert check_formulas(spec).bounds == [(0.1, 2 * math.pi), (-8, 4)]
    assert check_formulas(with_parameters(spec, {"top": 2})).bounds[1] == (-2, 1)
    assert spec.model_dump(mode="json")["variables"][1] == variables[1]


def test_all_mistakes_come_at_once_and_cause_no_others():
    fields = {
        "variables": [
            {"nmae": "r", "lower": "1,5", "upper": "h"},
            {"name": "h", "lower": True, "upper": "broken/2"},
            {"name": "metal", "options": {"steel": 210}},
            {"name": "wall [mm]", "lower": 2, "upper": 1},
            {"name": ""},
        ],
        "definitions": {"broken": "2*(r", "a": "b", "b": "a + wall", "c": None},
        "objectives": [
            {"name": "f", "formula": "broken*c*metal.E*n + LOG(r)", "sense": "most"},
            {"name": "g", "formula": "sinn(h) + brokn*brokn"},
        ],
        "constrains": ["f <= g", "r + h", 5],
    }
    errors = mistakes_in(fields)
    assert [(each.field, each.column) for each in errors] == [
        ("variables.0.nmae", None),
        ("constrains", None),
        ("variables.1.lower", None),
        ("variables.2.options", None),
        ("variables.4.name", None),
        ("definitions.c", None),
        ("objectives.0.sense", None),
        ("variables.0.lower", 2),
        ("variables.0.upper", 1),
        ("variables.3.name", None),
        ("variables.3.lower", None),
        ("definitions.broken", 3),
        ("definitions.a", 1),
        ("objectives.0.formula", 22),
        ("objectives.1.formula", 1),
        ("objectives.1.formula", 11),
        ("constraints.1", 6),
    ]
    assert all(each.reason in str(errors[0]) for each in errors)


def test_any_value_in_any_field_is_explained_in_our_words():
    rng = random.Random(0)
    odd = [None, True, -1, 1e999, 10**400, "", "a b", "\ud800", [], [[]], ["r"], {}, {"": 1}, {"name": 1}, "x" * 300]
    for _ in range(400):
        fields = EXAMPLE | {part: [dict(entry) for entry in EXAMPLE[part]] for part in ("variables", "objectives")}
        for _ in range(2):
            holder = rng.choice([fields, *(each for part in fields.values() if type(part) is list for each in part)])
            if type(holder) is dict and holder not in odd:
                holder[rng.choice([*holder, "values", "options", "log", "type", "outputs", 5])] = rng.choice(odd)
        try:
            read_formulas(fields)
        except InputError as error:
            assert not any(words in str(error) for words in ("should", "Field required", "Value error", "[key]"))


def test_damaged_habits_are_read_or_explained():
    rng, refused = random.Random(1), 0
    pieces = [*"()^%#;,.$!~&|=<\n1e", "//", " and ", " not ", "TRUE", "/*", "...", ""]
    for _ in range(700):
        letters = list(rng.choice(list(HABITS)))
        letters[rng.randrange(len(letters))] = rng.choice(pieces)
        text = "".join(letters)
        try:
            explain_designs(read_formulas(fields_of(text, constraints=[text] * rng.randrange(2))), POINT[None])
        except InputError as error:
            refused += 1
            assert all(1 <= each.column <= len(text) + 1 for each in error.errors)
    assert 350 < refused < 690
