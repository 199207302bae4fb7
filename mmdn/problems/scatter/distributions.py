"""From standard normal numbers to values of a distribution with a given mean and deviation. Each map rises with u."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import gammaln

from mmdn.core.arrays import Array
from mmdn.problems.scatter.backend import Backend
from mmdn.problems.scatter.declaration import POSITIVE, Scatter

# The fit of Weibull's shape k reaches this 1/k, which is past `MOST_VARIATION`. At its degree it has eight digits.
_MOST_INVERSE_SHAPE = 2.3
_DEGREE = 12


def realise(scatter: Scatter, mean: Any, amount: Any, u: Any, backend: Backend) -> Any:
    """The values at u. `amount` is the sd or tolerance, as a share of the mean if `scatter` gives it so."""
    xp = backend.numpy
    spread = amount / scatter.deviations
    is_share = scatter.share is not None
    if scatter.distribution not in POSITIVE:
        deviation = spread * mean * xp.sign(mean) if is_share else spread
        return mean + deviation * _standardise(scatter.distribution, u, backend)
    variation = spread if is_share else spread / mean
    log_deviation = xp.sqrt(xp.log1p(variation**2) + 1e-300)
    if scatter.distribution == "lognormal":
        return mean * xp.exp(log_deviation * u - log_deviation**2 / 2)
    inverse_shape, log_mean = (log_deviation * xp.polyval(xp.asarray(fit), log_deviation) for fit in _fit_weibull())
    return mean * xp.exp(inverse_shape * xp.log(_minus_log_cdf(-u, backend)) - log_mean)


def _standardise(distribution: str, u: Any, backend: Backend) -> Any:
    """Values with mean 0 and deviation 1."""
    xp = backend.numpy
    match distribution:
        case "uniform":
            return math.sqrt(3) * backend.special.erf(u / math.sqrt(2))
        case "triangular":
            return math.sqrt(6) * xp.sign(u) * (1 - xp.sqrt(backend.special.erfc(xp.abs(u) / math.sqrt(2))))
        case "gumbel":
            return -math.sqrt(6) / math.pi * (xp.log(_minus_log_cdf(u, backend)) + np.euler_gamma)
    return u


def _minus_log_cdf(u: Any, backend: Backend) -> Any:
    """-log Φ(u), exact in both tails."""
    xp = backend.numpy
    tail = backend.special.erfc(xp.abs(u) / math.sqrt(2)) / 2 + 1e-300
    return xp.where(u > 0, -xp.log1p(-tail), -xp.log(tail))


@cache
def _fit_weibull() -> list[Array]:
    """Polynomials in s = √log(1 + variation²), for 1/k and for log Γ(1 + 1/k), each over s.

    The shape has no closed form, and solving for it would be slow to compile and to differentiate.
    """
    inverse_shapes = _MOST_INVERSE_SHAPE * (1e-4 + np.sin(np.linspace(0, np.pi / 2, 200)) ** 2)
    log_means = gammaln(1 + inverse_shapes)
    s = np.sqrt(gammaln(1 + 2 * inverse_shapes) - 2 * log_means)
    fits = [Chebyshev.fit(s, values / s, _DEGREE) for values in (inverse_shapes, log_means)]
    return [np.array(fit.convert(kind=Polynomial).coef[::-1], float) for fit in fits]
