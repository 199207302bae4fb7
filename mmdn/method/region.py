"""All μ points in one part of the front.

The whole front is found first. Limits alone would also admit points that only a design beyond them dominates.
"""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.points import Points
from mmdn.evaluation.confined import Confined
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.guard import salvaged, sound, tolerance
from mmdn.method.adaptive.pool import Pool, at_its_own_scale, capacity_for, surveyed_anew
from mmdn.method.adaptive.refine import refine
from mmdn.method.allowance import fitted, sparing_the_layout
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Refined, Run
from mmdn.method.search import search

# The generations of the search within the region: before a survey, and where no Newton step can follow.
_GENERATIONS, _ALONE = 20, 150

MISSED = "No part of the front was found in the region, so this is the whole front. Widen the region."


class _Regional(Archive):
    """It takes no point that the `whole` front's archive can beat."""

    def __init__(self, capacity: int, whole: Archive) -> None:
        super().__init__(capacity)
        self._whole, self._margin = whole, tolerance(whole)

    def add(self, points: Points) -> None:
        inside = points.violation == 0
        kept = ~inside
        kept[inside] = ~self._whole.beats(points.f[inside], self._margin)
        if kept.any():
            super().add(points[kept])

    def beats(self, f: Array, margin: Array) -> Mask:
        return super().beats(f, margin) | self._whole.beats(f, margin)


def refine_within(run: Run, pool: Pool, found: Points) -> Refined:
    """As `refine`, for the settings' region."""
    whole, region = pool.archive, run.settings.region
    assert region
    if not len(whole.points):
        return refine(run, pool, found)
    f = whole.points.f
    lower, upper = np.sort(np.array(region.limits(f.shape[1])) * run.signs, axis=0)
    extent = np.minimum(upper, f.max(axis=0)) - np.maximum(lower, f.min(axis=0))
    extent = np.select([extent > 0, np.ptp(f, axis=0) > 0], [extent, np.ptp(f, axis=0)], np.maximum(abs(f[0]), 1))
    confined, archive = Confined(run.evaluator, lower, upper, extent), _Regional(capacity_for(run), whole)
    inner, confined.listener = run.changed(evaluator=confined), archive.add
    Archive.add(archive, confined.with_limits(whole.points))

    refined = None
    with run.surviving():
        regional = _surveyed(inner, Pool(archive), confined.with_limits(whole.points))
        if len(archive.points):
            refined = refine(inner, regional, spread_subset(archive.points, run.mu, run.normalize))
    refined = refined or Refined(salvaged(inner, archive.best[:0], archive), "no_improvement")
    points = confined.without_limits(refined.points[refined.points.violation == 0])
    if len(points := points[sound(points, whole)]):
        return replace(refined, points=points)
    run.log.warnings.append(MISSED)
    return refine(run, pool, found)


def _surveyed(run: Run, pool: Pool, known: Points) -> Pool:
    """The region's pool, from a short search that starts at the `known` points in it or nearest to it."""
    nearest = known[np.argsort(known.violation, kind="stable")[: max(run.mu, int((known.violation == 0).sum()))]]
    population = spread_subset(nearest, run.mu, normalize=True)
    with sparing_the_layout(run), run.surviving():
        if not run.log.enumerated:
            settings = fitted(run, run.settings.model_copy(update={"n1": _GENERATIONS if run.newton else _ALONE}))
            with run.timed("search"):
                population = search(run.evaluator, settings, run.rng, population.x, lambda *_: None)
        with run.timed("survey"):
            pool = surveyed_anew(run, pool, population.defined)
            pool = at_its_own_scale(run, pool)
    return pool
