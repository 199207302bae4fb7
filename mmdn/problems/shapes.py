"""Variables as named arrays: how a point, which is one flat row, maps to a nested dictionary of arrays and back.

The arrays stand in the row one after another, each row by row. The API and workers import this, so it needs no JAX.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import prod
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.core.record import Record

Path = tuple[Any, ...]

# The most dictionaries within each other, and the most axes of one array. The first ends one that holds itself.
MOST_LEVELS = 16
MOST_AXES = 16


class ArrayShape(Record):
    """One named array of variables."""

    path: list[str] = Field(min_length=1, max_length=MOST_LEVELS, description="Its keys, the outermost first.")
    shape: list[Annotated[int, Field(ge=1)]] = Field(max_length=MOST_AXES, description="Empty for a single number.")

    @property
    def name(self) -> str:
        return dotted(self.path)

    @property
    def size(self) -> int:
        return prod(self.shape)

    @property
    def element_names(self) -> list[str]:
        """As in `layer.w[0,1]`, row by row."""
        if not self.shape:
            return [self.name]
        return [f"{self.name}[{','.join(map(str, index))}]" for index in np.ndindex(*self.shape)]


Shapes = Annotated[
    list[ArrayShape] | None,
    Field(description="If `bounds` is a dictionary: its arrays, in the order in which they stand in `x`, row by row."),
]


def dotted(path: Sequence[Any]) -> str:
    return ".".join(map(str, path))


def variable_names(shapes: Sequence[ArrayShape]) -> list[str]:
    return [name for array in shapes for name in array.element_names]


def shapes_match(shapes: Sequence[ArrayShape] | None, variables: list[str]) -> bool:
    """Whether `shapes`, which come from outside, make up just these variables."""
    if shapes is None:
        return True
    paths = {tuple(array.path) for array in shapes}
    groups = {path[:depth] for path in paths for depth in range(1, len(path))}
    if len(paths) < len(shapes) or paths & groups or sum(array.size for array in shapes) != len(variables):
        return False
    return variable_names(shapes) == variables


def leaves_of(tree: Mapping[Any, Any], field: str, outer: Path = ()) -> Iterator[tuple[Path, Any]]:
    """What nested dictionaries hold, each with its keys, in the order written. An empty one counts as a leaf."""
    if len(outer) >= MOST_LEVELS:
        raise InputError(f"{field} is nested more than {MOST_LEVELS} levels deep. Flatten it.", field=field)
    for key, value in tree.items():
        if isinstance(value, Mapping) and value:
            yield from leaves_of(value, field, (*outer, key))
        else:
            yield (*outer, key), value


def nest(x: Any, shapes: Sequence[ArrayShape]) -> dict[str, Any]:
    """A point (n,) as a dictionary of arrays. Rows (m, n) give each array a first axis of m. x may be JAX's."""
    tree: dict[str, Any] = {}
    first = 0
    for array in shapes:
        group = tree
        for key in array.path[:-1]:
            group = group.setdefault(key, {})
        if array.shape:
            values = x[..., first : first + array.size].reshape(*x.shape[:-1], *array.shape)
        else:
            values = x[first] if x.ndim == 1 else x[:, first]
        group[array.path[-1]] = values
        first += array.size
    return tree


def holds_dictionaries(start: Any) -> bool:
    designs = start if isinstance(start, list | tuple) else [start]
    return any(isinstance(design, Mapping) for design in designs)


def flatten_start(start: Any, shapes: Sequence[ArrayShape] | None, field: str = "start") -> Array:
    """A dictionary of arrays, or a list of them, as rows (m, n). Raises InputError."""
    if not shapes:
        message = f"{field} holds a dictionary, but the problem's bounds are not one. Give rows of variables."
        raise InputError(message, field=field)
    if isinstance(start, Mapping):
        return _flatten_design(start, shapes, field, field)[None]
    return np.array([_flatten_design(design, shapes, f"{field}[{row}]", field) for row, design in enumerate(start)])


def _flatten_design(design: Any, shapes: Sequence[ArrayShape], title: str, field: str) -> Array:
    if not isinstance(design, Mapping):
        raise InputError(f"{title} is not a dictionary. Give all designs as dictionaries, or all as rows.", field=field)
    given = {dotted(path): values for path, values in leaves_of(design, field)}
    known = {array.name: array for array in shapes}
    for name in given:
        if name not in known:
            hint = hint_near_miss(name, known) or " Leave it out."
            raise InputError(f"{title} has {name!r}, which is no array of bounds.{hint}", field=field)
    parts = []
    for name, array in known.items():
        shape = tuple(array.shape)
        wanted = f"an array of shape {shape}" if shape else "one number"
        if name not in given:
            raise InputError(f"{title} lacks {name!r}. Add it, as {wanted}.", field=field)
        try:
            values = np.asarray(given[name], dtype=float)
        except (TypeError, ValueError, OverflowError):
            message = f"In {title}, {name!r} must be {wanted}. A choice is its option's position."
            raise InputError(message, field=field) from None
        if values.shape != shape:
            hint = " For several designs, give a list of dictionaries." * (values.shape[1:] == shape)
            raise InputError(f"In {title}, {name!r} has shape {values.shape}. Give {wanted}.{hint}", field=field)
        if not np.isfinite(values).all():
            raise InputError(f"In {title}, {name!r} holds a value that is not a finite number.", field=field)
        parts.append(values.ravel())
    return np.concatenate(parts)


def _as_arrays(tree: Any) -> Any:
    if isinstance(tree, Mapping):
        return {key: _as_arrays(value) for key, value in tree.items()}
    values = np.array(tree, dtype=float)
    return values if values.ndim else float(values)


def _as_lists(tree: Any) -> Any:
    if isinstance(tree, Mapping):
        return {key: _as_lists(value) for key, value in tree.items()}
    return np.asarray(tree).tolist()


# Nested dictionaries of NumPy's arrays and floats in Python, and of lists and numbers in JSON.
NamedArrays = Annotated[
    dict[str, Any],
    PlainValidator(_as_arrays),
    PlainSerializer(_as_lists, when_used="json"),
    WithJsonSchema({"type": "object", "additionalProperties": True}),
]
