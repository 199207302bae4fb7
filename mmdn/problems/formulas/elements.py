"""The kinds and bounds of a variable over tables, for all its elements at once."""

from typing import Any, NamedTuple

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.problems.formulas.spec import Variable
from mmdn.problems.kinds import LARGEST_WHOLE, Bounds, Kind


class Elements(NamedTuple):
    kinds: list[Kind]
    bounds: list[Bounds]


def find_faulty(variable: Variable, lower: Array, upper: Array) -> Mask:
    """The elements whose bounds (n,) do not suit the variable's kind. A missing bound is infinite."""
    is_bounded = np.isfinite(lower) & np.isfinite(upper)
    with np.errstate(over="ignore"):
        is_faulty = (lower > upper) | (is_bounded & np.isinf(upper - lower))
    if variable.values is not None:
        first, end = _find_entries(variable.values, lower, upper)
        return np.asarray(is_faulty | (first >= end))
    if variable.log:
        is_faulty |= ~is_bounded | (lower <= 0)
    if variable.type in ("integer", "binary"):
        is_faulty |= np.ceil(lower) > np.floor(upper)
        for bound in lower, upper:
            is_allowed = np.isin(bound, (0, 1)) if variable.type == "binary" else abs(bound) <= LARGEST_WHOLE
            is_faulty |= np.isfinite(bound) & ~is_allowed
    return np.asarray(is_faulty)


def declare_elements(variable: Variable, lower: Array, upper: Array) -> Elements:
    """For bounds among which none is faulty, of any variable but a choice."""
    if variable.values is not None:
        values = sorted(variable.values)
        first, end = _find_entries(values, lower, upper)
        spans, which = np.unique(np.column_stack([first, end]), axis=0, return_inverse=True)
        kinds = [Kind(type="catalogue", values=values[start:stop]) for start, stop in spans.tolist()]
        return _gather(kinds, which.ravel(), np.array(values)[first], np.array(values)[end - 1])
    if variable.type == "binary":
        lower = np.maximum(lower, 0)
        upper = np.minimum(upper, 1)
    if variable.type in ("integer", "binary"):
        lower = np.ceil(lower) + 0.0  # turns -0.0 into 0.0
        upper = np.floor(upper)
        return _gather([Kind(type="integer"), Kind(type="binary")], (lower == 0) & (upper == 1), lower, upper)
    return _gather([Kind(type="log" if variable.log else "continuous")], np.zeros(len(lower), int), lower, upper)


def _find_entries(values: list[float], lower: Array, upper: Array) -> tuple[Any, Any]:
    """Where the part of a catalogue that lies within each element's bounds begins and ends."""
    rising = np.sort(values)
    return np.searchsorted(rising, lower, "left"), np.searchsorted(rising, upper, "right")


def _gather(kinds: list[Kind], which: Any, lower: Array, upper: Array) -> Elements:
    sides = [np.where(np.isfinite(side), side, np.array(None)).tolist() for side in (lower, upper)]
    return Elements(list(map(kinds.__getitem__, which.tolist())), list(zip(*sides, strict=True)))
