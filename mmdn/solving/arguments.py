"""Checking what `solve` is given, and turning it into what a job holds."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmdn.core.arrays import Array
from mmdn.core.dataframes import is_frame, list_frame_rows
from mmdn.core.paths import read_file
from mmdn.files.observations import Runs, read_observations, read_records
from mmdn.files.point_sets import read_point_set, write_frame, write_records
from mmdn.files.reading import check_reading, refuse_reading
from mmdn.problems.description import Description
from mmdn.problems.given import check_points, relabel
from mmdn.problems.shapes import flatten_start, holds_dictionaries
from mmdn.results.result import Result


@dataclass(frozen=True)
class PointSets:
    """`start` and `designs` are in the user's values, and the others have all objectives minimised."""

    start: Array | None
    true_front: Array | None
    reference_set: Array | None
    designs: Array | None

    @classmethod
    def check(
        cls, description: Description, start: Any, true_front: Any, reference_set: Any, designs: Any = None
    ) -> "PointSets":
        if isinstance(true_front, Result):
            true_front = true_front.f
        start = _read_table(start, "start", description)
        true_front = _read_table(true_front, "true_front", description)
        reference_set = _read_table(reference_set, "reference_set", description)
        if isinstance(start, Result):
            start = relabel(start.x, start.kinds, description)
        elif holds_dictionaries(start):
            start = flatten_start(start, description.shapes)
        if start is not None:
            start = check_points(start, "start", description)
        if true_front is not None:
            true_front = check_points(true_front, "true_front", description) * description.objective_signs
        if reference_set is not None:
            reference_set = check_points(reference_set, "reference_set", description) * description.objective_signs
        return cls(start, true_front, reference_set, None if designs is None else _read_designs(designs, description))


def _read_designs(given: Any, description: Description) -> Array:
    if isinstance(given, Result):
        given = relabel(given.x, given.kinds, description, "designs")
    elif holds_dictionaries(given) and description.shapes:
        given = flatten_start(given, description.shapes, "designs")
    elif holds_dictionaries(given):
        given = read_point_set(write_records(given), "designs", description)
    return check_points(_read_table(given, "designs", description), "designs", description)


def _read_table(given: Any, field: str, description: Description) -> Any:
    """The points of a file, or of a DataFrame that names its columns. Anything else stays as it is."""
    if isinstance(given, Path):
        return read_point_set(read_file(given, field), field, description)
    if is_frame(given) and (table := write_frame(given, [*description.variables, *description.objectives])):
        return read_point_set(table, field, description)
    return given


def read_runs(given: Any, description: Description, reading: Any) -> Runs | None:
    """From a file, a DataFrame or a list of dictionaries. A problem with outputs has a table, if only an empty one."""
    if isinstance(given, Path):
        return read_observations(read_file(given, "observations"), description, check_reading(reading))
    answers = check_reading(reading)
    refuse_reading(answers, has_records=given is not None)
    if isinstance(given, Runs):
        return given
    return (
        read_records(list_frame_rows(given), description, answers) if given is not None or description.outputs else None
    )
