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
# The deviation is widened until this share of the errors is as small as a normal distribution would have it.
_CALIBRATED = 0.9


@dataclass(frozen=True)
class Validation:
    """For each row, z less its prediction without that design, and the deviation `std` stated for it by `process`."""

    process: Process
    errors: Array
    std: Array

    @classmethod
    def of(cls, process: Process, shares: Array, y: Array) -> "Validation":
        designs = np.unique(shares, axis=0, return_inverse=True)[1]
        errors, std = process.leave_one_out()
        n_designs = designs.max() + 1
        if _FOLDS <= n_designs < _ENOUGH_EACH * process.n_hyperparameters:
            for fold in range(_FOLDS):
                held_out = designs % _FOLDS == fold
                refitted = Process.fit(
                    process.inputs, shares[~held_out], y[~held_out], process.warp, process.known_noise
                )
                mean, fold_std = refitted.posterior(shares[held_out])
                errors[held_out] = process.warp.forward(y[held_out]) - mean
                std[held_out] = np.hypot(fold_std, refitted.noise)
        observed_quantile = np.quantile(abs(errors) / (std + TINY), _CALIBRATED)
        normal_quantile = ndtri((1 + _CALIBRATED) / 2)
        widening = max(observed_quantile / normal_quantile, 1)
        return cls(replace(process, variance=process.variance * widening**2), errors, std * widening)
