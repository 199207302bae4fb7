"""The hybrid: an evolutionary search, then MMD-Newton on the whole set."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.points import Points
from mmdn.method.adaptive.guard import salvaged
from mmdn.method.adaptive.guided import nearest_to, refine_towards
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.refine import refine
from mmdn.method.adaptive.rounds import explore
from mmdn.method.allowance import can_enumerate, first_search
from mmdn.method.reference.nets import spread_subset
from mmdn.method.region import refine_within
from mmdn.method.run import Refined, Run
from mmdn.method.search import search
from mmdn.method.search.enumeration import every_point

# Points that give the constraints their scale, where the first population is not drawn at random.
_SCALE_SAMPLE = 20
# The published variant's late populations are this far apart, so that most of their points differ.
_GENERATIONS_APART = 5


def hybrid(
    run: Run, start: Array | None, reference_set: Array | None, logged: Array | None = None
) -> tuple[Points, Refined]:
    """The first search's own result, and the refined one. No limit or numerical failure loses what was found.

    `logged` holds points of the box whose values the evaluator has from an earlier run.
    """
    pool, evaluator = Pool.listening_to(run), run.evaluator
    start = None if start is None else evaluator.variables.encoded(start)
    if logged is not None and len(logged):
        evaluator.values(logged)
        best = spread_subset(pool.archive.best, run.mu, run.normalize).x
        start = best if start is None else np.vstack([start, best])
    earlier: list[Points] = []
    if can_enumerate(run):
        _enumerate(run)
        population = pool.archive.best
    else:
        population = _searched(run, start, earlier) or pool.archive.best
    found = spread_subset(presentable(population, len(population)), run.mu, run.normalize)
    if not len(found):
        raise evaluator.undefined_everywhere()
    if not run.n2 and run.rounds == 1 and not run.settings.region:
        return found, Refined(found, "not_refined")
    with run.surviving():
        if run.settings.variant == "published":
            from mmdn.method.published.refine import refine as refine_published  # scikit-learn is slow to import

            return found, refine_published(run, population, earlier, reference_set)
        if not run.log.enumerated and (reference_set is None or run.rounds > 1):
            pool, found = explore(run, pool, population, found)
            population = pool.archive.leaders
        if reference_set is None:
            return found, (refine_within if run.settings.region else refine)(run, pool, found)
        if run.newton:
            return found, refine_towards(run, population, found, reference_set, pool.archive)
        return found, nearest_to(run, reference_set, pool.archive)
    return found, Refined(salvaged(run, found, pool.archive), "no_improvement")


def _enumerate(run: Run) -> None:
    """Show the archive every point that there is."""
    variables = run.evaluator.variables
    with run.timed("search"), run.surviving():
        for number, x in enumerate(every_point(variables, run.mu, run.rng), 1):
            run.report("search", number, number * run.mu / variables.size, run.evaluator.values(x))
        run.log.enumerated = run.log.settled = True
    run.end_round("enumeration", 1.0)


def _searched(run: Run, start: Array | None, earlier: list[Points]) -> Points | None:
    """The first search's last population, or None if a limit ended it. `earlier` gets other late ones, if wanted."""
    evaluator, settings = run.evaluator, first_search(run)
    kept = range(settings.n1, 0, -_GENERATIONS_APART)[1 : settings.populations or 1]

    def report(generation: int, population: Points) -> None:
        if generation in kept:
            earlier.append(population.join())
        run.report("search", generation, generation / settings.n1, population)

    with run.timed("search"), run.surviving():
        if (evaluator.n_ineq or evaluator.n_eq) and start is not None and evaluator.remaining > 2 * _SCALE_SAMPLE:
            evaluator.values(evaluator.variables.at(run.rng.random((_SCALE_SAMPLE, evaluator.n_var))))
        if settings.n1:
            return search(evaluator, settings, run.rng, start, report)
        assert start is not None, "settings with n1 = 0 need a start"
        return evaluator.values(start)
    return None
