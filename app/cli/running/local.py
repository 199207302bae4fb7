"""Runs an order in this process."""

import signal
import sys
from contextlib import redirect_stdout
from time import perf_counter
from typing import TYPE_CHECKING, Any

from app.cli.running.interrupts import finishing, handling
from app.cli.running.order import Order, Solved
from app.cli.running.problem import import_solver, opened
from app.cli.running.region import region_field
from app.cli.running.terminal import Report
from mmdn.files.observations import read_observations
from mmdn.files.point_sets import read_point_set
from mmdn.files.reading import check_reading
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.description import Description
from mmdn.problems.given import check_points
from mmdn.results.timing import preceded_by

if TYPE_CHECKING:
    from mmdn.evaluation.model import Model


def solve_here(order: Order, report: Report, began: float) -> Solved:
    with (
        redirect_stdout(sys.stderr),  # What the file prints must not get into a piped result.
        handling(signal.SIGINT, signal.SIG_DFL),  # While the problem loads there is no front to wait for.
        opened(order.problem, order.data, order.fields.get("parameters")) as problem,
    ):
        return _solve(problem, order, report, began)


def _solve(problem: "str | Model", order: Order, report: Report, began: float) -> Solved:
    if isinstance(problem, str):
        described = describe(problem, order.fields.get("n_var"), order.fields.get("n_obj"))
    else:
        described = problem.description
    options = order.fields | order.local | read_tables(order, described)
    if order.region:
        options["region"] = region_field(order.region, described.objectives)
    import_solver()  # Now, while Ctrl-C is still instant.
    from mmdn.problems.builtin.fronts import true_front
    from mmdn.problems.python.compiler import compile_seconds
    from mmdn.solving import solve

    waited = perf_counter() - began
    compiled = min(compile_seconds(), waited)
    with finishing(programs="command" in options) as finish:
        result = solve(problem, progress=report, finish=finish, **options)
    result = preceded_by(result, loading=waited - compiled, compilation=compiled)
    front = options.get("true_front")
    if order.plot and front is None and isinstance(problem, str):
        front = true_front(problem, described.n_obj)
    return Solved(result, front, derivatives=described.derivatives, hint=described.hint)


def read_tables(order: Order, problem: Description) -> dict[str, Any]:
    tables: dict[str, Any] = {}
    for field, file in order.tables.items():
        if field != "observations":
            tables[field] = check_points(read_point_set(file.data, field, problem), field, problem)
        else:
            tables[field] = read_observations(file.data, problem, check_reading(order.fields.get("reading")))
            tables["reading"] = None  # It has been applied.
    return tables
