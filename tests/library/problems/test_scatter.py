"""Scatter as it is declared, its distributions, and the statistics of formulas, against SciPy and closed forms."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import mmdn
from mmdn.loading.files import load_python
from mmdn.problems.formulas.program import check_formulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.values import explain_designs
from mmdn.problems.linear.from_formulas import describe_formulas
from mmdn.problems.scatter.backend import NUMPY
from mmdn.problems.scatter.declaration import Scatter
from mmdn.problems.scatter.distributions import realise

PLAN = {
    "tables": {"hours": [{"demand": 10, "spread": 1}, {"demand": 20, "spread": 3}]},
    "variables": [{"name": "a", "lower": 0, "upper": 5}, {"name": "metal", "options": ["steel", "brass"]}],
    "definitions": {"u": 1},
    "objectives": [{"name": "up", "formula": "a * u"}, {"name": "down", "formula": "metal.steel - a"}],
}
FILE = "bounds = [(0, 1), (0, 1)]\nvariable_names = ['a', 'b']\ndef objectives(x): return x\n"


def make_weibull(mean, sd):
    shape = optimize.brentq(lambda k: stats.weibull_min(k).std() / stats.weibull_min(k).mean() - sd / mean, 0.5, 50)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


@pytest.mark.parametrize(
    ("entry", "make_reference"),
    [
        ({"tolerance": 6}, lambda: stats.norm(10, 2)),
        ({"distribution": "uniform", "tolerance": "20%"}, lambda: stats.uniform(8, 4)),
        ({"distribution": "triangular", "tolerance": 2}, lambda: stats.triang(0.5, 8, 4)),
        ({"distribution": "lognormal", "sd": "20%"}, lambda: stats.lognorm(np.log(1.04) ** 0.5, scale=10 / 1.04**0.5)),
        ({"distribution": "Weibull", "sd": 2}, lambda: make_weibull(10, 2)),
        ({"distribution": "gumbel", "sd": np.pi / 6**0.5}, lambda: stats.gumbel_r(10 - np.euler_gamma)),
    ],
)
def test_each_distribution_has_scipys_quantiles_far_into_both_tails(entry, make_reference):
    scatter = Scatter(**entry)
    u = np.linspace(-5, 5, 11)
    values = realise(scatter, 10.0, scatter.share or scatter.amount, u, NUMPY)
    np.testing.assert_allclose(values, make_reference().ppf(special.ndtr(u)), rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("expected((a * u)^2)", 4 * 1.09),
        ("deviation(a * u + sum(hours.demand))", np.sqrt(0.36 + 1 + 9)),
        ("percentile(a * u - hours.demand[2], 99.9)", stats.norm(-18, np.sqrt(9.36)).ppf(0.999)),
        ("percentile(exp(u), 5)", np.exp(stats.norm(1, 0.3).ppf(0.05))),
        ("1 - chance(sum(hours.demand) <= 45)", stats.norm(30, np.sqrt(10)).sf(45)),
        ("chance(0.7 <= u <= 1.6)", special.ndtr(2) - special.ndtr(-1)),
        ("chance(u > 1.3 or hours.demand[1] > 12)", 1 - special.ndtr(1) * special.ndtr(2)),
        ("product(chance(hours.demand <= 11))", special.ndtr(1) * special.ndtr(-3)),
        ("expected(if(u > 2.05, 1e6, 0))", 1e6 * special.ndtr(-3.5)),
        ("deviation(if(u > 2.05, 1, 0))", np.sqrt(special.ndtr(-3.5) * special.ndtr(3.5))),
        ("expected(if(sum(hours.demand) > 42, u, 0))", stats.norm(30, np.sqrt(10)).sf(42)),
        ("expected(if(u < 0.1 or u > 2.2, 1, 0))", special.ndtr(-3) + special.ndtr(-4)),
        ("expected(if(u > 1.9 or hours.demand[1] > 13, 1, 0))", 1 - special.ndtr(3) ** 2),
        ("expected(a * sum(if(hours.demand > 13.5, 0, 1)))", 2 * (special.ndtr(3.5) + special.ndtr(-6.5 / 3))),
        ("expected(sum(max(hours.demand - 26, 0)))", 3 * (stats.norm.pdf(2) - 2 * special.ndtr(-2))),
        ("expected(abs(u - 1))", 0.3 * np.sqrt(2 / np.pi)),
        ("expected(floor(u / 2 + 0.05))", special.ndtr(-3) - special.ndtr(-1.1 / 0.3)),
    ],
)
def test_a_statistic_has_its_closed_form(formula, expected):
    scatter = {"u": {"sd": 0.3}, "hours.demand": {"sd": "hours.spread"}}
    spec = FormulaProblem(**PLAN | {"scatter": scatter, "definitions": {"u": 1, "figure": formula}})
    assert describe_formulas(spec).nonzeros is None
    assert explain_designs(spec, np.array([[2.0, 0.0]]))["definitions"]["figure"][0] == pytest.approx(
        expected, rel=3e-3
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"scatter": {"a": {"sd": -1}}}, "cannot be negative"),
        ({"scatter": {"a": {"sd": "-hours.spread[1]"}}}, "cannot be negative"),
        ({"scatter": {"a": 0.1}}, "whether this is a deviation or a tolerance"),
        ({"scatter": {"a": {"sd": 1, "tolerance": 3}}}, "either sd or tolerance"),
        ({"scatter": {"hours.demands": {"sd": 1}}}, "Did you mean 'hours.demand'"),
        ({"scatter": {"a": {"distribution": "lognormal", "sd": 1}}}, "can be 0"),
        ({"scatter": {"a": {"sd": "hours.spread"}}}, "runs over"),
        ({"scatter": {"metal": {"sd": 1}}}, "'metal', which is no number"),
        ({"constraints": ["expected(a) <= 1"]}, "needs something that scatters"),
        ({"scatter": {"u": {"sd": 1}}, "constraints": ["chance(u == 1) >= 0.5"]}, "For a range"),
        ({"scatter": {"u": {"sd": 1}}, "outputs": ["wear"]}, "outputs cannot"),
    ],
)
def test_a_mistake_in_the_scatter_is_named(changes, message):
    with pytest.raises(mmdn.InputError, match=message):
        mmdn.solve(PLAN | changes)


def test_each_row_of_a_column_is_a_quantity():
    spec = FormulaProblem(**PLAN, scatter={"hours.demand": {"sd": 1}}, constraints=["a <= hours.demand"])
    assert check_formulas(spec).scatter == ["hours.demand[1]", "hours.demand[2]"]


def test_a_files_scatter_is_ours_only_if_it_looks_so():
    assert load_python(FILE + "scatter = {'b': {'sd': 0.1}}", "f.py").description.scatter == ["b"]
    assert load_python(FILE + "scatter = 0.2\nwide = 2 * scatter", "f.py").description.scatter == []
    with pytest.raises(mmdn.InputError, match="count from 0 to 1"):
        load_python(FILE + "scatter = {2: {'sd': 0.1}}", "f.py")
