"""A run does not wait past its time for a compilation."""

from threading import Event

import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem, solve
from mmdn.evaluation import trial
from mmdn.loading.formulas import load_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.python import waiting
from mmdn.problems.python.compiler import Compiler
from mmdn.results.fields import ENDED_COMPILING

FORMULAS = {
    "tables": {"parts": [{"size": 2}, {"size": 3}], "days": 3},
    "variables": [
        {"name": "a", "lower": 0.1, "upper": 10, "log": True},
        {"name": "stock", "values": [1, 2, 5]},
        {"name": "b", "over": ["parts", "days"], "lower": 0, "upper": 1},
    ],
    "objectives": [
        {"name": "cost", "formula": "a * stock + sum(parts.size * b)"},
        {"name": "gain", "formula": "ln(a) + sum(b^2)", "sense": "max"},
    ],
    "constraints": ["b <= parts.size + a"],
}


@pytest.fixture
def stall(monkeypatch):
    """Makes the compilation of some kinds of program last for the test, and asks to finish once one has begun."""
    finish = Event()
    over = Event()
    fetch = Compiler._fetch_and_keep
    monkeypatch.setattr(waiting, "_GRACE_SECONDS", 0)

    def stall(kind):
        def fetch_slowly(self, key, *rest):
            if key[0][0] != kind:
                return fetch(self, key, *rest)
            finish.set()
            over.wait(60)
            raise TimeoutError

        monkeypatch.setattr(Compiler, "_fetch_and_keep", fetch_slowly)
        return finish

    yield stall
    over.set()


def test_formulas_that_never_compile_give_their_first_generation(stall, monkeypatch):
    monkeypatch.setattr(trial, "_MOST_FOR_VALUES", 0)
    result = solve(FORMULAS, seed=1, finish=stall("f"))
    assert (result.stop_reason, result.evaluations.f, result.warnings[0]) == ("finished", 100, ENDED_COMPILING)
    a, stock, b = result.x[:, 0], result.x[:, 1], result.x[:, 2:]
    sizes = np.repeat([2, 3], 3)
    np.testing.assert_allclose(result.f, np.c_[a * stock + b @ sizes, np.log(a) + (b**2).sum(axis=1)])
    np.testing.assert_allclose(result.g, b - sizes - a[:, None])


def test_python_that_never_compiles_gives_its_first_generation(stall):
    problem = Problem(lambda x: (x[0], jnp.arctan(x[0] * x[1])), [(0, 1)] * 2, maximize=[False, True])
    result = solve(problem, seed=1, finish=stall("f"))
    assert 100 <= result.evaluations.f < 110 and result.warnings[0] == ENDED_COMPILING
    np.testing.assert_allclose(result.f[:, 1], np.arctan(result.x.prod(axis=1)))


def test_the_search_does_not_wait_for_the_derivatives_of_a_long_program(stall, monkeypatch):
    monkeypatch.setattr(trial, "_MOST_FOR_DERIVATIVES", 0)
    finish = stall("jacobian")
    model = load_formulas(FormulaProblem.model_validate(FORMULAS | {"constraints": []}))
    assert not finish.is_set()
    result = solve(model, n1=20, mu=20, seed=1, finish=finish)
    assert (result.stop_reason, result.evaluations.jacobian, result.warnings[0]) == ("finished", 0, ENDED_COMPILING)
    assert len(result.f) == 20
