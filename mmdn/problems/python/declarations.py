"""The kinds of variable, as `Problem`'s keywords and a Python file's names declare them."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from mmdn.core.errors import InputError
from mmdn.problems import kinds
from mmdn.problems.kinds import Bounds, Kind
from mmdn.problems.python import permutations

EXAMPLES = {
    "integrality": "[True, False], one flag a variable",
    "log_scale": "[True, False], one flag a variable",
    "allowed_values": "{0: [6, 8, 10]}, keyed by the variable's index",
    "categories": '{0: ["steel", "brass"]}, keyed by the variable\'s index',
    "permutations": permutations.EXAMPLE,
}


def declare_kinds(
    names: list[str], bounds: list[Bounds], given: Mapping[str, Any]
) -> tuple[list[Kind] | None, list[Bounds]]:
    """The variables' kinds, or None if all are plainly continuous, and the bounds that their values reach."""
    entries = {field: _entries(field, given.get(field), len(names)) for field in EXAMPLES}
    declared_kinds = []
    for index, (name, pair) in enumerate(zip(names, bounds, strict=True)):
        fields = [field for field in EXAMPLES if index in entries[field]]
        # A catalogue, a choice or a permutation may be flagged as whole too, which adds nothing.
        if len(fields) > 1 and fields[0] == "integrality" and fields[1] != "log_scale":
            del fields[0]
        if len(fields) > 1:
            raise InputError(f"{name!r} is in both {fields[0]} and {fields[1]}. Keep one.", field=fields[1])
        declared_kinds.append(_kind(name, pair, fields[0], entries[fields[0]][index]) if fields else (Kind(), pair))
    return [kind for kind, _ in declared_kinds] if any(entries.values()) else None, [pair for _, pair in declared_kinds]


def is_declaration(field: str, value: Any, bounds: Any, read: bool) -> bool:
    """Whether a file's `value` under this name is meant for us. `read` says whether the file's own code uses it.

    The names are ordinary words, and a file may have its own use for one, such as a `log_scale` that it applies itself.
    """
    if field == "permutations":
        return permutations.declares_groups(value, bounds, read)
    if field in ("integrality", "log_scale"):
        flags = _flags(value)
        if flags is None or (flags.ndim == 0 and (read or field == "log_scale")):
            return False
        return not read or (field == "integrality" and np.shape(bounds)[:1] == flags.shape)
    if not (
        isinstance(value, Mapping) and all(isinstance(key, Integral) and _is_list(row) for key, row in value.items())
    ):
        return False
    if not read:
        return True
    try:
        return all(_fits(field, row, bounds[key]) for key, row in value.items())
    except (TypeError, ValueError, LookupError):
        return False


def _fits(field: str, row: Any, pair: Any) -> bool:
    """Whether a variable's bounds are those that the declaration would give it."""
    if pair is None or tuple(pair) == (None, None):
        return True
    return tuple(pair) == (0, len(row) - 1) if field == "categories" else pair[0] <= min(row) <= max(row) <= pair[1]


def _kind(name: str, bounds: Bounds, field: str, entry: Any) -> tuple[Kind, Bounds]:
    if field == "integrality":
        return kinds.integer(name, bounds, field)
    if field == "log_scale":
        return kinds.logarithmic(name, bounds, field)
    if field == "permutations":
        return kinds.permutation(name, entry[0], entry[1], bounds, field)
    if field == "categories":
        return kinds.choice(name, [str(label) for label in entry], field)
    if not all(isinstance(value, Real) for value in entry):
        raise InputError(f"allowed_values of {name!r} must be numbers. For labels, use categories.", field=field)
    return kinds.catalogue(name, [float(value) for value in entry], bounds, field)


def _entries(field: str, value: Any, count: int) -> dict[int, Any]:
    """What the declaration says of each variable that it concerns."""
    if value is None:
        return {}
    if field == "permutations":
        return permutations.read_groups(value, count)
    if field in ("integrality", "log_scale"):
        flags = _flags(value)
        if flags is not None and flags.shape in ((), (count,)):
            return dict.fromkeys(np.flatnonzero(np.broadcast_to(flags, count)).tolist())
    elif isinstance(value, Mapping) and all(key in range(count) and _is_list(row) for key, row in value.items()):
        return {int(key): row.tolist() if hasattr(row, "tolist") else list(row) for key, row in value.items()}
    raise InputError(f"{field} must look like {EXAMPLES[field]}. There are {count} variables.", field=field)


def _flags(value: Any) -> np.ndarray | None:
    try:
        flags = np.asarray(value)
    except ValueError:
        return None
    return flags if flags.ndim <= 1 and flags.dtype.kind in "biuf" and np.isin(flags, (0, 1)).all() else None


def _is_list(row: Any) -> bool:
    return isinstance(row, list | tuple | range) or getattr(row, "ndim", 0) == 1


def is_scatter(value: Any, is_read: bool) -> bool:
    """Whether a file's `scatter` is meant for us. It may be a plot, or a file's own numbers that its code reads."""
    if not isinstance(value, Mapping) or not value:
        return False
    are_ours = [isinstance(entry, Mapping) and bool({"sd", "tolerance"} & set(entry)) for entry in value.values()]
    return all(are_ours) if is_read else any(isinstance(entry, Mapping) for entry in value.values())
