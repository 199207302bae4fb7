"""All μ points in one part of the front.

The whole front is found first. Limits alone would also admit points that only a design beyond them dominates.
"""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.rows import RowMap
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.guard import are_sound, measure_ties, salvage
from mmdn.method.adaptive.pool import Pool, choose_capacity
from mmdn.method.adaptive.refine import refine
from mmdn.method.adaptive.rescaling import fit_scaling
from mmdn.method.adaptive.walls import slide_off_walls
from mmdn.method.allowance import fit_search, reserve_for_layout
from mmdn.method.newton.linearization import linearize
from mmdn.method.reference.nets import thin_out
from mmdn.method.refined import Refined
from mmdn.method.run import Run
from mmdn.method.search import search
from mmdn.settings import MISSED_REGION

# The generations of the search within the region: before a survey, and where no Newton step can follow.
_GENERATIONS = 20
_GENERATIONS_ALONE = 150

BEATEN_FROM_OUTSIDE = "Some rows were left out, since designs beyond the region's limits dominate them."


class _RegionalArchive(Archive):
    """It begins with the points of the `whole` front's archive, and takes no new one that those can beat."""

    def __init__(self, capacity: int, whole: Archive, first: Points) -> None:
        super().__init__(capacity)
        super().add(first)
        self._whole = whole
        self._margin = measure_ties(whole)

    def add(self, points: Points) -> None:
        inside = points.violation == 0
        kept = ~inside
        kept[inside] = ~self._whole.beats(points.f[inside], self._margin)
        if kept.any():
            super().add(points[kept])

    def beats(self, f: Array, margin: Array) -> Mask:
        return super().beats(f, margin) | self._whole.beats(f, margin)


def refine_within_region(whole: Pool, search_front: Points, search_again: bool = True) -> Refined:
    """As `refine`, for the settings' region. Without `search_again`, the pool is known to hold all that there is."""
    if not len(whole.archive.points):
        return refine(whole, search_front)
    pool, known = _confine(whole)
    with whole.run.surviving():
        pool = _survey_region(pool, known, search_again)
    run = pool.run
    refined = None
    with run.surviving():
        if len(pool.archive.points):
            refined = refine(pool, thin_out(pool.archive.points, run.mu, run.normalize))
            if _may_stand_on_walls(refined):
                refined = replace(refined, points=_leave_walls(run, refined.points))
    if refined is None:
        refined = Refined(salvage(run, known[:0], pool.archive), "no_improvement")

    points = _release(refined.points[refined.points.violation == 0], pool, whole)
    points = points[are_sound(points, whole.archive)]
    if _may_stand_on_walls(refined) and (is_beaten := _mark_beaten_from_outside(whole.run, points)).any():
        points = points[~is_beaten]
        refined = replace(refined, warnings=(*refined.warnings, BEATEN_FROM_OUTSIDE))
    if len(points):
        layout = refined.layout and replace(refined.layout, points=_release(refined.layout.points, pool, whole))
        return replace(refined, points=points, layout=layout)
    return replace(refine(whole, search_front), warnings=(MISSED_REGION,))


def _read_limits(run: Run) -> Array:
    """The lower and the upper limits (2, k) of the minimised objectives."""
    assert run.settings.region
    limits = np.array(run.settings.region.limits(run.evaluator.n_obj))
    return np.sort(limits * run.signs, axis=0)


def _may_stand_on_walls(refined: Refined) -> bool:
    """Walls need three objectives, and the check for them needs the derivatives that Newton's steps had."""
    return refined.points.f.shape[1] > 2 and bool(refined.history)


def _leave_walls(run: Run, points: Points) -> Points:
    frame = Frame.of(points.f, normalize=True)
    linear = linearize(run.evaluator, points, frame.scale)
    return slide_off_walls(run.evaluator, points, linear, frame, thoroughly=True).points


def _mark_beaten_from_outside(run: Run, points: Points) -> Mask:
    """Which points stand on a wall whose foot lies below a lower limit. `run` is that of the whole problem."""
    lower, _ = _read_limits(run)
    if len(points) and np.isfinite(lower).any():
        with run.surviving():
            feet = _leave_walls(run, points).f
            return np.asarray(((feet < lower) & (feet < points.f)).any(axis=1))
    return np.zeros(len(points), bool)


def _confine(whole: Pool) -> tuple[Pool, Points]:
    """A pool for the problem with the region's limits as further inequalities, and the known points under those."""
    run = whole.run
    points = whole.archive.points
    lower, upper = _read_limits(run)
    rows = RowMap.confined(run.evaluator.sizes, lower, upper, _measure_extent(points.f, lower, upper))
    evaluator = run.evaluator.with_rows(rows)
    constraints = np.hstack([points.g, points.h]) * run.evaluator.scaling.units
    known = evaluator.make_points(points.x, np.hstack([points.f, constraints]))
    archive = _RegionalArchive(choose_capacity(run), whole.archive, known)
    return Pool.start(run.with_evaluator(evaluator), archive), known


def _measure_extent(f: Array, lower: Array, upper: Array) -> Array:
    """For each objective, how much of the front f lies within the limits. Failing that its range, or its size."""
    within = np.minimum(upper, f.max(axis=0)) - np.maximum(lower, f.min(axis=0))
    whole = np.ptp(f, axis=0)
    return np.select([within > 0, whole > 0], [within, whole], np.maximum(abs(f[0]), 1))


def _release(points: Points, pool: Pool, whole: Pool) -> Points:
    """The region's points without its limits, in the units of the whole problem."""
    evaluator = whole.run.evaluator
    units = pool.run.evaluator.scaling.units
    q = evaluator.n_ineq
    g = points.g[:, :q] * units[:q]
    h = points.h * units[points.g.shape[1] :]
    return evaluator.make_points(points.x, np.hstack([points.f, g, h]))


def _survey_region(pool: Pool, known: Points, search_again: bool) -> Pool:
    """The pool after a short search from the `known` points in the region or nearest to it, and a survey."""
    run = pool.run
    n_inside = int((known.violation == 0).sum())
    nearest = known[np.argsort(known.violation, kind="stable")[: max(run.population_size, n_inside)]]
    population = thin_out(nearest, run.population_size, normalize=True)
    with reserve_for_layout(run):
        if search_again:
            generations = _GENERATIONS if run.uses_derivatives else _GENERATIONS_ALONE
            settings = fit_search(run, run.settings.model_copy(update={"n1": generations}))
            with run.timing("search"):
                population = search(run.evaluator, settings, run.rng, population.x, lambda *_: None)
        with run.timing("survey"):
            return fit_scaling(pool.survey_anew(population.defined))
