"""The best places for μ points on a surveyed front, and points to start from."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.adaptive.survey import Map
from mmdn.arrays import Array, Index, Mask
from mmdn.dominance import nondominated
from mmdn.newton.curvature import diagonal_of
from mmdn.points import Points
from mmdn.reference.filling import fill, mixed
from mmdn.reference.kmeans import kmeans
from mmdn.run import Run

_SAMPLES_PER_POINT = 30
_LONGEST_EDGE = 2.3


@dataclass(frozen=True)
class Layout:
    """Centres on the front with its normals there, their spacing, and the dense sample that they are the means of.

    The first centres are the objectives' best points. `guesses` holds variables interpolated for each centre.
    """

    centres: Array
    normals: Array
    spacing: float
    pinned: Mask
    sample: Array
    guesses: Array


def lay_out(run: Run, front: Map) -> Layout:
    corners = front.points.join(front.beyond)
    y = front.frame(corners.f)
    size = max(_SAMPLES_PER_POINT * run.mu, 2000)
    sample = fill(y, _LONGEST_EDGE * front.resolution, size, run.rng)
    if len(front.beyond):
        visible = nondominated(np.vstack([sample.y, y[: len(front.points)]]))[:size]
        sample = sample[visible] if visible.sum() >= 2 * run.mu else sample
    pins = y[front.anchors[: run.mu if run.mu > 1 else 0]]
    centres, cells = kmeans(sample.y, sample.pieces, run.mu, pins)
    gaps = KDTree(centres).query(centres, 2)[0][:, 1]
    spacing = float(np.median(gaps)) if run.mu > 1 else 1.0
    nearest = sample[KDTree(sample.y).query(centres)[1]]
    guesses = np.clip(mixed(corners.x, nearest.corners, nearest.shares), run.evaluator.lower, run.evaluator.upper)
    guesses[: len(pins)] = corners.x[front.anchors[: len(pins)]]
    pinned = np.arange(run.mu) < len(pins)
    return Layout(
        centres, _normals(sample.y, cells, centres), max(spacing, 0.1 * front.resolution), pinned, sample.y, guesses
    )


def _normals(sample: Array, cells: Index, centres: Array) -> Array:
    """(1, …, 1), less its part along each cell. So a front of any dimension, a curve in 3-D too, has one."""
    offsets, (count, k) = sample - centres[cells], centres.shape
    scatter = np.zeros((count, k, k))
    np.add.at(scatter, cells, offsets[:, :, None] * offsets[:, None, :])
    diagonal_of(scatter)[:] += 1e-5 * np.trace(scatter, axis1=1, axis2=2)[:, None] + 1e-100
    normals = np.linalg.solve(scatter, np.ones((count, k, 1)))[:, :, 0]
    normals = np.maximum(normals, 1e-6 * abs(normals).max(axis=1, keepdims=True))
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def place(run: Run, front: Map, layout: Layout, archived: Points) -> Points:
    """For each centre the interpolated point, or the nearest archive member where interpolation went astray."""
    points = run.evaluator.values(layout.guesses)
    missed = np.linalg.norm(front.frame(points.f) - layout.centres, axis=1)
    gaps, nearest = KDTree(front.frame(archived.f)).query(layout.centres)
    astray = ~(missed < np.maximum(gaps, 0.3 * layout.spacing))
    return points.replaced(astray, archived[nearest[astray]])
