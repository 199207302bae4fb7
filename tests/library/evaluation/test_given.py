"""A user's own Jacobians."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from threading import get_ident

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as PymooProblem
from scipy import sparse

import mmdn
from mmdn.core.errors import InputError
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.files import load_python
from mmdn.loading.opening import load_object

FORCE = np.linspace(1, 0.4, 4)
BOUNDS = [(0.2, 3)] * 4


def objectives(x):
    x = np.asarray(x)
    return x.sum(), (FORCE**2 / x).sum()


def jacobian(x):
    return np.array([np.ones(4), -((FORCE / x) ** 2)])


def counted(function, calls, name):
    def count_and_call(x):
        if isinstance(x, np.ndarray):
            calls[name] += 1
        return function(x)

    return count_and_call


def test_the_front_is_exact_and_every_call_is_counted():
    calls = Counter()
    problem = mmdn.Problem(
        counted(objectives, calls, "f"), BOUNDS, objectives_jacobian=counted(jacobian, calls, "jacobian")
    )
    calls.clear()
    result = mmdn.solve(problem, mu=20, n1=10, seed=1)
    assert problem.description.derivatives == "given"
    assert calls == {"f": result.evaluations.f, "jacobian": result.evaluations.jacobian}
    assert calls["f"] < 200 + 3 * calls["jacobian"]
    inside = result.x[((result.x > 0.21) & (result.x < 2.99)).all(axis=1)]
    assert len(inside) > 5
    np.testing.assert_allclose(inside / inside[:, :1], np.tile(FORCE, (len(inside), 1)), rtol=1e-3)


def test_signs_logarithms_whole_numbers_and_missing_jacobians_agree_with_autodiff():
    def limits(x, xp=np):
        return xp.asarray(x)[0] * x[1] ** 2 - x[3]

    def traced(x):
        return x.sum(), (FORCE**2 / x).sum()

    calls = Counter()
    kinds = {"maximize": [False, True], "log_scale": [0, 1, 0, 0], "integrality": [0, 0, 1, 0]}
    own = mmdn.Problem(
        counted(objectives, calls, "f"),
        BOUNDS,
        inequalities=limits,
        objectives_jacobian=lambda x: sparse.csr_array(jacobian(x)),
        **kinds,
    )
    exact = mmdn.Problem(traced, BOUNDS, inequalities=lambda x: limits(x, jnp), **kinds)
    assert "inequalities are numerical" in own.description.hint
    calls.clear()
    x = np.array([[0.5, 0.3, 2, 1.5], [3, -1, 1, 0.2]])
    ours, theirs = (Evaluator.of(load_object(each), Means(5)).jacobians(x) for each in (own, exact))
    np.testing.assert_allclose(ours, theirs * [1, 1, 0, 1], rtol=1e-5, atol=1e-9)
    assert not calls


def test_workers_share_the_jacobians():
    threads = set()

    def noted(x):
        threads.add(get_ident())
        return jacobian(x)

    model = load_object(mmdn.Problem(objectives, BOUNDS, objectives_jacobian=noted))
    threads.clear()
    x = np.random.default_rng(0).uniform(1, 2, (6, 4))
    with ThreadPoolExecutor(2) as executor:
        jacobians = Evaluator.of(model, Means(5, executor=executor)).jacobians(x)
    np.testing.assert_array_equal(jacobians, [jacobian(point) for point in x])
    assert get_ident() not in threads


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        (lambda x: jacobian(x) * [[1], [0.9]], r"objectives_jacobian is wrong in row 1, that of 'f2'.* slope .* give "),
        (lambda x: jacobian(x) * [[1, 1, 0, 1], [1, 1, 1, 1]], "wrong in row 0"),
        (lambda x: jacobian(x) * np.nan, "wrong in row 0"),
        (lambda x: jacobian(x).T, r"gives shape \(4, 2\). Return shape \(2, 4\)"),
        (lambda x: None, "gives a NoneType"),
        (lambda x: [[1], [1, 2]], "different lengths"),
        (lambda x: 1 / 0, "Calling objectives_jacobian failed. ZeroDivisionError"),
        (lambda x, y: x, "objectives_jacobian must take one argument"),
    ],
)
def test_a_wrong_jacobian_is_named(wrong, words):
    with pytest.raises(InputError, match=words):
        mmdn.Problem(objectives, BOUNDS, objectives_jacobian=wrong)


@pytest.mark.parametrize("spoil", [np.float32, lambda f: np.round(f, 3), lambda f: f + np.random.normal(0, 1e-3, 2)])
def test_imprecise_values_do_not_count_against_a_jacobian(spoil):
    np.random.seed(0)
    problem = mmdn.Problem(lambda x: spoil(np.array(objectives(x))), BOUNDS, objectives_jacobian=jacobian)
    assert problem.description.derivatives == "given"


@pytest.mark.parametrize("own", [lambda x: jacobian(x.reshape(4)[:]), lambda x: np.array([jacobian(row) for row in x])])
def test_beside_vectorized_functions_it_takes_a_point_or_rows(own):
    problem = mmdn.Problem(
        lambda x: np.array([objectives(row) for row in x]), BOUNDS, vectorized=True, objectives_jacobian=own
    )
    assert problem.description.derivatives == "given"


def test_a_function_that_jax_cannot_differentiate_uses_them():
    def through_callback(x):
        return jax.pure_callback(lambda at: np.array(objectives(at)), jax.ShapeDtypeStruct((2,), float), x)

    assert mmdn.Problem(through_callback, BOUNDS, objectives_jacobian=jacobian).description.derivatives == "given"


def test_pymoo_problems_give_df_and_dg():
    class Bar(ElementwiseProblem):
        def _evaluate(self, x, out):
            out["F"] = objectives(x)
            out["dF"] = jacobian(x) * self.data["slip"]

    class Capped(PymooProblem):
        def _evaluate(self, x, out):
            out["F"] = np.array([objectives(row) for row in x])
            out["G"] = x[:, 0] ** 2 - 2
            if "dF" in out:
                out["dF"] = np.array([jacobian(row) for row in x])
                out["dG"] = 2 * x * [1, 0, 0, 0]

    sizes = {"n_var": 4, "n_obj": 2, "xl": 0.2, "xu": 3}
    assert load_object(Bar(slip=1, **sizes)).description.derivatives == "given"
    wrong = load_object(Bar(slip=2, **sizes))
    assert wrong.description.derivatives == "numerical"
    assert "dF is wrong in row 0" in wrong.warnings[0]
    evaluator = Evaluator.of(load_object(Capped(n_ieq_constr=1, **sizes)), Means(5))
    np.testing.assert_array_equal(evaluator.jacobians(np.ones((1, 4)))[0], [*jacobian(np.ones(4)), [2, 0, 0, 0]])


def test_a_file_that_has_its_own_use_for_the_name_keeps_working():
    text = "import numpy as np\nbounds = [(0, 1)] * 2\ndef objectives(x): return np.asarray(x)\n"
    assert load_python(text + "def objectives_jacobian(x): return np.eye(2)", "a.py").description.derivatives == "given"
    with pytest.raises(InputError, match="wrong in row 0") as refusal:
        load_python(text + "def objectives_jacobian(x): return -np.eye(2)", "b.py")
    assert refusal.value.line == 4
    private = load_python(text + "def objectives_jacobian(a, b): return a\nobjectives_jacobian(1, 2)", "c.py")
    assert private.description.derivatives == "numerical"
    assert "are ignored" in private.warnings[0]
