"""One step on a table: fit models, run the method on them, and choose the designs to try next."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.models.surrogate import Surrogate
from mmdn.method.costly.feasibility import Judged
from mmdn.method.costly.plan import space_filling
from mmdn.method.costly.suggestions import suggested
from mmdn.method.hybrid import hybrid
from mmdn.method.reference.nets import farthest_first
from mmdn.method.run import Refined, Run
from mmdn.problems.observations import Observations


@dataclass(frozen=True)
class Advice:
    """`solved` is what `hybrid` gave on the models, or None if rows are too few. `suggestions` lie in the box."""

    judged: Judged
    solved: tuple[Points, Refined] | None
    suggestions: Array


def advise(
    run: Run,
    surrogate: Surrogate,
    table: Observations,
    count: int,
    start: Array | None = None,
    reference_set: Array | None = None,
) -> Advice:
    """`run` evaluates the surrogate. Its search starts from the best rows, and from `start`."""
    with run.timed("models"):
        judged = Judged.of(surrogate, table)
    if not surrogate.processes:
        with run.timed("suggestions"):
            return Advice(judged, None, space_filling(surrogate, table, judged, count, run.rng))
    best = table.x[judged.best]
    if len(best) > run.mu // 2:  # The others are random, since the models' front may lie elsewhere.
        best = best[farthest_first(surrogate.inputs.shares(best), run.mu // 2)[0]]
    start = best if start is None else np.vstack([start, best])
    found, refined = hybrid(run, start if len(start) else None, reference_set)
    with run.timed("suggestions"):
        x = suggested(run, surrogate, table, judged, refined.points, count) if count else found.x[:0]
    return Advice(judged, (found, refined), x)
