"""The loop of Algorithm 1, which both variants run with a step of their own."""

from collections.abc import Callable
from typing import NamedTuple

from mmdn.core.points import Points
from mmdn.method.refined import Iterate, Refined
from mmdn.method.run import Run
from mmdn.results.result import Iteration, StopReason


class Step(NamedTuple):
    """The set and its MMD² after a step, the KKT residual before it, its mean length, and any reason to stop."""

    points: Points
    mmd2: float
    residual: float
    length: float
    stop: StopReason | None = None


def iterate(run: Run, advance: Callable[[Points], Step], points: Points) -> Refined:
    """Take steps until one gives a reason to stop, or n2 have been taken."""
    history: list[Iterate] = []
    for number in range(1, run.n2 + 1):
        with run.timing("newton"), run.surviving() as attempt:
            step = advance(points)
        if not attempt.finished:
            return Refined(points, "stalled", history=tuple(history))
        points = step.points
        cost = run.meter.evaluations.equivalent
        record = Iteration(iteration=number, mmd2=step.mmd2, residual=step.residual, step=step.length, equivalent=cost)
        history.append(Iterate(record, points.f))
        run.report("newton", number, number / run.n2, points)
        if step.stop:
            return Refined(points, step.stop, history=tuple(history))
    return Refined(points, "max_iterations", history=tuple(history))
