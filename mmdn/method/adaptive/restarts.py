"""The ways in which a later round looks for what the earlier ones missed. Each gives points for the survey."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mmdn.core.dominance import mark_nondominated
from mmdn.core.points import Points
from mmdn.evaluation.rows import RowMap
from mmdn.method.adaptive.leaps import leap
from mmdn.method.adaptive.neighbours import search_locally
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.reordering import anneal
from mmdn.method.allowance import fit_search, is_small_design
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run
from mmdn.method.search import coordinates, search
from mmdn.method.search.variation import Operator
from mmdn.settings import Engine, Moea

# A coordinate search has so many points that each gets a number of trials in this range for each variable: few suit a
# kink, and many a rugged function. It has at least the second number of points for each objective.
_TRIALS = (40, 200)
_LEAST_POINTS = 2
# It draws its old points from this many times as many that are well spread, so that each turn takes others.
_CHOICE = 4
# The diagonal reaches this share past the window at each end, so that some starts lie in its corners.
_OVERHANG = 0.1
# A restart of this many generations is worth a whole survey of its own.
_LONG = 100
# New starting points for each generation that a search would have had: a corrector costs about as much as that many.
_STARTS_A_GENERATION = 0.2
# Likewise for leaps among whole numbers, and the most of them in one round.
_LEAPS_A_GENERATION = 0.2
_MOST_LEAPS = 30
# An annealing's trials for each generation: so many for each pair of items in an ordering, and the most. It takes at
# most this share of the budget that is left.
_TRIALS_A_PAIR = 3
_MOST_TRIALS = 2500
_ANNEALING_SHARE = 0.7
# A fresh run has so many generations, and then so many passes of the local search and of so many leaps.
_AFRESH_GENERATIONS = 100
_AFRESH_PASSES = 2
_AFRESH_LEAPS = 15


@dataclass(frozen=True)
class Restart:
    """`find` gets the pool and a number of generations. An `independent` one does not look at the pool's points."""

    kind: str
    find: Callable[[Pool, int], Points]
    independent: bool


def list_restarts(run: Run) -> list[Restart]:
    """Those that suit the problem, in the order in which they are tried."""
    evaluator = run.evaluator
    restarts = []
    if run.box.permutations:
        restarts.append(Restart("annealing", _anneal_from_pool, independent=False))
    if run.n2 and run.box.has_many_combinations and run.box.separate.any() and not run.box.width.any():
        restarts.append(Restart("leaps", _leap_from_pool, independent=False))
    if evaluator.n_ineq:
        restarts.append(Restart("relaxed", partial(_search_relaxed, keep_equalities=True), independent=False))
    if evaluator.n_eq:
        restarts.append(Restart("unconstrained", partial(_search_relaxed, keep_equalities=False), independent=False))
    # Among choices and orderings alone, the local search has tried every single change.
    if not evaluator.n_eq and (run.box.width.any() or (run.box.separate & ~run.box.unordered).any()):
        restarts.append(Restart("coordinates", _search_coordinates, independent=False))
    restarts.append(Restart("differential", _search_differentially, independent=True))
    if run.uses_derivatives:
        restarts.append(Restart("multistart", _draw_starts, independent=True))
    restarts.append(Restart("warm", _search_from_pool, independent=False))
    return restarts


def continue_search(population: Points, generations: int) -> Restart:
    """The rest of a first search that ended early, from its last `population`."""

    def find(pool: Pool, _: int) -> Points:
        run = pool.run
        moea = run.settings.moea
        return _select_leaders(_evolve(run, moea, "sbx", generations, population, run.settings.engine))

    return Restart("continued", find, independent=False)


def solve_afresh(pool: Pool) -> None:
    """Fill an empty pool of discrete points with the best that one search, leaps and the local search can find."""
    run = pool.run
    _evolve(run, "nsga2" if run.evaluator.n_obj == 2 else "nsga3", "sbx", _AFRESH_GENERATIONS)
    if run.box.permutations:
        _anneal_from_pool(pool, _AFRESH_GENERATIONS)
    for _ in range(_AFRESH_PASSES):
        search_locally(run, pool.archive)
        leap(run, pool.archive, _AFRESH_LEAPS)
    search_locally(run, pool.archive)


def _anneal_from_pool(pool: Pool, generations: int) -> Points:
    run = pool.run
    n_pairs = sum(len(columns) ** 2 // 2 for columns in run.box.permutations)
    wanted = min(_TRIALS_A_PAIR * n_pairs, _MOST_TRIALS) * generations
    anneal(run, pool.archive, int(min(wanted, _ANNEALING_SHARE * run.meter.affordable_calls)))
    return pool.archive.leaders


def _leap_from_pool(pool: Pool, generations: int) -> Points:
    leap(pool.run, pool.archive, min(int(_LEAPS_A_GENERATION * generations), _MOST_LEAPS))
    return pool.archive.leaders


def _search_relaxed(pool: Pool, generations: int, keep_equalities: bool) -> Points:
    """Solve without the constraints, then search on from there with them: an infeasible band cannot hold that back."""
    run = pool.run
    rows = RowMap.relaxed(run.evaluator.sizes, keep_equalities)
    relaxed = Pool.start(run.with_evaluator(run.evaluator.with_rows(rows)))
    start = thin_out(pool.archive.leaders, run.population_size // 2 + 1, normalize=True)
    population = _evolve(relaxed.run, "nsga2", "sbx", generations // 2, start)
    # In a few variables, a short search gets near enough to the relaxed front without a survey.
    if run.evaluator.n_obj > 1 and (generations >= _LONG or not is_small_design(run)):
        relaxed = relaxed.survey_anew(population.defined, briefly=generations < _LONG)

    ahead = run.evaluator.values(thin_out(relaxed.archive.best, run.population_size, normalize=True).x)
    population = _evolve(run, "nsga2", "differential", generations // 2, ahead)
    return ahead.join(_select_leaders(population))


def _search_coordinates(pool: Pool, generations: int) -> Points:
    """From points along the front, and from new ones, which may come to rest on other parts of it."""
    run = pool.run
    evaluator = run.evaluator
    leaders = pool.archive.leaders
    trials = np.exp(run.rng.uniform(*np.log(_TRIALS)))
    affordable = generations * run.population_size / evaluator.n_var / trials
    count = int(np.clip(affordable, _LEAST_POINTS * evaluator.n_obj, run.population_size // 2 + 1))

    shares = run.rng.random((count // 2 + 1, evaluator.n_var))
    new = evaluator.values(evaluator.variables.at(shares)).defined[: count // 2]
    old = thin_out(leaders, _CHOICE * count, normalize=True)
    points = new.join(old[run.rng.permutation(len(old))])[:count]
    is_new = np.arange(len(points)) < len(new)
    steps = coordinates.descend(evaluator, points, is_new, run.population_size, run.rng)
    for generation in range(generations + 1):
        points = next(steps)
        run.report("search", generation, generation / generations, leaders)
    return points


def _search_differentially(pool: Pool, generations: int) -> Points:
    return _select_leaders(_evolve(pool.run, "moead", "differential", generations))


def _draw_starts(pool: Pool, generations: int) -> Points:
    """Points all over the window, for the corrector alone.

    Half of them have all variables at about the same share of their range. Models are often written so that like
    variables take like values, which uniform points in many variables never do.
    """
    run = pool.run
    count = max(int(_STARTS_A_GENERATION * generations), 2)
    half = count // 2
    shares = run.rng.random((count, run.evaluator.n_var))
    level, scatter = run.rng.random((2, half, 1))
    on_diagonal = (1 + 2 * _OVERHANG) * level - _OVERHANG
    shares[:half] = on_diagonal + scatter**2 * (shares[:half] - 0.5)
    return run.evaluator.values(run.evaluator.variables.at(shares))


def _search_from_pool(pool: Pool, generations: int) -> Points:
    run = pool.run
    moea: Moea = "nsga2" if run.evaluator.n_obj == 2 else "nsga3"
    start = thin_out(pool.archive.leaders, run.population_size, normalize=True)
    return _select_leaders(_evolve(run, moea, "sbx", generations, start))


def _evolve(
    run: Run,
    moea: Moea,
    operator: Operator,
    generations: int,
    start: Points | None = None,
    engine: Engine | None = "batched",
) -> Points:
    """The last population of a search, which the budget may shorten."""

    def report(generation: int, population: Points) -> None:
        run.report("search", generation, generation / generations, population)

    wanted = run.settings.model_copy(update={"moea": moea, "n1": generations, "engine": engine})
    x = None if start is None else start.x
    return search(run.evaluator, fit_search(run, wanted), run.rng, x, report, operator)


def _select_leaders(population: Points) -> Points:
    """The non-dominated points, if any is feasible. With one objective, the others may lie in better basins."""
    if population.f.shape[1] == 1:
        return population
    feasible = population[population.violation == 0]
    return feasible[mark_nondominated(feasible.f)] or population
