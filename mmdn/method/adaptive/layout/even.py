"""The even layout."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.core.indicators import Front
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, correct
from mmdn.method.adaptive.layout.plan import Layout, blend, measure_spacing
from mmdn.method.adaptive.survey.continuation import SurveyedFront
from mmdn.method.newton.curvature import diagonal_of, times
from mmdn.method.newton.linearization import linearize
from mmdn.method.reference.filling import Sample, fill
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.run import Run

# Samples for each centre, and in all: enough for a cell's mean to be steady.
_SAMPLES_PER_POINT = 30
_LEAST_SAMPLES = 2000
# Dominated samples are cut only if this many are left for each centre.
_LEAST_VISIBLE = 2
# In resolutions: a longer edge crosses a gap.
LONGEST_EDGE = 2.3
# About this many samples stand for the front when sets are compared by Δ2.
_LOSS_SAMPLES = 3000
# A cell's least thickness, as a share of its variance and absolutely, and the least share of any entry of its normal.
_THICKNESS = 1e-5
_LEAST_THICKNESS = 1e-100
_LEAST_ENTRY = 1e-6
# A simplex counts as flat in a direction that is shorter than this share of its longest.
_FLAT = 0.03
# A point's miss of its centre, in spacings: good enough; as good as any archived point; beyond the kernel's pull.
_HIT = 0.05
_ASTRAY = 0.2
_OUT_OF_REACH = 0.25
# The corrector's stride towards a centre, in spacings.
_STRIDE = 0.3


def lay_out_evenly(run: Run, front: SurveyedFront, archive: Archive) -> Layout:
    """The k-means centres of an even sample of the front, which have about the least Δ2 that μ points can have."""
    sample = sample_front(run, front)
    layout = place_centres(run, front, sample, archive.points.join(front.points))
    with run.surviving():
        if run.evaluator.variables.width.any():
            layout = replace(layout, points=interpolate(run, front, sample, layout, np.arange(run.mu)))
        if run.uses_derivatives:
            layout = replace(layout, points=_bring_within_reach(run, front.frame, layout))
    return layout


def sample_front(run: Run, front: SurveyedFront) -> Sample:
    """An even sample, whose corners count the front's points and then those beyond it."""
    y = front.frame(front.points.join(front.beyond).f)
    size = max(_SAMPLES_PER_POINT * run.mu, _LEAST_SAMPLES)
    sample = fill(y, LONGEST_EDGE * front.resolution, size, run.rng, front.bridges)
    if not len(front.beyond):
        return sample
    visible = mark_nondominated(np.vstack([sample.y, y[: len(front.points)]]))[:size]
    return sample[visible] if visible.sum() >= _LEAST_VISIBLE * run.mu else sample


def place_centres(run: Run, front: SurveyedFront, sample: Sample, spares: Points, start: Array | None = None) -> Layout:
    """The layout whose points are the nearest of the `spares`. k-means begins from the centres `start`, if given."""
    anchors = front.points[front.anchors[: run.mu if run.mu > 1 else 0]]
    centres, cells = kmeans(sample.y, sample.pieces, run.mu, front.frame(anchors.f), start)
    pinned = np.arange(run.mu) < len(anchors)
    _, nearest = KDTree(front.frame(spares.f)).query(centres)
    surveyed = Front(sample.y[:: max(1, len(sample) // _LOSS_SAMPLES)])
    return Layout(
        centres=centres,
        normals=_fit_normals(sample.y, cells, centres),
        spacing=measure_spacing(centres, front.resolution),
        pinned=pinned,
        points=spares[nearest].replaced(pinned, anchors),
        loss=lambda y: max(surveyed.distances(y)),
    )


def _fit_normals(sample: Array, cells: Index, centres: Array) -> Array:
    """(1, …, 1), less its part along each cell. So a front of any dimension, a curve in 3-D too, has one."""
    offsets = sample - centres[cells]
    count, k = centres.shape
    scatter = np.zeros((count, k, k))
    np.add.at(scatter, cells, offsets[:, :, None] * offsets[:, None, :])
    diagonal_of(scatter)[:] += _THICKNESS * np.trace(scatter, axis1=1, axis2=2)[:, None] + _LEAST_THICKNESS
    normals = np.linalg.solve(scatter, np.ones((count, k, 1)))[:, :, 0]
    normals = np.maximum(normals, _LEAST_ENTRY * abs(normals).max(axis=1, keepdims=True))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def interpolate(run: Run, front: SurveyedFront, sample: Sample, layout: Layout, rows: Index) -> Points:
    """A point near each of the centres `rows`: mixed of the front's, and corrected once for its miss.

    Where that goes astray, as it does if the Pareto set jumps, the layout's own point stands.
    """
    evaluator = run.evaluator
    frame = front.frame
    centres = layout.centres[rows]
    corners = front.points.join(front.beyond)
    cells = sample.corners[KDTree(sample.y).query(centres)[1]]
    y = frame(corners.f)[cells]
    inverse = np.linalg.pinv((y[:, 1:] - y[:, :1]).mT, rtol=_FLAT)

    def mix(which: Index, aims: Array) -> Points:
        shares = times(inverse[which], aims - y[which].mean(axis=1)) + 1 / y.shape[1]
        shares = np.c_[1 - shares.sum(axis=1), shares]
        return evaluator.values(blend(evaluator.variables, corners.x, cells[which], shares))

    def measure_misses(points: Points, which: Index | slice = slice(None)) -> Array:
        return np.linalg.norm(frame(points.f) - centres[which], axis=1)

    points = mix(np.arange(len(rows)), centres)
    misses = measure_misses(points)
    off = np.flatnonzero((misses > _HIT * layout.spacing) & (misses < layout.spacing))
    if 0 < len(off) <= run.budget.remaining:
        again = mix(off, 2 * centres[off] - frame(points.f[off]))
        nearer = measure_misses(again, off) < misses[off]
        points = points.replaced(off[nearer], again[nearer])
    own = layout.points[rows]
    is_good = measure_misses(points) < np.maximum(measure_misses(own), _ASTRAY * layout.spacing)
    astray = layout.pinned[rows] | ~is_good
    return points.replaced(astray, own[astray])


def _bring_within_reach(run: Run, frame: Frame, layout: Layout) -> Points:
    """The layout's points, with those that are beyond the narrow kernel's pull corrected towards their centre."""
    points = layout.points
    centres = layout.centres
    far = np.linalg.norm(frame(points.f) - centres, axis=1) > _OUT_OF_REACH * layout.spacing
    if not far.any():
        return points
    goals = Goals.approach(centres[far], layout.normals[far], np.full(far.sum(), _STRIDE * layout.spacing))
    goals = replace(goals, tolerance=np.full(far.sum(), _HIT * layout.spacing))
    linear = linearize(run.evaluator, points[far], frame.scale)
    return points.replaced(far, correct(run.evaluator, points[far], linear, frame, goals).points)
