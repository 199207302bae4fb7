"""The loop of Algorithm 1, which both variants run with a step of their own."""

from collections.abc import Callable
from typing import NamedTuple

from mmdn.core.points import Points
from mmdn.method.run import Run
from mmdn.results.result import Iteration, StopReason


class Stepped(NamedTuple):
    """The set and its MMD² after a step, the KKT residual before it, its mean length, and any reason to stop."""

    points: Points
    mmd2: float
    residual: float
    length: float
    stop: StopReason | None = None


def iterate(run: Run, step: Callable[[Points], Stepped], points: Points) -> tuple[Points, StopReason]:
    """Take steps until one gives a reason to stop, or the run has had its n2 iterations."""
    history = run.log.history
    while len(history) < run.n2:
        stepped = None
        with run.timed("newton"), run.surviving():
            stepped = step(points)
        if stepped is None:
            return points, "stalled"
        points, mmd2, residual, length, stop = stepped
        cost = run.evaluator.evaluations.equivalent
        history.append(
            Iteration(iteration=len(history) + 1, mmd2=mmd2, residual=residual, step=length, equivalent=cost)
        )
        run.report("newton", len(history), len(history) / run.n2, points)
        if stop:
            return points, stop
    return points, "max_iterations"
