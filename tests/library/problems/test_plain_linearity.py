"""Plain NumPy that JAX cannot trace is proved linear on symbols, and never from its values."""

import contextlib
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import mmdn
from mmdn.loading.functions import recheck
from mmdn.loading.problem import get_model
from mmdn.problems.linear import from_symbols, symbols

RNG = np.random.default_rng(0)
C = RNG.normal(size=6)
A = RNG.normal(size=(3, 6)) * (RNG.random((3, 6)) < 0.6)
TABLE = pd.DataFrame({"price": C})
BOUNDS = [(0, 1)] * 6


def make_model(function, bounds=BOUNDS, **keywords):
    """The first step is one that JAX cannot trace."""

    def objectives(x):
        return np.array([x[0] + 1, 2 * x[1]]), function(x)

    return get_model(mmdn.Problem(objectives, bounds, **keywords))


def change_a_view(x):
    view = x[:3]
    view *= 2
    x[5] = x[0] - 4
    return x


def fill_in(x):
    level = np.zeros_like(x)
    for t in range(1, len(x)):
        level[t] = 0.9 * level[t - 1] + x[t]
    return level


LINEAR = [
    lambda x: np.array([C @ x, x @ C, x.dot(C), C.dot(x), np.dot(list(C), x)]),
    lambda x: np.concatenate([np.dot(A, x) - 1, x @ A.T, [np.sum(x), np.mean(x)], A.dot(x[::-1] / 3)]),
    lambda x: [
        sparse.csr_array(A) @ x,
        x @ sparse.coo_array(A.T),
        sparse.csc_matrix(A) * x,
        sparse.csr_matrix(A).dot(x),
    ],
    lambda x: [sparse.csr_array(A[:2, :3]) @ x.reshape(3, 2), x.reshape(2, 3) @ sparse.csr_array(A)],
    lambda x: [x.reshape(2, 3).sum(axis=0), np.sum(x.reshape(2, 3).T, 0, keepdims=True), x.reshape(3, 2).mean(1)],
    lambda x: [np.cumsum(x), np.diff(x), np.roll(x, 1), np.r_[x[1:], 3], np.where(C > 0, x, 2), x[C > 0]],
    lambda x: [sum(c * v for c, v in zip(C, x, strict=True)), 7, np.float32(2) - x[0] ** 1, C * x[2], np.sum(C @ x)],
    lambda x: [np.einsum("ij,j", A, x), np.array(A @ x) - x[:3], np.mean([x[0], x[3]]), x.astype(float)],
    lambda x: [TABLE.price @ x, TABLE.price.to_numpy() @ x],
    change_a_view,
    fill_in,
]


@pytest.mark.parametrize("function", LINEAR)
def test_the_form_gives_the_functions_values(function):
    model = make_model(function)
    assert model.description.derivatives == "numerical"
    form = model.linearity.form
    assert form
    for x in RNG.normal(size=(3, 6)) * 100:
        np.testing.assert_allclose(form.evaluate(x), model.source.calls.at(x).values[0], atol=1e-10)


def test_named_arrays_rows_and_catalogues_are_proved_too():
    def objectives(x):
        return np.column_stack([x["a"] @ C[:2] + x["b"], -x["b"]])

    problem = mmdn.Problem(
        objectives, {"a": ([0, 0], 1), "b": (0, 9)}, vectorized=True, allowed_values={"b": [2, 5, 9]}
    )
    form = get_model(problem).linearity.form
    z = form.columns.encode(np.array([[0.5, 0.25, 5]]))
    np.testing.assert_allclose(form.evaluate(z), [[C[0] / 2 + C[1] / 4 + 5, -5]])


def swallow(use, errors):
    def function(x):
        fee = 0
        with contextlib.suppress(errors):
            fee = use(x)
        return x[0] + fee

    return function


def catch_numpys_refusal(x):
    try:
        return np.interp(np.array([x[0]]), [0, 0.99999, 1], [0, 0, 5])
    except Exception:
        return 0


# Most are linear at every point that is tried.
NOT_LINEAR = [
    lambda x: x[0] + (5 if x[1] > 0.99999 else 0),
    lambda x: x[0] + (5 if x[1] == 0.5 else 0),
    lambda x: x[0] + {0.5: 5}.get(x[1], 0),
    lambda x: np.maximum(x, 1e-9),
    lambda x: x.clip(1e-9, 2),
    lambda x: abs(x[0] - 1e-9),
    lambda x: x[0] + 1e-14 * x[1] * x[2],
    lambda x: x[0] + 1e-14 * (x @ x),
    lambda x: x[0] + 1e-14 / x[1],
    lambda x: x[0] + 1e-14 * x[1] ** 2,
    lambda x: x[0] + math.floor(x[1]),
    lambda x: x[0] + x.astype(int),
    lambda x: x[0] + np.array([x[1]]).astype(int),
    lambda x: x[0] + np.sum(x, dtype=int),
    lambda x: x % 1,
    lambda x: x[0] + ("e-" in f"{x[1]}"),
    lambda x: x[0] + ("e-" in str(x)),
    lambda x: np.where(x, x, 3),
    lambda x: x[0] + np.random.default_rng().random(),
    lambda x: x[0] + isinstance(x[0], float),
    swallow(lambda x: 5 * (x[1] > 0.99999), Exception),
    swallow(lambda x: 5 * (x[1] > 0.99999), BaseException),
    catch_numpys_refusal,
]


@pytest.mark.parametrize("function", NOT_LINEAR)
def test_any_other_use_gives_no_proof(function):
    assert make_model(function).linearity.form is None


def test_a_simulator_never_gets_a_symbol():
    seen = []

    def simulate(x):
        seen.append(np.asarray(x))
        return seen[-1][:2]

    assert get_model(mmdn.Problem(simulate, BOUNDS)).linearity.form is None
    assert [x.dtype for x in seen] == [float]


def test_a_symbol_that_is_kept_acts_as_its_number():
    history = []

    def objectives(x):
        history.append((np.array([C @ x, x[0]]), A @ x))
        return history[-1][0]

    mmdn.Problem(objectives, BOUNDS)
    (plain, plain_rows), (kept, kept_rows) = history
    np.testing.assert_allclose(np.array(kept, float), plain)
    np.testing.assert_allclose(np.exp(kept_rows), np.exp(plain_rows))
    assert f"{max(kept[0], kept[1]) + 1:.6f}" == f"{plain.max() + 1:.6f}"
    assert pickle.loads(pickle.dumps(kept[0])) == pytest.approx(plain[0])


def test_each_run_proves_it_again_and_counts_those_calls():
    price = [2.0]
    calls = []

    def function(x):
        calls.append(1)
        return price[0] * x[2]

    model = make_model(function)
    price[0] = 3.0
    calls.clear()
    again, count = recheck(model, seed=1, most_calls=10)
    assert again.linearity.form.matrix[2, 2] == 3
    assert count == len(calls) == 2
    unproved, count = recheck(model, seed=1, most_calls=1)
    assert (unproved.linearity.form, unproved.description.nonzeros, count) == (None, None, 0)


@pytest.mark.parametrize(
    ("module", "limit"),
    [(symbols, "_MOST_WORK"), (from_symbols, "_MOST_SECONDS"), (from_symbols, "_SLOWEST_CALL_SECONDS")],
)
def test_the_cost_is_bounded(monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 0)
    assert make_model(np.sum).linearity.form is None
