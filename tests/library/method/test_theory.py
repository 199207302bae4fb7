"""The paper's claims about MMD's derivatives, with a counter-example for each that fails."""

import numpy as np
import pytest
from numpy.polynomial.hermite_e import hermegauss
from numpy.testing import assert_allclose
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

from mmdn import solve
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.mmd.kernels import Kernel

smooth_kernels = pytest.mark.parametrize("name", ["gaussian", "matern52"])


def derivatives(y, reference, name="gaussian", theta=1.0):
    return Discrepancy(Kernel(name, theta), np.array(reference, float)).derivatives(np.array(y, float))


def sine_gap(y, reference):
    """The largest difference between the sides of Lemma 1's condition for the first point, over many ω."""
    omegas = np.random.default_rng(0).normal(size=(2, 200))
    own, other = (np.sin((np.array(points) - y[0]) @ omegas).sum(axis=0) for points in (y, reference))
    return abs(own - other).max()


@pytest.mark.parametrize("name", ["gaussian", "laplace", "matern52"])
@pytest.mark.parametrize(
    ("y", "reference"),
    [
        ([(0.1, 0.2), (0.7, -0.3), (0.4, 0.9)], [(0.4, 0.9), (0.1, 0.2), (0.7, -0.3)]),
        ([(0, 0), (0.6, 0), (-0.6, 0)], [(0, 0), (0, 0.8), (0, -0.8)]),
    ],
    ids=["equal sets", "symmetric sets"],
)
def test_the_sine_condition_implies_stationarity(name, y, reference):
    assert sine_gap(y, reference) < 1e-14
    assert_allclose(derivatives(y, reference, name).gradient[0], 0, atol=1e-15)


def test_stationarity_does_not_imply_the_sine_condition():
    # Two reference points at a pull as hard as the neighbour at 1 pushes.
    a = brentq(lambda u: 2 * u * np.exp(-(u**2)) - np.exp(-1), 0, 0.5, xtol=1e-15)
    y, reference = [(0, 0), (1, 0)], [(a, 0), (a, 0)]
    assert a == pytest.approx(0.1908, abs=1e-4)
    assert_allclose(derivatives(y, reference).gradient[0], 0, atol=1e-14)
    assert sine_gap(y, reference) > 0.4


REFERENCE = np.array([(0.0, 2.5), (0.5, 1.0), (1.0, 0.5), (4.0, 0.0)])


def single_point_optimum(theta):
    """The offsets from the stationary point to the reference set, and the λ with ∇f₁ + λ∇f₂ = 0 there."""
    settings = {"variant": "published", "kernel": "gaussian", "theta": theta, "delta": 0, "normalize": False}
    result = solve("two_spheres", n_var=2, start=[(0.1, 0.1)], reference_set=REFERENCE, mu=1, n1=0, n2=30, **settings)
    (x1, x2), y = result.x[0], result.f[0]
    assert result.stop_reason == "converged"
    assert x1 == pytest.approx(x2, abs=1e-6)
    assert y[1] == pytest.approx(2 * (2 - np.sqrt(y[0] / 2)) ** 2)
    return REFERENCE - y, (1 - x1) / (1 + x1)


@pytest.mark.parametrize("theta", [0.01, 0.1, 0.5])
def test_a_single_point_stops_where_the_integrals_of_theorem_1_say(theta):
    offsets, multiplier = single_point_optimum(theta)
    nodes, weights = hermegauss(60)
    nu = np.stack(np.meshgrid(nodes, nodes), axis=2)
    density = np.sin(np.sqrt(2 * theta) * nu @ offsets.T).sum(axis=2) * np.outer(weights, weights)
    first, second = np.tensordot(density, nu)
    assert multiplier == pytest.approx(second / first, rel=1e-4)


def test_the_normal_passes_through_the_centre_of_mass_only_for_a_small_theta():
    def miss(theta):
        offsets, multiplier = single_point_optimum(theta)
        m1, m2 = offsets.mean(axis=0)
        return abs(m2 / m1 / multiplier - 1)

    assert miss(0.001) < 0.02
    assert miss(0.5) > 0.2


def moments(name, theta, k):
    """σ_min(C), m₂ and m₄ of the spectral measure, from the kernel's second and fourth derivatives at 0."""
    second, fourth = (2 * theta, 12 * theta**2) if name == "gaussian" else (5 / 3 * theta**2, 25 * theta**4)
    return second, k * second, k * (k + 2) * fourth / 3


def random_cases(name, dimensions):
    """Sets of equal size, from far closer together than the kernel's width to far wider apart."""
    rng = np.random.default_rng(1)
    for _ in range(200):
        shape, theta = (rng.integers(1, 7), rng.choice(dimensions)), 10 ** rng.uniform(-1, 1)
        y, reference = (rng.normal(size=shape) * 10 ** rng.uniform(-2.5, 0.5) for _ in range(2))
        yield y, reference, derivatives(y, reference, name, theta), moments(name, theta, shape[1])


def spreads(y, reference):
    """Each point's mean squared distance to Y and to R."""
    return (cdist(y, points, "sqeuclidean").mean(axis=1) for points in (y, reference))


def diagonal_bounds(y, reference, c, m2, m4):
    to_y, to_reference = spreads(y, reference)
    return 2 / len(y) * (c - m2 - m4 / 2 * to_reference), 2 / len(y) * (m2 - c + m4 / 2 * to_y)


def radius(y, reference, c, m2, m4):
    mu = len(y)
    return (2 / mu**2 * ((2 * mu - 1) * m2 - c) + m4 / mu * sum(spreads(y, reference))).max()


@smooth_kernels
def test_blocks_between_points_keep_their_bounds(name):
    for y, _, found, (c, m2, m4) in random_cases(name, [1, 2, 3]):
        between = ~np.eye(len(y), dtype=bool)
        values = np.linalg.eigvalsh(found.dense().transpose(0, 2, 1, 3))[between] * len(y) ** 2 / 2
        assert (values[:, 0] >= c - m4 / 2 * cdist(y, y, "sqeuclidean")[between] - 1e-9).all()
        assert (values[:, -1] <= m2 + 1e-9).all()


@smooth_kernels
def test_diagonal_blocks_and_the_whole_hessian_keep_their_bounds_with_two_or_more_objectives(name):
    for y, reference, found, constants in random_cases(name, [2, 3, 5]):
        lowest, highest = diagonal_bounds(y, reference, *constants)
        values = np.linalg.eigvalsh(found.diagonal)
        assert (values[:, 0] >= lowest - 1e-9).all()
        assert (values[:, -1] <= highest + 1e-9).all()
        whole = np.linalg.eigvalsh(found.dense().reshape(y.size, y.size))
        assert abs(whole).max() <= radius(y, reference, *constants) + 1e-9


def test_the_upper_bounds_fail_in_one_dimension():
    y, constants = np.zeros((1, 1)), moments("gaussian", 1.0, 1)
    assert derivatives(y, y).dense().item() == 4
    assert diagonal_bounds(y, y, *constants)[1] == 0
    assert radius(y, y, *constants) == 0


@smooth_kernels
def test_the_diagonal_bound_holds_in_one_dimension_with_the_missing_term(name):
    for y, reference, found, (c, m2, m4) in random_cases(name, [1]):
        lowest, highest = diagonal_bounds(y, reference, c, m2, m4)
        assert (found.diagonal.ravel() >= lowest - 1e-9).all()
        assert (found.diagonal.ravel() <= highest + 2 * c / len(y) ** 2 + 1e-9).all()


@smooth_kernels
def test_the_gradient_keeps_its_bound_with_distances_from_the_point(name):
    for y, reference, found, (_, m2, _) in random_cases(name, [1, 2, 3]):
        distances = cdist(y, y).mean(axis=1) + cdist(y, reference).mean(axis=1)
        assert (np.linalg.norm(found.gradient, axis=1) <= 2 / len(y) * distances * m2).all()


def test_the_gradient_bound_fails_as_printed_with_distances_within_the_reference_set():
    # With one point in each set those distances, and so the bound, are 0.
    assert_allclose(derivatives([(0, 0)], [(1, 0)]).gradient, [(-4 / np.e, 0)])
