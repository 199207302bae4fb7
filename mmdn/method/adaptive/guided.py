"""The adaptive variant with the user's own reference set, which takes the place of the survey."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, anchor_weights, correct, settle
from mmdn.method.adaptive.guard import sound
from mmdn.method.adaptive.target import WIDTHS_A_SHIFT, Target
from mmdn.method.newton.driver import iterate
from mmdn.method.newton.linearization import linearize, rough_normals
from mmdn.method.newton.structured import StructuredNewton
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Refined, Run

# In ranges: the spacing assumed before the points are on the front, and the narrowest kernel.
_FIRST_SPACING, _NARROWEST = 0.1, 1e-3
# In spacings of the reference set: how far it counts as covering the front, and the least shift.
_COVERS, _LEAST_SHIFT = 2, 0.15
# The kernel's width and the shift, over the length of front that it leaves uncovered.
_WIDTH, _SHIFT = 0.4, 0.2


def refine_towards(run: Run, population: Points, found: Points, reference_set: Array, archive: Archive) -> Refined:
    """Bring the population onto the front, and minimise its MMD to the shifted `reference_set` along the front."""
    evaluator = run.evaluator
    points = spread_subset(population.defined, run.mu, run.normalize)
    frame = Frame.of(np.vstack([found.f, reference_set]), normalize=True)
    if not run.normalize:
        frame = Frame(frame.origin, np.full_like(frame.scale, frame.scale.max()))
    everyone, centres = np.ones(len(points), bool), frame(reference_set)

    with run.timed("reference"):
        points = settle(evaluator, points, everyone, frame, _FIRST_SPACING)
        y, linear = frame(points.f), linearize(evaluator, points, frame.scale)
        weights = anchor_weights(evaluator.n_obj)
        best = (y @ weights.T).argmin(axis=0)
        corners = correct(evaluator, points[best], linear[best], frame, Goals.minimise(weights)).points
        offsets, nearest = KDTree(y).query(centres)
        normals = rough_normals(linear)[nearest]
        width, shift = _width_and_shift(centres, len(y), frame(corners.f), np.median(offsets))
        target = Target.around(run, frame, centres, normals, width, shift)
    newton = StructuredNewton(evaluator, frame, target.discrepancy, pinned=~everyone)
    points, stop_reason = iterate(run, newton, points)

    with run.timed("newton"):
        # Points that the others push out of the reference set's reach feel no pull towards the front.
        points = presentable(settle(evaluator, points, everyone, frame, width), run.mu)
        closer = target.discrepancy(frame(points.f)) < target.discrepancy(frame(found.f))
        if not (closer if points.violation[0] == found.violation[0] else points.violation[0] < found.violation[0]):
            points, stop_reason = found, "no_improvement"
    if len(archive.points):
        kept = sound(points, archive)
        stand_ins = archive.points[sound(archive.points, archive)]
        nearest = KDTree(frame(stand_ins.f)).query(frame(points.f[~kept]))[1]
        points = points[kept].join(stand_ins[nearest])
    return target.refined(points, stop_reason)


def nearest_to(run: Run, reference_set: Array, archive: Archive) -> Refined:
    """Where no Newton step is possible: the evaluated points that are nearest to the reference set."""
    if not len(archive.points):
        return Refined(archive.best, "infeasible")
    points, frame = archive.points[sound(archive.points, archive)], Frame.of(archive.points.f, run.normalize)
    nearest = np.unique(KDTree(frame(points.f)).query(frame(reference_set))[1])
    return Refined(spread_subset(points[nearest], run.mu, run.normalize), "not_refined")


def _width_and_shift(centres: Array, count: int, corners: Array, offset: float) -> tuple[float, float]:
    """The kernel blends neighbouring centres, and reaches points that are `offset` away.

    A shift weakens the centres' pull against the points' push on each other. So the farther the front's corners are
    from the centres, the wider the kernel and the shift, and the more points spread beyond the reference set.
    """
    tree = KDTree(centres)
    spacing = np.median(tree.query(centres, [min(len(centres), max(round(len(centres) / count), 1) + 1)])[0])
    uncovered = max(np.median(tree.query(corners)[0]) - _COVERS * spacing - offset, 0)
    width = max(spacing, WIDTHS_A_SHIFT * offset, _WIDTH * uncovered, _NARROWEST)
    return float(width), float(max(_LEAST_SHIFT * spacing, _SHIFT * uncovered - offset))
