"""Algorithm 1 of Wang, Shi, Rodriguez-Fernandez and Schütze, from where the evolutionary search ends."""

import moocore
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.newton.driver import iterate
from mmdn.method.published.constraints import restored
from mmdn.method.published.kernel_choice import choose_kernel
from mmdn.method.published.lagrangian import Expansion
from mmdn.method.published.reference import centres, shift_direction
from mmdn.method.published.step import KktNewton
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Refined, Run


def refine(run: Run, population: Points, reference_set: Array | None) -> Refined:
    """Move the population towards a shifted, even copy of its own front, or towards the shifted `reference_set`."""
    delta = run.settings.delta
    assert delta is not None, "settings must be filled in"
    with run.timed("reference"):
        population = restored(run.evaluator, population)
        if not (population.violation == 0).any():
            return Refined(population, "infeasible")
        points = _initial_set(population[population.violation == 0], run.mu, run.normalize)
        front = points.f[nondominated(points.f)]
        frame = Frame.of(front, run.normalize)
        targets = centres(frame(front), run.mu, run.rng) if reference_set is None else frame(reference_set)
        reference = targets + delta * shift_direction(frame(front))
    with run.timed("kernel"):
        expansion = Expansion.of(run.evaluator, points, frame)
        discrepancy = choose_kernel(run, expansion, reference)
    points, stop_reason = iterate(run, KktNewton(run.evaluator, frame, discrepancy, expansion), points)
    return Refined(points, stop_reason, frame, discrepancy, delta)


def _initial_set(points: Points, mu: int, normalize: bool) -> Points:
    """At most μ distinct points, from the best ranks. Copies would take equal steps, and never part."""
    points = points[np.sort(np.unique(points.x, axis=0, return_index=True)[1])]
    if len(points) <= mu:
        return points
    ranks = moocore.pareto_rank(points.f)
    return spread_subset(points[ranks <= np.sort(ranks)[mu - 1]], mu, normalize)
