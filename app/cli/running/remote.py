"""Runs an order as a job on a service."""

from collections.abc import Callable
from contextlib import closing

import numpy as np

from app.cli.running.exits import Exit, RunError
from app.cli.running.order import File, Formulas, Order, Solved
from app.cli.running.region import region_field
from mmdn.client.connection import Connection, Json, ServiceError, checked_address, checked_key
from mmdn.client.job import Report, run_job
from mmdn.client.submission import Submission, Upload
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.formulas.program import check_formulas


def solve_there(order: Order, report: Report, url: str, key: str | None) -> Solved:
    """As `Client.solve`, but from files that have been read, and with what the plot and the summary add."""
    key = checked_key(key)
    try:
        with closing(Connection(checked_address(url), key)) as service:
            result, job, upload = run_job(service, _submission(order), report, None)
            front = service.get(f"{job['links']['self']}/true-front")["f"] if order.plot else None
    except ServiceError as error:
        raise RunError(Exit.SERVICE_UNAVAILABLE if error.unavailable else Exit.FAILURE, str(error)) from None
    described = {name: upload[name] for name in ("derivatives", "hint") if name in upload}
    return Solved(result, None if front is None else np.array(front), job["id"], **described)


def _submission(order: Order) -> Submission:
    def region(ask_for_objectives: Callable[[], list[str]]) -> Json:
        return region_field(order.region, _objectives(order) or ask_for_objectives())

    tables = {field: file.data for field, file in order.tables.items()}
    return Submission(_problem(order), order.fields, tables, region if order.region else None)


def _problem(order: Order) -> str | Json | Upload:
    if isinstance(order.problem, File):
        source, *data = ((file.path.name, file.data) for file in (order.problem, *order.data))
        return Upload(source, data)
    return order.problem if isinstance(order.problem, str) else order.problem.spec.model_dump(mode="json")


def _objectives(order: Order) -> list[str] | None:
    """None for an upload, whose names only the service knows."""
    if isinstance(order.problem, Formulas):
        return check_formulas(order.problem.spec).objectives
    if isinstance(order.problem, File) or order.problem.startswith("prob_"):
        return None
    return describe(order.problem, order.fields.get("n_var"), order.fields.get("n_obj")).objectives
