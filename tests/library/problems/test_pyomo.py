"""Pyomo models, against Pyomo's own values."""

import itertools
import subprocess
import sys

import moocore
import numpy as np
import pyomo.environ as pyo
import pyomo.kernel
import pytest
from pyomo.core.expr import MaxExpression, MinExpression
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction

import mmdn
from mmdn import InputError
from mmdn.client.submission import submission_of
from mmdn.loading.files import load_python
from mmdn.loading.opening import load_object

KNAPSACK = """
import pyomo.environ as pyo
ROOM = 9
model = pyo.ConcreteModel()
model.x = pyo.Var(range(4), domain=pyo.Binary)
model.room = pyo.Constraint(expr=sum(w * model.x[i] for i, w in enumerate([3, 4, 5, 6])) <= ROOM)
model.a = pyo.Objective(expr=sum(p * model.x[i] for i, p in enumerate([1, 2, 6, 9])), sense=pyo.maximize)
model.b = pyo.Objective(expr=sum(p * model.x[i] for i, p in enumerate([7, 6, 3, 1])), sense=pyo.maximize)
"""


def small_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(3), bounds=(0.1, 0.9))
    m.f = pyo.Objective(expr=m.x[0] + m.x[2])
    m.g = pyo.Objective(expr=m.x[1] - m.x[0])
    return m


def plant_model():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a", "b"], [3, 4], domain=pyo.NonNegativeReals, bounds=(-5, 7))
    m.unused = pyo.Var()
    m.on = pyo.Var(domain=pyo.Binary)
    m.count = pyo.Var(domain=pyo.PositiveIntegers, bounds=(None, 4.5))
    m.sizes = pyo.Set(initialize=[4, 1, 2.5])
    m.size = pyo.Var(domain=m.sizes)
    m.stock = pyo.Var(initialize=2)
    m.stock.fix()
    m.price = pyo.Param(initialize=3, mutable=True)
    m.made = pyo.Expression(expr=m.price * sum(m.x.values()) + m.stock * m.on)
    m.shop = pyo.Block([1, 2])
    for number, shop in m.shop.items():
        shop.y = pyo.Var(bounds=(0, m.price))
        shop.link = pyo.Constraint(expr=shop.y * number == m.x["a", 3] / m.price + 1)
    m.shop[2].deactivate()
    m.alias = pyo.Reference(m.x["a", :])
    m.range = pyo.Constraint(expr=(1, m.made - m.size, 8 * m.price))
    m.least = pyo.Constraint(expr=m.count >= m.on + 1)
    m.off = pyo.Constraint(expr=m.unused <= 0)
    m.off.deactivate()
    m.settled = pyo.Constraint(expr=m.stock <= 2)
    m.cost = pyo.Objective(expr=m.made + 2 * m.size + 5)
    m.gain = pyo.Objective(expr=m.count - (m.shop[1].y - 1) / 4, sense=pyo.maximize)
    return m


def compute_with_pyomo(m, description, x):
    for name, value in zip(description.variables, x, strict=True):
        m.find_component(name).set_value(float(value), skip_validation=True)
    values = [pyo.value(m.find_component(name)) for name in description.objectives]
    for name in description.inequalities + description.equalities:
        constraint = m.find_component(name.removesuffix(" (lower)").removesuffix(" (upper)"))
        is_lower = name.endswith("(lower)") or not constraint.has_ub()
        values.append(-constraint.lslack() if is_lower else -constraint.uslack())
    return values


def assert_agrees(m, count=4):
    model = load_object(m)
    form = model.linearity.form
    for point in model.variables.at(np.random.default_rng(0).random((count, model.description.n_var))):
        x = model.variables.decoded(point)
        expected = compute_with_pyomo(m, model.description, x)
        np.testing.assert_allclose(model.source.trace.at(point), expected, rtol=1e-11, atol=1e-11)
        if form:
            np.testing.assert_allclose(form.evaluate(form.columns.encode(x[None]))[0], expected, atol=1e-11)
    return model


def test_scatter_beside_a_pyomo_model_is_refused():
    with pytest.raises(InputError, match="cannot have scatter"):
        load_python(KNAPSACK + "scatter = {0: {'sd': 1}}", "knapsack.py")


def test_a_linear_model_keeps_its_names_domains_and_values():
    m = plant_model()
    model = assert_agrees(m)
    described = model.description
    assert model.linearity.form
    assert described.variables == ["x[a,3]", "x[a,4]", "x[b,3]", "x[b,4]", "on", "count", "size", "stock", "shop[1].y"]
    assert described.bounds[3:] == [(0, 7), (0, 1), (1, 4), (1, 4), (2, 2), (0, 3)]
    assert [kind.type for kind in described.kinds[3:8]] == [
        "continuous",
        "binary",
        "integer",
        "catalogue",
        "continuous",
    ]
    assert described.inequalities == ["range (lower)", "range (upper)", "least"]
    assert described.equalities == ["shop[1].link"]
    assert described.maximize == [False, True]
    assert model.warnings == ("Variables that no objective or active constraint depends on are left out: unused.",)

    m.price = 5
    assert assert_agrees(m).description.bounds[-1] == (0, 5)


@pytest.fixture
def untried(monkeypatch):
    """Trying a model compiles its second derivatives, which takes seconds."""
    monkeypatch.setattr("mmdn.loading.pyomo_models.try_model", lambda model: None)


def test_every_function_gives_pyomos_value(untried):
    m = small_model()
    a, b, c = m.x.values()
    m.p = pyo.Param(initialize=2, mutable=True)
    angles = ("sin", "cos", "tan", "sinh", "cosh", "tanh", "asin", "acos", "atan", "asinh", "atanh")
    names = ("exp", "log", "log10", "sqrt", *angles)
    m.e = pyo.Expression(expr=a * b - c)
    terms = [
        *(getattr(pyo, name)(a * b) for name in names),
        *(pyo.acosh(1 + a), pyo.ceil(9 * a), pyo.floor(9 * b), abs(a - b), m.e**3, m.e / (1 + m.e**2), -m.e),
        *(a**b, 2**a, a**1.5, (a - 2) ** -2, (a - 2) ** 12, (a - 1) ** m.p, a ** (m.p - 1), 3 / a, (a + 1) * (b - 2)),
        *(MaxExpression((a, b, 0.5)), MinExpression((a * c, b)), pyo.Expr_if(m.p >= 3, a * b, b * c)),
        *(pyo.Expr_if(test, a, b * c) for test in (a <= b, a > c, a == b, pyo.inequality(0.3, a, 0.6))),
    ]
    m.c = pyo.Constraint(range(len(terms)), rule=lambda m, i: 1.5 * terms[i] / m.p - c >= -40)
    assert not assert_agrees(m, count=8).linearity.form


@pytest.mark.parametrize("seed", range(3))
def test_random_expressions_give_pyomos_value(seed, untried):
    rng = np.random.default_rng(seed)
    m = small_model()
    m.k = pyo.Var(initialize=0.7)
    m.k.fix()
    parts = [*m.x.values(), m.k]
    ways = [
        lambda a, b: a + rng.normal() * b,
        lambda a, b: 2 - a - b,
        lambda a, b: a * b,
        lambda a, b: a / (2 + pyo.sin(b)),
        lambda a, b: (a - b) ** 2 / 3,
    ]
    m.c = pyo.ConstraintList()
    for _ in range(14):
        parts.append(ways[rng.integers(len(ways))](*(parts[at] for at in rng.integers(len(parts), size=2))))
        m.c.add(parts[-1] == m.x[0] + 1 if rng.random() < 0.3 else parts[-1] <= m.x[1])
    assert_agrees(m)


def test_a_nearly_linear_model_names_its_term_and_stays_short(untried):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(400), domain=pyo.Binary)
    m.f = pyo.Objective(expr=sum(m.x.values()))
    m.g = pyo.Objective(expr=-m.x[0])
    m.c = pyo.Constraint(range(399), rule=lambda m, i: m.x[i] * m.x[i + 1] + m.x[0] <= 1)
    model = load_object(m)
    assert model.linearity.obstacles == ("x[0]*x[1] in c[0] (and 398 more there)",)
    assert model.structure.degrees.tolist() == [1, 1] + [2] * 399
    assert len(model.source.trace.program.jaxpr.eqns) < 100


def test_the_front_of_a_curved_model_is_exact():
    m = pyo.ConcreteModel()
    m.x = pyo.Var([1, 2], bounds=(0, 2))
    m.disc = pyo.Constraint(expr=m.x[1] ** 2 + m.x[2] ** 2 <= 1)
    m.f = pyo.Objective([1, 2], rule=lambda m, i: m.x[i], sense=pyo.maximize)
    result = mmdn.solve(m, mu=12, seed=1)
    np.testing.assert_allclose(np.hypot(*result.f.T), 1, atol=1e-5)
    np.testing.assert_allclose(result.f.max(axis=0), 1, atol=1e-3)
    assert m.x[1].value is None


def test_deactivated_objectives_are_taken_from_a_list_alone_and_never_in_silence():
    m = small_model()
    m.goals = pyo.ObjectiveList()
    for variable in m.x.values():
        m.goals.add(variable).deactivate()
    model = load_object(m)
    assert model.description.objectives == ["f", "g"]
    assert "left out: goals[1], goals[2], goals[3]" in model.warnings[0]

    m.g.deactivate()
    model = load_object(m)
    assert model.description.objectives == ["goals[1]", "goals[2]", "goals[3]"]
    assert "all 3 of the ObjectiveList goals are taken, and not f, g" in model.warnings[0]

    m.del_component(m.goals)
    assert load_object(m).description.objectives == ["f"]
    m.f.deactivate()
    with pytest.raises(InputError, match=r"no active objective. .* activate\(\) .* of f"):
        load_object(m)


def with_derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.y = pyo.Var(m.t, bounds=(0, 1))
    m.slope = DerivativeVar(m.y)
    m.ode = pyo.Constraint(m.t, rule=lambda m, t: m.slope[t] == m.x[0])


def with_disjunction(m):
    m.either = Disjunction(expr=[[m.x[0] <= 0.2], [m.x[0] >= 0.7]])


def with_logic(m):
    m.truth = pyo.BooleanVar([1, 2])
    m.rule = pyo.LogicalConstraint(expr=m.truth[1].implies(m.truth[2]))


def with_external(m):
    m.outside = pyo.ExternalFunction(lambda a: a)
    m.c = pyo.Constraint(expr=m.outside(m.x[0]) + m.x[1] <= 1)


def with_empty_param(m):
    m.p = pyo.Param(mutable=True)
    m.c = pyo.Constraint(expr=m.p * m.x[0] + m.x[1] <= 1)


def with_broken_constant(m):
    m.x[2].fix(0.5)
    m.c = pyo.Constraint(expr=m.x[2] >= 0.6)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda m: m.add_component("s", pyo.SOSConstraint(var=m.x, sos=1)), "SOSConstraint s.*binary"),
        (with_derivative, "DerivativeVar slope.*dae.finite_difference"),
        (with_disjunction, "Disjunction either.*gdp.bigm"),
        (with_logic, "LogicalConstraint rule.*logical_to_disjunctive"),
        (with_external, "c calls the ExternalFunction outside"),
        (with_empty_param, "cannot compute c: .*Param"),
        (with_broken_constant, "c can never hold.* 0.5 where it must be at least 0.6"),
        (lambda m: m.x[1].fix(), "cannot compute g"),
        (lambda m: m.x.fix(0.5), "no free variable"),
        (lambda m: m.x[1].setlb(3), r"x\[1\] has a lower bound of 3"),
        (lambda m: m.g.set_value(np.nan * m.x[1]), "g holds a number that is NaN"),
        (lambda m: m.g.set_value(pyo.log(m.x[1] - 2)), "'g' is NaN or infinite at all"),
        (lambda m: setattr(m.x[1], "domain", pyo.Any), r"x\[1\]"),
        (lambda m: (m.del_component(m.g), m.del_component(m.f)), "no active objective.*Add an Objective"),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(change, words):
    m = small_model()
    change(m)
    with pytest.raises(InputError, match=words):
        load_object(m)


@pytest.mark.parametrize(
    ("change", "transformation"),
    [
        (with_derivative, "dae.finite_difference"),
        (with_disjunction, "gdp.bigm"),
        (with_logic, "contrib.logical_to_disjunctive"),
    ],
)
def test_the_advised_transformations_give_models_that_are_taken(change, transformation):
    m = small_model()
    change(m)
    pyo.TransformationFactory(transformation).apply_to(m)
    model = assert_agrees(m, count=1)
    assert model.linearity.form
    assert model.description.constrained


def test_other_kinds_of_model_and_the_client_say_what_to_do():
    with pytest.raises(InputError, match="create_instance"):
        mmdn.solve(pyo.AbstractModel())
    with pytest.raises(InputError, match=r"pyomo\.kernel"):
        mmdn.solve(pyomo.kernel.block())
    with pytest.raises(InputError, match="Pyomo model cannot be sent"):
        submission_of(small_model(), None, {}, {}, {})


def test_a_script_gives_its_front_without_its_solver(tmp_path):
    script = "solver = pyo.SolverFactory('glpk')\nsolver.solve(model)\nprint(pyo.value(model.a))\n"
    (tmp_path / "knapsack.py").write_text(KNAPSACK + script)
    result = mmdn.solve(tmp_path / "knapsack.py", parameters={"ROOM": 10}, seed=1)
    x = np.array(list(itertools.product([0, 1], repeat=4)))
    totals = (x @ [[1, 7], [2, 6], [6, 3], [9, 1]])[x @ [3, 4, 5, 6] <= 10]
    assert sorted(result.f.tolist()) == sorted(moocore.filter_dominated(totals, maximise=True).tolist())
    assert any("calls a solver from line 10" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        (KNAPSACK + "other = model.clone()\n", "problem = model or problem = other", 9),
        (KNAPSACK + "pyo.SolverFactory('glpk').solve(model)\nmodel.x[0].fix(1)\n", "change its model on line 10", 9),
        (KNAPSACK + "model.a.deactivate()\nmodel.b.deactivate()\n", "no active objective", 4),
        ("from pyomo.environ import *\ndef build():\n    return ConcreteModel()\n", r"problem = build\(", 2),
    ],
)
def test_a_doubtful_file_is_asked_about(text, words, line):
    with pytest.raises(InputError, match=words) as caught:
        load_python(text, "model.py")
    assert caught.value.line == line


def test_a_file_chooses_by_the_name_problem_or_by_its_own_functions():
    chosen = load_python(KNAPSACK + "problem = model.clone()\nproblem.room.deactivate()\nmaximize = [1, 0]\n", "m.py")
    assert not chosen.description.constrained
    assert "'maximize' on line 11" in chosen.warnings[0]
    functions = KNAPSACK + "bounds = [(0, 1)]\ndef objectives(x):\n    return x[0], -x[0]\n"
    assert load_python(functions, "m.py").description.variables == ["x1"]


@pytest.mark.slow
def test_pyomo_is_imported_only_by_those_who_use_it():
    subprocess.run([sys.executable, "-c", "import sys, mmdn.solving; assert 'pyomo' not in sys.modules"], check=True)
