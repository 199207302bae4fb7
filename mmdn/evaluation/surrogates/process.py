"""A Gaussian process fitted to one output: its mean with exact derivatives, its deviation, and its cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, lapack, solve_triangular

from mmdn.core.arrays import TINY, Array
from mmdn.evaluation.surrogates.inputs import Inputs
from mmdn.evaluation.surrogates.likelihood import (
    Hyperparameters,
    Likelihood,
    fit_constant_mean,
    matern,
    matern_and_slopes,
)
from mmdn.evaluation.surrogates.warp import LINEAR_KNEE, Warp

# Hyperparameters are chosen on at most this many rows, since more would move them little. The fit then takes all.
_TUNING_ROWS = 400


@dataclass(frozen=True)
class Process:
    """Points are `shares` (m, d) of `inputs`, and z is the output on the scale of `warp`.

    `rows` (r, d) are in lengths, and `factor` is their kernel matrix's. The first were measured, and have `weights`.
    Others are expected: they lower the deviation around them, and leave the mean as it is.
    """

    inputs: Inputs
    warp: Warp
    hyperparameters: Hyperparameters
    rows: Array
    factor: Array
    weights: Array
    level: float
    variance: float
    known_noise: float | None = None

    @classmethod
    def fit(
        cls,
        inputs: Inputs,
        shares: Array,
        y: Array,
        fixed: Warp | None = None,
        known_noise: float | None = None,
        is_over: Callable[[], bool] = lambda: False,
    ) -> "Process":
        """The output's scale is fitted too, unless it is `fixed`. With a `known_noise` it is the output's own."""
        if known_noise:
            fixed = fixed or replace(Warp.of(y), knee=LINEAR_KNEE)
        warp = fixed or Warp.of(y)
        noise = known_noise / abs(warp.unit) if known_noise and warp.unit else None
        groups = np.unique(inputs.owners, return_inverse=True)[1]
        bent = inputs.bent(shares)
        tuning = np.linspace(0, len(y) - 1, min(len(y), _TUNING_ROWS)).astype(int)
        likelihood = Likelihood(shares[tuning], bent[tuning], groups, warp.excess(y[tuning]), noise)
        hyperparameters = likelihood.maximise(fixed.knee if fixed else None, is_over)

        warp = replace(warp, knee=hyperparameters.knee)
        rows = (shares + hyperparameters.bend * bent) / hyperparameters.lengths
        factor = cholesky(matern(rows, rows) + hyperparameters.nugget * np.eye(len(y)), lower=True)
        z = warp.forward(y)
        level, weights = fit_constant_mean(factor, z)
        # Fitting makes the rows look likelier than new ones are, by about a row for each hyperparameter.
        degrees_of_freedom = max(len(y) - _count_hyperparameters(inputs) - 1, len(y) / 4)
        variance = float((z - level) @ weights / degrees_of_freedom) + TINY
        if noise:
            variance = noise**2 / hyperparameters.nugget
        return cls(inputs, warp, hyperparameters, rows, factor, weights, level, variance, known_noise)

    def mean(self, shares: Array) -> Array:
        """Of z, (m,). On the output's own scale it is the median."""
        return self.level + matern(self._to_lengths(shares), self.rows[: len(self.weights)]) @ self.weights

    def posterior(self, shares: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of z, without the noise of a new run."""
        kernel = matern(self._to_lengths(shares), self.rows)
        whitened = solve_triangular(self.factor, kernel.T, lower=True, check_finite=False)
        unexplained = np.maximum(1 - np.einsum("rm,rm->m", whitened, whitened), 0)
        mean = self.level + kernel[:, : len(self.weights)] @ self.weights
        return mean, np.sqrt(self.variance * unexplained)

    @property
    def n_hyperparameters(self) -> int:
        return _count_hyperparameters(self.inputs)

    @property
    def noise(self) -> float:
        """The standard deviation of z between repeats."""
        return float(np.sqrt(self.variance * self.hyperparameters.nugget))

    @cached_property
    def unexplained(self) -> float:
        """The share of z's variance that is missed for rows that are left out, beyond the noise."""
        z = self.factor @ (self.factor.T @ self.weights)
        errors, _ = self.leave_one_out()
        return float((np.mean(errors**2) - self.noise**2) / (z.var() + TINY))

    def derivatives(self, shares: Array, second: bool) -> tuple[Array, Array, Array | None]:
        """The predicted output (m,), its gradient (m, d) and if `second` its Hessian (m, d, d), by the shares."""
        u = self._to_lengths(shares)
        rows = self.rows[: len(self.weights)]
        lengths = self.hyperparameters.lengths
        kernel, pull, curve = matern_and_slopes(u, rows)
        z = self.level + kernel @ self.weights
        pull = pull * self.weights
        by_u = pull @ rows - pull.sum(axis=1)[:, None] * u
        bend = self.hyperparameters.bend
        bent_slope, bent_curvature = self.inputs.bent_slopes(shares) if bend else (0 * u, 0 * u)
        stretch = (1 + bend * bent_slope) / lengths
        gradient = by_u * stretch
        slope = self.warp.slope(z)[:, None]
        if not second:
            return self.warp.back(z), slope * gradient, None
        # Σ b (u - row)(u - row)ᵀ, multiplied out so that no array has both a point and a row for each entry.
        curve = curve * self.weights
        d = u.shape[1]
        mixed = _outer(u, curve.sum(axis=1)[:, None] * u / 2 - curve @ rows)
        hessian = (curve @ self._squares).reshape(-1, d, d) + mixed + mixed.transpose(0, 2, 1)
        hessian *= _outer(stretch, stretch)
        diagonal = by_u * bend * bent_curvature / lengths - pull.sum(axis=1)[:, None] * stretch**2
        hessian += diagonal[:, :, None] * np.eye(d) + _outer(gradient, gradient) / self.warp.knee
        return self.warp.back(z), slope * gradient, slope[:, :, None] * hessian

    def condition_on(self, shares: Array) -> "Process":
        """The process once these points have been run too, if they turn out as it predicts."""
        new = self._to_lengths(shares)
        whitened = solve_triangular(self.factor, matern(self.rows, new), lower=True, check_finite=False)
        prior = matern(new, new) + 2 * self.hyperparameters.nugget * np.eye(len(new))
        corner = cholesky(prior - whitened.T @ whitened, lower=True)
        factor = np.block([[self.factor, np.zeros_like(whitened)], [whitened.T, corner]])
        return replace(self, rows=np.vstack([self.rows, new]), factor=factor)

    def leave_one_out(self) -> tuple[Array, Array]:
        """For each row, z less its prediction from the other designs alone, and the deviation that this would state."""
        inverse = lapack.dpotri(self.factor, lower=True)[0]
        inverse += np.tril(inverse, -1).T
        sums = inverse.sum(axis=1)
        inverse -= np.outer(sums, sums) / sums.sum()  # the mean is estimated anew too
        errors = self.weights / inverse.diagonal()
        variances = 1 / inverse.diagonal()
        _, design, repeats = np.unique(self.rows, axis=0, return_inverse=True, return_counts=True)
        for repeated in np.flatnonzero(repeats > 1):
            rows = np.flatnonzero(design == repeated)
            covariance = np.linalg.pinv(inverse[np.ix_(rows, rows)], hermitian=True)
            errors[rows] = covariance @ self.weights[rows]
            variances[rows] = covariance.diagonal()
        return errors, np.sqrt(self.variance * abs(variances))

    def _to_lengths(self, shares: Array) -> Array:
        """The points in the coordinates of `rows`."""
        bend = self.hyperparameters.bend
        if bend:
            shares = shares + bend * self.inputs.bent(shares)
        return shares / self.hyperparameters.lengths

    @cached_property
    def _squares(self) -> Array:
        rows = self.rows[: len(self.weights)]
        return _outer(rows, rows).reshape(len(rows), -1)


def _count_hyperparameters(inputs: Inputs) -> int:
    """The lengths, and nugget, knee and bend."""
    return len(set(inputs.owners)) + 3


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None, :]
