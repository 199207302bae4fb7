"""Checking the statistics of formulas against plain samples, which share nothing with their estimates."""

import numpy as np

from mmdn.core.arrays import ROUNDING, Array
from mmdn.problems.formulas.axes import count_elements
from mmdn.problems.formulas.ledger import Statistic
from mmdn.problems.formulas.sampled import SampledFormulas, order_elements
from mmdn.problems.scatter.backend import NUMPY
from mmdn.problems.scatter.rules import draw_normal

_DESIGNS = 8
_MOST_SAMPLES = 2**15
_LEAST_SAMPLES = 2**10
_MOST_ENTRIES = 2**20
# Two figures disagree beyond so many standard errors, plus a share: of the deviation, or of the lesser chance.
_ERRORS = 4.0
_SHARE = 0.03


def check_statistics(formulas: SampledFormulas, x: Array, rng: np.random.Generator) -> list[str]:
    """A warning for each statistic on which the two disagree, at some of the designs x (m, n)."""
    if not formulas.program.statistics or not len(x):
        return []
    rows = np.unique(np.linspace(0, len(x) - 1, _DESIGNS).astype(int))
    columns = formulas.tabulate(x[rows])
    warnings = []
    for statistic in formulas.program.statistics:
        n_elements = count_elements(statistic.over)
        u = None
        for row, design in zip(rows, columns, strict=True):
            samplers, dimension = formulas.make_samplers(statistic, design[None], NUMPY)
            if u is None:
                count = np.clip(_MOST_ENTRIES / (n_elements + dimension), _LEAST_SAMPLES, _MOST_SAMPLES)
                u = draw_normal(2 ** int(np.log2(count)), max(dimension, 1), rng)
            values = np.array([sample(u).reshape(n_elements, -1) for sample in samplers]).max(axis=0)
            stated = design[statistic.first : statistic.first + n_elements]
            sampled, is_off = _compare(statistic, values[order_elements(statistic.over)], stated)
            if is_off.any():
                element = int(is_off.argmax())
                warnings.append(
                    f"{statistic.term.text[:100]} is not exact: in row {row + 1} it is taken as {stated[element]:.6g}, "
                    f"but independent samples give {sampled[element]:.6g}. It probably has steps or sharp kinks."
                )
                break
    return warnings


def _compare(statistic: Statistic, values: Array, stated: Array) -> tuple[Array, Array]:
    """The statistic of each element's `values` (E, s), and whether the `stated` one is too far from that."""
    count = values.shape[1]
    deviation = values.std(axis=1)
    rounding = 100 * ROUNDING * abs(values).max(axis=1) + 1e-25

    def is_far(chance: Array, expected: Array | float) -> Array:
        lesser = np.minimum(np.maximum(chance, expected), 1 - np.minimum(chance, expected))
        return abs(chance - expected) > _ERRORS * np.sqrt((lesser + 1 / count) / count) + _SHARE * lesser

    if statistic.function == "chance":
        holds = (values <= 0).mean(axis=1)
        sampled = 1 - holds if statistic.is_negated else holds
        return sampled, is_far(sampled, stated)
    if statistic.function == "percentile":
        sampled = np.quantile(values, statistic.share, axis=1)
        is_off = is_far((values <= stated[:, None]).mean(axis=1), statistic.share)
        return sampled, is_off & (abs(sampled - stated) > _SHARE * deviation + rounding)
    sampled = values.mean(axis=1) if statistic.function == "expected" else deviation
    return sampled, abs(sampled - stated) > _SHARE * deviation + rounding
