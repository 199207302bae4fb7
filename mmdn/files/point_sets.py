"""A start, a true front or a reference set, read for one problem. `field` says which of them it is."""

from mmdn.core.arrays import Array
from mmdn.files.table import read_points
from mmdn.problems.description import Description


def read_point_set(data: bytes, field: str, problem: Description) -> Array:
    if field == "start":
        return read_points(data, problem.variables, other_names=problem.objectives, field=field)
    return read_points(data, problem.objectives, other_names=problem.variables, objectives=True, field=field)
