"""From the pool to the result: layout, placement, MMD-Newton and the guard."""

import numpy as np

from mmdn.core.dominance import nondominated
from mmdn.core.frame import Frame
from mmdn.core.indicators import Front
from mmdn.core.points import Points
from mmdn.method.adaptive.corrector import settle
from mmdn.method.adaptive.layout import Layout, lay_out, place
from mmdn.method.adaptive.rounds import Pool
from mmdn.method.adaptive.survey.continuation import Surveyed, surveyed
from mmdn.method.adaptive.target import Target
from mmdn.method.newton.driver import Stepped, iterate
from mmdn.method.newton.structured import StructuredNewton
from mmdn.method.reference.nets import farthest_first
from mmdn.method.run import Refined, Run

# The kernel's width and the shift of the reference set, over the spacing of the points.
_WIDTH = 0.6
_SHIFT = 0.12
# A point gives way to an archived one that leads by this share of the spacing in every objective.
_CLEAR_LEAD = 0.05
# About this many samples stand for the surveyed front in the guard.
_GUARD_SAMPLES = 3000


def refine(run: Run, pool: Pool, found: Points) -> Refined:
    """Lay μ points out on the pool's front. The answer is never worse than `found`, the search's own."""
    assert pool.survey
    known, archive = pool.survey.map, pool.archive
    if known.front is None:
        return Refined(found.join(known.candidates), "no_improvement" if found.violation[0] == 0 else "infeasible")
    with run.timed("survey"):
        front = surveyed(known, run.mu)
    if len(front.points) == 1:
        return Refined(front.points, "single_point")

    with run.timed("reference"):
        layout = lay_out(run, front)
        points = place(run, front, layout, archive.points)
        target = Target.around(
            run, front.frame, layout.centres, layout.normals, _WIDTH * layout.spacing, _SHIFT * layout.spacing
        )
    newton = StructuredNewton(run.evaluator, front.frame, target.discrepancy, layout.pinned)

    def step(points: Points) -> Stepped:
        nonlocal target
        target = target.ahead_of(front.frame(points.f))
        newton.discrepancy = target.discrepancy
        return newton(points)

    points, stop_reason = iterate(run, step, points)

    with run.timed("newton"):
        points = settle(run.evaluator, points, newton.stuck | (points.violation > 0), front.frame, layout.spacing)
        points = _mended(points, front, layout, archive.points)
        if not _better(points, found, front.frame, layout):
            points, stop_reason = found, "no_improvement"
    return target.refined(points, stop_reason)


def _mended(points: Points, front: Surveyed, layout: Layout, archived: Points) -> Points:
    """The set with surveyed points in its widest holes, in the place of infeasible and dominated ones."""
    count, frame = len(points), front.frame
    points = points[points.violation == 0]
    clearly_better = frame(archived.f) + _CLEAR_LEAD * layout.spacing
    points = points[nondominated(np.vstack([frame(points.f), clearly_better]))[: len(points)]]
    if len(points) < count:
        joined = points.join(front.points)
        joined = joined[nondominated(joined.f)]
        kept = int(nondominated(np.vstack([points.f, front.points.f]))[: len(points)].sum())
        points = joined[farthest_first(frame(joined.f), count, kept)[0]]
    return points


def _better(points: Points, found: Points, frame: Frame, layout: Layout) -> bool:
    """Whether the points are nearer than the search's to the surveyed front, by Δ2."""
    if found.violation[0] > 0:
        return True
    surveyed = Front(layout.sample.y[:: max(1, len(layout.sample) // _GUARD_SAMPLES)])
    return max(surveyed.distances(frame(points.f))) < max(surveyed.distances(frame(found.f)))
