"""One step on a table: solve the fitted models, and choose the designs to try next."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.fitted import Fitted
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.method.reference.nets import farthest_first
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.feasibility import Assessment
from mmdn.strategies.costly.plan import plan_space_filling
from mmdn.strategies.costly.suggestions import suggest_designs
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, Solver


@dataclass(frozen=True)
class Advice:
    """`outcome` is the models' front, or None if the rows are too few for models. `suggestions` lie in the box."""

    judged: Assessment
    outcome: Outcome | None
    suggestions: Array


def advise(job: Job, surrogate: Surrogate, table: Observations, count: int, solve: Solver) -> Advice:
    """`solve` gets the job with the surrogate as its model, and with the best rows added to its start."""
    with job.clock.timing("models"):
        judged = Assessment.of(surrogate, table)
    if not surrogate.processes:
        with job.clock.timing("suggestions"):
            return Advice(judged, None, plan_space_filling(surrogate, table, judged, count, job.rng))

    best = table.x[judged.best]
    if len(best) > job.mu // 2:  # The others are random, since the models' front may lie elsewhere.
        best = best[farthest_first(surrogate.inputs.shares(best), job.mu // 2)[0]]
    start = best if job.start is None else np.vstack([job.start, best])
    fitted = Model(surrogate.description, Fitted(surrogate))
    outcome = solve(replace(job, model=fitted, start=start if len(start) else None, observations=None))
    if not count:
        return Advice(judged, outcome, outcome.front.x[:0])
    with job.clock.timing("suggestions"):
        return Advice(judged, outcome, suggest_designs(job, surrogate, table, judged, outcome.front, count))
