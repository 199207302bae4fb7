"""Rows that all the others contradict, as a typing error does.

A surrogate bends to pass through such a row, or takes it for noise, and either way hides it. So the suspects are judged
by one that has never seen them.
"""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import TINY, Array, Index
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.validation import Validation

# The suspects are the rows that cross-validation misses most, and at most this many.
_MOST_SUSPECTS = 3
# A suspect is missed by more than this many deviations.
_SUSPECT = 2.5
# A miss of less than this share of the output's standard deviation could not change the front much.
_MATERIAL = 0.2
# An outlier lies this many deviations out. At kinks and poles, surrogates err more often than normal errors would.
_OUTLYING = 8
# The judge is fitted to an even sample of at most this many rows, which keeps it quick.
_MOST_ROWS = 200
# With fewer other rows than this, no row is judged.
_LEAST_ROWS = 12


class Outlier(NamedTuple):
    row: int
    expected: float


def find_outliers(validation: Validation, shares: Array, y: Array) -> list[Outlier]:
    """Among the rows of a validated process, with the outputs that the others predict for them."""
    counts = np.unique(y, return_counts=True)[1]
    if counts.min() > _MOST_SUSPECTS:  # Flags or grades, each of which is common.
        return []
    suspects = _find_suspects(validation, y)
    others = np.delete(np.arange(len(y)), suspects)
    if not len(suspects) or len(others) < _LEAST_ROWS or not np.ptp(y[others]):
        return []
    sample = others[np.linspace(0, len(others) - 1, min(len(others), _MOST_ROWS)).astype(int)]
    judge = Process.fit(
        validation.process.inputs, shares[sample], y[sample], known_noise=validation.process.known_noise
    )
    spread = y[sample].std()
    # Validation takes several fits, and can only widen the deviations.
    if not _judge_suspects(judge, shares, y, suspects, spread):
        return []
    calibrated_judge = Validation.of(judge, shares[sample], y[sample]).process
    return _judge_suspects(calibrated_judge, shares, y, suspects, spread)


def _find_suspects(validation: Validation, y: Array) -> Index:
    errors = abs(validation.errors)
    misses = errors / (validation.std + TINY)
    misses[errors <= _MATERIAL * validation.process.warp.forward(y).std()] = 0
    worst = np.argsort(-misses, kind="stable")[:_MOST_SUSPECTS]
    return np.sort(worst[misses[worst] > _SUSPECT])


def _judge_suspects(judge: Process, shares: Array, y: Array, suspects: Index, spread: float) -> list[Outlier]:
    mean, std = judge.posterior(shares[suspects])
    reach = _OUTLYING * np.hypot(std, judge.noise)
    observed = y[suspects]
    expected = judge.warp.back(mean)
    ends = judge.warp.back(mean - reach), judge.warp.back(mean + reach)  # the warp may reverse their order
    is_beyond = (observed < np.minimum(*ends)) | (observed > np.maximum(*ends))
    is_material = abs(observed - expected) > _MATERIAL * spread
    return [Outlier(int(suspects[i]), float(expected[i])) for i in np.flatnonzero(is_beyond & is_material)]
