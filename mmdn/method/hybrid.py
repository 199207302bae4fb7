"""The hybrid: an evolutionary search, then MMD-Newton on the whole set."""

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.errors import InputError
from mmdn.core.points import Points
from mmdn.method.adaptive.guided import refine_towards
from mmdn.method.adaptive.refine import refine as refine_adaptive
from mmdn.method.adaptive.rounds import Pool, added
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Refined, Run
from mmdn.method.search import search


def hybrid(run: Run, start: Array | None, reference_set: Array | None) -> tuple[Points, Refined]:
    """The search's own result, and the refined one."""
    adaptive = run.settings.variant == "adaptive"
    pool = Pool.listening_to(run) if adaptive and run.n2 and reference_set is None else None
    population = _population(run, start)
    found = presentable(population, len(population))
    if not len(found):
        raise InputError(
            f"All {run.evaluator.n_undefined} points tried gave NaN or infinity. "
            "Check the functions, or narrow the bounds to where they are defined.",
            field="problem",
        )
    found = spread_subset(found, run.mu, run.normalize)
    if not run.n2:
        return found, Refined(found, "not_refined")
    if not adaptive:
        from mmdn.method.published.refine import refine as refine_published  # scikit-learn is slow to import

        return found, refine_published(run, population, reference_set)
    if pool is None:
        assert reference_set is not None
        return found, refine_towards(run, population, found, reference_set)
    return found, refine_adaptive(run, added(run, pool, population), found)


def _population(run: Run, start: Array | None) -> Points:
    generations = run.settings.n1

    def report(generation: int, population: Points) -> None:
        run.report("search", generation, generation / generations, population)

    with run.timed("search"):
        if generations:
            return search(run.evaluator, run.settings, run.rng, start, report)
        assert start is not None, "settings with n1 = 0 need a start"
        return run.evaluator.values(start)
