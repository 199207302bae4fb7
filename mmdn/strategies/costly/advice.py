"""One step on a table: solve the fitted models, and choose the designs to try next.

A campaign, a table, a simulator and a costly function all ask here. Runs that are under way are waiting rows.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.model import Model
from mmdn.evaluation.sources.fitted import Fitted
from mmdn.method.reference.nets import farthest_first
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.bench import Bench
from mmdn.strategies.costly.plan import plan_space_filling, select_apart
from mmdn.strategies.costly.prospects import assess_prospects
from mmdn.strategies.costly.suggestions import select_promising, suggest_designs
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome, Solver

# Under a time limit, the front of the models leaves this share of what is left to the suggestions.
_SUGGESTING_SHARE = 0.5


@dataclass(frozen=True)
class Advice:
    """`outcome` is the models' front, or None if the rows are too few. `suggestions` are the user's values."""

    outcome: Outcome | None
    suggestions: Array


def advise(
    job: Job, bench: Bench, table: Observations, count: int, solve: Solver, candidates: Array | None = None
) -> Advice:
    """The `bench` has assessed the table. With `candidates`, in the user's values, some of those are suggested."""
    budget = job.means.budget
    with budget.reserving(0, _SUGGESTING_SHARE * max(budget.seconds_left, 0) if count else 0):
        outcome = _solve_models(job, bench, table, solve) if bench.surrogate.processes else None
    if not count or (candidates is not None and not len(candidates)):
        return Advice(outcome, table.x[:0])
    box = bench.surrogate.variables
    rows = box.encoded(table.x)
    with job.clock.timing("suggestions"):
        if outcome is None and candidates is not None:
            return Advice(None, candidates[select_apart(bench, box.encoded(candidates), rows, count)])
        if outcome is None:
            return Advice(None, bench.decode(plan_space_filling(bench, rows, count, job.rng)))
        prospects = assess_prospects(job, bench.surrogate, table, bench.assessment, outcome.front)
        if candidates is not None:
            return Advice(outcome, candidates[select_promising(job, bench, prospects, box.encoded(candidates), count)])
        return Advice(outcome, bench.decode(suggest_designs(job, bench, prospects, rows, outcome.front.x, count)))


def _solve_models(job: Job, bench: Bench, table: Observations, solve: Solver) -> Outcome:
    """`solve` gets the job with the surrogate as its model, and with the best rows added to its start."""
    surrogate = bench.surrogate
    best = table.x[bench.assessment.best]
    if len(best) > job.mu // 2:  # The others are random, since the models' front may lie elsewhere.
        best = best[farthest_first(surrogate.inputs.shares(best), job.mu // 2)[0]]
    start = best if job.start is None else np.vstack([job.start, best])
    fitted = Model(surrogate.description, Fitted(surrogate))
    outcome = solve(replace(job, model=fitted, start=start if len(start) else None, observations=None))
    return replace(outcome, front=replace(outcome.front, x=surrogate.rest_idle(outcome.front.x)))
