"""Checks on the rows of points that a run may be given. The API makes them too, so they do not need JAX."""

from typing import Any

import numpy as np

from mmdn.core.arrays import Array, as_matrix
from mmdn.core.errors import InputError
from mmdn.problems.description import Description

# A spreadsheet that rounds may put a point that lay on a bound just past it: by this share of the variable's range, or
# of its only bound. A fixed variable has no range, and may miss by the last digits of its value.
_ROUNDED, _LAST_DIGITS = 1e-6, 1e-12


def checked_points(rows: Any, field: str, problem: Description) -> Array:
    """`rows` as an array: variables within their bounds if `field` is "start", and otherwise objectives."""
    kind, names = ("variables", problem.variables) if field == "start" else ("objectives", problem.objectives)
    for number, row in enumerate(rows if isinstance(rows, list | tuple | np.ndarray) else (), 1):
        if hasattr(row, "__len__") and len(row) != len(names):
            message = f"Row {number} of {field} has length {len(row)}, but the problem has {len(names)} {kind}."
            raise InputError(message, field=field)
    try:
        points = as_matrix(rows)
    except ValueError as error:
        raise InputError(f"{field}: {error}.", field=field) from None
    if not len(points) or points.shape[1] != len(names):
        raise InputError(f"{field} needs rows of {len(names)} {kind}, but has shape {points.shape}.", field=field)
    return _inside_bounds(points, problem) if field == "start" else points


def _inside_bounds(x: Array, problem: Description) -> Array:
    given = np.array(problem.bounds, dtype=float)
    lower, upper = np.where(np.isnan(given), [-np.inf, np.inf], given).T
    size = np.nan_to_num(abs(given)).max(axis=1)
    slack = _ROUNDED * np.where(np.isfinite(upper - lower), upper - lower, size) + _LAST_DIGITS * size
    for row, column in np.argwhere((x < lower - slack) | (x > upper + slack))[:1]:
        raise InputError(
            f"Row {row + 1} of start has {problem.variables[column]} = {x[row, column]:.10g}, outside its bounds "
            f"[{lower[column]:.10g}, {upper[column]:.10g}].",
            field="start",
        )
    return np.clip(x, lower, upper)
