"""A start, a true front or a reference set, read for one problem. `field` says which of them it is."""

import csv
from collections.abc import Sequence
from typing import Any

from mmdn.core.arrays import Array
from mmdn.files.own_points import read_own_points
from mmdn.files.table import read_points
from mmdn.files.titles import Wanted
from mmdn.problems.description import Description
from mmdn.problems.observations import include_index


def labels_of(problem: Description) -> dict[str, list[str]]:
    kinds = zip(problem.variables, problem.kinds or (), strict=False)
    return {name: kind.labels for name, kind in kinds if kind.labels}


def uppers_of(problem: Description) -> dict[str, float | None]:
    return {name: upper for name, (_, upper) in zip(problem.variables, problem.bounds, strict=True)}


def read_point_set(data: bytes, field: str, problem: Description) -> Array:
    if field == "start":
        labels = labels_of(problem)
        if (points := read_own_points(data, problem.variables, labels)) is not None:
            return points
        uppers = uppers_of(problem)
        others = problem.objectives
        return read_points(data, problem.variables, other_names=others, field=field, labels=labels, uppers=uppers)
    return read_points(data, problem.objectives, other_names=problem.variables, objectives=True, field=field)


def write_frame(frame: Any, names: Sequence[str]) -> bytes | None:
    """A DataFrame as a table's file, if it has any of a problem's `names`. Otherwise its columns count by position."""
    frame = include_index(frame)
    if not Wanted(names, (), objectives=False).count_in([str(title) for title in frame.columns]):
        return None
    return str(frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)).encode()
