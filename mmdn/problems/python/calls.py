"""A problem's functions as plain Python. Workers import this, so it does not import JAX."""

import inspect
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.mistakes import note_dictionary
from mmdn.problems.python.returns import as_rows, is_jax, is_two_lists, parts_of
from mmdn.problems.shapes import ArrayShape, nest
from mmdn.problems.variables import Variables

FUNCTIONS = ("objectives", "inequalities", "equalities")

# How many objectives, inequalities and equalities there are.
Sizes = tuple[int, ...]


@dataclass(frozen=True)
class Answer:
    """The objectives, inequalities and equalities of m points, each with m rows, and how they were returned."""

    blocks: list[Array]
    from_jax: bool
    two_lists: bool

    @property
    def sizes(self) -> Sizes:
        return tuple(block.shape[1] for block in self.blocks)

    @property
    def values(self) -> Array:
        return np.concatenate(self.blocks, axis=1)


@dataclass(frozen=True)
class Sample:
    """A plain call: its point (n,) of the solver's box, all functions' values (c,), and how long it took."""

    point: Array
    values: Array
    seconds: float


@dataclass(frozen=True)
class Calls:
    """`function` gives what the three functions return for one point, or for rows of them if `vectorized`.

    With `jax_arrays` it is given those in place of NumPy's, as code that writes `x.at[0]` needs.
    With `variables`, points come from the solver's box, and it gets the user's values there.
    """

    function: Callable[[Any], list[Any]]
    vectorized: bool = False
    jax_arrays: bool = False
    variables: Variables | None = None

    def at(self, point: Any, xp: Any = np) -> Answer:
        return self(point[None] if self.vectorized else point, xp)

    def __call__(self, x: Any, xp: Any = np) -> Answer:
        """One call, with x as the functions take it. What they raise passes through. `xp` is NumPy or JAX's."""
        if self.variables:
            x = self.variables.decoded(x, xp if is_jax(x) else np)
        if self.jax_arrays and not is_jax(x):
            import jax.numpy as jnp

            x = jnp.asarray(x)
        returned = self.function(x)
        parts = [parts_of(values, name) for values, name in zip(returned, FUNCTIONS, strict=True)]
        count = len(x) if self.vectorized else None
        return Answer(
            [as_rows(each, name, count, xp) for each, name in zip(parts, FUNCTIONS, strict=True)],
            from_jax=any(is_jax(part) for each in parts for part in each),
            two_lists=not self.vectorized and is_two_lists(returned[0]),
        )


class Separate:
    """Three functions of x as one. Each gets its own copy, which it may change.

    With `shapes`, each gets x as a dictionary of those arrays.
    """

    def __init__(
        self, *functions: Any, shapes: Sequence[ArrayShape] | None = None, names: Sequence[str] = FUNCTIONS
    ) -> None:
        for name, function in zip(names, functions, strict=True):
            if function is not None or name == "objectives":
                _check_signature(name, function)
        self.functions = functions
        self._shapes = shapes

    def __call__(self, x: Any) -> list[Any]:
        return [() if function is None else self._call(function, x) for function in self.functions]

    def select(self, is_kept: Sequence[bool]) -> "Separate":
        """One in which the other functions do not run."""
        selection = copy(self)
        selection.functions = tuple(each if kept else None for each, kept in zip(self.functions, is_kept, strict=True))
        return selection

    def _call(self, function: Callable[[Any], Any], x: Any) -> Any:
        own = x if is_jax(x) else x.copy()
        if not self._shapes:
            return function(own)
        try:
            return function(nest(own, self._shapes))
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            note_dictionary(error, self._shapes)
            raise


def _check_signature(name: str, function: Any) -> None:
    if not callable(function):
        raise InputError(f"{name} must be a function: write def {name}(x), and return the values.", field=name)
    try:
        # A decorator may supply arguments itself, but jax.jit, which has `lower`, passes them on.
        signature = inspect.signature(function, follow_wrapped=hasattr(function, "lower"))
    except (ValueError, TypeError):  # some callables do not tell
        return
    try:
        signature.bind("x")
    except TypeError:
        message = f"{name} must take one argument, the array of all variables: write def {name}(x), then a, b = x."
        raise InputError(f'{message} If bounds is a dictionary, so is x: read x["a"].', field=name) from None
