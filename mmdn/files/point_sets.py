"""A start, designs, a true front or a reference set, read for one problem. `field` says which of them it is."""

import csv
import io
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any

from mmdn.core.arrays import Array
from mmdn.core.dataframes import include_index
from mmdn.core.errors import InputError
from mmdn.files.own_points import read_own_points
from mmdn.files.table import read_points
from mmdn.files.titles import Wanted
from mmdn.problems.description import Description
from mmdn.problems.given import OF_VARIABLES


def get_labels(problem: Description) -> dict[str, list[str]]:
    kinds = zip(problem.variables, problem.kinds or (), strict=False)
    return {name: kind.labels for name, kind in kinds if kind.labels}


def get_uppers(problem: Description) -> dict[str, float | None]:
    return {name: upper for name, (_, upper) in zip(problem.variables, problem.bounds, strict=True)}


def read_point_set(data: bytes, field: str, problem: Description) -> Array:
    if field in OF_VARIABLES:
        labels = get_labels(problem)
        if (points := read_own_points(data, problem.variables, labels)) is not None:
            return points
        uppers = get_uppers(problem)
        others = problem.objectives
        return read_points(
            data,
            problem.variables,
            other_names=others,
            field=field,
            labels=labels,
            uppers=uppers,
            every_row=field == "designs",
        )
    return read_points(data, problem.objectives, other_names=problem.variables, objectives=True, field=field)


def write_frame(frame: Any, names: Sequence[str]) -> bytes | None:
    """A DataFrame as a table's file, if it has any of a problem's `names`. Otherwise its columns count by position."""
    frame = include_index(frame)
    if not Wanted(names, (), objectives=False).count_in([str(title) for title in frame.columns]):
        return None
    return str(frame.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC)).encode()


def write_records(designs: Any) -> bytes:
    """A dictionary by the variables' names, or a list of them, as a table's file."""
    records = [designs] if isinstance(designs, Mapping) else designs
    if not all(isinstance(record, Mapping) for record in records):
        raise InputError("Give all designs as dictionaries, or all as rows.", field="designs")
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(chain.from_iterable(records))), quoting=csv.QUOTE_NONNUMERIC)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue().encode()
