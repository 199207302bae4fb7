"""The adaptive variant with the user's own reference set, which takes the place of the survey."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.dominance import select_front
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, anchor_weights, correct, correct_onto_front
from mmdn.method.adaptive.guard import are_sound
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.target import WIDTHS_A_SHIFT, Target
from mmdn.method.newton.driver import iterate
from mmdn.method.newton.linearization import estimate_normals, linearize
from mmdn.method.newton.structured import StructuredNewton
from mmdn.method.reference.nets import condense, thin_out
from mmdn.method.refined import Refined
from mmdn.method.run import Run

# In ranges: the spacing assumed before the points are on the front, and the narrowest kernel.
_FIRST_SPACING = 0.1
_NARROWEST = 1e-3
# In spacings of the reference set: how far it counts as covering the front, and the least shift.
_COVERS = 2
_LEAST_SHIFT = 0.15
# The kernel's width and the shift, over the length of front that it leaves uncovered.
_WIDTH = 0.4
_SHIFT = 0.2
# Points are huddled if most of the reference set is this many times as far from them as they are from it.
_HUDDLED = 3


def refine_towards(pool: Pool, population: Points, search_front: Points, reference_set: Array) -> Refined:
    """Bring the population onto the front, and minimise its MMD to the shifted `reference_set` along the front."""
    run = pool.run
    if not run.uses_derivatives:
        return _pick_nearest(run, reference_set, pool.archive)
    evaluator = run.evaluator
    points = thin_out(population.defined, run.mu, run.normalize)
    frame = Frame.of(np.vstack([search_front.f, reference_set]), normalize=True)
    if not run.normalize:
        frame = Frame(frame.origin, np.full_like(frame.scale, frame.scale.max()))
    everyone = np.ones(len(points), bool)

    with run.timing("reference"):
        points = correct_onto_front(evaluator, points, everyone, frame, _FIRST_SPACING)
        points = _reach_centres(run, points, frame, frame(reference_set))
        target, width = _place_target(run, points, frame, frame(reference_set))
    newton = StructuredNewton(evaluator, frame, pinned=~everyone)
    refined = iterate(run, partial(newton.step, discrepancy=target.discrepancy), points)

    points = refined.points
    with run.timing("newton"), run.surviving():
        # Points that the others push out of the reference set's reach feel no pull towards the front.
        points = correct_onto_front(evaluator, points, everyone, frame, width)
    points = select_front(points, run.mu)
    if not _is_better(points, search_front, target):
        points = search_front
        refined = replace(refined, stop_reason="no_improvement")
    return replace(refined, points=_replace_unsound(points, pool.archive, frame), reference=target.to_reference())


def _pick_nearest(run: Run, reference_set: Array, archive: Archive) -> Refined:
    """Where no Newton step is possible: the evaluated points that are nearest to the reference set."""
    if not len(archive.points):
        return Refined(archive.best, "infeasible")
    points = archive.points[are_sound(archive.points, archive)]
    frame = Frame.of(archive.points.f, run.normalize)
    _, nearest = KDTree(frame(points.f)).query(frame(reference_set))
    return Refined(thin_out(points[np.unique(nearest)], run.mu, run.normalize), "not_refined")


def _reach_centres(run: Run, points: Points, frame: Frame, centres: Array) -> Points:
    """The `points` on the front, moved along it if they are huddled beside a small part of the `centres`.

    A kernel that is wide enough to draw them from there would gather them in clumps.
    """
    if min(len(points), len(centres)) < 2:
        return points
    y = frame(points.f)
    targets = condense(centres, len(points))
    offsets, nearest = KDTree(y).query(targets)
    spacing = max(np.median(KDTree(targets).query(targets, [2])[0]), _NARROWEST)
    if np.median(offsets) <= _HUDDLED * (np.median(KDTree(targets).query(y)[0]) + spacing):
        return points
    starts = points[nearest]
    linear = linearize(run.evaluator, starts, frame.scale)
    goals = Goals.approach(targets, estimate_normals(linear), np.full(len(targets), spacing))
    moved = correct(run.evaluator, starts, linear, frame, goals, patient=True).points
    if np.median(KDTree(frame(moved.f)).query(targets)[0]) >= np.median(offsets) / _HUDDLED:
        return points
    return moved.join(points)[: len(points)]


def _place_target(run: Run, points: Points, frame: Frame, centres: Array) -> tuple[Target, float]:
    """The target for the `centres`, given `points` on the front, and the width that suits them."""
    evaluator = run.evaluator
    y = frame(points.f)
    linear = linearize(evaluator, points, frame.scale)
    weights = anchor_weights(evaluator.n_obj)
    best = (y @ weights.T).argmin(axis=0)
    corners = correct(evaluator, points[best], linear[best], frame, Goals.minimise(weights)).points
    offsets, nearest = KDTree(y).query(centres)
    normals = estimate_normals(linear)[nearest]
    width, shift = _choose_width_and_shift(centres, len(y), frame(corners.f), np.median(offsets))
    return Target.around(run, frame, centres, normals, width, shift), width


def _choose_width_and_shift(centres: Array, count: int, corners: Array, offset: float) -> tuple[float, float]:
    """The kernel blends neighbouring centres, and reaches points that are `offset` away.

    A shift weakens the centres' pull against the points' push on each other. So the farther the front's corners are
    from the centres, the wider the kernel and the shift, and the more points spread beyond the reference set.
    """
    tree = KDTree(centres)
    centres_a_point = max(round(len(centres) / count), 1)
    spacing = np.median(tree.query(centres, [min(len(centres), centres_a_point + 1)])[0])
    uncovered = max(np.median(tree.query(corners)[0]) - _COVERS * spacing - offset, 0)
    width = max(spacing, WIDTHS_A_SHIFT * offset, _WIDTH * uncovered, _NARROWEST)
    shift = max(_LEAST_SHIFT * spacing, _SHIFT * uncovered - offset)
    return float(width), float(shift)


def _is_better(points: Points, others: Points, target: Target) -> bool:
    """By violation, and then by MMD²."""
    if points.violation[0] != others.violation[0]:
        return bool(points.violation[0] < others.violation[0])
    return target.discrepancy(target.frame(points.f)) < target.discrepancy(target.frame(others.f))


def _replace_unsound(points: Points, archive: Archive, frame: Frame) -> Points:
    """Each point that is infeasible or dominated gives way to the nearest archived one."""
    if not len(archive.points):
        return points
    kept = are_sound(points, archive)
    stand_ins = archive.points[are_sound(archive.points, archive)]
    _, nearest = KDTree(frame(stand_ins.f)).query(frame(points.f[~kept]))
    return points[kept].join(stand_ins[nearest])
