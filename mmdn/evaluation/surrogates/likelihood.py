"""Choosing a Gaussian process's hyperparameters, by their posterior density.

The kernel is Matérn 5/2 with a length for each variable. The constant mean and the variance have closed forms, and are
profiled out. scikit-learn's fit builds an array of rows × rows × variables at each step, where this takes one matrix
product, and cannot fit the scales of inputs and output along with the lengths.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Index

# The least and the most length, in ranges of a variable.
_LENGTHS = (0.02, 100.0)
# The deviation of a length's logarithm. The prior is wide, around the root of the number of variables.
_LENGTH_SPREAD = 1.7
# The noise's variance over the signal's. The least keeps the kernel matrix positive definite in double precision.
_NUGGETS = (1e-10, 10.0)
# The knee of the output's scale: from all but logarithmic to all but linear.
_KNEES = (1e-2, 1e3)
# What the log density loses for each factor e of noise. Few rows then get the plainer reading.
_NOISE_COST = 0.1
# What it loses for each factor e of a lower knee, for the same reason.
_WARP_COST = 0.1
# The search begins at the best combination of these nuggets, knees and bends.
_FIRST = ((1e-6, 3e-2), (0.3, 30.0), (0.0, 1.0))
# It ends after this many steps.
_STEPS = 60
# It also ends when a step gains less than this share of the log density.
_GAIN = 1e-4
# The loss where the kernel matrix has no Cholesky factor: huge, but finite for the line search.
_SINGULAR_LOSS = 1e10
_ROOT_5 = np.sqrt(5)


@dataclass(frozen=True)
class Hyperparameters:
    """`lengths` has one entry a coordinate. `bend` goes from 0 for linear inputs to 1 for logarithmic ones."""

    lengths: Array
    nugget: float
    knee: float
    bend: float


def matern(a: Array, b: Array) -> Array:
    """The kernel k = (1 + s + s² / 3) exp(-s) between rows in lengths, where s is √5 times their distance."""
    s = cdist(_ROOT_5 * a, _ROOT_5 * b)
    kernel = (s / 3 + 1) * s + 1
    kernel *= np.exp(np.negative(s, out=s), out=s)
    return kernel


def matern_and_slopes(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """k, and p and q such that ∇k = -p d and ∇²k = q d dᵀ - p I for d = a - b."""
    s = cdist(_ROOT_5 * a, _ROOT_5 * b)
    decay = np.exp(-s)
    near = (1 + s) * decay
    return near + s * s * decay / 3, 5 / 3 * near, 25 / 3 * decay


@dataclass(frozen=True)
class Likelihood:
    """Rows with the coordinates `shares` + bend · `bent` (m, d), and their outputs' `excess` (m,), as in `Warp`.

    Coordinates of the same `groups` (d,), which count from 0, share a length. If the `noise` is known, as a deviation
    of the excess, the variance follows from it and the nugget.
    """

    shares: Array
    bent: Array
    groups: Index
    excess: Array
    noise: float | None = None

    def maximise(self, knee: float | None = None, is_over: Callable[[], bool] = lambda: False) -> Hyperparameters:
        """The likeliest hyperparameters, or the best so far once time `is_over`. A given `knee` stays fixed."""
        n_lengths = self.groups.max(initial=-1) + 1
        knees = (knee, knee) if knee else _KNEES
        bends = (0, float(self.bent.any()))
        bounds = [np.log(_LENGTHS)] * n_lengths + [np.log(_NUGGETS), np.log(knees), bends]
        lower, upper = np.array(bounds).T

        log_lengths = np.full(n_lengths, self._usual_log_length)
        starts = [
            np.r_[log_lengths, np.log([nugget, first_knee]), bend] for nugget, first_knee, bend in product(*_FIRST)
        ]
        distinct_starts = np.unique(np.clip(starts, lower, upper), axis=0)
        if is_over():
            return self.unpack(distinct_starts[-1])  # the one with the most noise, which trusts the rows least
        start = min(distinct_starts, key=lambda theta: self.loss(theta)[0])

        def stop_if_over(_: Array) -> None:
            if is_over():
                raise StopIteration

        options = {"maxiter": _STEPS, "maxfun": 2 * _STEPS, "ftol": _GAIN}
        optimum = minimize(
            self.loss, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options, callback=stop_if_over
        )
        return self.unpack(optimum.x)

    def unpack(self, theta: Array) -> Hyperparameters:
        log_nugget, log_knee, bend = theta[-3:]
        return Hyperparameters(np.exp(theta[self.groups]), np.exp(log_nugget), np.exp(log_knee), bend)

    def loss(self, theta: Array) -> tuple[float, Array]:
        """The negative log density and its gradient. `theta` holds the logs of lengths, nugget and knee, and bend."""
        parameters = self.unpack(theta)
        log_nugget, log_knee = theta[-3:-1]
        m = len(self.excess)
        u = (self.shares + parameters.bend * self.bent) / parameters.lengths
        kernel, pull, _ = matern_and_slopes(u, u)
        kernel.flat[:: m + 1] += parameters.nugget
        factor, failed = lapack.dpotrf(kernel, lower=True)
        if failed:
            return _SINGULAR_LOSS, np.zeros_like(theta)
        ratio = self.excess / parameters.knee
        z = parameters.knee * np.log1p(ratio)
        mean, alpha = fit_constant_mean(factor, z)
        likeliest_variance = max((z - mean) @ alpha / m, TINY)
        variance = self.noise**2 / parameters.nugget if self.noise else likeliest_variance
        misfit = m / 2 * (likeliest_variance / variance - 1)
        offsets = (theta[:-3] - self._usual_log_length) / _LENGTH_SPREAD
        data_loss = m / 2 * np.log(variance) + misfit + np.log(factor.diagonal()).sum() + np.log1p(ratio).sum()
        prior_loss = offsets @ offsets / 2 + _NOISE_COST * log_nugget - _WARP_COST * log_knee

        # With W = K⁻¹ - α αᵀ / variance, a change dK of the kernel matrix changes the loss by Σ W ∘ dK / 2.
        lower_inverse = lapack.dpotri(factor, lower=True)[0]
        by_nugget = parameters.nugget * (lower_inverse.trace() - alpha @ alpha / variance) / 2 + _NOISE_COST + misfit
        pull *= lower_inverse + lower_inverse.T - np.outer(alpha, alpha / variance)
        np.fill_diagonal(pull, 0)
        by_u = pull @ u - pull.sum(axis=1)[:, None] * u
        by_lengths = np.bincount(self.groups, -(by_u * u).sum(axis=0)) + offsets / _LENGTH_SPREAD
        z_by_knee = z - self.excess / (1 + ratio)
        by_knee = alpha @ z_by_knee / variance - (ratio / (1 + ratio)).sum() - _WARP_COST
        by_bend = (by_u * self.bent / parameters.lengths).sum()
        return data_loss + prior_loss, np.r_[by_lengths, by_nugget, by_knee, by_bend]

    @property
    def _usual_log_length(self) -> float:
        return float(np.log(self.groups.max(initial=0) + 1) / 2)


def fit_constant_mean(factor: Array, z: Array) -> tuple[float, Array]:
    """The likeliest mean of z (m,) under the kernel matrix K with this lower Cholesky factor, and K⁻¹ (z - mean)."""
    solved = lapack.dpotrs(factor, np.c_[z, np.ones(len(z))], lower=True)[0]
    mean = solved[:, 0].sum() / solved[:, 1].sum()
    return mean, solved[:, 0] - mean * solved[:, 1]
