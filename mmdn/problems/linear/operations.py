"""What JAX's moves, running sums and products of matrices do to linear entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.extend.core import JaxprEqn
from scipy import sparse

from mmdn.problems.linear import primitives
from mmdn.problems.linear.affine import Affine, join
from mmdn.problems.linear.form import check_nonzeros


def move_entries(step: JaxprEqn, given: list[Any], operands: list[Affine], filling: Affine) -> list[Affine]:
    """The step runs on the entries' numbers in place of their values, and so tells where each goes.

    Positions are read from the `given` arrays. An entry that comes from nowhere is the scalar `filling`.
    """
    positions = range(len(given))[primitives.MOVERS[step.primitive.name]]
    sources = [filling]
    arguments = list(given)
    count = 1
    for at, operand in enumerate(operands):
        if at not in positions:
            sources.append(operand)
            arguments[at] = count + operand.number_entries()
            count += operand.constant.size
    entries = join(sources)
    return [entries.take(numbers) for numbers in primitives.run_on_numbers(step, arguments)]


def accumulate(value: Affine, axis: int, reverse: bool) -> Affine:
    numbers = np.moveaxis(value.number_entries(), axis, -1)
    length = numbers.shape[-1]
    check_nonzeros(numbers.size * (length + 1) // 2)
    sums, parts = np.triu_indices(length) if reverse else np.tril_indices(length)
    return value.take(numbers[..., parts]).add_into(numbers[..., sums], value.shape)


def contract(left: Affine, right: Affine, dimensions: Any, shape: tuple[int, ...]) -> Affine:
    """A product of matrices, of which one is constant. Its axes are the batch's, the left one's and the right one's."""
    (left_summed, right_summed), (left_batch, right_batch) = dimensions
    lefts = number_as_matrices(left, left_batch, left_summed)
    rights = number_as_matrices(right, right_batch, right_summed)
    targets = np.arange(int(np.prod(shape))).reshape(len(lefts), lefts.shape[1], rights.shape[1])
    if left.slopes.nnz:
        varying, numbers, factors = left, lefts, right.constant.ravel()[rights]
        targets = targets.swapaxes(1, 2)
    else:
        varying, numbers, factors = right, rights, left.constant.ravel()[lefts]
    batch, row, summed = np.nonzero(factors)
    check_nonzeros(len(batch) * numbers.shape[1])
    entries = np.repeat(factors[batch, row, summed], numbers.shape[1])
    places = targets[batch, row].ravel(), numbers[batch, :, summed].ravel()
    return varying.transform(sparse.csr_array((entries, places), shape=(targets.size, numbers.size)), shape)


def number_as_matrices(value: Affine, batch: Sequence[int], summed: Sequence[int]) -> Any:
    """The entries' numbers, by batch, by free position, and by summed position."""
    free = [axis for axis in range(len(value.shape)) if axis not in (*batch, *summed)]
    sizes = [int(np.prod([value.shape[axis] for axis in axes])) for axes in (batch, free, summed)]
    return value.number_entries().transpose(*batch, *free, *summed).reshape(sizes)
