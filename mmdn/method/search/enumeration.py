"""Trying every point of a small, discrete space."""

from collections.abc import Iterator

import numpy as np

from mmdn.core.arrays import Array
from mmdn.problems.variables import Variables


def every_point(variables: Variables, batch: int, rng: np.random.Generator) -> Iterator[Array]:
    """Batches of points in a random order, so that the first ones are a fair sample of the box."""
    levels = (variables.upper - variables.lower + 1).astype(np.int64)
    numbers, strides = rng.permutation(int(variables.size)), np.cumprod(levels) // levels
    for first in range(0, len(numbers), batch):
        yield variables.lower + numbers[first : first + batch, None] // strides % levels
