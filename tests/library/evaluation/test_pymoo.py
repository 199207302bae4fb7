"""pymoo's own problem classes, unchanged."""

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.problems import get_problem
from pymoo.problems.functional import FunctionalProblem

from mmdn import InputError, solve
from mmdn.loading.files import load_python

QUICK = {"mu": 20, "n1": 15, "seed": 1}


class Circle(ElementwiseProblem):
    def __init__(self, **more):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=-2, xu=2, **more)
        self.calls = 0

    def _evaluate(self, x, out, *args, **kwargs):
        self.calls += 1
        out["F"], out["G"], out["H"] = [x[0], x[1]], -0.8 - x[0], x @ x - 1


class Named(ElementwiseProblem):
    def __init__(self, kind):
        super().__init__(n_obj=2, vars={"depth": Real(bounds=(1, 2)), "width": kind(bounds=(3, 4))})

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x["depth"], x["width"] / x["depth"]]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bnh", "tnk", "osy", "truss2d", "dtlz2"])
def test_a_vectorised_problem_gives_feasible_points_with_its_own_values(name):
    problem = get_problem(name)
    result = solve(problem, **QUICK)
    out = problem.evaluate(result.x, return_as_dictionary=True)
    np.testing.assert_allclose(result.f, out["F"], rtol=1e-12)
    assert len(result.f) == 20 and np.max(out.get("G", 0)) <= 1e-6


def test_an_elementwise_problem_is_called_once_a_point_for_all_its_outputs():
    problem = Circle()
    result = solve(problem, **QUICK)
    assert problem.calls == result.evaluations.f
    np.testing.assert_allclose(np.hypot(*result.f.T), 1, atol=1e-6)
    np.testing.assert_allclose(result.f.min(axis=0), [-0.8, -1], atol=1e-4)


def test_a_functional_problem():
    problem = FunctionalProblem(2, [lambda x: np.sum((x - 1) ** 2), lambda x: np.sum((x + 1) ** 2)], xl=-2, xu=2)
    assert np.ptp(solve(problem, **QUICK).x, axis=1).max() < 1e-5


def test_a_problem_in_a_file():
    problem = load_python("from pymoo.problems import get_problem\nproblem = get_problem('zdt1', n_var=4)\n", "z.py")
    f = solve(problem, **QUICK).f
    np.testing.assert_allclose(f[:, 1], 1 - np.sqrt(f[:, 0]), atol=1e-8)
    assert problem.description.derivatives == "numerical"


def test_named_variables_keep_their_names():
    result = solve(Named(Real), **QUICK)
    assert result.variables == ["depth", "width"]
    np.testing.assert_allclose(result.f.prod(axis=1), 3)


def test_a_whole_number_vtype_gives_whole_numbers():
    problem = FunctionalProblem(2, [lambda x: x @ x, lambda x: (x - 2) @ (x - 2)], xl=-3, xu=3, vtype=int)
    assert solve(problem, **QUICK).f.tolist() == [[0, 8], [1, 5], [2, 2], [5, 1], [8, 0]]


def test_mixed_variables_reach_the_function_in_their_own_types():
    class Mixed(ElementwiseProblem):
        def _evaluate(self, v, out, *args, **kwargs):
            assert (type(v["n"]), type(v["on"])) == (int, bool)
            out["F"] = [v["n"] + v["t"] + v["on"], {"slow": 9, "fast": 5}[v["gear"]] - v["n"] - v["t"]]

    kinds = {
        "n": Integer(bounds=(0, 2)),
        "t": Real(bounds=(0, 0.5)),
        "on": Binary(),
        "gear": Choice(options=["slow", "fast"]),
    }
    result = solve(Mixed(n_obj=2, vars=kinds), **QUICK)
    np.testing.assert_allclose(result.f.sum(axis=1), 5)
    assert set(result.x[:, 0]) == {0, 1, 2}
    assert (result.kinds[3].labels, result.warnings) == (["slow", "fast"], [])


@pytest.mark.parametrize(("problem", "words"), [(Problem(n_var=1, n_obj=0), "no objective"), (Circle, r"Circle\(\)")])
def test_what_cannot_be_solved_is_named(problem, words):
    with pytest.raises(InputError, match=words):
        solve(problem)
