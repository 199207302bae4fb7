"""The search as a whole: its contract in both engines, and what the batched engine finds."""

import warnings
from functools import cache

import jax.numpy as jnp
import moocore
import numpy as np
import pytest
from scipy.spatial import KDTree

from mmdn import Problem
from mmdn.core.indicators import delta_p
from mmdn.loading.builtins import load_builtin
from mmdn.method.search import search
from mmdn.problems.builtin.fronts import true_front
from mmdn.settings import Settings
from mmdn.settings.defaults import fill_defaults
from tests.support.distances import gd, igd
from tests.support.evaluators import make_evaluator

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MOEAS = ["nsga2", "nsga3", "moead"]
every_moea = pytest.mark.parametrize("moea", MOEAS)
both_engines = pytest.mark.parametrize("engine", ["batched", "pymoo"])
with_constraints = pytest.mark.parametrize(
    ("engine", "moea"), [("batched", moea) for moea in MOEAS] + [("pymoo", "nsga2"), ("pymoo", "nsga3")]
)


def run(problem, *, seed=1, start=None, listener=None, report=lambda *_: None, **settings):
    filled = fill_defaults(Settings(**settings), problem.description)
    evaluator = make_evaluator(problem, filled.mu).with_listener(listener)
    return search(evaluator, filled, np.random.default_rng(seed), start, report)


def tradeoff(x):
    return x[0] + x[1] ** 2, 1 - x[0] + x[1] ** 2


@cache
def awkward(name):
    box = [(0, 1), (-1, 1)]
    return {
        "fixed": lambda: Problem(tradeoff, [(0, 1), (0.3, 0.3)]),
        "all fixed": lambda: Problem(tradeoff, [(0.7, 0.7), (0.3, 0.3)]),
        "flat": lambda: Problem(lambda x: (x[0], 0 * x[1]), box),
        "half undefined": lambda: Problem(lambda x: (x[0], 1 - x[0] + jnp.sqrt(x[1])), box),
        "undefined": lambda: Problem(lambda x: jnp.log(-2 - x), box),
        "undefined equality": lambda: Problem(tradeoff, box, equalities=lambda x: jnp.log(x[1] - 0.97) + 4),
        "infeasible": lambda: Problem(tradeoff, box, inequalities=lambda x: 1 + x[1] ** 2),
        "plateau": lambda: Problem(tradeoff, box, inequalities=lambda x: jnp.floor(2 * x[0])),
        "wall": lambda: Problem(lambda x: (tradeoff(x)[0], tradeoff(x)[1] + jnp.exp(400 * (x[1] - 0.5))), box),
    }[name]()


@every_moea
@both_engines
@pytest.mark.parametrize("mu", [1, 2, 7])
def test_each_generation_costs_mu_evaluations_and_is_reported(engine, moea, mu, capsys):
    problem, batches, reports = load_builtin("dtlz2"), [], []

    def report(generation, population):
        reports.append((generation, len(population), sum(map(len, batches))))

    last = run(problem, engine=engine, moea=moea, mu=mu, n1=4, listener=batches.append, report=report)
    assert reports == [(generation, mu, generation * mu) for generation in (1, 2, 3, 4)]
    assert engine == "pymoo" or len(batches) == 4
    assert all(((batch.x >= 0) & (batch.x <= 1)).all() for batch in batches)
    np.testing.assert_allclose(last.f, make_evaluator(problem, mu).values(last.x).f, rtol=1e-12)
    assert capsys.readouterr() == ("", "")


@with_constraints
def test_the_seed_decides_the_result_even_when_violations_tie(engine, moea):
    first, again, other = (run(awkward("plateau"), engine=engine, moea=moea, mu=20, n1=5, seed=s) for s in (1, 1, 2))
    assert np.array_equal(first.x, again.x)
    assert not np.array_equal(first.x, other.x)


def test_pymoo_leaves_the_warning_filters_alone():
    run(awkward("fixed"), engine="pymoo", mu=20, n1=1)
    before = list(warnings.filters)
    run(awkward("fixed"), engine="pymoo", moea="nsga3", mu=20, n1=3)
    assert warnings.filters == before


@every_moea
@both_engines
@pytest.mark.parametrize("rows", [3, 20, 50])
def test_a_start_is_evaluated_whole_and_its_best_points_are_kept(engine, moea, rows):
    start = np.random.default_rng(0).uniform(0.5, 1, (rows, 30))
    start[-3:] = 0
    start[-3:, 0] = 0, 0.4, 1
    batches = []
    first = run(load_builtin("zdt1"), engine=engine, moea=moea, mu=20, n1=1, start=start, listener=batches.append)
    assert [len(batch) for batch in batches] == [max(rows, 20)]
    assert len(np.unique(first.x, axis=0)) == len(first) == 20
    assert KDTree(first.x).query(start[-3:])[0].max() == 0


@every_moea
@both_engines
@pytest.mark.parametrize("name", ["fixed", "all fixed", "flat", "half undefined", "undefined"])
def test_awkward_problems_stay_in_the_box(engine, moea, name):
    problem = awkward(name)
    last = run(problem, engine=engine, moea=moea, mu=20, n1=6)
    lower, upper = np.array(problem.description.bounds).T
    assert len(last) == 20
    assert ((last.x >= lower) & (last.x <= upper)).all()
    assert np.isfinite(last.f).mean() >= 0.9 or name == "undefined"


@every_moea
def test_an_equality_that_is_defined_almost_nowhere_is_found(moea):
    last = run(awkward("undefined equality"), moea=moea, mu=20, n1=150)
    assert np.median(abs(last.h)) < 0.1


@with_constraints
def test_with_nothing_feasible_the_violation_is_minimised(engine, moea):
    last = run(awkward("infeasible"), engine=engine, moea=moea, mu=20, n1=15)
    assert np.median(last.g) < 1.01


@every_moea
def test_huge_values_away_from_the_front_do_not_squash_it(moea):
    last = run(awkward("wall"), moea=moea, mu=20, n1=100)
    assert delta_p(last.f, np.linspace([0, 1], [1, 0], 200)) < 0.05


@every_moea
def test_units_do_not_matter(moea):
    def in_units(x_unit, f_unit, f_shift, h_unit):
        return Problem(
            lambda x: f_unit * jnp.array(tradeoff(x / x_unit)) + f_shift,
            np.array([(0, 1), (-1, 1), (0, 1)]) * x_unit[:, None],
            equalities=lambda x: h_unit * (x[2] / x_unit[2] - 0.3),
        )

    # Powers of two, so that the runs differ by no more than the shift's rounding.
    x_unit = 2.0 ** np.array([20, -20, 3])
    plain = run(in_units(np.ones(3), 1, 0, 2.0**20), moea=moea, mu=20, n1=10)
    scaled = run(in_units(x_unit, 2.0 ** np.array([-30, 30]), np.array([0, 2.0**31]), 2.0**30), moea=moea, mu=20, n1=10)
    np.testing.assert_allclose(np.sort(scaled.x / x_unit, axis=0), np.sort(plain.x, axis=0), atol=1e-9)


@every_moea
def test_an_equality_leaves_the_population_spread_along_it(moea):
    circle = Problem(lambda x: x, [(-2, 2), (-2, 2)], equalities=lambda x: 1e4 * (x @ x - 1))
    last = run(circle, moea=moea, n1=150)
    angles = np.linspace(0, np.pi / 2, 200)
    assert np.median(abs(last.h)) < 1e4 * 0.01
    assert igd(last.f, -np.c_[np.cos(angles), np.sin(angles)]) < 0.05


@every_moea
@pytest.mark.parametrize("id", ["zdt2", "zdt3", "zdt4", "dtlz1", "dtlz3", "dtlz4", "dtlz6", "dtlz7", "tnk", "osy"])
def test_the_whole_global_front_is_reached(id, moea):
    last, front = run(load_builtin(id), moea=moea), true_front(id)[::7]
    extent = np.ptp(front, axis=0)
    found = moocore.filter_dominated(last.f[last.violation == 0]) / extent
    assert gd(found, front / extent) < 0.02
    assert KDTree(found).query(front / extent)[0].max() < (0.3 if id == "dtlz7" else 0.2)


def test_variables_land_exactly_on_their_bounds():
    assert np.median(run(load_builtin("dtlz6"), n1=40).x[:, 2:]) == 0


@pytest.mark.parametrize(
    ("moea", "n_obj", "mu"), [("nsga3", 10, 80), ("moead", 10, 80), *((moea, 3, 600) for moea in MOEAS)]
)
def test_many_objectives_or_points_approach_the_front(moea, n_obj, mu):
    last = run(load_builtin("dtlz2", n_obj + 7, n_obj), moea=moea, mu=mu, n1=150 if n_obj == 10 else 30)
    assert np.median(np.linalg.norm(last.f, axis=1)) < 1.05
    assert last.f.max(axis=0).min() > 0.9
