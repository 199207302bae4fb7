"""From the pool to the result: layout, MMD-Newton and the guard."""

from dataclasses import replace

import numpy as np

from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import settle
from mmdn.method.adaptive.guard import guarded, sound
from mmdn.method.adaptive.layout.even import lay_out_evenly
from mmdn.method.adaptive.layout.plan import Layout
from mmdn.method.adaptive.layout.volume import lay_out_for_volume
from mmdn.method.adaptive.neighbours import corrected_neighbours
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.continuation import Surveyed, surveyed
from mmdn.method.adaptive.target import Target
from mmdn.method.newton.driver import Stepped, iterate
from mmdn.method.newton.structured import StructuredNewton
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Refined, Run

# The kernel's width and the shift of the reference set, over the spacing of the points.
_WIDTH = 0.6
_SHIFT = 0.12
# Of this many points, at most one shows the designs that hold a penalty.
_POINTS_A_PENALISED = 10
# How often the points that replace beaten ones are checked in turn, and how far ahead, in spacings, neighbours aim.
_PIECE_CHECKS, _PIECE_STRIDE = 6, 0.01


def refine(run: Run, pool: Pool, found: Points) -> Refined:
    """Lay μ points out on the pool's front. The answer is never worse than `found`, the first search's own."""
    archive = pool.archive
    if not len(archive.points):
        return Refined(archive.best, "infeasible")
    with run.timed("survey"):
        front = surveyed(run, pool.survey, archive)
    if 1 in (len(front.points), len(archive.points)) and len(archive.points) == len(archive.best):
        run.log.whole = True
        return Refined(guarded(front.points, archive, 1, front.frame), "single_point")

    with run.timed("reference"):
        aside = spread_subset(archive.penalised, run.mu // _POINTS_A_PENALISED, normalize=True)
        lay_out = lay_out_evenly if run.settings.spread == "even" else lay_out_for_volume
        layout = lay_out(run.changed(mu=run.mu - len(aside)), front, archive)
    refined = _newton(run, front, layout) if run.newton else Refined(layout.points, "not_refined")

    with run.timed("guard"):
        ours = guarded(refined.points.join(aside), archive, run.mu, front.frame, front.points)
        run.log.whole = run.log.enumerated and len(ours) >= sound(archive.best, archive).sum()
        loss = layout.loss(front.frame(ours.f))
        if not len(aside) and found.violation[0] == 0 and layout.loss(front.frame(found.f)) < loss:
            theirs = guarded(found, archive, run.mu, front.frame, front.points)
            if layout.loss(front.frame(theirs.f)) < loss:
                return replace(refined, points=theirs, stop_reason="no_improvement")
    if run.newton and run.evaluator.variables.has_discrete:
        with run.timed("newton"):
            ours = _on_the_best_pieces(run, ours, front, archive, layout.spacing)
    return replace(refined, points=ours)


def _on_the_best_pieces(run: Run, points: Points, front: Surveyed, archive: Archive, spacing: float) -> Points:
    """Each point is exact on its own piece, but a neighbouring combination's may pass ahead of it there."""
    checked: set[bytes] = set()
    for _ in range(_PIECE_CHECKS):
        fresh = np.array([x.tobytes() not in checked for x in points.x])
        if not fresh.any():
            break
        with run.surviving():
            points = settle(run.evaluator, points, fresh, front.frame, spacing)
            checked.update(x.tobytes() for x in points.x)
            corrected_neighbours(run, points[fresh], front.frame, _PIECE_STRIDE * spacing)
        points = guarded(points, archive, run.mu, front.frame, front.points)
    return points


def _newton(run: Run, front: Surveyed, layout: Layout) -> Refined:
    frame, spacing = front.frame, layout.spacing
    target = Target.around(run, frame, layout.centres, layout.normals, _WIDTH * spacing, _SHIFT * spacing)
    newton = StructuredNewton(run.evaluator, frame, target.discrepancy, layout.pinned)

    def step(points: Points) -> Stepped:
        nonlocal target
        target = target.ahead_of(frame(points.f))
        newton.discrepancy = target.discrepancy
        return newton(points)

    points, stop_reason = iterate(run, step, layout.points)
    with run.timed("newton"), run.surviving():
        points = settle(run.evaluator, points, newton.stuck | (points.violation > 0), frame, spacing)
    return target.refined(points, stop_reason)
