from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

from mmdn import Problem
from mmdn.core.frame import Frame
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel
from mmdn.strategies.published.lagrangian import Expansion, Lagrangian
from tests.support.evaluators import make_unscaled_evaluator
from tests.support.mmd import kernel_matrix, mmd2

THETA = 1.7
every_kernel = pytest.mark.parametrize("name", ["gaussian", "laplace", "matern52"])


def sets(seed):
    rng = np.random.default_rng(seed)
    return rng.random((6, 3)), rng.random((5, 3))


@partial(jax.jit, static_argnums=0)
def autodiff(name, y, reference):
    def value(at):
        return mmd2(name, THETA, at, reference)

    return value(y), jax.grad(value)(y), jax.hessian(value)(y)


def assert_matches_autodiff(name, y, reference):
    discrepancy = Discrepancy(Kernel(name, THETA), reference)
    value, gradient, hessian = autodiff(name, y, reference)
    assert_allclose(discrepancy(y), value, atol=1e-14)
    assert_allclose(discrepancy.derivatives(y).gradient, gradient, atol=1e-14)
    assert_allclose(discrepancy.derivatives(y).dense(), hessian, atol=1e-13)


@pytest.mark.parametrize(
    ("name", "k"),
    [
        ("gaussian", np.exp(-2 * 0.25)),
        ("laplace", np.exp(-2 * 0.7)),
        ("matern52", (1 + 5**0.5 + 5 / 3) * np.exp(-(5**0.5))),
    ],
)
def test_two_single_points_give_the_closed_form(name, k):
    assert Discrepancy(Kernel(name, 2), np.zeros((1, 2)))(np.array([[0.3, -0.4]])) == pytest.approx(2 - 2 * k)


@every_kernel
def test_value_and_derivatives_match_autodiff(name):
    for seed in range(5):
        assert_matches_autodiff(name, *sets(seed))


@every_kernel
def test_tied_coordinates_and_coincident_points_match_autodiff(name):
    y, reference = sets(0)
    y[1, 0], y[2], y[4], y[5, 1:] = y[0, 0], y[3], reference[0], reference[1, 1:]
    assert_matches_autodiff(name, y, reference)


@every_kernel
def test_a_point_exerts_no_force_on_itself(name):
    derivatives = Discrepancy(Kernel(name, THETA), np.full((1, 2), 1e3)).derivatives(np.zeros((1, 2)))
    assert not derivatives.gradient.any()
    assert not derivatives.dense().any()


@every_kernel
def test_a_set_is_at_no_distance_from_itself(name):
    y, _ = sets(0)
    discrepancy = Discrepancy(Kernel(name, THETA), y[::-1])
    assert discrepancy(y) == pytest.approx(0, abs=1e-15)
    assert_allclose(discrepancy.derivatives(y).gradient, 0, atol=1e-15)


@every_kernel
def test_derivatives_of_some_rows_are_those_rows_of_the_whole(name):
    (y, reference), rows = sets(1), np.array([4, 0, 3])
    _, gradient, hessian = autodiff(name, y, reference)
    part = Discrepancy(Kernel(name, THETA), reference).derivatives(y, rows)
    assert_allclose(part.gradient, gradient[rows], atol=1e-14)
    assert_allclose(part.dense(), np.asarray(hessian)[rows][:, :, rows], atol=1e-13)


@every_kernel
def test_diagonal_and_coupling_multiply_as_the_hessian_does(name):
    (y, reference), moves = sets(2), sets(3)[0]
    derivatives = Discrepancy(Kernel(name, THETA), reference).derivatives(y)
    product = np.einsum("mij,mj->mi", derivatives.diagonal, moves) + derivatives.coupling @ moves
    assert_allclose(product, np.tensordot(autodiff(name, y, reference)[2], moves), atol=1e-13)


@every_kernel
def test_a_share_changes_as_the_whole_does_when_its_point_alone_moves(name):
    (y, reference), rows, positions = sets(4), np.array([5, 1, 2]), sets(5)[0][:3]
    discrepancy = Discrepancy(Kernel(name, THETA), reference)
    changes = discrepancy.shares(y, rows, positions) - discrepancy.shares(y, rows, y[rows])
    for row, position, change in zip(rows, positions, changes, strict=True):
        moved = y.copy()
        moved[row] = position
        assert_allclose(change, autodiff(name, moved, reference)[0] - autodiff(name, y, reference)[0], atol=1e-14)


@every_kernel
def test_the_kernel_is_negligible_beyond_its_reach_but_not_well_within_it(name):
    kernel = Kernel(name, THETA)
    for negligible in (1e-4, 1e-10, 1e-16):
        offsets = kernel.reach(negligible) * np.array([[1.000001, 0], [0.7, 0]])
        beyond, within = kernel_matrix(name, THETA, offsets, np.zeros((1, 2))).ravel()
        assert beyond < negligible < within


@every_kernel
def test_skipping_pairs_beyond_the_reach_costs_no_more_than_is_negligible(name):
    y, reference = (8 * points for points in sets(6))
    discrepancy = Discrepancy(Kernel(name, THETA), reference, negligible=1e-5)
    derivatives = discrepancy.derivatives(y)
    value, gradient, _ = autodiff(name, y, reference)
    assert len(derivatives.coupling.rows) < 6 * 5
    assert_allclose(discrepancy(y), value, rtol=0, atol=4e-5)
    assert_allclose(derivatives.gradient, gradient, rtol=0, atol=4e-5)


def objectives(x):
    return jnp.array([x[0] * jnp.exp(x[1]) + x[3] ** 2, jnp.sin(x[0] * x[2]) - x[1] * x[3]])


def equality(x):
    return x[0] * x[1] + x[2] ** 3 - 0.3


PROBLEM = Problem(objectives, [(-2, 2)] * 4, equalities=equality)


@every_kernel
def test_derivatives_through_a_problem_match_autodiff(name):
    rng = np.random.default_rng(7)
    x, reference, multipliers = rng.random((3, 4)), rng.random((5, 2)), rng.normal(size=(3, 1))
    frame, evaluator = Frame(np.array([0.1, -1.0]), np.array([2.0, 0.5])), make_unscaled_evaluator(PROBLEM, 3)
    expansion = Expansion.of(evaluator, evaluator.values(x), frame)
    lagrangian = Lagrangian(expansion, Discrepancy(Kernel(name, THETA), reference), multipliers)

    def value(flat):
        at = flat.reshape(x.shape)
        distance = mmd2(name, THETA, frame(jax.vmap(objectives)(at)), reference)
        return distance + multipliers[:, 0] @ jax.vmap(equality)(at)

    gradient, hessian = jax.jit(lambda at: (jax.grad(value)(at), jax.hessian(value)(at)))(x.ravel())
    assert_allclose(lagrangian.slope(multipliers).ravel(), gradient, atol=1e-13)
    assert_allclose(np.tril(lagrangian.hessian.triangle()), np.tril(hessian), atol=1e-12)
    assert_allclose(lagrangian.hessian.diagonal, np.diag(hessian), atol=1e-12)
    assert_allclose(lagrangian.hessian @ x.ravel(), np.asarray(hessian) @ x.ravel(), atol=1e-12)
