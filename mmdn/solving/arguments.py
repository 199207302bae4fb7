"""Checking what `solve` is given, and turning it into what a job holds."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.observations import read_observations
from mmdn.problems.description import Description
from mmdn.problems.given import checked_points, relabelled
from mmdn.problems.observations import Observations, checked_observations, frame_rows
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


def read_table(given: Any, description: Description) -> Observations | None:
    """From a file, a DataFrame or a list of dictionaries. A problem with outputs has a table, if only an empty one."""
    if given is None and not description.outputs:
        return None
    if isinstance(given, Path) and description.outputs:
        try:
            given = read_observations(given.read_bytes(), description)
        except OSError as error:
            raise InputError(f"Cannot read {given}: {error.strerror}.", field="observations") from None
    return Observations.of(checked_observations(frame_rows(given), description), description)
