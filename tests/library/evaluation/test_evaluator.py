"""Every view of a model, against JAX's derivatives of that view written out by hand."""

import gc
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mmdn import Problem
from mmdn.core.arrays import ROUNDING
from mmdn.core.points import FEASIBLE
from mmdn.evaluation.rows import RowMap
from mmdn.evaluation.scaling import Scaling, estimate_units, find_least_units
from tests.support.evaluators import make_evaluator


def objectives(x):
    return jnp.array([jnp.sin(x[0] * x[1]) + x[2] ** 2, jnp.exp(x[0]) * x[2]])


def inequalities(x):
    return jnp.array([x[0] ** 3 - x[1], x[1] * x[2] ** 2])


def equalities(x):
    return jnp.array([jnp.cos(x @ x)])


PROBLEM = Problem(objectives, [(0, 2)] * 3, inequalities=inequalities, equalities=equalities, maximize=[False, True])
X = np.random.default_rng(0).uniform(0.2, 1.8, (4, 3))
UNITS = np.array([0.25, 2.0**-10, 8])
SIZES = (2, 2, 1)


def whole(x):
    return jnp.r_[objectives(x) * np.array([1, -1]), inequalities(x) / UNITS[:2], equalities(x) / UNITS[2]]


def confined(x):
    """f1 ≤ 3, and 1 ≤ f1 and -4 ≤ f2, in extents of 2 and 5."""
    rows = whole(x)
    limits = jnp.array([(rows[0] - 3) / 2, (1 - rows[0]) / 2, (-4 - rows[1]) / 5]) + FEASIBLE
    limits -= ROUNDING * (1 + np.array([3 / 2, 1 / 2, 4 / 5]))
    return jnp.r_[rows[:4], limits, rows[4:]]


REGION = RowMap.confined(SIZES, np.array([1, -4]), np.array([3, np.inf]), np.array([2, 5]))
VIEWS = {
    "whole": (None, whole, (2, 2, 1)),
    "relaxed": (RowMap.relaxed(SIZES, keep_equalities=True), lambda x: whole(x)[np.array([0, 1, 4])], (2, 0, 1)),
    "unconstrained": (RowMap.relaxed(SIZES, keep_equalities=False), lambda x: whole(x)[:2], (2, 0, 0)),
    "confined": (REGION, confined, (2, 5, 1)),
}


def scaled_evaluator(problem=PROBLEM):
    evaluator = make_evaluator(problem, len(X))
    return evaluator.with_scaling(Scaling(evaluator.variables, UNITS))


@pytest.mark.parametrize("name", VIEWS)
def test_a_view_has_the_values_and_derivatives_of_its_own_rows(name):
    rows, function, sizes = VIEWS[name]
    evaluator = scaled_evaluator().with_rows(rows) if rows else scaled_evaluator()
    rng = np.random.default_rng(1)
    weights = rng.normal(size=(len(X), sum(sizes)))
    directions = rng.normal(size=X.shape)
    derivatives = jax.jit(jax.vmap(lambda x: (function(x), jax.jacfwd(function)(x), jax.hessian(function)(x))))
    values, jacobians, hessians = derivatives(X)
    weighted = np.einsum("mc,mcij->mij", weights, hessians)

    points = evaluator.values(X)
    assert (points.f.shape[1], points.g.shape[1], points.h.shape[1]) == evaluator.sizes == sizes
    np.testing.assert_allclose(np.hstack([points.f, points.g, points.h]), values, rtol=1e-12)
    np.testing.assert_allclose(evaluator.jacobians(X), jacobians, rtol=1e-10)
    np.testing.assert_allclose(evaluator.hessians(X), hessians, rtol=1e-10)
    np.testing.assert_allclose(evaluator.weighted_hessians(X, weights), weighted, rtol=1e-10)
    products = np.einsum("mij,mj->mi", weighted, directions)
    np.testing.assert_allclose(evaluator.hessian_vectors(X, weights, directions), products, rtol=1e-10)


def test_each_listener_sees_the_points_in_its_own_rows_and_units():
    outer_seen = []
    inner_seen = []
    outer = scaled_evaluator().with_listener(outer_seen.append)
    inner = outer.with_rows(REGION)
    inner = inner.with_scaling(Scaling(inner.variables, inner.scaling.units / 4)).with_listener(inner_seen.append)
    inner.values(X)
    np.testing.assert_allclose(outer_seen[0].g, jax.vmap(whole)(X)[:, 2:4])
    np.testing.assert_allclose(inner_seen[0].g, 4 * jax.vmap(confined)(X)[:, 2:7])
    assert outer.meter.evaluations.f == inner.meter.evaluations.f == len(X)


def test_another_scaling_changes_no_held_point_and_tells_no_former_listener():
    seen = []
    first = scaled_evaluator().with_listener(seen.append)
    held = first.values(X)
    second = first.with_scaling(Scaling(first.variables, UNITS / 16))
    np.testing.assert_array_equal(second.scaling.convert(held, first.scaling).g, second.values(X).g)
    assert len(seen) == 1
    np.testing.assert_array_equal(first.values(X).g, held.g)


def test_an_undefined_point_is_undefined_in_every_view():
    problem = Problem(
        lambda x: objectives(x) + jnp.log(x[0] - 1), [(0, 2)] * 3, inequalities=inequalities, equalities=equalities
    )
    points = scaled_evaluator(problem).with_rows(REGION).values(np.array([[0.5, 1, 1], [1.5, 1, 1]]))
    assert (np.hstack([points.f, points.g, points.h])[0] == np.inf).all()
    assert np.isfinite(points.violation).tolist() == [False, True]


def test_the_first_batch_alone_gives_the_units():
    problem = Problem(lambda x: (x[0], -x[0]), [(0, 1)], inequalities=lambda x: 1e-4 * x[0])
    evaluator = make_evaluator(problem, 5)
    evaluator.values(np.full((5, 1), 0.7))
    evaluator.values(np.full((5, 1), 1e-9))
    assert evaluator.scaling.units.tolist() == [2.0**-14]


def test_a_unit_is_a_power_of_two_below_the_lower_quartile_and_at_most_1():
    sizes = np.arange(1.0, 9)
    noise = np.tile([0, 2e-16], 4)
    values = np.c_[-1e-3 * sizes, 1e6 * sizes, noise, np.zeros(8)]
    assert estimate_units(values).tolist() == [2.0**-9, 1, 1, 1]


def test_the_least_unit_covers_the_rounding_of_a_constraints_terms():
    x = np.array([[1e12, 2e12]])
    least, none = find_least_units(x, np.array([[[1.0, -1], [0, 0]]]))
    rounding = 3e12 * np.finfo(float).eps
    assert rounding < least * FEASIBLE < 8 * rounding
    assert none == 0


def test_a_finished_run_lets_go_of_its_points_without_the_collector():
    class Listener:
        def __call__(self, points):
            pass

    listener = Listener()
    evaluator = make_evaluator(PROBLEM, 4).with_listener(listener)
    assert not evaluator.polynomials.convex
    gone = weakref.ref(listener)
    gc.disable()
    try:
        del evaluator, listener
        assert gone() is None
    finally:
        gc.enable()
