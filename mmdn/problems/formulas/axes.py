"""The rows of a table, as one axis of every value in a problem's formulas."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmdn.core.errors import InputError
from mmdn.problems.tabulation import name_elements


@dataclass(frozen=True, eq=False)
class Axis:
    """Axis number `position` of `n_axes`. Unless it `is_labelled`, its labels count from 1."""

    name: str
    position: int
    n_axes: int
    labels: list[str]
    is_labelled: bool

    @property
    def size(self) -> int:
        return len(self.labels)

    @cached_property
    def rows(self) -> dict[str, int]:
        """Each label's row, counting from 0."""
        return dict(zip(self.labels, range(self.size), strict=True))

    def name_row(self, row: int) -> str:
        return f"row {self.labels[row]!r} of {self.name}" if self.is_labelled else f"row {row + 1} of {self.name}"


# The tables that a value runs over, in the order in which its elements are named.
Over = tuple[Axis, ...]
# One row of each, counting from 0.
Element = dict[Axis, int]


class RowError(InputError):
    """A mistake at certain rows, which `rows` has by their table's name. The reader of a file can add their lines."""

    rows: dict[str, int]

    @classmethod
    def at(cls, element: Element, error: InputError) -> "RowError":
        located = cls(error.message, field=error.field, column=error.column, reason=error.reason)
        located.rows = {axis.name: row for axis, row in element.items()}
        return located

    def add_to_reason(self, sentence: str) -> None:
        reason = f"{self.reason} {sentence}"
        self.message = self.message.replace(self.reason, reason, 1)
        self._reason = reason


def unite(overs: Iterable[Over]) -> Over:
    return tuple(dict.fromkeys(axis for over in overs for axis in over))


def count_elements(over: Over) -> int:
    return math.prod(axis.size for axis in over)


def measure_dimensions(over: Over) -> tuple[int, ...]:
    if not over:
        return ()
    sizes = {axis.position: axis.size for axis in over}
    return tuple(sizes.get(position, 1) for position in range(over[0].n_axes))


def spread_over(elements: NDArray[Any], over: Over) -> NDArray[Any]:
    """Elements that stand with the last table running fastest, as an array with the problem's axes."""
    order = np.argsort([axis.position for axis in over])
    return elements.reshape([axis.size for axis in over]).transpose(order).reshape(measure_dimensions(over))


def list_elements(values: Any, over: Over) -> NDArray[Any]:
    """The inverse of `spread_over`. Values are repeated along the tables that they lack."""
    whole = np.broadcast_to(values, measure_dimensions(over))
    return np.moveaxis(whole, [axis.position for axis in over], range(len(over))).ravel()


def locate_element(position: int, over: Over) -> Element:
    """The rows of an element, by its position in `list_elements`."""
    rows = np.unravel_index(position, [axis.size for axis in over])
    return dict(zip(over, map(int, rows), strict=True))


def locate_first(mask: Any, over: Over) -> Element:
    return locate_element(int(list_elements(mask, over).argmax()), over)


def name_rows(element: Element) -> str:
    return " and ".join(axis.name_row(row) for axis, row in element.items())


def name_element(stem: str, element: Element) -> str:
    return name_elements(stem, [[axis.labels[row]] for axis, row in element.items()])[0]


def name_tables(over: Sequence[Axis]) -> str:
    *others, last = [axis.name for axis in over] or ["no table"]
    return f"{', '.join(others)} and {last}" if others else last
