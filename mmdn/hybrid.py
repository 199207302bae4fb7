"""The hybrid: an evolutionary search, then MMD-Newton on the whole set."""

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.guided import refine_towards
from mmdn.adaptive.refine import refine as refine_adaptive
from mmdn.arrays import Array
from mmdn.dominance import presentable
from mmdn.errors import InputError
from mmdn.points import Points
from mmdn.reference.nets import spread_subset
from mmdn.run import Refined, Run
from mmdn.search import search


def hybrid(run: Run, start: Array | None, reference_set: Array | None) -> tuple[Points, Refined]:
    """The search's own result, and the refined one."""
    adaptive = run.settings.variant == "adaptive"
    archive = Archive(capacity=max(4 * run.mu, 600))

    def remember(points: Points) -> None:
        with run.timed("archive"):
            archive.add(points)

    if adaptive and run.n2 and reference_set is None:
        run.evaluator.listener = remember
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
        from mmdn.published.refine import refine as refine_published  # scikit-learn is slow to import

        return found, refine_published(run, population, reference_set)
    if reference_set is not None:
        return found, refine_towards(run, population, found, reference_set)
    return found, refine_adaptive(run, population, found, archive)


def _population(run: Run, start: Array | None) -> Points:
    generations = run.settings.n1

    def report(generation: int, population: Points) -> None:
        run.report("search", generation, generation / generations, population)

    with run.timed("search"):
        if generations:
            return search(run.evaluator, run.settings, run.rng, start, report)
        assert start is not None, "settings with n1 = 0 need a start"
        return run.evaluator.values(start)
