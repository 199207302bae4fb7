"""Trying every design of a small, discrete problem."""

from collections.abc import Iterator

import numpy as np

from mmdn.core.arrays import Array
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.rounds import end_round
from mmdn.problems.variables import Variables
from mmdn.strategies.beginning import recall_log, select_search_front
from mmdn.strategies.conclusion import UNCHECKED, conclude, try_refinement
from mmdn.strategies.hybrid import refine_pool
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Evidence, Outcome

# Even an easy problem costs about this many first searches before it has settled.
_USUAL_ROUNDS = 3

_WHOLE_FRONT = Evidence("enumerated", "every design was tried, and this is the whole front")
_THE_BEST = Evidence("enumerated", "every design was tried, and none is better")
_SOME_OF_THE_BEST = Evidence("enumerated", "every design was tried, and these are some of the best")


def can_enumerate(job: Job) -> bool:
    """Whether there are no more designs than the rounds would evaluate anyway."""
    settings = job.settings
    variables = job.model.variables
    population_size = settings.count_population(job.model.description.n_obj)
    usual_calls = settings.n1 * population_size * min(settings.rounds or 1, _USUAL_ROUNDS)
    is_small = variables.size <= min(usual_calls, job.means.budget.remaining)
    return bool(settings.n2) and settings.survey and variables.has_discrete and is_small


def enumerate_designs(job: Job) -> Outcome:
    pool = Pool.start(job.begin_run())
    run = pool.run
    recall_log(job, pool)
    with run.timing("search"), run.surviving() as enumeration:
        for number, x in enumerate(_generate_batches(run.box, run.population_size, run.rng), 1):
            points = run.evaluator.values(x)
            run.report("search", number, number * run.population_size / run.box.size, points)
    rounds = (end_round(run, 1, "enumeration", gain=1.0),)

    best = pool.archive.best
    search_front = select_search_front(run, best)
    refined = try_refinement(pool, search_front, lambda: refine_pool(job, pool, best, search_front, search_again=False))
    evidence = _WHOLE_FRONT if refined.exhaustive else _SOME_OF_THE_BEST
    if run.evaluator.n_obj == 1:
        evidence = _THE_BEST
    if not enumeration.finished:
        evidence = UNCHECKED
    return conclude(run, search_front, refined, evidence, "enumeration", rounds=rounds)


def _generate_batches(variables: Variables, size: int, rng: np.random.Generator) -> Iterator[Array]:
    """Every point of the box, in a random order, so that the first ones are a fair sample of it."""
    levels = variables.levels.astype(np.int64)
    strides = np.cumprod(levels) // levels
    numbers = rng.permutation(int(variables.size))
    for first in range(0, len(numbers), size):
        x = variables.lower + numbers[first : first + size, None] // strides % levels
        for columns in variables.permutations:
            # Each digit counts among the items that the places before it have left: a Lehmer code.
            for place in reversed(range(len(columns))):
                x[:, columns[place + 1 :]] += x[:, columns[place + 1 :]] >= x[:, columns[place], None]
        yield x
