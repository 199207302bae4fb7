"""Steps fall where arithmetic on paper has them, compiled or not. Other tools' functions follow their manuals."""

import math
from fractions import Fraction

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import mmdn
from mmdn.core.errors import InputError
from mmdn.loading.formulas import build_formula_model
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.reading import read_formulas
from mmdn.problems.formulas.values import explain_designs
from tests.support.evaluators import make_evaluator

WHOLE = np.arange(1.0, 1101)[:, None]
UNDEFINED = math.nan


def spec_of(formulas, names="n"):
    return read_formulas(
        {
            "variables": [{"name": name, "lower": -1e6, "upper": 1e6} for name in names],
            "definitions": {f"d{at}": text for at, text in enumerate(formulas)},
            "objectives": [{"name": f"f {at}", "formula": text} for at, text in enumerate([*formulas, names[0]])],
        }
    )


def compute(formulas, x, names="n"):
    """The compiled values, once they are seen to be those that a result's definitions show."""
    spec = spec_of(formulas, names)
    trace = build_formula_model(spec).source.trace
    compiled = np.asarray(trace.compiler.program("test", lambda f: [jax.vmap(f)], [x.shape])(x))[:, :-1]
    shown = np.array(list(explain_designs(spec, x)["definitions"].values()), float).T
    np.testing.assert_allclose(np.where(np.isfinite(compiled), compiled, np.nan), shown, rtol=1e-14)
    return shown


def test_steps_of_whole_numbers_are_those_of_exact_fractions():
    exact = {
        "floor(n/49)": lambda n: n // 49,
        "ceil(n/75)": lambda n: -(-n // 75),
        "=INT(LOG(n,2))": lambda n: n.bit_length() - 1,
        "floor(log10(n))": lambda n: len(str(n)) - 1,
        "floor(n^(1/3))": lambda n: max(root for root in range(12) if root**3 <= n),
        "floor(n*0.29*100)": lambda n: 29 * n,
        "ceil(n*0.07/7)": lambda n: -(-n // 100),
        "round(n*0.35/7)": lambda n: round(Fraction(n, 20)),
        "mod(n/10, 0.1) + mod(n/49, 1) - mod(n, 49)/49 + 1": lambda n: 1,
        "(n/49 >= 3) + (n*0.1 == 0.3) + (n*0.1 > 0.7)": lambda n: (n >= 147) + (n == 3) + (n > 7),
        "ceil((10 + n/10 - 10)/0.1) + INT((100 + n/10 - 100)*10)": lambda n: 2 * n,
        "mod(10 + n/10 - 10, 0.1) + (10 + n/10 - 10 == n/10)": lambda n: 1,
        "floor(1e12 + n/4) - 1e12 + ceil(n*1e-20)": lambda n: n // 4 + 1,
        "sign(n/49 - 1)": lambda n: (n > 49) - (n < 49),
    }
    expected = [[rule(int(n)) for rule in exact.values()] for n in WHOLE[:, 0]]
    np.testing.assert_allclose(compute(list(exact), WHOLE), expected, rtol=1e-13)


def add_tenths(n):
    return jax.lax.fori_loop(0, 3, lambda _, total: jnp.floor(total / 49) * 49 + n * 0.1 + 0.7, n)


@pytest.mark.parametrize(
    "step",
    [
        lambda n: jnp.floor(n / 49),
        lambda n: jnp.ceil(jax.jit(lambda value: value / 75)(n)),
        lambda n: 1.0 * (n / 49).astype(int) + jnp.where(n * 0.1 - 0.3 > 0.4, 1.0, 0.0),
        lambda n: jnp.floor(n / 7 / (n / 343)),
        lambda n: jax.lax.cond(n > 0, lambda: jnp.floor(n / 49), lambda: n),
        lambda n: jnp.floor(add_tenths(n)),
        lambda n: 1.0 * jnp.argmax(jnp.array([n / 49, 1.0])),
        lambda n: 1.0 * jnp.argmin(jnp.array([1.0, n / 49])),
        lambda n: 1.0 * jnp.argsort(jnp.array([1.0, n / 49]))[0],
        lambda n: 1.0 * jnp.searchsorted(jnp.array([1.0, 2.0]), n / 49, side="right"),
    ],
)
def test_traced_python_steps_where_its_plain_calls_do(step):
    problem = mmdn.Problem(lambda x: (x[0], step(x[0])), [(1, 150)], integrality=[True])
    assert problem.description.derivatives == "exact"
    with jax.disable_jit():
        plain = [float(step(n)) for n in WHOLE[:150, 0]]
    assert make_evaluator(problem, 150).values(WHOLE[:150]).f[:, 1].tolist() == plain


def test_continuous_python_rounds_plainly_but_compares_with_the_digits_of_jit():
    def folded(x):
        y = x[0] / 49
        return x[0], abs(y - 1) ** 0.02 / jnp.where(y <= 1, 1.0, 2.0)

    def evaluate(objectives):
        return make_evaluator(mmdn.Problem(objectives, [(1, 150)]), 150).values(WHOLE[:150]).f[:, 1]

    np.testing.assert_allclose(evaluate(folded), jax.jit(jax.vmap(folded))(WHOLE[:150])[1])
    assert evaluate(lambda x: (x[0], jnp.floor(x[0] / 49))).tolist() == [n // 49 for n in range(1, 151)]


# A function of a and b, and then a, b and its value by the tool's own documentation.
DOCUMENTED = {
    "=INT(a*b)": [(4.35, 100, 435), (8.9, 1, 8), (-8.9, 1, -9)],
    "=TRUNC(a, b)": [(8.9, 0, 8), (-8.9, 0, -8), (4.35, 2, 4.35), (-127, -1, -120)],
    "=ROUND(a, b)": [(2.15, 1, 2.2), (-1.475, 2, -1.48), (21.5, -1, 20), (1.005, 2, 1.01), (2.567, 1.9, 2.6)],
    "=ROUNDUP(a, b)": [(3.2, 0, 4), (-3.14159, 1, -3.2), (31415.9, -2, 31500), (1.1, 1, 1.1)],
    "=ROUNDDOWN(a, b)": [(76.9, 0, 76), (-3.14159, 1, -3.1), (0.29, 2, 0.29)],
    "=FLOOR(a, b)": [(3.7, 2, 2), (-2.5, -2, -2), (-2.5, 2, -4), (2.5, -2, UNDEFINED), (1, 0, UNDEFINED), (0, 0, 0)],
    "=CEILING(a, b)": [(2.5, 1, 3), (-2.5, -2, -4), (-2.5, 2, -2), (0.234, 0.01, 0.24), (2, -1, UNDEFINED), (3, 0, 0)],
    "=MROUND(a, b)": [(10, 3, 9), (-10, -3, -9), (1.3, 0.2, 1.4), (5, -2, UNDEFINED), (-5, 2, UNDEFINED), (5, 0, 0)],
    "=MOD(a, b)": [(-3, 2, 1), (3, -2, -1), (-3, -2, -1), (3, 0, UNDEFINED)],
    "=LOG(a, b)": [(8, 2, 3), (0, 2, UNDEFINED), (8, 1, UNDEFINED), (-8, 2, UNDEFINED)],
    "=POWER(a, b)": [(-2, 3, -8), (4, 0.5, 2), (-8, 0.5, UNDEFINED)],
    "=SIGN(a) + AVERAGE(a, b) + SUMSQ(a, b) + PRODUCT(a, b) + SUM(a, b)": [(-3, 4, 13.5)],
    "=IF(SQRT(a)>b, 1, 2)": [(4, 1, 1), (1, 1, 2), (-1, 1, UNDEFINED)],
    "=IF(a<0, b, SQRT(a))": [(-1, 7, 7)],
    "=IFS(LN(a)>1, 1, TRUE, b)": [(1, 5, 5), (-1, 5, UNDEFINED)],
    "=IF(AND(a>0, SQRT(a)>b), 1, 2)": [(4, 1, 1), (0, 1, 2), (-1, 1, UNDEFINED)],
    "=IF(OR(a<0, NOT(SQRT(a)>b)), 1, 2)": [(4, 1, 2), (0, 1, 1), (-1, 1, UNDEFINED)],
    "if(a > 0 && sqrt(a) > b, 1, 2) + (a < 0 || sqrt(a) > b)": [(4, 1, 2), (-1, 1, 3)],
    "(sqrt(a) ~= b)*5": [(-1, 1, UNDEFINED)],
    "mod(a, b)": [(0.3, 0.1, 0), (3, 0, 3), (-4, 3, 2), (4, -3, -2), (5.5, 2, 1.5)],
    "rem(a, b)": [(0.3, 0.1, 0), (3, 0, UNDEFINED), (-4, 3, -1)],
    "fix(a) + b": [(-3.4, 0, -3), (2.9, 0, 2)],
    "sind(a) + cosd(b)": [(180, 90, 0), (-540, 270, 0), (270, 360, 0), (30, 180, -0.5)],
    "tand(a) + b": [(45, 0, 1), (180, 0, 0), (90, 0, UNDEFINED)],
    "atan2d(a, b) + asind(a) + acosd(b) + atand(a)": [(1, 0, 315)],
}


def test_the_functions_of_spreadsheets_and_matlab_give_what_their_manuals_say():
    cases = [(column, case) for column, formula in enumerate(DOCUMENTED) for case in DOCUMENTED[formula]]
    values = compute(list(DOCUMENTED), np.array([case[:2] for _, case in cases], float), "ab")
    for row, (column, case) in enumerate(cases):
        assert values[row, column] == pytest.approx(case[2], 1e-14, 0, nan_ok=True), (list(DOCUMENTED)[column], case)


def test_remainders_and_degrees_keep_their_slopes_on_a_step():
    trace = build_formula_model(spec_of(["mod(n, 90)", "sind(n)", "mod(n, 0)"])).source.trace
    assert jax.jacobian(trace)(np.array([180.0]))[:3, 0].tolist() == pytest.approx([1, -math.pi / 180, 1])


@pytest.mark.parametrize("formula", ["2.^n^2", "2.*n^2^3", "sum(n.^2, 2)", "prod(n./2, n)"])
def test_what_matlab_reads_otherwise_is_refused(formula):
    with pytest.raises(InputError, match="ambiguous"):
        spec_of([formula])


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("sum(n, 2)", "is read as a + n"),
        ("2*n # wall + pi*n^2 # lid", "runs on over '+ pi*n^2'"),
        ("n % the shaft - sqrt(n)", "runs on over '- sqrt(n)'"),
        ("n # base + 5", "runs on over '+ 5'"),
        ("sum(n, n) + sum(n, 2.5) + SUM(n, 2)", None),
        ("2*n # wall\n + pi*n^2 # lid", None),
        ("n # + n^2", None),
        ("n # n + n^2", None),
        ("n # mass - in kg / m3", None),
    ],
)
def test_what_may_be_misread_gets_a_warning(formula, words):
    warning = parse_problem(spec_of([formula])).warnings.get("definitions.d0")
    assert words in warning if words else warning is None


def test_lines_that_yaml_joins_are_warned_of_in_the_result(tmp_path):
    text = (
        "variables: [{name: r, lower: 1, upper: 2}]\nobjectives:\n- {name: b, formula: -r}\n- name: a\n  formula: >\n"
    )
    (tmp_path / "can.yaml").write_text(f"{text}    2*r  # wall\n    + r^2  # lid\n")
    result = mmdn.solve(tmp_path / "can.yaml", mu=5, n1=2, n2=0)
    assert "objectives.1.formula runs on over '+ r^2'" in result.warnings[0]
