"""Algorithm 1 of Wang, Shi, Rodriguez-Fernandez and Schütze: an evolutionary search, then Newton's method on MMD²."""

from dataclasses import replace

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.method.adaptive.pool import Pool
from mmdn.method.newton.driver import iterate
from mmdn.method.refined import Reference, Refined, Snapshot
from mmdn.method.run import Run
from mmdn.strategies.beginning import FirstSearch, run_first_search
from mmdn.strategies.conclusion import UNCHECKED, conclude, try_refinement
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome
from mmdn.strategies.published.constraints import restore_feasibility
from mmdn.strategies.published.kernel_choice import choose_kernel
from mmdn.strategies.published.lagrangian import Expansion
from mmdn.strategies.published.reference import find_centres, shift_direction
from mmdn.strategies.published.start import choose_initial_set
from mmdn.strategies.published.step import KktNewton

# The late populations are this many generations apart, so that most of their points differ.
_GENERATIONS_APART = 5

_NO_GRADIENT = (
    "MMD² has no usable gradient at the start. Unless the points are already optimal, "
    "the kernel does not suit the objectives' scale: set normalize, or change theta or delta."
)


def solve_as_published(job: Job) -> Outcome:
    pool = Pool.start(job.begin_run())
    ages = [_GENERATIONS_APART * number for number in range(1, job.settings.populations or 1)]
    first = run_first_search(job, pool, kept_ages=ages)
    refined = try_refinement(pool, first.front, lambda: _refine(pool.run, first, job.reference_set))
    # The steps are taken whether or not the functions are smooth. The normals are given only if they are.
    run = pool.run.choose_refinement()
    return conclude(run, first.front, refined, UNCHECKED, "newton", {"search": Snapshot(first.front, first.equivalent)})


def holds_bounds(run: Run) -> bool:
    """A bound that a search ends on is mostly the right one. That cannot be said of a user's start."""
    return run.settings.n1 > 0


def _refine(run: Run, first: FirstSearch, reference_set: Array | None) -> Refined:
    """Move the population towards a shifted, even copy of its own front, or towards the shifted `reference_set`.

    The points of earlier populations may take the place of the last one's.
    """
    delta = run.settings.delta
    assert delta is not None, "settings must be filled in"
    with run.timing("reference"):
        population = restore_feasibility(run.evaluator, first.population)
        if not (population.violation == 0).any():
            return Refined(population, "infeasible")
        older = population[:0].join(*first.earlier)
        points = choose_initial_set(
            population[population.violation == 0], older[older.violation == 0], run.mu, run.normalize
        )
        front = points.f[mark_nondominated(points.f)]
        frame = Frame.of(front, run.normalize)
        targets = find_centres(frame(front), run.mu, run.rng) if reference_set is None else frame(reference_set)
        shifted = targets + delta * shift_direction(frame(front))
    with run.timing("kernel"):
        expansion = Expansion.of(run.evaluator, points, frame, holds_bounds(run))
        discrepancy, has_gradient = choose_kernel(run.settings, expansion, shifted, run.budget)
    refined = iterate(run, KktNewton(run.evaluator, frame, discrepancy, expansion), points)
    warnings = () if has_gradient else (_NO_GRADIENT,)
    return replace(refined, reference=Reference(frame, discrepancy, delta), warnings=warnings)
