"""The adaptive variant, as one pipeline."""

import numpy as np

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.descent import settle
from mmdn.adaptive.layout import Layout, lay_out, place
from mmdn.adaptive.survey import Map, survey
from mmdn.adaptive.target import Target
from mmdn.dominance import nondominated
from mmdn.frame import Frame
from mmdn.indicators import Front
from mmdn.newton.driver import Stepped, iterate
from mmdn.newton.structured import StructuredNewton
from mmdn.points import Points
from mmdn.reference.nets import farthest_first
from mmdn.run import Refined, Run

# The kernel's width and the shift of the reference set, over the spacing of the points.
_WIDTH = 0.6
_SHIFT = 0.12


def refine(run: Run, population: Points, found: Points, archive: Archive) -> Refined:
    """Refine the search's `population`, whose own result is `found`. The answer is never worse than that."""
    with run.timed("survey"):
        front = survey(run, archive, population)
    if isinstance(front, Points):
        nearest = found.join(front)
        return Refined(nearest, "no_improvement" if found.violation[0] == 0 else "infeasible")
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


def _mended(points: Points, front: Map, layout: Layout, archived: Points) -> Points:
    """The set with surveyed points in its widest holes, in the place of infeasible and dominated ones."""
    count, frame = len(points), front.frame
    points = points[points.violation == 0]
    clearly_better = frame(archived.f) + 0.05 * layout.spacing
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
    surveyed = Front(layout.sample.y[:: max(1, len(layout.sample) // 3000)])
    return max(surveyed.distances(frame(points.f))) < max(surveyed.distances(frame(found.f)))
