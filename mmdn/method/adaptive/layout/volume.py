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
from mmdn.method.reference.filling import Sample
from mmdn.method.reference.volume import largest_volume
from mmdn.method.run import Run

# Each pass chooses the best set, and tries this many mixtures for each of its points, with one of so many neighbours
# for each objective. A mixture reaches from this share behind the point to this share of the way to the neighbour.
_PASSES = 2
_MIXTURES = 4
_NEIGHBOURS = 2
_BEHIND = -0.5
_TOWARDS = 0.6
# Where nothing may be tried, this many places of the filled front are considered for each point.
_PLACES_A_POINT = 4


def lay_out_for_volume(run: Run, front: SurveyedFront, archive: Archive) -> Layout:
    """The evaluated points that dominate the most, after some trials around them."""
    frame = front.frame
    anchors = front.points[front.anchors[: run.mu if run.mu > 1 else 0]]
    corner = _place_corner(run, front)

    def choose(*sources: Points) -> Points:
        candidates = anchors.join(*sources)
        candidates = candidates[are_sound(candidates, archive) | (np.arange(len(candidates)) < len(anchors))]
        return candidates[largest_volume(frame(candidates.f), corner, run.mu, len(anchors))]

    points = choose(front.points, archive.points)
    normals = np.full(len(corner), len(corner) ** -0.5)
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


def place_for_volume(run: Run, front: SurveyedFront, sample: Sample, spares: Points) -> Layout:
    """The places that dominate the most, with the nearest of the `spares` as their points. Nothing is evaluated."""
    anchors = front.anchors[: run.mu if run.mu > 1 else 0]
    y = front.frame(front.points.f)
    stride = max(len(sample) // (_PLACES_A_POINT * run.mu), 1)
    places = np.vstack([y[anchors], y, sample.y[::stride]])
    corner = _place_corner(run, front)
    centres = places[largest_volume(places, corner, run.mu, len(anchors))]
    _, nearest = KDTree(front.frame(spares.f)).query(centres)
    return Layout(
        centres=centres,
        normals=np.full(centres.shape, len(corner) ** -0.5),
        spacing=measure_spacing(centres, front.resolution),
        pinned=np.arange(len(centres)) < len(anchors),
        points=spares[nearest],
        loss=lambda y: -rough_hypervolume(y, corner),
    )


def _place_corner(run: Run, front: SurveyedFront) -> Array:
    """The hypervolume's reference point, in the front's frame."""
    if run.settings.hypervolume_reference:
        return front.frame(np.array(run.settings.hypervolume_reference) * run.signs)
    top = front.frame(front.points.f).max(axis=0)
    return top + HYPERVOLUME_MARGIN * np.where(top > 0, top, 1)


def _try_mixtures(run: Run, points: Points, y: Array) -> Points:
    """Points on the lines through neighbours. What those agree on, such as an edge of the front, is kept."""
    m, k = y.shape
    near = KDTree(y).query(y, np.arange(1, min(_NEIGHBOURS * k + 1, m) + 1))[1]
    own = np.repeat(np.arange(m), _MIXTURES * run.mu // m)
    other = near[own, run.rng.integers(min(1, m - 1), near.shape[1], size=len(own))]
    along = run.rng.uniform(_BEHIND, _TOWARDS, len(own))
    return run.evaluator.values(blend(run.evaluator.variables, points.x, np.c_[own, other], np.c_[1 - along, along]))
