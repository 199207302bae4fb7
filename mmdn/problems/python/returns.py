"""What a user's function may return, and the numbers in it. JAX's values pass through, so this need not import it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError


def is_jax(value: Any) -> bool:
    return hasattr(value, "aval")


def parts_of(values: Any, name: str) -> list[Any]:
    """The numbers and arrays that the function `name` returned, in order. Raises InputError for anything else."""
    if isinstance(values, float):
        return [values]
    if isinstance(values, list | tuple | Iterator):
        return [part for value in values for part in parts_of(value, name)]
    if values is None:
        raise _unfit(name, "None. End it, and each helper that it calls, with a return statement.")
    array = values if is_jax(values) else _numeric(values)
    if array is None:
        raise _unfit(name, f"a {type(values).__name__}. Return a list, a tuple or an array of numbers.")
    if array.dtype.kind == "c":
        raise _unfit(name, "complex numbers. Take their abs or their real part, or avoid roots of negative numbers.")
    if array.dtype.kind == "b" and name != "objectives":
        raise _unfit(name, "True or False. Return the difference of the two sides: a - b for a <= b, or for a == b.")
    return [array]


def as_rows(parts: list[Any], name: str, count: int | None, xp: Any = np) -> Array:
    """The parts as one row, or as `count` rows if a vectorized function returned them. `xp` is NumPy or JAX's."""
    if count is None and all(isinstance(part, float) for part in parts):
        return xp.array([parts], float)
    arrays = [xp.asarray(part, float) for part in parts]
    for array in arrays if count else ():
        if array.shape[:1] != (count,):
            raise _unfit(
                name,
                f"shape {array.shape} for x of {count} row{'s' * (count != 1)}. A vectorized function returns one row "
                "a point, as np.column_stack([f1, f2]) does, or a tuple of columns.",
            )
    rows = count or 1
    return xp.concatenate([xp.zeros((rows, 0)), *(array.reshape(rows, array.size // rows) for array in arrays)], axis=1)


def is_two_lists(values: Any) -> bool:
    """Whether this looks like `return [objectives], [constraints]`."""
    if not isinstance(values, list | tuple) or len(values) != 2:
        return False
    first, second = (len(part) if isinstance(part, list | tuple) else sum(np.shape(part)[:1]) for part in values)
    return first >= 2 and second >= 1


def _numeric(values: Any) -> Any:
    if isinstance(values, dict | set | frozenset):
        return None
    array = np.asarray(values)
    if array.dtype.kind == "O":  # Decimal, Fraction and SymPy's numbers
        return array.astype(float) if all(hasattr(entry, "__float__") for entry in array.flat) else None
    return array if array.dtype.kind in "fiubc" else None


def _unfit(name: str, fault: str) -> InputError:
    return InputError(f"{name}(x) returns {fault}", field=name)
