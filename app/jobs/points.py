"""The points that a job may be given: a start, designs to try, a true front and a reference set."""

from collections.abc import Mapping

from sqlalchemy import Connection

from app.config import Config
from app.errors import NotFound, NotReady
from app.jobs.lookup import job_result
from app.jobs.schemas import POINT_SETS, JobRequest
from app.limits import check_limit
from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.files.point_sets import read_point_set
from mmdn.problems.description import Description
from mmdn.problems.given import check_points, relabel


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
            rows = read_point_set(files[field], field, problem)
        elif isinstance(rows, str):
            rows = _from_job(connection, owner, rows, problem)
        if rows is not None:
            check_limit(config, "max_points", len(rows), "rows", field)
            sets[field] = check_points(rows, field, problem)
    return sets


def _from_job(connection: Connection, owner: str, job_id: str, problem: Description) -> Array:
    try:
        result = job_result(connection, owner, job_id)
    except (NotFound, NotReady) as error:
        raise InputError(f"Cannot start from that job. {error.detail}", field="start") from None
    return relabel(result.x, result.kinds, problem)
