"""The points that a job may be given: a start, a true front and a reference set."""

from collections.abc import Mapping

import numpy as np
from sqlalchemy import Connection

from app.config import Config
from app.errors import NotFound, NotReady
from app.jobs.lookup import job_result
from app.jobs.schemas import POINT_SETS, JobRequest
from app.limits import check_limit
from mmdn.arrays import Array
from mmdn.errors import InputError
from mmdn.files.table import read_points
from mmdn.problems.description import Description


def given_points(
    connection: Connection,
    config: Config,
    owner: str,
    request: JobRequest,
    files: Mapping[str, bytes],
    problem: Description,
) -> dict[str, Array]:
    """The sets that the request has, by field, each checked against the problem."""
    sets = {}
    for field in POINT_SETS:
        rows = getattr(request, field)
        if field in files:
            if rows is not None:
                raise InputError(f"{field} is given both as a file and in the JSON. Keep one.", field=field)
            rows = _from_csv(files[field], field, problem)
        elif isinstance(rows, str):
            rows = _from_job(connection, owner, rows)
        if rows is not None:
            check_limit(config, "max_points", len(rows), "rows", field)
            sets[field] = _checked(rows, field, problem)
    return sets


def _from_csv(data: bytes, field: str, problem: Description) -> Array:
    if field == "start":
        return read_points(data, problem.variables, other_names=problem.objectives, field=field)
    return read_points(data, problem.objectives, other_names=problem.variables, objectives=True, field=field)


def _from_job(connection: Connection, owner: str, job_id: str) -> Array:
    try:
        return job_result(connection, owner, job_id).x
    except (NotFound, NotReady) as error:
        raise InputError(f"Cannot start from that job. {error.detail}", field="start") from None


def _checked(rows: Array | list[list[float]], field: str, problem: Description) -> Array:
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
