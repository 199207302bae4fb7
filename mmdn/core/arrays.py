"""Array types, and `Matrix`: an array in Python that is rows of finite numbers in JSON."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from mmdn.core.errors import InputError

Array = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

# Keeps a divisor from being 0, and changes no other.
TINY = 1e-300
# Stands for infinity among scaled lengths, where inf - inf would give NaN.
FAR = 1e30
# The relative error that a few hundred operations in double precision may leave.
ROUNDING = 1e-13
# The same for one or two.
LAST_DIGIT = 1e-15


def as_matrix(rows: Any) -> Array:
    """A float64 copy of `rows`, which must be equally long rows of finite numbers."""
    try:
        matrix = np.array(rows, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("Expected rows of numbers, all of one length") from None
    if matrix.shape == (0,):
        return matrix.reshape(0, 0)
    if matrix.ndim != 2:
        raise ValueError(f"Expected rows of numbers, one row a point, but got shape {matrix.shape}")
    if not np.isfinite(matrix).all():
        raise ValueError(f"Row {np.argwhere(~np.isfinite(matrix))[0, 0] + 1} holds a value that is not a finite number")
    return matrix


def check_matrix(rows: Any, field: str) -> Array:
    """As `as_matrix`, but raises InputError about `field`."""
    try:
        return as_matrix(rows)
    except ValueError as error:
        raise InputError(f"{field}: {error}.", field=field) from None


Matrix = Annotated[
    Array,
    PlainValidator(as_matrix),
    PlainSerializer(lambda matrix: matrix.tolist(), when_used="json"),
    WithJsonSchema({"type": "array", "items": {"type": "array", "items": {"type": "number"}}}),
]
