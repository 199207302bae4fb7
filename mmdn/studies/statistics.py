"""The paper's statistics: medians with their 10-90% range, the Mann-Whitney U test, and Holm-Šidák's correction."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from mmdn.core.record import Record

SIGNIFICANCE = 0.05

Verdict = Literal["win", "tie", "loss"]


class Spread(Record):
    """The median, and the 10% and 90% quantiles."""

    median: float
    q10: float
    q90: float


class RankTest(NamedTuple):
    """A two-sided p-value, and the share of (hybrid, alone) pairings in which the hybrid is better, ties as halves."""

    p_value: float
    superiority: float


def spread(values: Sequence[float]) -> Spread | None:
    if not len(values):
        return None
    q10, median, q90 = np.quantile(values, [0.1, 0.5, 0.9])
    return Spread(median=median, q10=q10, q90=q90)


def rank_test(hybrid: Sequence[float], alone: Sequence[float]) -> RankTest:
    """The Mann-Whitney U test of two samples in which smaller is better. They may hold inf."""
    # Imported here because it takes half a second, and a process that only shows tables has no use for it.
    from scipy.stats import mannwhitneyu

    if len({*hybrid, *alone}) == 1:
        return RankTest(1.0, 0.5)
    test = mannwhitneyu(alone, hybrid)
    return RankTest(float(test.pvalue), float(test.statistic) / (len(hybrid) * len(alone)))


def holm_sidak(p_values: Sequence[float]) -> list[float]:
    """Adjusted p-values: the i-th smallest of m becomes 1 - (1 - p)^(m - i + 1), and none falls below one before it.

    >>> [round(p, 4) for p in holm_sidak([0.04, 0.01])]
    [0.04, 0.0199]
    """
    order = np.argsort(p_values)
    adjusted = np.empty(len(order))
    with np.errstate(divide="ignore"):
        steps = -np.expm1(np.arange(len(order), 0, -1) * np.log1p(-np.asarray(p_values, dtype=float)[order]))
    adjusted[order] = np.maximum.accumulate(steps)
    return adjusted.tolist()


def verdict(adjusted_p: float, superiority: float) -> Verdict:
    if adjusted_p > SIGNIFICANCE:
        return "tie"
    return "win" if superiority > 0.5 else "loss"
