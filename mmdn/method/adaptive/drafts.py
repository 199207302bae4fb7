"""Refining between rounds, so that a run which is stopped at any time has an exact front to give."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from time import perf_counter

from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.scaling import Scaling
from mmdn.method.adaptive.guard import are_sound, keep_promises
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.schedule import GAIN
from mmdn.method.allowance import can_afford_draft, measure_effort
from mmdn.method.refined import Refined

Refine = Callable[[Pool], Refined]

# A draft stands as the result if later rounds have added less than this share, which would not move its layout.
_NOTHING_NEW = 2e-4
# A new draft waits until the rounds since the last one have cost this many times as much as that did.
_ROUNDS_A_DRAFT = 4


@dataclass(frozen=True)
class Draft:
    """A refined set in `scaling`, which took `seconds` and `effort`. All drafts so far took `total_effort`.

    The run had spent `effort_until` and `equivalent_until` when it was ready, and rounds have added `gain` since.
    """

    refined: Refined
    scaling: Scaling
    seconds: float
    effort: float
    total_effort: float
    effort_until: float
    equivalent_until: float
    gain: float = 0.0


def update_draft(draft: Draft | None, pool: Pool, gain: float, refine: Refine) -> Draft | None:
    """The draft after a round with this `gain`: a new one, if the old is outdated and that is worth the effort."""
    run = pool.run
    effort_before = measure_effort(run)
    if draft:
        draft = replace(draft, gain=draft.gain + gain)
        if draft.gain <= GAIN or effort_before - draft.effort_until < _ROUNDS_A_DRAFT * draft.effort:
            return draft
    if run.setbacks.limit or not run.uses_derivatives or not len(pool.archive.points) or not can_afford_draft(run):
        return draft

    began = perf_counter()
    with run.surviving() as attempt:
        # The progress bar would take it for the end.
        refined = refine(replace(pool, run=replace(run, reporter=run.reporter.mute())))
    if not attempt.finished or attempt.failure or (draft and run.setbacks.limit):
        return draft
    effort_after = measure_effort(run)
    effort = effort_after - effort_before
    return Draft(
        refined,
        pool.scaling,
        seconds=perf_counter() - began,
        effort=effort,
        total_effort=effort + (draft.total_effort if draft else 0),
        effort_until=effort_after,
        equivalent_until=run.meter.evaluations.equivalent,
    )


def finish_draft(draft: Draft | None, pool: Pool, refine: Refine, covers_whole_front: bool) -> Refined:
    """The run's last set: the draft if it still stands, or else a new one. If a limit spoils that, the draft."""
    if draft is None:
        return refine(pool)
    run = pool.run
    points = pool.scaling.convert(draft.refined.points, draft.scaling)
    with run.timing("guard"):
        mended = _mend(points, pool, covers_whole_front)
    is_unchanged = {x.tobytes() for x in mended.x} == {x.tobytes() for x in points.x}
    if draft.gain <= _NOTHING_NEW and is_unchanged:
        return _adopt(draft, pool, mended)

    with run.surviving() as attempt:
        refined = refine(pool)
    is_spoilt = not attempt.finished or (run.setbacks.limit and refined.stop_reason != "converged")
    if attempt.finished and (not is_spoilt or draft.gain > GAIN or not len(mended)):
        return refined
    return _adopt(draft, pool, _mend(points, pool, covers_whole_front) or pool.archive.points[: run.mu])


def _mend(points: Points, pool: Pool, covers_whole_front: bool) -> Points:
    """Without the points that later rounds have beaten. On the whole front, the best that are known replace them."""
    archive = pool.archive
    if not len(archive.points):
        return points[:0]
    if not covers_whole_front:
        return points[are_sound(points, archive)]
    return keep_promises(points, archive, pool.run.mu, Frame.of(archive.points.f, pool.run.normalize))


def _adopt(draft: Draft, pool: Pool, points: Points) -> Refined:
    """The draft as the result. The rounds since it are counted with the survey, of which they are part."""
    layout = draft.refined.layout
    if layout:
        later_cost = pool.run.meter.evaluations.equivalent - draft.equivalent_until
        laid_out = pool.scaling.convert(layout.points, draft.scaling)
        layout = replace(layout, points=laid_out, equivalent=layout.equivalent + later_cost)
    return replace(draft.refined, points=points, layout=layout)
