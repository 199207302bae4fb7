"""Runs an order in this process. A Python file runs with the user's own rights, as a script would."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stdout

import mmdn
from app.cli.running.order import File, Formulas, Order, Solved
from app.cli.running.terminal import Report
from mmdn.catalog import describe
from mmdn.files.point_sets import checked_point_set, read_point_set
from mmdn.files.text import decode
from mmdn.problems.fronts import true_front


def solve_here(order: Order, report: Report) -> Solved:
    # Python handles Ctrl-C in the main thread alone, and not while that is in JAX's compiler or in compiled code.
    solver = ThreadPoolExecutor(1)
    with redirect_stdout(sys.stderr):  # What the file prints must not get into a piped result.
        solving = solver.submit(_solve, order, report)
        solver.shutdown(wait=False)
        return solving.result()


def _solve(order: Order, report: Report) -> Solved:
    problem = order.problem if isinstance(order.problem, str) else _load(order.problem)
    if isinstance(problem, str):
        described = describe(problem, order.fields.get("n_var"), order.fields.get("n_obj"))
    else:
        described = problem.description
    points = {
        field: checked_point_set(read_point_set(file.data, field, described), field, described)
        for field, file in order.points.items()
    }
    result = mmdn.solve(problem, progress=lambda now: report(now.phase, now.fraction), **order.fields | points)
    front = points.get("true_front")
    if front is None and isinstance(problem, str):
        front = true_front(problem, described.n_obj)
    return Solved(result, front)


def _load(source: Formulas | File) -> "mmdn.Problem":
    # These import JAX, which a mistake in an id or in a table need not wait for.
    from mmdn.formulas.build import to_problem
    from mmdn.problems.pyfile import load_python
    from mmdn.problems.trial import try_problem

    if isinstance(source, File):
        return load_python(decode(source.data, python=True), source.path.name)
    problem = to_problem(source.spec)
    try_problem(problem)
    return problem
