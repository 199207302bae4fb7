"""The ways in which a later round looks for what the earlier ones missed. Each gives points for the survey."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mmdn.core.dominance import nondominated
from mmdn.core.points import Points
from mmdn.method.adaptive.pool import Pool, surveyed_anew
from mmdn.method.adaptive.relaxed import Relaxed
from mmdn.method.allowance import fitted
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Run
from mmdn.method.search import coordinates, search
from mmdn.method.search.variation import Operator
from mmdn.settings import Moea

# A coordinate search has so many points that each gets a number of trials in this range for each variable: few suit a
# kink, and many a rugged function. It has at least the second number for each objective.
_TRIALS, _LEAST_POINTS = (40, 200), 2
# It draws its old points from this many times as many that are well spread, so that each turn takes others.
_CHOICE = 4
# The diagonal reaches this share past the window at each end, so that some starts lie in its corners.
_OVERHANG = 0.1
# A restart of this many generations is worth a whole survey of its own.
_LONG = 100
# New starting points for each generation that a search would have had: a corrector costs about as much as that many.
_STARTS_A_GENERATION = 0.2


@dataclass(frozen=True)
class Restart:
    """`find` gets the run, the pool and a number of generations. An `independent` one does not look at the pool."""

    kind: str
    find: Callable[[Run, Pool, int], Points]
    independent: bool


def restarts(run: Run) -> list[Restart]:
    """Those that suit the problem, in the order in which they are tried."""
    evaluator = run.evaluator
    has_ranges = not evaluator.variables.unordered.all()  # else the local search has tried every single change
    offered = [
        (Restart("relaxed", partial(_relaxed, True), independent=False), evaluator.n_ineq > 0),
        (Restart("unconstrained", partial(_relaxed, False), independent=False), evaluator.n_eq > 0),
        (Restart("coordinates", _coordinates, independent=False), evaluator.n_eq == 0 and has_ranges),
        (Restart("differential", _differential, independent=True), True),
        (Restart("multistart", _multistart, independent=True), run.newton),
        (Restart("warm", _warm, independent=False), True),
    ]
    return [restart for restart, suits in offered if suits]


def _relaxed(keep_equalities: bool, run: Run, pool: Pool, generations: int) -> Points:
    """Solve without the constraints, then search on from there with them: an infeasible band cannot hold that back."""
    free = run.changed(evaluator=Relaxed(run.evaluator, keep_equalities))
    own, start = Pool.listening_to(free), spread_subset(pool.archive.leaders, run.mu // 2 + 1, normalize=True)
    population = _searched(free, "nsga2", "sbx", generations // 2, start).defined
    surveyed_anew(free, own, population, briefly=generations < _LONG)
    ahead = run.evaluator.values(spread_subset(own.archive.best, run.mu, normalize=True).x)
    return ahead.join(_leaders(_searched(run, "nsga2", "differential", generations // 2, ahead)))


def _coordinates(run: Run, pool: Pool, generations: int) -> Points:
    """From points along the front, and from new ones, which may come to rest on other parts of it."""
    evaluator, best = run.evaluator, pool.archive.leaders
    trials = np.exp(run.rng.uniform(*np.log(_TRIALS)))
    count = int(
        np.clip(generations * run.mu / evaluator.n_var / trials, _LEAST_POINTS * evaluator.n_obj, run.mu // 2 + 1)
    )
    new = evaluator.values(evaluator.variables.at(run.rng.random((count // 2 + 1, evaluator.n_var)))).defined
    spread = spread_subset(best, _CHOICE * count, normalize=True)
    points = new[: count // 2].join(spread[run.rng.permutation(len(spread))])[:count]
    held = np.arange(len(points)) < min(len(new), count // 2)
    steps = coordinates.generations(evaluator, points, held, run.mu, run.rng)
    for generation in range(generations + 1):
        points = next(steps)
        run.report("search", generation, generation / generations, best)
    return points


def _differential(run: Run, _: Pool, generations: int) -> Points:
    return _leaders(_searched(run, "moead", "differential", generations))


def _multistart(run: Run, _: Pool, generations: int) -> Points:
    """Points all over the window, for the corrector alone.

    Half of them have all variables at about the same share of their range. Models are often written so that like
    variables take like values, which uniform points in many variables never do.
    """
    evaluator, count = run.evaluator, max(int(_STARTS_A_GENERATION * generations), 2)
    shares = run.rng.random((count, evaluator.n_var))
    level, scatter = run.rng.random((2, count // 2, 1))
    shares[: count // 2] = (1 + 2 * _OVERHANG) * level - _OVERHANG + scatter**2 * (shares[: count // 2] - 0.5)
    return evaluator.values(evaluator.variables.at(shares))


def _warm(run: Run, pool: Pool, generations: int) -> Points:
    moea: Moea = "nsga2" if run.evaluator.n_obj == 2 else "nsga3"
    return _leaders(
        _searched(run, moea, "sbx", generations, spread_subset(pool.archive.leaders, run.mu, normalize=True))
    )


def _searched(run: Run, moea: Moea, operator: Operator, generations: int, start: Points | None = None) -> Points:
    def report(generation: int, population: Points) -> None:
        run.report("search", generation, generation / generations, population)

    settings = fitted(run, run.settings.model_copy(update={"moea": moea, "n1": generations, "engine": "batched"}))
    return search(run.evaluator, settings, run.rng, None if start is None else start.x, report, operator)


def _leaders(population: Points) -> Points:
    """The non-dominated points, if any is feasible."""
    feasible = population[population.violation == 0]
    return feasible[nondominated(feasible.f)] or population
