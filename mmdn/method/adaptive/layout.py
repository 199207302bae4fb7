"""The best places for μ points on a surveyed front, and points to start from."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.dominance import nondominated
from mmdn.core.points import Points
from mmdn.method.adaptive.corrector import Goals, correct
from mmdn.method.adaptive.survey.continuation import Surveyed
from mmdn.method.newton.curvature import diagonal_of, times
from mmdn.method.newton.linearization import linearize
from mmdn.method.reference.filling import Sample, fill, mixed
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.run import Run

# Samples for each centre, and in all: enough for a cell's mean to be steady.
_SAMPLES_PER_POINT, _LEAST_SAMPLES = 30, 2000
# Dominated samples are cut only if this many are left for each centre.
_LEAST_VISIBLE = 2
# In resolutions: a longer edge crosses a gap, and the least spacing, for centres that crowd on isolated points.
_LONGEST_EDGE, _LEAST_SPACING = 2.3, 0.1
# A cell's least thickness, as a share of its variance and absolutely, and the least share of any entry of its normal.
_THICKNESS, _LEAST_THICKNESS, _LEAST_ENTRY = 1e-5, 1e-100, 1e-6
# A simplex counts as flat in a direction that is shorter than this share of its longest.
_FLAT = 0.03
# A point's miss of its centre, in spacings: good enough; as good as any archived point; beyond the kernel's pull.
_HIT, _ASTRAY, _OUT_OF_REACH = 0.05, 0.2, 0.25
# The corrector's stride towards a centre, in spacings.
_STRIDE = 0.3


@dataclass(frozen=True)
class Layout:
    """Centres on the front with its normals there, their spacing, and the dense sample that they are the means of.

    The first centres are the objectives' best points. The sample mixes the points `corners`.
    """

    centres: Array
    normals: Array
    spacing: float
    pinned: Mask
    sample: Sample
    corners: Points


def lay_out(run: Run, front: Surveyed) -> Layout:
    corners = front.points.join(front.beyond)
    y = front.frame(corners.f)
    size = max(_SAMPLES_PER_POINT * run.mu, _LEAST_SAMPLES)
    sample = fill(y, _LONGEST_EDGE * front.resolution, size, run.rng)
    if len(front.beyond):
        visible = nondominated(np.vstack([sample.y, y[: len(front.points)]]))[:size]
        sample = sample[visible] if visible.sum() >= _LEAST_VISIBLE * run.mu else sample
    pins = y[front.anchors[: run.mu if run.mu > 1 else 0]]
    centres, cells = kmeans(sample.y, sample.pieces, run.mu, pins)
    gaps = KDTree(centres).query(centres, 2)[0][:, 1]
    spacing = float(np.median(gaps)) if run.mu > 1 else 1.0
    pinned = np.arange(run.mu) < len(pins)
    return Layout(
        centres,
        _normals(sample.y, cells, centres),
        max(spacing, _LEAST_SPACING * front.resolution),
        pinned,
        sample,
        corners,
    )


def _normals(sample: Array, cells: Index, centres: Array) -> Array:
    """(1, …, 1), less its part along each cell. So a front of any dimension, a curve in 3-D too, has one."""
    offsets, (count, k) = sample - centres[cells], centres.shape
    scatter = np.zeros((count, k, k))
    np.add.at(scatter, cells, offsets[:, :, None] * offsets[:, None, :])
    diagonal_of(scatter)[:] += _THICKNESS * np.trace(scatter, axis1=1, axis2=2)[:, None] + _LEAST_THICKNESS
    normals = np.linalg.solve(scatter, np.ones((count, k, 1)))[:, :, 0]
    normals = np.maximum(normals, _LEAST_ENTRY * abs(normals).max(axis=1, keepdims=True))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def place(run: Run, front: Surveyed, layout: Layout, archived: Points) -> Points:
    """A point near each centre: interpolated, with one correction for the miss, or else from the archive.

    Those that are still beyond the narrow kernel's pull are corrected towards their centre.
    """
    evaluator, centres, corners = run.evaluator, layout.centres, layout.corners
    cells = layout.sample.corners[KDTree(layout.sample.y).query(centres)[1]]
    y = front.frame(corners.f)[cells]
    inverse = np.linalg.pinv((y[:, 1:] - y[:, :1]).mT, rtol=_FLAT)

    def interpolated(rows: Index, aims: Array) -> Points:
        shares = times(inverse[rows], aims - y[rows].mean(axis=1)) + 1 / y.shape[1]
        x = mixed(corners.x, cells[rows], np.c_[1 - shares.sum(axis=1), shares])
        return evaluator.values(evaluator.variables.clip(x))

    def misses(points: Points, rows: Index | slice = slice(None)) -> Array:
        return np.linalg.norm(front.frame(points.f) - centres[rows], axis=1)

    points = interpolated(np.arange(run.mu), centres)
    off = np.flatnonzero((misses(points) > _HIT * layout.spacing) & (misses(points) < layout.spacing))
    if len(off):
        again = interpolated(off, 2 * centres[off] - front.frame(points.f[off]))
        nearer = misses(again, off) < misses(points)[off]
        points = points.replaced(off[nearer], again[nearer])
    spares = archived.join(front.points)
    spares = spares[KDTree(front.frame(spares.f)).query(centres)[1]]
    astray = ~(misses(points) < np.maximum(misses(spares), _ASTRAY * layout.spacing))
    pinned = np.flatnonzero(layout.pinned)
    points = points.replaced(astray, spares[astray]).replaced(pinned, corners[front.anchors[pinned]])

    far = misses(points) > _OUT_OF_REACH * layout.spacing
    if not far.any():
        return points
    goals = Goals.approach(centres[far], layout.normals[far], np.full(far.sum(), _STRIDE * layout.spacing))
    goals = replace(goals, tolerance=np.full(far.sum(), _HIT * layout.spacing))
    linear = linearize(evaluator, points[far], front.frame.scale)
    return points.replaced(far, correct(evaluator, points[far], linear, front.frame, goals).points)
