"""A user's own Jacobian functions. Workers import this, so it does not import JAX."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.calls import FUNCTIONS, Calls, Separate, Sizes
from mmdn.problems.shapes import ArrayShape
from mmdn.problems.variables import Variables

JACOBIANS = tuple(f"{name}_jacobian" for name in FUNCTIONS)


@dataclass(frozen=True)
class Jacobians:
    """`function` gives three matrices for one point: of the objectives, the inequalities and the equalities.

    `names` are what the user calls them, with None for each that is not given. They take a batch of one point if
    `vectorized`.
    """

    function: Callable[[Any], list[Any]]
    names: tuple[str | None, ...]
    vectorized: bool = False

    def count_rows(self, sizes: Sizes) -> Sizes:
        """How many of the functions of each group they cover."""
        return tuple(size if name else 0 for name, size in zip(self.names, sizes, strict=True))

    def as_calls(self, calls: Calls, sizes: Sizes, variables: Variables) -> Calls:
        """Calls like those of the values, which give the matrices' entries, row by row, for the solver's box."""
        return replace(calls, function=_Entries(self, sizes, variables), vectorized=False)

    def omit_covered(self, calls: Calls) -> Calls:
        """Calls that give only the values for which there is no Jacobian. The other functions do not run."""
        function = calls.function
        is_kept = [name is None for name in self.names]
        if isinstance(function, Separate):
            return replace(calls, function=function.select(is_kept))
        return replace(
            calls, function=lambda x: [v if kept else () for v, kept in zip(function(x), is_kept, strict=True)]
        )


@dataclass(frozen=True)
class _Entries:
    jacobians: Jacobians
    sizes: Sizes
    variables: Variables

    def __call__(self, x: Array) -> list[Any]:
        matrices = self.jacobians.function(x[None] if self.jacobians.vectorized else x)
        chain_rule = np.where(self.variables.logarithmic, x, 1)
        is_free = self.variables.width > 0
        return [
            np.where(is_free, _read_matrix(matrix, name, (size, len(x))) * chain_rule, 0) if name else ()
            for matrix, name, size in zip(matrices, self.jacobians.names, self.sizes, strict=True)
        ]


def read_jacobians(given: Mapping[str, Any], shapes: Sequence[ArrayShape] | None) -> Jacobians:
    """From the keywords of `Problem`, or the names of a file."""
    functions = Separate(*map(given.get, JACOBIANS), shapes=shapes, names=JACOBIANS)
    names = tuple(None if given.get(name) is None else name for name in JACOBIANS)
    return Jacobians(functions, names)


def _read_matrix(returned: Any, name: str, shape: tuple[int, int]) -> Array:
    wanted = f"Return shape {shape}: one row for each value, and one column for each variable, dense or sparse."
    try:
        matrix = np.asarray(returned.toarray() if hasattr(returned, "toarray") else returned)
    except ValueError:
        raise InputError(f"{name} gives rows of different lengths. {wanted}", field=name) from None
    if matrix.dtype.kind not in "fiu":
        raise InputError(f"{name} gives a {type(returned).__name__}, not real numbers. {wanted}", field=name)
    is_gradient = shape[0] == 1 and matrix.shape == shape[1:]
    if matrix.shape not in (shape, (1, *shape)) and not is_gradient:
        raise InputError(f"{name} gives shape {matrix.shape}. {wanted}", field=name)
    return matrix.reshape(shape)
