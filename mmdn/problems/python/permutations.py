"""`permutations`, as `Problem`'s keyword and a Python file's name: groups of variables that each hold an ordering."""

from numbers import Integral
from typing import Any

from mmdn.core.errors import InputError

EXAMPLE = "[range(40)], a list of groups of the variables' indices"


def read_groups(value: Any, count: int) -> dict[int, tuple[int, int]]:
    """For each of `count` variables that is in a group, that group's number and size. Raises InputError."""
    if not _is_sequence(value) or not all(map(_is_sequence, value)):
        raise InputError(f"permutations must look like {EXAMPLE}.", field="permutations")
    members: dict[int, tuple[int, int]] = {}
    for number, group in enumerate(value):
        if len(group) < 2:
            raise InputError("Each group of permutations needs two or more variables.", field="permutations")
        for index in group:
            if not isinstance(index, Integral) or not 0 <= int(index) < count:
                message = f"permutations holds {index!r:.40}, but the variables' indices are 0 to {count - 1}."
                raise InputError(message, field="permutations")
            if int(index) in members:
                message = f"permutations holds the index {index} twice. A variable has one place, in one group."
                raise InputError(message, field="permutations")
            members[int(index)] = number, len(group)
    return members


def declares_groups(value: Any, bounds: Any, read: bool) -> bool:
    """A file that has `read` the name may keep orderings of its own there. Then the bounds must bear it out."""
    if not read:
        return _is_sequence(value)
    try:
        members = read_groups(value, len(bounds))
        return bool(members) and all(tuple(bounds[index]) == (0, size - 1) for index, (_, size) in members.items())
    except (TypeError, ValueError):
        return False


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) >= 1
