"""How the strategies that search begin: with what the log holds, the user's start, and the first search."""

from collections.abc import Container
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import select_front
from mmdn.core.points import Points
from mmdn.method.adaptive.pool import Pool
from mmdn.method.allowance import plan_first_search, watch_search_time
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run
from mmdn.method.search import search
from mmdn.strategies.job import Job

# Points that give the constraints their scale, where the first population is not drawn at random.
_SCALE_SAMPLE = 20


@dataclass(frozen=True)
class FirstSearch:
    """The last `population`, its `front` of at most μ points, and any `earlier` populations that were asked for.

    `equivalent` is the evaluations that it all took, and `generations_left` those of n1 that an early one left out.
    """

    population: Points
    front: Points
    equivalent: float
    generations_left: int
    earlier: tuple[Points, ...] = ()


def run_first_search(job: Job, pool: Pool, kept_ages: Container[int] = (), early: bool = False) -> FirstSearch:
    """`kept_ages` count generations before the last. If a limit ends the search, the best points so far stand in."""
    run = pool.run
    start = _gather_start(job, pool)
    settings = plan_first_search(run, early)
    earlier = []

    def report(generation: int, population: Points) -> None:
        if settings.n1 - generation in kept_ages:
            earlier.append(population.join())
        run.report("search", generation, generation / settings.n1, population)

    with run.timing("search"), run.surviving() as attempt:
        if start is not None:
            _sample_constraints(run)
        if settings.n1:
            population = search(run.evaluator, settings, run.rng, start, report, is_over=watch_search_time(run))
        else:
            assert start is not None, "settings with n1 = 0 need a start"
            population = run.evaluator.values(start)
    if not attempt.finished:
        population = pool.archive.best
    front = select_search_front(run, population)
    generations_left = run.settings.n1 - settings.n1 if early else 0
    return FirstSearch(population, front, run.meter.evaluations.equivalent, generations_left, tuple(earlier))


def recall_log(job: Job, pool: Pool) -> bool:
    """Show the pool the points of an earlier run, and finish those that it began. Returns whether there were any."""
    log = job.means.log
    if log is None or not len(log.points) + len(log.unfinished):
        return False
    pool.run.evaluator.values(np.vstack([log.points, log.unfinished]))
    return True


def select_search_front(run: Run, population: Points) -> Points:
    """At most μ of the population's best points. Raises InputError if the functions were nowhere defined."""
    front = thin_out(select_front(population, len(population)), run.mu, run.normalize)
    if not len(front):
        raise run.meter.explain_undefined()
    return front


def _gather_start(job: Job, pool: Pool) -> Array | None:
    """The user's start and the log's best points, in the box."""
    run = pool.run
    parts = []
    if job.start is not None:
        parts.append(run.box.encoded(job.start))
    if recall_log(job, pool):
        parts.append(thin_out(pool.archive.best, run.population_size, run.normalize).x)
    return np.vstack(parts) if parts else None


def _sample_constraints(run: Run) -> None:
    """The first batch gives the constraints their units, and a start may lie where they are all nearly 0."""
    evaluator = run.evaluator
    if (evaluator.n_ineq or evaluator.n_eq) and run.budget.remaining > 2 * _SCALE_SAMPLE:
        evaluator.values(evaluator.variables.at(run.rng.random((_SCALE_SAMPLE, evaluator.n_var))))
