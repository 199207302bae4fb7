import math

import jax
import numpy as np
import pytest

from mmdn.core.errors import InputError
from mmdn.evaluation.trial import SAMPLES
from mmdn.loading.files import load_python
from mmdn.problems.description import Description
from mmdn.problems.python.samples import sample_box
from tests.support.evaluators import make_evaluator, stack_functions

HEAD = "import math\nimport jax\nimport jax.numpy as jnp\nimport numpy as np\n"
BOUNDS = "bounds = [(0, 1), (1, 2)]\n"
OBJECTIVES = "def objectives(x):\n    return x[0], x[1]\n"


def body(*lines):
    return BOUNDS + "def objectives(x):\n" + "".join(f"    {line}\n" for line in lines)


# Each file marks the line at fault with "#!".
MISTAKES = {
    "syntax": (body("return x[0] x[1]  #!"), "not valid Python"),
    "pasted space": ("bounds\xa0= []  #!\n", "Retype it"),
    "stray return": (BOUNDS + "return 1  #!\n", "outside function"),
    "null character": (BOUNDS + "\0  #!\n", "UTF-8"),
    "assignment": (body("f = jnp.zeros(2)", "f[0] = x[0]  #!", "return f"), ".at[i].set"),
    "index": (body("return x[1], x[2]  #!"), "Index 2 is past the end of x, which has 2 entries"),
    "negative index": (body("return x[1], x[-3]  #!"), "Index -3"),
    "index array": (body("return x[np.array([0, 2])]  #!"), "Index 2"),
    "index on a later axis": (body("m = jnp.outer(x, x)", "return m[..., 4]  #!"), "past the end of m"),
    "index in a loop": (body("return [x[i + 1] for i in range(2)]  #!"), "Index 2"),
    "index in a helper": (
        "@jax.jit\ndef third(v):\n    return v[2]  #!\n" + body("return x[0], third(2 * x)"),
        "past the end of v",
    ),
    "index in a lax loop": (
        body("def add(i, total):", "    return total + x[i]  #!", "return x[0], jax.lax.fori_loop(0, 3, add, 0.0)"),
        "Index 2",
    ),
    "unpacking": (body("a, b, c = x  #!", "return a, b"), "each pair in bounds"),
    "caret": (body("return x[0] ^ 2, x[1]  #!"), "** and not ^"),
    "no objective": (BOUNDS + "def objectives(x):  #!\n    return []\n", "no value"),
    "objective": (BOUNDS + "def objective(x):  #!\n    return x\n", "'objective', but not 'objectives'"),
    "Bounds": ("Bounds = [(0, 1), (0, 1)]  #!\n" + OBJECTIVES, "not 'bounds'"),
    "no bounds": (OBJECTIVES, "does not define 'bounds'"),
    "only as a script": (OBJECTIVES + "if __name__ == '__main__':\n    bounds = [(0, 1)]  #!\n", "top level"),
    "constraints": (BOUNDS + OBJECTIVES + "def constraints(x):  #!\n    return x\n", "not 'inequalities'"),
    "maximise": (BOUNDS + OBJECTIVES + "maximise = [True, False]  #!\n", "not 'maximize'"),
    "reversed": ("bounds = [(0, 1), (2, 1)]  #!\n" + OBJECTIVES, "bounds[1] is reversed"),
    "nan bound": ("bounds = [(0, jnp.nan), (0, 1)]  #!\n" + OBJECTIVES, "None for no bound"),
    "names": (BOUNDS + OBJECTIVES + "variable_names = ['a']  #!\n", "needs 2"),
    "backslash": (BOUNDS + OBJECTIVES + "variable_names = ['a', '\\theta']  #!\n", "control character"),
    "nan": (body("a = jnp.sqrt(-x[1])  #!", "return x[0], a"), "'f2' is NaN or infinite"),
    "infinite constraint": (
        BOUNDS + OBJECTIVES + "def inequalities(x):\n    return x[1] / 0.0  #!\n",
        "inequalities, 'g1' is NaN or infinite",
    ),
    "package": ("import no_such_package  #!\n", "'no_such_package' is not installed"),
    "unknown name": (body("length = 2", "return x * lenght  #!"), "Did you mean 'length'?"),
    "none": (BOUNDS + "def objectives(x):  #!\n    x * 2\n", "returns None"),
    "none as a constraint": (BOUNDS + OBJECTIVES + "def equalities(x):  #!\n    x[0] - 1\n", "returns None"),
    "comparison": (BOUNDS + OBJECTIVES + "def inequalities(x):  #!\n    return [x[0] <= 1]\n", "a - b"),
    "dict": (BOUNDS + "def objectives(x):  #!\n    return {'b': x[0], 'a': x[1]}\n", "a dict"),
    "complex": (BOUNDS + "def objectives(x):  #!\n    return x * 1j\n", "real part"),
    "signature": (BOUNDS + "def objectives(a, b):  #!\n    return a, b\n", "one argument"),
    "not a function": (BOUNDS + "objectives = [min, max]  #!\n", "must be a function"),
    "population": (body("return x[:, 0], x[:, 1]  #!"), "vectorized = True"),
    "plain index": (body("return math.sin(x[0]), x[2]  #!"), "index 2 is out of bounds"),
    "always fails": (body("return math.log(-x[1]), x[0]  #!"), "calls failed. ValueError: math domain error"),
    "plain nan": (BOUNDS + "def objectives(x):  #!\n    return np.log(-x)\n", "NaN or infinity"),
    "refused": (body("raise PermissionError(1, 'Operation not permitted')  #!"), "mmdn run"),
    "no data": ("open('no such table.csv')  #!\n", "one of its data files"),
    "columns as rows": (
        BOUNDS + "vectorized = True\ndef objectives(x):  #!\n    return np.array([x[:, 0], x[:, 1]])\n",
        "np.column_stack",
    ),
    "exit": (BOUNDS + OBJECTIVES + "raise SystemExit  #!\n", "__main__"),
    "exception": (BOUNDS + "1 / 0  #!\n", "ZeroDivisionError"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MISTAKES)
def test_a_mistake_gets_its_line_and_remedy(name):
    text, remedy = MISTAKES[name]
    lines = (HEAD + text).split("\n")
    with pytest.raises(InputError) as caught:
        load_python(HEAD + text, "mine.py")
    assert remedy in caught.value.message
    assert caught.value.line == next((number for number, line in enumerate(lines, 1) if "#!" in line), None)


UNTRACEABLE = {
    "numpy": (body("a = np.sin(x[0])  #!", "return a, x[1]"), "jax.numpy"),
    "math": (body("return math.sqrt(x[0]), x[1]  #!"), "jnp.sqrt"),
    "if": (body("if x[0] > 0.5:  #!", "    return x", "return -x"), "jnp.where"),
    "max": (body("return max(x[0], 0.5), x[1]  #!"), "jnp.maximum"),
    "mask": (body("return x[x > 0].sum(), x[1]  #!"), "jnp.where"),
    "list by value": (body("return [1, 2][x[0].astype(int)], x[1]  #!"), "jnp.array(table)"),
    "assignment to numpy": (body("f = np.zeros(2)", "f[0] = x[0]  #!", "return f"), ".at[i].set"),
    "format": (body("print(f'{x[0]:.2f}')  #!", "return x"), "jax.debug.print"),
    "no derivative": (
        body("y = jax.pure_callback(np.sin, x, x, vmap_method='sequential')  #!", "return y"),
        "jax.custom_jvp",
    ),
}


@pytest.mark.parametrize("name", UNTRACEABLE)
def test_what_jax_cannot_differentiate_gets_numerical_derivatives_and_a_hint(name):
    text, remedy = UNTRACEABLE[name]
    described = load_python(HEAD + text, "mine.py").description
    assert (described.derivatives, described.n_obj) == ("numerical", 2)
    assert remedy in described.hint
    assert "#!" in described.hint


@pytest.mark.parametrize(
    ("text", "ours"),
    [
        (body("return [x[0], x[1]], [x[0] - 1]"), "inequalities(x)"),
        (BOUNDS + OBJECTIVES + "weights = (1.0, -1.0)\n", "maximize = "),
        (BOUNDS + OBJECTIVES + "def feasible(x):\n    return x[0] < 1\n", "inequalities(x)"),
        (BOUNDS + OBJECTIVES + "vtype = int\n", "integrality = "),
    ],
)
def test_another_librarys_habit_gets_a_warning_that_names_our_form(text, ours):
    (warning,) = make_evaluator(load_python(text, "mine.py"), 1).meter.list_warnings()
    assert ours in warning


@pytest.mark.parametrize(
    "other",
    [
        "problem = 'a truss'",
        "from pymoo.problems import get_problem\nproblem = get_problem('zdt1')",
        "vectorized = True",
        "vectorized = jax.vmap(objectives)",
        "weights = jnp.ones(2)\ntotal = weights.sum()",
    ],
)
def test_a_file_may_mean_something_else_by_a_name(other):
    problem = load_python(HEAD + BOUNDS + OBJECTIVES + other, "mine.py")
    evaluator = make_evaluator(problem, 1)
    assert (problem.description.derivatives, evaluator.meter.list_warnings()) == ("exact", [])
    assert evaluator.values(np.array([[0.5, 1.5]])).f.tolist() == [[0.5, 1.5]]


def test_a_bound_may_be_left_out():
    problem = load_python(HEAD + "bounds = [(None, 1), (0, np.inf)]\n" + OBJECTIVES, "open.py")
    assert problem.description.bounds == [(None, 1), (0, None)]


ANY_JAX = """\
from __future__ import annotations
from dataclasses import dataclass
from typing import ClassVar
import jax
import jax.numpy as jnp
from jax.scipy.special import erf

@dataclass(frozen=True)
class Plant:
    table: ClassVar[list[float]] = [1.0, 2.0, 4.0]
    gain: float

bounds = jnp.array([[0.0, 1.0], [1.0, 2.0], [3.0, 3.0]])
variable_names = ("a", "θ", "fixed")
maximize = [False, True, False]
print("loading")

@jax.jit
def neighbours(x):
    def step(total, i):
        return total + x[i] * jnp.where(i < 2, x[i + 1], 0.0), None
    return jax.lax.scan(step, 0.0, jnp.arange(3))[0]

def objectives(x, plant=Plant(2.0)):
    doubled = jax.lax.while_loop(lambda v: v < 10, lambda v: 2 * v, x[-2])
    looked_up = jnp.array(plant.table)[(3 * x[0]).astype(int)]
    return [neighbours(x), plant.gain * erf(x[None, :1][0, 0]), doubled + looked_up]

def inequalities(x):
    return x[0] - x[1]

if __name__ == "__main__":
    raise SystemExit("run as a script")
"""


@pytest.mark.slow
def test_any_jax_works_and_the_index_checks_leave_no_trace():
    problem = load_python("\ufeff" + ANY_JAX.replace("\n", "\r\n"), "plant.py")
    points = make_evaluator(problem, 20).values(np.array([[0.5, 1.5, 3.0]]))
    assert problem.description.variables == ["a", "θ", "fixed"]
    np.testing.assert_allclose(points.f, [[0.75 + 4.5, -2 * math.erf(0.5), 12 + 2]], rtol=1e-14)
    np.testing.assert_allclose(points.g, [[-1.0]])
    assert "callback" not in str(jax.make_jaxpr(stack_functions(problem))(np.ones(3)))


def test_a_function_defined_on_a_small_part_of_the_box_passes():
    text = HEAD + "bounds = [(0, 1)] * 12\ndef objectives(x):\n    return x[0], jnp.sqrt(1 - x.sum())\n"
    assert load_python(text, "simplex.py").description.n_var == 12


def test_samples_stay_in_the_box_and_reach_small_regions():
    box = Description(variables=list("abcdefghij"), bounds=[(-1e3, 1e6)] * 10, objectives=["f", "g"], maximize=[0, 0])
    points = sample_box(box, SAMPLES)
    assert (points.min(), points.max()) == pytest.approx((-1e3, 1e6), rel=1e-3)
    assert points.min() >= -1e3 and points.max() <= 1e6
    assert (np.linalg.norm(points, axis=1) < 1).any()
    assert (np.diff(points) > 0).all(axis=1).any()


def test_a_helper_named_like_an_optional_name_is_no_mistake():
    text = BOUNDS + "def constraint(x):\n    return x[0]\ndef objectives(x):\n    return constraint(x), x[1]\n"
    assert not load_python(text, "helper.py").description.constrained


def test_many_variables_are_tried_too():
    assert load_python("bounds = [(0, 1)] * 1000\n" + OBJECTIVES, "wide.py").description.n_var == 1000


def test_a_long_sum_is_read():
    text = "TOTAL = " + " + ".join(["[1][0]"] * 900) + "\nbounds = [(0, TOTAL)] * 2\n" + OBJECTIVES
    assert load_python(text, "fit.py").description.bounds[0] == (0, 900)
