"""Kinds of variable that are declared by the names of arrays, turned into declarations by position."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.shapes import ArrayShape, dotted, leaves_of

_FLAGS = ("integrality", "log_scale")


def is_by_name(value: Any) -> bool:
    return isinstance(value, Mapping) and any(isinstance(key, str) for key in value)


def by_position(field: str, value: Any, shapes: Sequence[ArrayShape]) -> Any:
    """A flag for each variable, or entries by index. A `value` that names nothing is returned as it is.

    A name is that of an array, of one of its elements, or of a dictionary of arrays.
    """
    if field == "permutations" and isinstance(value, list | tuple):
        positions = _find_positions(shapes)
        return [
            positions[each].ravel().tolist() if isinstance(each, str) and each in positions else each for each in value
        ]
    if not is_by_name(value):
        return None if isinstance(value, Mapping) and not value else value
    positions = _find_positions(shapes)
    entries: dict[int, Any] = {}
    for path, entry in leaves_of(value, field):
        name = dotted(path)
        if name not in positions:
            hint = hint_near_miss(name, positions) or f" Name an array, such as {shapes[0].name!r}."
            raise InputError(f"{field} names {name!r}, which is not in bounds.{hint}", field=field)
        indices = positions[name].ravel().tolist()
        if any(index in entries for index in indices):
            raise InputError(f"{field} covers {name!r} twice. Give each variable one entry.", field=field)
        if field in _FLAGS:
            entries.update(zip(indices, _spread_flags(field, name, entry, positions[name].shape), strict=True))
        elif isinstance(entry, list | tuple | range) or getattr(entry, "ndim", 0) == 1:
            entries.update(dict.fromkeys(indices, entry))
        else:
            raise InputError(f"{field} of {name!r} must be one list, which holds for each element.", field=field)
    if field in _FLAGS:
        return [entries.get(index, False) for index in range(sum(array.size for array in shapes))]
    return entries


def _find_positions(shapes: Sequence[ArrayShape]) -> dict[str, np.ndarray]:
    """For each name, where its variables stand in a point."""
    groups: dict[str, list[int]] = {}
    positions: dict[str, np.ndarray] = {}
    first = 0
    for array in shapes:
        indices = np.arange(first, first + array.size)
        for depth in range(1, len(array.path)):
            groups.setdefault(dotted(array.path[:depth]), []).extend(indices)
        positions.update(zip(array.element_names, indices, strict=True))
        positions[array.name] = indices.reshape(array.shape)
        first += array.size
    return {name: np.array(indices) for name, indices in groups.items()} | positions


def _spread_flags(field: str, name: str, entry: Any, shape: tuple[int, ...]) -> list[bool]:
    try:
        flags = np.broadcast_to(entry, shape)
    except ValueError:
        flags = None
    if flags is None or flags.dtype.kind not in "biuf" or not np.isin(flags, (0, 1)).all():
        several = f", or such flags of shape {shape}" if shape else ""
        raise InputError(f"{field} of {name!r} must be True or False{several}.", field=field)
    return flags.astype(bool).ravel().tolist()
