import math
import random
import subprocess
import sys

import jax
import numpy as np
import pytest
from pydantic import ValidationError

from mmdn.core.errors import InputError
from mmdn.loading.formulas import build_formula_model
from mmdn.problems.formulas.parser import MAX_NESTING
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem
from mmdn.problems.formulas.tree import FUNCTIONS
from tests.support.evaluators import stack_functions


def spec_of(*formulas, variables="xy", **fields):
    return FormulaProblem(
        variables=[{"name": name, "lower": -9, "upper": 9} for name in variables],
        objectives=[{"name": f"goal {at}", "formula": text} for at, text in enumerate(["0", *formulas])],
        **fields,
    )


def function_of(spec):
    """The objectives after the first, then the constraints."""
    stacked = stack_functions(build_formula_model(spec))
    return lambda x: stacked(x)[1:]


def values(spec, *point):
    return np.array(jax.jit(function_of(spec))(np.array(point, dtype=float)))


def error_of(spec):
    with pytest.raises(InputError) as caught:
        check_formulas(spec)
    return caught.value


def test_the_example_in_the_schema():
    spec = FormulaProblem(**FormulaProblem.model_json_schema()["examples"][0])
    problem = build_formula_model(spec)
    assert problem.description == check_formulas(spec)
    assert (problem.description.maximize, problem.description.inequalities) == ([False, True], ["h <= 4*r"])
    np.testing.assert_allclose(jax.jit(stack_functions(problem))(np.array([2.0, 3])), [20 * math.pi, -12 * math.pi, -5])


@pytest.mark.slow
def test_only_building_imports_jax():
    modules = "mmdn.problems.formulas.spec, mmdn.files.formula_file, mmdn.files.table, "
    modules += "mmdn.results.export, mmdn.results.choice, mmdn.results.plot"
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'jax' not in sys.modules"], check=True)


def test_precedence_and_spellings():
    expected = {
        "-x^2": -4,
        "-x**2": -4,
        "x^y^2": 512,
        "x^-y": 0.125,
        "x^-y^2": 2**-9,
        "2*x^2": 8,
        "y - x - 1": 0,
        "12/x/y": 2,
        "12/x*y": 18,
        "x*-y": -6,
        "--x + +y": 5,
        "1e1 + .5 + 2. + 1E−1": 12.6,
        "x × y − x ÷ 4 + x·y": 11.5,
        "x² + y⁻¹ + π": 4 + 1 / 3 + math.pi,
        "\u00a0x +\n\ty\u200b": 5,
        "if(x < y, 1, 2) + if(x ≥ y, 10, 20) + if(x = 2, 100, 200)": 121,
        "min(x, y, 1) + max(x, y) + hypot(x, y, 6)": 11,
        "mod(-x, y) + pow(x, y) + atan2(x, -x)": 9 + 0.75 * math.pi,
    }
    np.testing.assert_allclose(values(spec_of(*expected), 2, 3), list(expected.values()), rtol=1e-14)


def test_every_function_of_one_argument_on_a_variable_and_on_a_constant():
    renamed = {"ln": math.log, "abs": abs, "round": round, "gammaln": math.lgamma, "sign": lambda _: 1}
    formulas, expected = [], []
    for name in (name for name, function in FUNCTIONS.items() if function.arguments == 1):
        variable, value = ("y", 1.7) if name in ("acosh", "arccosh") else ("x", 0.6)
        formulas.append(f"{name}({variable}) + 2*{name}({value})")
        expected.append(3 * (renamed.get(name) or getattr(math, name.replace("arc", "a")))(value))
    np.testing.assert_allclose(values(spec_of(*formulas), 0.6, 1.7), expected, rtol=1e-12)


def test_integer_powers_take_negative_bases_and_have_derivatives_at_zero():
    spec = spec_of("x^2", "x^(n - 1)", "pow(x, 1.0)", "x^0", definitions={"n": "2*m", "m": 2})
    assert values(spec, -2, 0).tolist() == [4, -8, -2, 1]
    curvature = jax.jit(jax.hessian(function_of(spec)))(np.zeros(2))
    assert curvature[:, 0, 0].tolist() == [2, 0, 0, 0]


def test_users_names_win_over_constants_keywords_and_functions():
    names = ["e", "lambda", "gamma", "Größe", "x₁", "µ", "長さ", "if"]
    spec = spec_of(
        "e + lambda*gamma", "Gro\u0308ße - x1 + μ*長さ + if", "2e1*pi", variables=names, definitions={"pi": 3}
    )
    assert values(spec, 1, 2, 3, 4, 5, 6, 7, 8).tolist() == [7, 49, 60]
    assert check_formulas(spec).variables == names
    assert "gamma*(…)" in error_of(spec_of("gamma(e + 1)", variables=names)).message


def test_constraints_are_split_signed_and_named():
    spec = spec_of("x", constraints=["1 <=  x ≤ y", "x > 5", "x*y = 7", "x == y >= 0", "x > 5"])
    described = check_formulas(spec)
    assert described.inequalities == ["1 <= x", "x ≤ y", "x > 5", "y >= 0", "x > 5 #2"]
    assert described.equalities == ["x*y = 7", "x == y"]
    assert values(spec, 2, 3)[1:].tolist() == [-1, -1, 3, -3, 3, -1, -1]


def test_formulas_can_use_an_objective_unless_its_name_is_taken():
    objectives = [{"name": "h", "formula": "2*h"}, {"name": "volume", "formula": "r*h", "sense": "Maximise"}]
    spec = FormulaProblem(**EXAMPLE | {"objectives": objectives, "constraints": ["volume >= h"]})
    assert values(spec, 2, 3).tolist() == [-6, -3]


def test_definitions_come_in_any_order_and_are_computed_once():
    doubling = {f"d{level}": f"d{level - 1} + d{level - 1}" for level in range(60, 0, -1)} | {"d0": "x"}
    assert values(spec_of("d60", definitions=doubling), 3, 0).tolist() == [3 * 2.0**60]


def test_a_cycle_is_spelt_out():
    error = error_of(spec_of("a", definitions={"a": "1 + b", "b": "c", "c": "x*a"}))
    assert (error.field, error.column) == ("definitions.a", 5)
    assert "a → b → c → a" in error.message
    ring = {f"d{at}": f"d{(at + 1) % 2000}" for at in range(2000)}
    assert len(error_of(spec_of("x", definitions=ring)).message) < 300


@pytest.mark.parametrize(
    ("formula", "column", "words"),
    [
        ("2x", 2, "2*x"),
        ("x(y + 1)", 2, "x*("),
        ("1,5*x", 2, "with a point"),
        ("sqrt(1,5)", 1, "with a point"),
        ("x + raduis", 5, "Did you mean 'radius'?"),
        ("sqtr(x)", 1, "Did you mean 'sqrt'?"),
        ("sin x", 1, "is a function"),
        ("max(x)", 1, "2 or more arguments"),
        ("2*(x + y", 3, "never closed"),
        ("x + y)", 6, "has no '('"),
        ("x +", 4, "the formula ends"),
        ("", 1, "is empty"),
        ("x <= y", 3, "belongs in a constraint"),
        ("if(x, 1, 2)", 5, "needs a comparison"),
        ("np.sin(x)", 3, "no prefix"),
        ("x[0]", 2, "round brackets"),
        ("x % 2", 3, "mod(a, b)"),
        ("x + log(0)", 5, "not a finite number"),
        ("x + 9^9^9^9", 8, "not a finite number"),
        ("1e999", 1, "not a finite number"),
        ("x / (1 - 1)", 3, "divides by zero"),
        ("open('file')", 6, "no meaning"),
        ("x\0", 2, "'\\x00'"),
    ],
)
def test_mistakes_are_shown_in_place(formula, column, words):
    error = error_of(spec_of(formula, definitions={"radius": "x"}))
    assert (error.field, error.column) == ("objectives.1.formula", column)
    assert words in error.message
    assert error.message.splitlines()[1:] == ["  " + formula.replace("\0", " "), " " * (column + 1) + "^"]


@pytest.mark.parametrize(
    ("fields", "field", "words"),
    [
        ({"constraints": ["r <= h", "r + h"]}, "constraints.1", "needs <=, >= or =="),
        ({"constraints": ["r =< h"]}, "constraints.0", "Write <="),
        ({"constraints": ["5 <= 1 <= r"]}, "constraints.0", "never true"),
        ({"definitions": {"r": "1"}}, "definitions.r", "already taken by variables.0.name"),
        ({"definitions": {"lid area": "1"}}, "definitions.lid area", "cannot stand in a formula"),
        ({"variables": [{"name": "r", "lower": 2, "upper": 1}]}, "variables.0.lower", "reversed"),
        ({"variables": [{"name": "r", "lower": -1e308, "upper": 1e308}]}, "variables.0.upper", "too far apart"),
        ({"objectives": [{"name": "a", "formula": "r"}] * 2}, "objectives.1.name", "already taken"),
        ({"constraints": ["r <= " * 2001 + "h"]}, "constraints", "the limit is 2,000"),
        ({"constraints": ["r" * 90_000] * 3}, "constraints.0", "the limit is 250,000"),
    ],
)
def test_mistakes_in_the_problem_name_their_field(fields, field, words):
    error = error_of(FormulaProblem(**EXAMPLE | fields))
    assert error.field == field
    assert words in error.message


@pytest.mark.parametrize(
    "fields",
    [
        {"constraint": []},
        {"name": "a\0b"},
        {"objectives": []},
        {"variables": [{"name": "r", "lower": 0, "upper": math.inf}]},
        {"variables": [{"name": "r", "lower": 0, "upper": True}]},
        {"definitions": {"lid": None}},
        {"constraints": ["r" * 100_001]},
    ],
)
def test_the_model_refuses(fields):
    with pytest.raises(ValidationError):
        FormulaProblem(**EXAMPLE | fields)


@pytest.mark.slow
def test_nesting_works_up_to_its_limit():
    formula = "x"
    for _ in range(MAX_NESTING):
        formula = f"1 - -sin({formula})^2*y"
    assert jax.eval_shape(function_of(spec_of(formula)), np.zeros(2)).shape == (1,)
    for deep in (f"({formula})", "(" * 5000, "x^" * 5000 + "x"):
        assert "nest" in error_of(spec_of(deep)).message
    assert values(spec_of("-" * 5001 + "x"), 2, 0).tolist() == [-2]


def test_a_sum_over_a_thousand_variables_becomes_a_few_operations():
    terms = [f"{at}*(x{at + 1} - x{at}^2)^2 - sin(x{at * 7 % 1000})" for at in range(999)]
    chain = [f"x{at} <= {at}" if at % 3 else f"x{at}^2 <= 1" for at in range(300)]
    spec = spec_of(" + ".join(terms), variables=[f"x{at}" for at in range(1000)], constraints=chain)
    x, at = np.random.default_rng(0).random(1000), np.arange(999)
    total = at @ (x[1:] - x[:-1] ** 2) ** 2 - np.sin(x[at * 7 % 1000]).sum()
    np.testing.assert_allclose(values(spec, *x), [total, *np.where(at % 3, x[at] - at, x[at] ** 2 - 1)[:300]])
    assert len(jax.make_jaxpr(function_of(spec))(x).eqns) < 100
    assert max(map(len, check_formulas(spec_of("x", constraints=["x+" * 500 + "y <= 1"])).inequalities)) <= 120


def test_like_factors_arguments_and_definitions_are_computed_together():
    each = range(100)
    definitions = {f"d{at}": f"(x{at} + c)^2" for at in each} | {f"r{at}": f"1/d{99 - at}" for at in each}
    formulas = [
        "2*" + "*".join(f"cos(x{at})/d{at}" for at in each),
        f"max({', '.join(f'r{at}' for at in each)}) + min(9, {', '.join(f'x{at}' for at in each)})",
        "d7 - r0",
        "+".join(f"{name}^2" for name in ["c", "r1", "d2"] * 3),
    ]
    spec = spec_of(*formulas, variables=[f"x{at}" for at in each], definitions=definitions | {"c": "1 + x0"})
    x = np.random.default_rng(0).random(100)
    c = 1 + x[0]
    d = (x + c) ** 2
    expected = [2 * np.prod(np.cos(x) / d), max(1 / d) + min(x), d[7] - 1 / d[99], 3 * (c**2 + d[98] ** -2 + d[2] ** 2)]
    np.testing.assert_allclose(values(spec, *x), expected)
    assert len(jax.make_jaxpr(function_of(spec))(x).eqns) < 100


def random_formula(rng, depth):
    """Mostly without brackets, so that precedence decides."""
    if depth == 0:
        return rng.choice(["x", "y", "x", "y", "pi", "2", "0.5", "3e-1"])
    a, b = random_formula(rng, depth - 1), random_formula(rng, rng.randrange(depth))
    shapes = [f"{a} + {b}", f"{a}-{b}", f"{a}*{b}", f"{a} / {b}", f"{a}^{b}", f"({a})**-2", f"-{a}", f"({a})"]
    return rng.choice([*shapes, f"tanh({a})", f"max({a}, {b})", f"sqrt(abs({a}))"])


@pytest.mark.slow
def test_random_formulas_agree_with_python():
    rng, cases = random.Random(1), {}
    names = {"x": 1.3, "y": 0.7, "pi": math.pi, "tanh": math.tanh, "sqrt": math.sqrt}
    while len(cases) < 90:
        formula = random_formula(rng, 4)
        if len(cases) % 6 == 0:
            formula = " + ".join(f"({formula.replace('x,', 'y,').replace('2', str(at))})" for at in range(1, 10))
        try:
            value = eval(formula.replace("^", "**"), names)
        except (ArithmeticError, TypeError):
            continue
        if not isinstance(value, complex) and abs(value) < 1e6:
            cases[formula] = value
    np.testing.assert_allclose(values(spec_of(*cases), 1.3, 0.7), list(cases.values()), rtol=1e-9, atol=1e-12)


@pytest.mark.slow
def test_damaged_formulas_are_read_or_explained():
    rng, refused = random.Random(2), 0
    pieces = [*"()^*/+-,.<=>e²⁻₁·π'\\ \n\0[9", "**", "if(", "1e400", "\u0301", "٣", ""]
    for _ in range(3000):
        letters = list(f"{random_formula(rng, 3)} <= y")
        for _ in range(rng.randrange(1, 3)):
            letters[rng.randrange(len(letters))] = rng.choice(pieces)
        text = "".join(letters)
        try:
            assert check_formulas(spec_of("x", constraints=[text])).constrained
        except InputError as error:
            refused += 1
            assert error.field == "constraints.0"
            assert 1 <= error.column <= len(text) + 1
    assert 1500 < refused < 2950
