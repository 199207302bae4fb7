"""A proved matrix gives the functions' own values, and what is not linear is never taken for it."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem
from mmdn.core.errors import InputError
from mmdn.loading.formulas import build_formula_model
from mmdn.loading.problem import get_model
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.linear import form as limits

RANDOM = np.random.default_rng(5)
A = RANDOM.normal(size=(3, 12))
CUBE = RANDOM.normal(size=(2, 3, 4))
PRICES = jnp.array([3.0, 1.5, 8.0])


def check_values(model):
    form = model.linearity.form
    assert form, model.linearity
    points = model.variables.at(np.random.default_rng(0).random((6, model.description.n_var)))
    x = model.variables.decoded(points)
    z = form.columns.encode(x)
    np.testing.assert_allclose(form.columns.decode(z), x)
    np.testing.assert_allclose(form.evaluate(z), [model.source.trace(point) for point in points], atol=1e-11)
    assert model.description.nonzeros == form.matrix.nnz


def load_python(function, **kinds):
    return get_model(Problem(lambda x: [x[0], x[1]], [(0, 2)] * 12, inequalities=function, **kinds))


LINEAR = {
    "numpy on the left": lambda x: A @ x - 1,
    "numpy on the right": lambda x: x @ A.T / 4,
    "a loop": lambda x: sum(A[0, i] * x[i] for i in range(12)),
    "sums": lambda x: jnp.append(x.reshape(3, 4).sum(0), x.reshape(3, 4).T.mean(0)),
    "batches": lambda x: jnp.einsum("abc,bc->ab", CUBE, x.reshape(3, 4)).ravel(),
    "batches, reversed": lambda x: jnp.einsum("bc,abc->ca", x.reshape(3, 4), CUBE).ravel(),
    "matrices": lambda x: (x.reshape(3, 4) @ CUBE[0].T + CUBE[1] @ x.reshape(4, 3)).ravel(),
    "running sums": lambda x: jnp.cumsum(x.reshape(3, 4), axis=0).ravel() + jax.lax.cumsum(x, reverse=True),
    "moves": lambda x: jnp.roll(x, 2) - x[::-1] + jnp.pad(jnp.diff(x), (1, 0)) + jnp.tile(jnp.split(x, 2)[1], 2),
    "indices": lambda x: x[np.array([3, 3, -1])] + jnp.stack([x[0], 2.0, x[5]]),
    "updates": lambda x: x.at[2].set(7).at[np.array([1, 1, 4])].add(x[6:9]),
    "segments": lambda x: jax.ops.segment_sum(x, np.arange(12) % 5, 5),
    "masks": lambda x: jnp.where(A[0] > 0, x, -2 * x) * jnp.exp(A[1]),
    "a square that is not used": lambda x: jnp.append(x[:6] ** 2, x[6:])[6:],
}


@pytest.mark.parametrize("name", LINEAR)
def test_linear_python_is_proved(name):
    check_values(load_python(LINEAR[name], integrality=[False] * 11 + [True]))


def test_anything_of_one_catalogue_choice_or_binary_is_linear():
    def objectives(x):
        size, metal, opened, length, count = x
        fee = jnp.where(opened > 0.5, 40, 3)
        return [size**2 / jnp.sqrt(size) + PRICES[metal.astype(int)] + fee, length - jnp.round(count) + 1 / size]

    bounds = [(1, 9), (0, 2), (0, 1), (0, 5), (0, 7)]
    kinds = {"allowed_values": {0: [1, 2.5, 9]}, "categories": {1: ["a", "b", "c"]}}
    check_values(get_model(Problem(objectives, bounds, integrality=[False, False, True, False, True], **kinds)))


@pytest.mark.parametrize(
    ("function", "words"),
    [
        (lambda x: A @ x + x[0] * x[1], "a product of variables on line"),
        (lambda x: jnp.where(x.sum() > 23.9999, 100.0, 0.0) + x[0], "a condition on line"),
        (lambda x: x[0] * x[1] - x[2] * x[3], "a product"),
        (lambda x: x.max(), "max on line"),
        (lambda x: jnp.floor(x[11] / 2), "floor"),
        (lambda x: x.astype(jnp.float32).sum(), "precision"),
        (lambda x: PRICES[x[11].astype(int)], " on line"),
    ],
)
def test_a_term_that_is_not_linear_is_named(function, words):
    linearity = load_python(function, integrality=[False] * 11 + [True]).linearity
    assert linearity.form is None
    assert len(linearity.obstacles) == 1 and words in linearity.obstacles[0]


def load_formulas(*constraints):
    spec = {
        "tables": {
            "plants": [{"name": "a", "most": 3}, {"name": "b", "most": 5}],
            "hours": [{"d": d} for d in range(4)],
        },
        "variables": [
            {"name": "power", "over": ["hours", "plants"], "lower": 0, "upper": "plants.most"},
            {"name": "on", "over": "plants", "type": "binary"},
            {
                "name": "fuel",
                "over": "plants",
                "options": {"oil": {"co2": 3, "price": 2}, "gas": {"co2": 1, "price": 5}},
            },
            {"name": "size", "values": [2, 3, 7]},
            {"name": "x", "lower": 1, "upper": 9, "log": True},
            {"name": "n", "lower": -3, "upper": 9, "type": "integer"},
        ],
        "definitions": {"load": "sum(power, plants)", "net": "load - hours.d", "unused": "x^2*n"},
        "objectives": [{"name": "a", "formula": "sum(net)"}, {"name": "b", "formula": "3*x/2 - (n + 1)*2 + x"}],
        "constraints": constraints,
    }
    return build_formula_model(FormulaProblem.model_validate(spec))


@pytest.mark.parametrize(
    "constraint",
    [
        "power <= plants.most * on",
        "power - previous(power, hours, 2) <= average(previous(net, hours))",
        'power["a"] / 3 == net',
        "sum(fuel.co2 * fuel.price + fuel.oil) <= size^2 * ln(size)",
        "if(on == 1, plants.most, -1) + if(hours.d > 1, x, n) >= floor(n) + radians(x)",
    ],
)
def test_linear_formulas_are_proved(constraint):
    check_values(load_formulas(constraint))


@pytest.mark.parametrize("term", ["x * n", "max(power)", "size * x", "abs(net)", "if(on == 1, x, 0)", "1 / x"])
def test_the_term_in_the_way_is_quoted(term):
    linearity = load_formulas("power <= 4", f"n + {term} <= 2").linearity
    assert linearity.form is None
    assert linearity.obstacles == (f"{term} in constraints.1",)


def test_a_model_far_from_linear_names_nothing():
    linearity = load_formulas("x^2 + n^3 + exp(x) + sin(x) <= x*n").linearity
    assert (linearity.form, linearity.obstacles) == (None, ())


def test_a_matrix_beyond_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MOST_NONZEROS", 50)
    with pytest.raises(InputError, match="64 nonzero coefficients, and the limit is 50"):
        load_formulas("power <= sum(power)")
