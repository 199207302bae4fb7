"""Fixed points and weights that stand for a standard normal distribution."""

from functools import cache
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import ndtri

from mmdn.core.arrays import Array

# A Gauss-Hermite rule with fewer points an axis does no better than Sobol's points. More would reach past 7 deviations.
_LEAST_ORDER = 5
_MOST_ORDER = 18


@cache
def make_rule(dimension: int, most_points: int) -> tuple[Array, Array]:
    """Points (s, dimension) and weights (s,), exact at least for cubics. `most_points` is a power of 2."""
    if dimension == 0:
        return np.zeros((1, 0)), np.ones(1)
    order = min(int(most_points ** (1 / dimension) + 1e-9), _MOST_ORDER)
    if order >= _LEAST_ORDER:
        points, weights = hermegauss(order)
        weights = np.prod(list(product(weights, repeat=dimension)), axis=1)
        return np.array(list(product(points, repeat=dimension))), weights / weights.sum()
    half = draw_normal(most_points // 2, dimension, np.random.default_rng(0))
    left, _, right = np.linalg.svd(half, full_matrices=False)
    # With fewer points than dimensions the covariance cannot be made exact, so only its diagonal is.
    half = left @ right if len(half) >= dimension else half / np.linalg.norm(half, axis=0)
    return np.sqrt(len(half)) * np.vstack([half, -half]), np.full(most_points, 1 / most_points)


def draw_normal(count: int, dimension: int, rng: np.random.Generator) -> Array:
    """Scrambled Sobol points (count, dimension). Each is standard normal, and together they lie evenly."""
    from scipy.stats.qmc import Sobol  # slow to import

    shares = Sobol(dimension, seed=rng).random(count)
    return ndtri(shares + 2.0**-31)  # the middle of a cell, so never 0
