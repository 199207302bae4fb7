"""Mapping the front: exact points that cover it out to its edges, at about the result's spacing."""

from dataclasses import dataclass

import numpy as np

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.atlas import Atlas
from mmdn.adaptive.descent import corner_weights
from mmdn.adaptive.probes import bridges, leaps
from mmdn.adaptive.waves import Waves
from mmdn.arrays import Index
from mmdn.frame import Frame
from mmdn.points import Points
from mmdn.reference.nets import net
from mmdn.result import HESSIAN_WEIGHT, JACOBIAN_WEIGHT
from mmdn.run import Run

_MOST_WAVES = 30
_INFEASIBLE_WAVES = 2
_USUAL_WAVES = 8
_ITERATION_COST = 1 + JACOBIAN_WEIGHT + HESSIAN_WEIGHT


@dataclass(frozen=True)
class Map:
    """Points on the front, no more than about twice `resolution` apart, and each objective's best among them.

    `beyond` holds dominated points just past the edges at which one part of the front is cut off by another.
    """

    points: Points
    anchors: Index
    beyond: Points
    frame: Frame
    resolution: float


def survey(run: Run, archive: Archive, population: Points) -> Map | Points:
    """Descend in waves until nothing is left to try, or the budget is spent.

    The budget is about what the run's Newton iterations may cost. Beyond three objectives there is always an empty
    place left, so there it stays at its least. If nothing feasible is found, the points that came nearest are returned.
    """
    evaluator = run.evaluator
    size = max(run.mu, 100 if evaluator.n_obj == 2 else 240)
    iterations = max(run.n2, 5) if evaluator.n_obj <= 3 else 5
    limit = evaluator.evaluations.equivalent + _ITERATION_COST * iterations * size
    waves = Waves(run, archive, population.defined)
    atlas, leapt = waves.atlas, False
    for number in range(_MOST_WAVES):
        busy = waves.send()
        if atlas.front is None:
            if number < _INFEASIBLE_WAVES:
                continue
            return atlas.candidates
        run.report("reference", number + 1, number / _USUAL_WAVES, atlas.front.points)
        if (leapt and not busy) or evaluator.evaluations.equivalent > limit:
            break
        leapt = not busy or number == 0
        if leapt:
            x, y = atlas.front.points.x, atlas.frame(atlas.front.points.f)
            guesses = np.vstack([leaps(evaluator, x, size, run.rng), bridges(x, y, atlas.resolution, size // 4)])
            evaluator.values(np.clip(guesses, evaluator.lower, evaluator.upper))
            atlas.review(archive.points)
    assert atlas.front
    # Where descents slid away or the budget ran out, the archive stands in.
    points = atlas.front.points.join(waves.uncovered(untried=False))
    anchors = _anchors(atlas, points, run.mu)
    if atlas.is_single_point(points.f):
        points, anchors = points[anchors[:1]], np.zeros(1, np.intp)
    return Map(points, anchors, atlas.beyond(), atlas.frame, atlas.resolution)


def _anchors(atlas: Atlas, points: Points, mu: int) -> Index:
    """Each objective's best point and, if there is room, the other corners that tie with one of those."""
    k = points.f.shape[1]
    corners = atlas.best(points, corner_weights(k))
    y = Frame.of(points.f, normalize=True)(points.f)
    corners = corners[(np.arange(len(corners)) < k) | (y[corners].min(axis=1) < 1e-5) & (mu >= 10 * k)]
    return corners[net(y[corners], 1e-3, len(corners))]
