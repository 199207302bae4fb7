"""Permutations as a kind of variable."""

import itertools

import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import mmdn
from benchmarks.orderings import make_flow_shop
from mmdn.loading.files import load_python
from mmdn.method.adaptive.reordering import Payoffs
from mmdn.method.search.orderings import MOVES, apply_moves, cross_orders


def is_legal(rows):
    return (np.sort(rows, axis=-1) == np.arange(np.shape(rows)[-1])).all()


def state(objectives, size, **more):
    def checked(x):
        x = np.asarray(x)
        if not is_legal(x):
            pytest.fail(f"{x} is no ordering")
        return objectives(x.astype(int))

    return mmdn.Problem(checked, [None] * size, permutations=[range(size)], vectorized=True, **more)


@pytest.mark.parametrize(
    ("move", "target", "source", "expected"),
    [
        ("reverse", 1, 4, [0, 4, 3, 2, 1, 5]),
        ("swap", 4, 1, [0, 4, 2, 3, 1, 5]),
        ("insert", 1, 4, [0, 4, 1, 2, 3, 5]),
        ("insert", 4, 1, [0, 2, 3, 4, 1, 5]),
        ("insert_block", 1, 4, [0, 4, 5, 1, 2, 3]),
        ("insert_block", 4, 1, [2, 3, 4, 0, 1, 5]),
    ],
)
def test_each_move_does_what_it_says(move, target, source, expected):
    arguments = np.array([[MOVES.index(move)], [target], [source]])
    assert apply_moves(np.arange(6)[None], *arguments, np.random.default_rng(0)).tolist() == [expected]


def test_crossing_gives_new_orderings():
    rng = np.random.default_rng(0)
    orders, mates = rng.random((2, 50, 9)).argsort(axis=2)
    children = cross_orders(orders, mates, rng)
    assert is_legal(children) and (children != orders).any() and (children != mates).any()


def test_operators_that_pay_are_drawn_most():
    rng = np.random.default_rng(0)
    payoffs = Payoffs()
    for _ in range(10):
        operators = payoffs.draw(200, rng)
        payoffs.record(operators, rng.random(200) < np.where(operators == 5, 0.3, 0.02))
    assert 0.6 < (payoffs.draw(1000, rng) == 5).mean() < 0.95


def test_a_small_space_is_enumerated_and_a_search_finds_the_same_front():
    objectives = make_flow_shop(7, np.random.default_rng(1))
    front = np.unique(moocore.filter_dominated(objectives(np.array(list(itertools.permutations(range(7)))))), axis=0)
    whole = mmdn.solve(state(objectives, 7), seed=1)
    assert (whole.complete, whole.evaluations.f) == (True, 5040)
    np.testing.assert_array_equal(whole.f, front)
    np.testing.assert_array_equal(mmdn.solve(state(objectives, 7), max_evaluations=3000, seed=1).f, front)
    assert whole.choose(index=0).orderings == {"x1 … x7": whole.x[0].tolist()}


def test_one_objective_reaches_the_best_assignment():
    costs = np.random.default_rng(0).random((15, 15))
    result = mmdn.solve(
        state(lambda order: costs[np.arange(15), order].sum(axis=1), 15), max_evaluations=20_000, seed=1
    )
    assert result.f[0, 0] == pytest.approx(costs[linear_sum_assignment(costs)].sum())


def test_a_constrained_tour_goes_round_the_circle():
    towns = np.exp(2j * np.pi * np.random.default_rng(0).permutation(20) / 20)
    problem = state(
        lambda order: abs(towns[order] - towns[np.roll(order, 1, axis=1)]).sum(axis=1),
        20,
        inequalities=lambda x: np.asarray(x)[:, 0] - 3,
    )
    result = mmdn.solve(problem, max_evaluations=15_000, seed=1)
    assert result.feasible and result.f[0, 0] == pytest.approx(40 * np.sin(np.pi / 20))


def test_orderings_stand_beside_other_kinds():
    def objectives(x):
        if not (is_legal(np.asarray(x["a"])) and is_legal(x["b"])):
            pytest.fail("an ordering is none")
        disorder = abs(x["a"] - np.arange(6)).sum() + abs(x["b"] - [3, 2, 1, 0]).sum() + (x["n"] - 2) ** 2
        return disorder + x["t"] ** 2, disorder + (1 - x["t"]) ** 2

    bounds = {"a": (np.zeros(6), 5), "t": (-1, 2), "b": (np.zeros(4), 3), "n": (0, 5)}
    problem = mmdn.Problem(objectives, bounds, permutations=["a", "b"], integrality={"n": True})
    result = mmdn.solve(problem, mu=20, max_evaluations=8000, seed=1)
    assert len(result.f) == 20
    np.testing.assert_allclose(np.sqrt(result.f).sum(axis=1), 1, atol=1e-5)


def test_a_linear_function_of_an_ordering_is_not_given_to_highs():
    problem = mmdn.Problem(lambda x: x @ jnp.array([3.0, 1, 2]), [(0, 2)] * 3, permutations=[range(3)])
    assert mmdn.solve(problem).x.tolist() == [[0, 2, 1]]


@pytest.mark.parametrize(
    ("bounds", "groups", "words"),
    [
        ([(1, 3)] * 3, [range(3)], r"items 0 to 2, but has the bounds 1"),
        ([None] * 3, range(3), "must look like"),
        ([None] * 3, [range(4)], "indices are 0 to 2"),
        ([None] * 3, [[0, 1], [1, 2]], "the index 1 twice"),
    ],
)
def test_a_bad_declaration_is_refused(bounds, groups, words):
    with pytest.raises(mmdn.InputError, match=words):
        mmdn.Problem(lambda x: x[:2], bounds, permutations=groups)


def test_a_start_must_be_an_ordering():
    with pytest.raises(mmdn.InputError, match="x1 to x3 must hold the numbers 0 to 2, once each"):
        mmdn.solve(state(lambda order: order[:, :2], 3), start=[[0, 0, 2]])


def test_pymoos_operators_declare_it_and_a_files_own_list_does_not():
    pymoo = """
from pymoo.core.problem import ElementwiseProblem
class Shop(ElementwiseProblem):
    def _evaluate(self, x, out):
        out["F"] = [[5, 6, 7][x[0]], x[1]]
problem = Shop(n_var=3, n_obj=2, xl=0, xu=3)
if __name__ == "__main__":
    NSGA2(crossover=OrderCrossover())
"""
    assert [kind.group for kind in load_python(pymoo, "a.py").description.kinds] == [0, 0, 0]
    own = "permutations = [(0, 1), (1, 0)]\nbounds = [(0, 1)] * 2\ndef objectives(x): return x * len(permutations)"
    assert load_python(own, "b.py").description.kinds is None
