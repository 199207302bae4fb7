"""Cross-validation of a process, which also corrects its deviation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mmdn.core.arrays import TINY, Array
from mmdn.evaluation.surrogates.process import Process

# With fewer designs than this for each hyperparameter, these can make even noise look predictable. Then they are
# fitted anew without each of so many folds. Otherwise each design is left out alone, which has a closed form.
_ENOUGH_EACH = 6
_FOLDS = 5
# The deviation is widened until this share of the errors is as small as a normal distribution would have it.
_CALIBRATED = 0.9


@dataclass(frozen=True)
class Validated:
    """For each row, z less its prediction without that design, and the deviation stated for it by `process`."""

    process: Process
    errors: Array
    stated: Array

    @classmethod
    def of(cls, process: Process, shares: Array, y: Array) -> "Validated":
        designs = np.unique(shares, axis=0, return_inverse=True)[1]
        errors, stated = process.left_out()
        if _FOLDS <= designs.max() + 1 < _ENOUGH_EACH * process.n_hyperparameters:
            for fold in range(_FOLDS):
                out = designs % _FOLDS == fold
                refitted = Process.fitted(process.inputs, shares[~out], y[~out], process.warp)
                mean, std = refitted.posterior(shares[out])
                errors[out] = process.warp.forward(y[out]) - mean
                stated[out] = np.hypot(std, refitted.noise)
        widening = max(np.quantile(abs(errors) / (stated + TINY), _CALIBRATED) / ndtri((1 + _CALIBRATED) / 2), 1)
        return cls(replace(process, variance=process.variance * widening**2), errors, stated * widening)
