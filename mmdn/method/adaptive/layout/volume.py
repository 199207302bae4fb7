"""The layout for hypervolume, which puts more points on the front's edges and at its knees."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.indicators import HYPERVOLUME_MARGIN, rough_hypervolume
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.guard import are_sound
from mmdn.method.adaptive.layout.plan import Layout, blend, measure_spacing
from mmdn.method.adaptive.survey.continuation import SurveyedFront
from mmdn.method.newton.linearization import estimate_normals, linearize
from mmdn.method.reference.volume import largest_volume
from mmdn.method.run import Run

# Each pass chooses the best set, and tries this many mixtures for each of its points, with one of so many neighbours
# for each objective. A mixture reaches from this share behind the point to this share of the way to the neighbour.
_PASSES = 2
_MIXTURES = 4
_NEIGHBOURS = 2
_BEHIND = -0.5
_TOWARDS = 0.6


def lay_out_for_volume(run: Run, front: SurveyedFront, archive: Archive) -> Layout:
    """The evaluated points that dominate the most, after some trials around them."""
    frame = front.frame
    given = run.settings.hypervolume_reference
    anchors = front.points[front.anchors[: run.mu if run.mu > 1 else 0]]
    top = frame(front.points.f).max(axis=0)
    corner = frame(np.array(given) * run.signs) if given else top + HYPERVOLUME_MARGIN * np.where(top > 0, top, 1)

    def choose(*sources: Points) -> Points:
        candidates = anchors.join(*sources)
        candidates = candidates[are_sound(candidates, archive) | (np.arange(len(candidates)) < len(anchors))]
        return candidates[largest_volume(frame(candidates.f), corner, run.mu, len(anchors))]

    points = choose(front.points, archive.points)
    normals = np.full(len(top), len(top) ** -0.5)
    with run.surviving():
        for _ in range(_PASSES if run.evaluator.variables.width.any() else 0):
            points = choose(points, _try_mixtures(run, points, frame(points.f)))
        if run.uses_derivatives:
            normals = estimate_normals(linearize(run.evaluator, points, frame.scale))
    centres = frame(points.f)
    normals = np.broadcast_to(normals, centres.shape)
    pinned = np.arange(len(points)) < len(anchors)
    spacing = measure_spacing(centres, front.resolution)
    return Layout(centres, normals, spacing, pinned, points, lambda y: -rough_hypervolume(y, corner))


def _try_mixtures(run: Run, points: Points, y: Array) -> Points:
    """Points on the lines through neighbours. What those agree on, such as an edge of the front, is kept."""
    m, k = y.shape
    near = KDTree(y).query(y, np.arange(1, min(_NEIGHBOURS * k + 1, m) + 1))[1]
    own = np.repeat(np.arange(m), _MIXTURES * run.mu // m)
    other = near[own, run.rng.integers(min(1, m - 1), near.shape[1], size=len(own))]
    along = run.rng.uniform(_BEHIND, _TOWARDS, len(own))
    return run.evaluator.values(blend(run.evaluator.variables, points.x, np.c_[own, other], np.c_[1 - along, along]))
