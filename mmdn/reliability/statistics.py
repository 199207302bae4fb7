"""Checking the statistics of formulas against weighted samples, which share nothing with their estimates."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import ROUNDING, Array, Mask
from mmdn.core.errors import join_names
from mmdn.problems.description import Description
from mmdn.problems.formulas.axes import count_elements
from mmdn.problems.formulas.ledger import Statistic
from mmdn.problems.formulas.sampled import SampledFormulas, order_elements
from mmdn.problems.scatter.backend import NUMPY
from mmdn.problems.scatter.rules import draw_normal
from mmdn.strategies.outcome import Evidence, Outcome

# All designs are checked if their samples have at most so many numbers. Otherwise as many as fit, but at least 8.
_MOST_WORK = 2**25
_LEAST_DESIGNS = 8
_REPLICATES = 16
_MOST_SAMPLES = 2**15
_LEAST_SAMPLES = 2**10
_MOST_ENTRIES = 2**20
# Half of the samples are widened to lie about this much further out, where a rare and costly case may hide.
_REACH = 3.5
# Two figures disagree beyond so many standard errors, plus a share: of the values' spread, or of the lesser chance.
_ERRORS = 4.5
_SHARE = 0.03
# A chance below this is past the reach of the samples.
_NEGLIGIBLE = 1e-9
# A sample that stands for less lies past the reach of the estimates, some 7 deviations out, and is dropped.
_LEAST_WEIGHT = 1e-14


def check_statistics(
    formulas: SampledFormulas, description: Description, x: Array, outcome: Outcome, rng: np.random.Generator
) -> Outcome:
    """The outcome, with what the samples say against it. x (m, n) has the user's values of its designs.

    A design is not feasible if it breaks a constraint by the samples' figures.
    """
    statistics = formulas.program.statistics
    if not statistics or not len(x):
        return outcome
    first = formulas.tabulate(x[:1])
    draws = [_draw(statistic, formulas.make_samplers(statistic, first, NUMPY)[1], rng) for statistic in statistics]
    work = sum(u.size + len(u) * count_elements(each.over) for each, (u, _) in zip(statistics, draws, strict=True))
    rows = np.unique(np.linspace(0, len(x) - 1, min(max(_MOST_WORK // work, _LEAST_DESIGNS), len(x))).round()).astype(
        int
    )
    stated = formulas.tabulate(x[rows])
    corrected = stated.copy()
    warnings = []
    for statistic, (u, weights) in zip(statistics, draws, strict=True):
        n_elements = count_elements(statistic.over)
        columns = slice(statistic.first, statistic.first + n_elements)
        for design, figures in zip(stated, corrected[:, columns], strict=True):
            samplers, _ = formulas.make_samplers(statistic, design[None], NUMPY)
            values = np.array([sample(u).reshape(n_elements, -1) for sample in samplers]).max(axis=0)
            sampled, is_off = _compare(statistic, values[order_elements(statistic.over)], weights, design[columns])
            figures[is_off] = sampled[is_off]
        errors = np.nan_to_num(abs(corrected - stated)[:, columns])
        if errors.any():
            row, element = np.unravel_index(errors.argmax(), errors.shape)
            column = statistic.first + element
            warnings.append(
                f"{statistic.term.text[:100]} is wrong for {errors.any(axis=1).sum()} of the {len(rows)} designs that "
                f"were checked. In row {rows[row] + 1} it is taken as {stated[row, column]:.4g}, but independent "
                f"samples give {corrected[row, column]:.4g}. It probably has many steps or kinks, or a narrow peak. "
                "Split it into simpler statistics, and write the cost of a rare case as cost * chance(condition)."
            )
    if not warnings:
        return outcome

    front = outcome.front
    values = np.hstack([front.g, front.h])
    certain = np.ix_(rows, np.flatnonzero(formulas.is_certain))
    values[certain] += formulas.compute_certain(corrected) - formulas.compute_certain(stated)
    g, h = np.split(values, [front.g.shape[1]], axis=1)
    is_broken = (np.hstack([g, abs(h)]) > front.tolerances) & front.feasible[:, None]
    if is_broken.any():
        names = np.array([*description.inequalities, *description.equalities])[is_broken.any(axis=0)]
        broken = f"{is_broken.any(axis=1).sum()} of these {len(x)} designs break {join_names(names[:3].tolist())}"
        warnings.insert(0, f"By independent samples, {broken}, so they are not feasible.")
    return replace(
        outcome,
        front=replace(front, g=g, h=h, feasible=front.feasible & ~is_broken.any(axis=1)),
        evidence=Evidence("none", "independent samples contradict a statistic"),
        complete=False,
        warnings=(*warnings, *outcome.warnings),
    )


def _draw(statistic: Statistic, dimension: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Points (s, d), one replicate after another, and the chance (replicates, s / replicates) that each stands for."""
    dimension = max(dimension, 1)
    count = np.clip(_MOST_ENTRIES / (count_elements(statistic.over) + dimension), _LEAST_SAMPLES, _MOST_SAMPLES)
    size = 2 ** int(np.log2(count)) // _REPLICATES
    u = np.stack([draw_normal(size, dimension, rng) for _ in range(_REPLICATES)])
    spread = np.sqrt(1 + _REACH**2 / dimension)
    u[:, size // 2 :] *= spread
    weights = 1 / (1 + np.exp((u**2).sum(axis=2) * (1 - spread**-2) / 2 - dimension * np.log(spread)))
    weights /= weights.sum(axis=1, keepdims=True)
    is_dropped = weights < _LEAST_WEIGHT
    u[is_dropped] = weights[is_dropped] = 0
    return u.reshape(-1, dimension), weights


def _compare(statistic: Statistic, values: Array, weights: Array, stated: Array) -> tuple[Array, Mask]:
    """The statistic of each element's `values` (E, s), and whether the `stated` one is too far from that."""

    def average(terms: Array | Mask) -> tuple[Array, Array]:
        """The mean, and how far off that may be."""
        means = np.einsum("ers,rs->er", terms.reshape(len(terms), *weights.shape), weights)
        return means.mean(axis=1), _ERRORS * means.std(axis=1, ddof=1) / np.sqrt(_REPLICATES)

    def compare_chance(happens: Mask, expected: Array | float) -> tuple[Array, Mask]:
        chance, error = average(happens)
        lesser = np.minimum(np.maximum(chance, expected), 1 - np.minimum(chance, expected))
        # If all samples fall on one side, the other may still have the chance of a few.
        unseen = np.where(happens.all(axis=1) | ~happens.any(axis=1), 10 / values.shape[1], _NEGLIGIBLE)
        return chance, abs(chance - expected) > error + _SHARE * lesser + unseen

    if statistic.function == "chance":
        return compare_chance((values <= 0) != statistic.is_negated, stated)
    # An undefined value is above any percentile. A moment has none within the reach of its own rule.
    is_finite = np.isfinite(values)
    finite = np.where(is_finite, values, stated[:, None])
    mean, error = average(finite)
    offsets = finite - mean[:, None]
    rounding = 100 * ROUNDING * abs(mean) + 1e-25
    # Unlike the deviation, this is no larger than a rare case's share in the mean.
    spread = average(abs(offsets))[0]
    largest = abs(offsets).max(axis=1)
    slack = _SHARE * spread / 2 + _NEGLIGIBLE * largest + rounding
    # Samples that met a rare case hardly or never cannot show that its figure is too high.
    is_telling = error + rounding < spread / 2
    if statistic.function == "expected":
        is_too_low = (stated - mean) * np.sign(mean - np.median(finite, axis=1)) < 0
        return mean, (abs(mean - stated) > error + slack) & (is_telling | is_too_low)
    if statistic.function == "deviation":
        variance, error = average(offsets**2)
        slack = error + 2 * _SHARE * variance + _NEGLIGIBLE * largest**2 + rounding**2
        return np.sqrt(variance), (abs(variance - stated**2) > slack) & (is_telling | (stated**2 < variance))
    _, is_off = compare_chance(values <= stated[:, None], statistic.share)
    if not is_off.any():
        return stated, is_off
    ordered = np.where(is_finite, values, np.inf)
    sampled = np.quantile(ordered, statistic.share, axis=1, weights=weights.ravel(), method="inverted_cdf")
    return sampled, is_off & (abs(sampled - stated) > 2 * slack)
