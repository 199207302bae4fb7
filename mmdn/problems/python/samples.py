"""Points at which to try a problem."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.problems.description import Description
from mmdn.problems.variables import Variables


def sample_box(described: Description, count: int) -> Array:
    """Points (count, n) of the solver's box, always the same, that also reach small regions where a model may hold.

    Half are uniform. Uniform points alone would miss, with many variables or wide bounds, a region such as Σx ≤ 1,
    x₁ < x₂ < ..., or a ball. So the others are sorted, or drawn towards a corner, the centre or the origin.
    """
    variables = Variables.of(described)
    lower, upper = variables.low, variables.high
    rng = np.random.default_rng(0)
    unit = rng.random((count, described.n_var))
    unit[1::12].sort(axis=1)
    unit[3::12] = np.sort(unit[3::12], axis=1)[:, ::-1]
    points = variables.at(unit)
    for first, anchor in zip((5, 7, 9, 11), (lower, upper, lower + (upper - lower) / 2, 0 * lower), strict=True):
        drawn = points[first::12]
        drawn[:] = anchor + (drawn - anchor) * 10 ** rng.uniform(-7, 0, (len(drawn), 1))
    return variables.clip(np.clip(points, lower, upper))
