"""Runs an order in this process."""

import signal
import sys
from contextlib import redirect_stdout
from typing import Any

import mmdn
from app.cli.running.interrupts import finishing_here, handling
from app.cli.running.order import Order, Solved
from app.cli.running.problem import opened
from app.cli.running.terminal import Report, Stage
from mmdn.files.point_sets import read_point_set
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.builtin.fronts import true_front
from mmdn.problems.given import checked_points


def solve_here(order: Order, report: Report) -> Solved:
    with (
        redirect_stdout(sys.stderr),  # What the file prints must not get into a piped result.
        handling(signal.SIGINT, signal.SIG_DFL),  # While the problem loads there is no front to wait for.
        opened(order.problem, order.data) as problem,
    ):
        return _solve(problem, order, report)


def _solve(problem: "str | mmdn.Problem", order: Order, report: Report) -> Solved:
    if isinstance(problem, str):
        described = describe(problem, order.fields.get("n_var"), order.fields.get("n_obj"))
    else:
        described = problem.description
    points: dict[str, Any] = {
        field: checked_points(read_point_set(file.data, field, described), field, described)
        for field, file in order.points.items()
    }
    solve = mmdn.solve  # Imported now, while Ctrl-C is still instant.
    with finishing_here() as finish:
        options = {"workers": order.workers, "finish": finish, **order.fields, **points}
        result = solve(problem, progress=lambda now: report(Stage.of(dict(now))), **options)
    front = points.get("true_front")
    if front is None and isinstance(problem, str):
        front = true_front(problem, described.n_obj)
    return Solved(result, front, derivatives=described.derivatives, hint=described.hint)
