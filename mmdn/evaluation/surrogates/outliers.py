"""Rows that all the others contradict, as a typing error does.

A model bends to pass through such a row, or takes it for noise, and either way hides it. So the suspects are judged by
a model that has never seen them.
"""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import TINY, Array, Index
from mmdn.evaluation.surrogates.process import Process
from mmdn.evaluation.surrogates.validation import Validated

# The suspects are the few rows that cross-validation misses most, if by more than so many deviations.
_MOST_SUSPECTS = 3
_SUSPECT = 2.5
# A miss of less than this share of the output's standard deviation could not change the front much.
_MATERIAL = 0.2
# An outlier lies this many deviations out. Models err more often than a normal distribution would, at kinks and poles.
_OUTLYING = 8
# The judging model takes an even sample of at most so many rows, which keeps it quick. It needs the second number.
_MOST_ROWS = 200
_LEAST_ROWS = 12


class Outlier(NamedTuple):
    row: int
    expected: float


def outliers(validated: Validated, shares: Array, y: Array) -> list[Outlier]:
    """Among the rows of a validated process, with the outputs that the others predict for them."""
    if np.unique(y, return_counts=True)[1].min() > _MOST_SUSPECTS:  # Flags or grades, each of which is common.
        return []
    misses = abs(validated.errors) / (validated.stated + TINY)
    misses[abs(validated.errors) <= _MATERIAL * validated.process.warp.forward(y).std()] = 0
    suspects = np.argsort(-misses, kind="stable")[:_MOST_SUSPECTS]
    suspects = np.sort(suspects[misses[suspects] > _SUSPECT])
    others = np.delete(np.arange(len(y)), suspects)
    if not len(suspects) or len(others) < _LEAST_ROWS or not np.ptp(y[others]):
        return []
    others = others[np.linspace(0, len(others) - 1, min(len(others), _MOST_ROWS)).astype(int)]
    judge = Process.fitted(validated.process.inputs, shares[others], y[others])
    spread = y[others].std()
    # Validation takes several fits, and can only widen the deviations.
    if _judged(judge, shares, y, suspects, spread):
        return _judged(Validated.of(judge, shares[others], y[others]).process, shares, y, suspects, spread)
    return []


def _judged(judge: Process, shares: Array, y: Array, suspects: Index, spread: float) -> list[Outlier]:
    mean, std = judge.posterior(shares[suspects])
    reach = _OUTLYING * np.hypot(std, judge.noise)
    given = y[suspects]
    expected, *ends = (judge.warp.back(z) for z in (mean, mean - reach, mean + reach))
    beyond = ((given < np.minimum(*ends)) | (given > np.maximum(*ends))) & (abs(given - expected) > _MATERIAL * spread)
    return [Outlier(*each) for each in zip(suspects[beyond].tolist(), expected[beyond].tolist(), strict=True)]
