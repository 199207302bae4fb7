"""Runs an order in this process. A Python file runs with the user's own rights, as a script would."""

import sys
from contextlib import redirect_stdout
from typing import Any

import mmdn
from app.cli.running.order import File, Formulas, Order, Solved
from app.cli.running.terminal import Report, Stage
from mmdn.files.point_sets import read_point_set
from mmdn.files.text import decode
from mmdn.problems.builtin.catalog import describe
from mmdn.problems.builtin.fronts import true_front
from mmdn.problems.given import checked_points


def solve_here(order: Order, report: Report) -> Solved:
    with redirect_stdout(sys.stderr):  # What the file prints must not get into a piped result.
        return _solve(order, report)


def _solve(order: Order, report: Report) -> Solved:
    problem = order.problem if isinstance(order.problem, str) else load_problem(order.problem)
    if isinstance(problem, str):
        described = describe(problem, order.fields.get("n_var"), order.fields.get("n_obj"))
    else:
        described = problem.description
    points: dict[str, Any] = {
        field: checked_points(read_point_set(file.data, field, described), field, described)
        for field, file in order.points.items()
    }
    result = mmdn.solve(problem, progress=lambda now: report(Stage.of(dict(now))), **order.fields | points)
    front = points.get("true_front")
    if front is None and isinstance(problem, str):
        front = true_front(problem, described.n_obj)
    return Solved(result, front)


def load_problem(source: Formulas | File) -> "mmdn.Problem":
    # This imports JAX, which a mistake in an id or in a table need not wait for.
    from mmdn.loading import load_formulas, load_python

    if isinstance(source, File):
        return load_python(decode(source.data, python=True), source.path.name)
    return load_formulas(source.spec)
