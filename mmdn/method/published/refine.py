"""Algorithm 1 of Wang, Shi, Rodriguez-Fernandez and Schütze, from where the evolutionary search ends."""

from mmdn.core.arrays import Array
from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.newton.driver import iterate
from mmdn.method.published.constraints import restored
from mmdn.method.published.kernel_choice import choose_kernel
from mmdn.method.published.lagrangian import Expansion
from mmdn.method.published.reference import centres, shift_direction
from mmdn.method.published.start import initial_set
from mmdn.method.published.step import KktNewton
from mmdn.method.run import Refined, Run


def refine(run: Run, population: Points, earlier: list[Points], reference_set: Array | None) -> Refined:
    """Move the population towards a shifted, even copy of its own front, or towards the shifted `reference_set`.

    The points of `earlier` populations may take the place of the last one's.
    """
    delta = run.settings.delta
    assert delta is not None, "settings must be filled in"
    with run.timed("reference"):
        population = restored(run.evaluator, population)
        if not (population.violation == 0).any():
            return Refined(population, "infeasible")
        older = population[:0].join(*earlier)
        points = initial_set(population[population.violation == 0], older[older.violation == 0], run.mu, run.normalize)
        front = points.f[nondominated(points.f)]
        frame = Frame.of(front, run.normalize)
        targets = centres(frame(front), run.mu, run.rng) if reference_set is None else frame(reference_set)
        reference = targets + delta * shift_direction(frame(front))
    with run.timed("kernel"):
        expansion = Expansion.of(run.evaluator, points, frame, holds_bounds(run))
        discrepancy = choose_kernel(run, expansion, reference)
    points, stop_reason = iterate(run, KktNewton(run.evaluator, frame, discrepancy, expansion), points)
    return Refined(points, stop_reason, frame, discrepancy, delta)


def holds_bounds(run: Run) -> bool:
    """A bound that a search ends on is mostly the right one. That cannot be said of a user's start."""
    return run.settings.n1 > 0
