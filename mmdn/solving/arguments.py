"""Checking what `solve` is given, and turning it into what a job holds."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.observations import Runs, read_observations, read_records
from mmdn.files.reading import check_reading, refuse_reading
from mmdn.problems.description import Description
from mmdn.problems.given import checked_points, relabelled
from mmdn.problems.observations import frame_rows
from mmdn.problems.shapes import flatten_start, holds_dictionaries
from mmdn.results.result import Result


@dataclass(frozen=True)
class PointSets:
    """`start` is in the user's values, and the others have all objectives minimised."""

    start: Array | None
    true_front: Array | None
    reference_set: Array | None

    @classmethod
    def check(cls, description: Description, start: Any, true_front: Any, reference_set: Any) -> "PointSets":
        if isinstance(start, Result):
            start = relabelled(start.x, start.kinds, description)
        elif holds_dictionaries(start):
            start = flatten_start(start, description.shapes)
        if start is not None:
            start = checked_points(start, "start", description)
        if true_front is not None:
            true_front = checked_points(true_front, "true_front", description) * description.objective_signs
        if reference_set is not None:
            reference_set = checked_points(reference_set, "reference_set", description) * description.objective_signs
        return cls(start, true_front, reference_set)


def make_absolute(given: Any, field: str) -> Path | None:
    """Call it before a problem's file changes the working directory."""
    if not isinstance(given, str | os.PathLike | None):
        raise InputError(f"{field} must be a path, not {type(given).__name__}.", field=field)
    return None if given is None else Path(given).expanduser().absolute()


def read_runs(given: Any, description: Description, reading: Any) -> Runs | None:
    """From a file, a DataFrame or a list of dictionaries. A problem with outputs has a table, if only an empty one."""
    if isinstance(given, Path):
        try:
            data = given.read_bytes()
        except OSError as error:
            raise InputError(f"Cannot read {given}: {error.strerror}.", field="observations") from None
        return read_observations(data, description, check_reading(reading))
    refuse_reading(reading)
    if isinstance(given, Runs):
        return given
    return read_records(frame_rows(given), description) if given is not None or description.outputs else None
