"""A table that has every design. Its front is its best rows, and needs no model."""

from itertools import product

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE
from mmdn.evaluation.counts import Evaluations
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.bench import Bench
from mmdn.strategies.costly.feasibility import TableValues
from mmdn.strategies.costly.selection import select_spread, select_wanted
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs, Evidence, Outcome

# Known constraints may leave few designs of a large box. One of up to this many is searched for untried ones.
_MOST_DESIGNS = 200_000

_ALL_MEASURED = Evidence("enumerated", "every design was measured, and these are the best rows")
_SOME_OF_THE_BEST = Evidence("enumerated", "every design was measured, and these are some of the best rows")


def find_measured_front(
    job: Job, bench: Bench, table: Observations, assessment: TableValues
) -> tuple[Outcome, Array] | None:
    """The front and its outputs (m, o), if every design that the known constraints allow has ended.

    Repeats count by their mean.
    """
    surrogate = bench.surrogate
    box = surrogate.variables
    if box.size > _MOST_DESIGNS or not assessment.feasible.any():
        return None
    x = box.encoded(table.x)
    ended = {tuple(row) for row in x[assessment.allowed & (assessment.known | table.failed)]}
    if len(ended) < box.size and not (surrogate.problem.constrained or surrogate.conditions.rules):
        return None
    every = np.array(list(product(*map(np.arange, box.lower, box.upper + 1))))
    untried = np.array([row for row in surrogate.rest_idle(every) if tuple(row) not in ended])
    if len(untried) and bench.allows(untried).any():
        return None

    usable = assessment.allowed & assessment.known
    designs, which = np.unique(x[usable], axis=0, return_inverse=True)
    y = table.y[usable]
    sums = np.zeros((len(designs), y.shape[1]))
    counts = np.zeros_like(sums)
    np.add.at(sums, which, np.nan_to_num(y))
    np.add.at(counts, which, np.isfinite(y))
    means = Observations(box.decoded(designs), sums / counts, np.zeros(len(designs), bool))
    judged = TableValues.of(surrogate, means)
    best = np.flatnonzero(judged.best)
    if not len(best) or not means.complete[best].all():
        return None

    k, q, _ = surrogate.problem.sizes
    wanted, warnings = select_wanted(job, judged.values[best, :k])
    # A region's part of the front counts as all of it. The rows near a reference set do not.
    n_whole = len(wanted) if job.settings.region else len(best)
    best = best[wanted]
    best = best[select_spread(job, judged.values[best, :k])]
    best = best[np.lexsort(judged.values[best, :k].T[::-1])]
    f, g, h = np.split(judged.values[best], [k, k + q], axis=1)
    tolerances = np.maximum(FEASIBLE * judged.sizes[k:], np.r_[np.zeros(q), abs(h).max(axis=0)])
    front = Designs(designs[best], f, g, h, tolerances, np.ones(len(best), bool))
    complete = len(best) == n_whole
    evidence = _ALL_MEASURED if complete else _SOME_OF_THE_BEST
    outcome = Outcome(front, front, evidence, "not_refined", Evaluations.of(0), complete=complete, warnings=warnings)
    return outcome, means.y[best]
