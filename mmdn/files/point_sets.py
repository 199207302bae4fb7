"""A start, a true front or a reference set, read and checked for one problem. `field` says which of them it is."""

import numpy as np

from mmdn.arrays import Array
from mmdn.errors import InputError
from mmdn.files.table import read_points
from mmdn.problems.description import Description


def read_point_set(data: bytes, field: str, problem: Description) -> Array:
    if field == "start":
        return read_points(data, problem.variables, other_names=problem.objectives, field=field)
    return read_points(data, problem.objectives, other_names=problem.variables, objectives=True, field=field)


def checked_point_set(rows: Array | list[list[float]], field: str, problem: Description) -> Array:
    kind, names = ("variables", problem.variables) if field == "start" else ("objectives", problem.objectives)
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            message = f"Row {number} of {field} has length {len(row)}, but the problem has {len(names)} {kind}."
            raise InputError(message, field=field)
    points = np.array(rows, dtype=float)
    return _inside_bounds(points, problem) if field == "start" else points


def _inside_bounds(x: Array, problem: Description) -> Array:
    lower, upper = np.array(problem.bounds).T
    # A spreadsheet that rounds may put a point that lay on a bound just past it.
    slack = 1e-6 * (upper - lower) + 1e-12 * abs(upper)
    for row, column in np.argwhere((x < lower - slack) | (x > upper + slack))[:1]:
        raise InputError(
            f"Row {row + 1} of start has {problem.variables[column]} = {x[row, column]:.10g}, outside its bounds "
            f"[{lower[column]:.10g}, {upper[column]:.10g}].",
            field="start",
        )
    return np.clip(x, lower, upper)
