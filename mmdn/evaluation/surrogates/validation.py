"""Cross-validation of a process, which also corrects its deviation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mmdn.core.arrays import TINY, Array
from mmdn.evaluation.surrogates.process import Process

# With fewer designs than this for each hyperparameter, these can make even noise look predictable, so they are fitted
# anew without each fold. Otherwise each design is left out alone, which has a closed form.
_ENOUGH_EACH = 6
# Each fold costs a fit.
_FOLDS = 5
# Up to this many designs the folds are fitted anyway, to see how far they disagree. Beyond, that takes too long.
_MOST_REFITTED = 200
# The deviation is widened until this share of the errors is as small as a normal distribution would have it.
_CALIBRATED = 0.9


@dataclass(frozen=True)
class Validation:
    """For each row, z less its prediction without that design, and the deviation `std` stated for it by `process`.

    Each of the `refits` was fitted without one fold of the rows, which are at `shares`.
    """

    process: Process
    errors: Array
    std: Array
    refits: list[Process]
    shares: Array

    @classmethod
    def of(cls, process: Process, shares: Array, y: Array) -> "Validation":
        designs = np.unique(shares, axis=0, return_inverse=True)[1]
        errors, std = process.leave_one_out()
        n_designs = designs.max() + 1
        are_few = n_designs < _ENOUGH_EACH * process.n_hyperparameters
        refits = []
        if n_designs >= _FOLDS and (are_few or n_designs <= _MOST_REFITTED):
            for fold in range(_FOLDS):
                held_out = designs % _FOLDS == fold
                refit = Process.fit(process.inputs, shares[~held_out], y[~held_out], process.warp, process.known_noise)
                refits.append(refit)
                if are_few:
                    mean, fold_std = refit.posterior(shares[held_out])
                    errors[held_out] = process.warp.forward(y[held_out]) - mean
                    std[held_out] = np.hypot(fold_std, refit.noise)
        observed_quantile = np.quantile(abs(errors) / (std + TINY), _CALIBRATED)
        normal_quantile = ndtri((1 + _CALIBRATED) / 2)
        widening = max(observed_quantile / normal_quantile, 1)
        return cls(replace(process, variance=process.variance * widening**2), errors, std * widening, refits, shares)

    def predict_run(self, shares: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of z in a new run at each of these points."""
        mean, std = self.process.posterior(shares)
        return mean, np.sqrt(std**2 + self.process.noise**2 + self._estimate_model_error(shares) ** 2)

    def _estimate_model_error(self, shares: Array) -> Array:
        """A deviation of z at these points (m,), for the doubt about the process itself, which its own leaves out.

        It is how far the refits are from the process. They all share its blind spots beyond the rows, where a front
        often lies, so it counts once more for each coordinate in which a point is beyond every row.
        """
        if not self.refits:
            return np.zeros(len(shares))
        differences = np.array([refit.mean(shares) for refit in self.refits]) - self.process.mean(shares)
        n_beyond = ((shares < self.shares.min(axis=0)) | (shares > self.shares.max(axis=0))).sum(axis=1)
        return np.asarray(np.sqrt((differences**2).mean(axis=0)) * (1 + n_beyond))
