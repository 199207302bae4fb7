"""The kinds of variable, and the checks on declaring one. Formulas and Python files share them."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from mmdn.core.errors import InputError
from mmdn.core.record import Record

Bounds = tuple[float | None, float | None]

# Whole numbers are exact in double precision up to about this size.
LARGEST_WHOLE = 1e15


class Kind(Record):
    """What values a variable takes."""

    type: Literal["continuous", "log", "integer", "binary", "catalogue", "choice", "permutation"] = "continuous"
    values: list[float] | None = Field(None, description="A catalogue's values, in rising order.")
    labels: list[str] | None = Field(None, description="A choice's options. In `x` it is the position among them.")
    group: int | None = Field(
        None, ge=0, description="For a permutation: the k variables with this number hold 0 to k − 1, once each."
    )

    @property
    def discrete(self) -> bool:
        return self.type not in ("continuous", "log")


def integer(name: str, bounds: Bounds, field: str) -> tuple[Kind, Bounds]:
    """Like the functions below, gives the kind and the bounds that its values reach, or raises InputError."""
    lower, upper = bounds
    if any(bound is not None and abs(bound) > LARGEST_WHOLE for bound in bounds):
        raise InputError(f"{name!r} is a whole number, which is exact only within ±1e15. Narrow it.", field=field)
    least = None if lower is None else math.ceil(lower)
    most = None if upper is None else math.floor(upper)
    if least is not None and most is not None and least > most:
        raise InputError(f"{name!r} is a whole number, but none lies between {lower} and {upper}.", field=field)
    return Kind(type="binary" if (least, most) == (0, 1) else "integer"), (least, most)


def logarithmic(name: str, bounds: Bounds, field: str) -> tuple[Kind, Bounds]:
    lower, upper = bounds
    if lower is None or upper is None or lower <= 0:
        raise InputError(
            f"{name!r} is logarithmic, so it needs two bounds above 0, but has {lower} and {upper}. "
            "Give the least size that matters, such as 1e-6, as the lower one.",
            field=field,
        )
    return Kind(type="log"), bounds


def catalogue(name: str, values: Sequence[float], bounds: Bounds, field: str) -> tuple[Kind, Bounds]:
    """Bounds, where given, leave out the values beyond them."""
    _check_entries(name, values, "catalogue", field)
    if not all(math.isfinite(value) for value in values):
        raise InputError(f"The catalogue of {name!r} must hold finite numbers.", field=field)
    lower = -math.inf if bounds[0] is None else bounds[0]
    upper = math.inf if bounds[1] is None else bounds[1]
    kept = sorted(value for value in values if lower <= value <= upper)
    if not kept:
        raise InputError(f"No value in the catalogue of {name!r} lies between {lower} and {upper}.", field=field)
    return Kind(type="catalogue", values=kept), (kept[0], kept[-1])


def choice(name: str, labels: Sequence[str], field: str) -> tuple[Kind, Bounds]:
    _check_entries(name, labels, "choice", field)
    if not all(label.strip() and min(label) >= " " for label in labels):
        raise InputError(f"Each option of {name!r} needs visible text, and no control characters.", field=field)
    return Kind(type="choice", labels=list(labels)), (0, len(labels) - 1)


def permutation(name: str, group: int, size: int, bounds: Bounds, field: str) -> tuple[Kind, Bounds]:
    if bounds not in ((None, None), (0, size - 1)):
        raise InputError(
            f"{name!r} is a place in an ordering of the items 0 to {size - 1}, but has the bounds {bounds[0]} and "
            f"{bounds[1]}. Give it (0, {size - 1}), or None.",
            field=field,
        )
    return Kind(type="permutation", group=group), (0, size - 1)


def find_permutations(kinds: Sequence[Kind] | None) -> list[list[int]]:
    """The variables of each ordering."""
    groups = defaultdict(list)
    for column, kind in enumerate(kinds or ()):
        if kind.group is not None:
            groups[kind.group].append(column)
    return list(groups.values())


def _check_entries(name: str, entries: Sequence[float] | Sequence[str], what: str, field: str) -> None:
    if not len(entries):
        raise InputError(f"The {what} of {name!r} is empty. Give it at least one entry.", field=field)
    if repeated := [entry for entry, times in Counter[float | str](entries).items() if times > 1]:
        raise InputError(f"The {what} of {name!r} holds {repeated[0]!r} twice. Give each entry once.", field=field)
