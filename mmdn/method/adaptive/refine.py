"""From the pool to the result: layout, MMD-Newton and the guard."""

from dataclasses import replace

import numpy as np

from mmdn.core.points import Points
from mmdn.method.adaptive.corrector import correct_onto_front
from mmdn.method.adaptive.guard import are_sound, keep_promises
from mmdn.method.adaptive.kinks import correct_beside_kinks, correct_smooth_variables
from mmdn.method.adaptive.layout.even import lay_out_evenly
from mmdn.method.adaptive.layout.plan import Layout
from mmdn.method.adaptive.layout.volume import lay_out_for_volume
from mmdn.method.adaptive.neighbours import correct_neighbours
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.continuation import SurveyedFront, read_front
from mmdn.method.adaptive.target import Target
from mmdn.method.newton.driver import Step, iterate
from mmdn.method.newton.linearization import solve_pareto_conditions
from mmdn.method.newton.structured import StructuredNewton
from mmdn.method.reference.nets import thin_out
from mmdn.method.refined import Refined, Snapshot
from mmdn.method.run import Run

# The kernel's width and the shift of the reference set, over the spacing of the points.
_WIDTH = 0.6
_SHIFT = 0.12
# Of this many points, at most one shows the designs that hold a penalty.
_POINTS_A_PENALISED = 10
# How often the points that replace beaten ones are checked in turn, and how far ahead, in spacings, neighbours aim.
_PIECE_CHECKS = 6
_PIECE_STRIDE = 0.01
# Up to this share of the points get stuck on any front, at its ends or corners. More are a sign of kinks.
_FEW_STUCK = 0.1
# A range that has changed by this share is worth a new layout.
_MOVED_ENDS = 0.05


def refine(pool: Pool, search_front: Points, may_repeat: bool = True) -> Refined:
    """Lay μ points out on the pool's front. The answer is never worse than `search_front`, the first search's own.

    On kinks the survey may have left the front's ends far out. If the last steps bring them in, it is laid out again.
    """
    run = pool.run
    archive = pool.archive
    if not len(archive.points):
        return Refined(archive.best, "infeasible")
    if run.evaluator.n_obj == 1:
        return Refined(archive.points, "not_refined", exhaustive=True)
    with run.timing("survey"):
        front = read_front(run, pool.survey, archive)
    is_single = len(front.points) == 1 or len(archive.points) == 1
    if is_single and not len(archive.penalised):
        return Refined(keep_promises(front.points, archive, 1, front.frame), "single_point", exhaustive=True)

    with run.timing("reference"):
        penalised = thin_out(archive.penalised, run.mu // _POINTS_A_PENALISED, normalize=True)
        lay_out = lay_out_evenly if run.settings.spread == "even" else lay_out_for_volume
        layout = lay_out(run.with_mu(run.mu - len(penalised)), front, archive)
    refined = Refined(layout.points, "not_refined")
    if run.uses_derivatives:
        refined, is_kinked = _run_newton(run, front, layout)
        if is_kinked and may_repeat and not run.setbacks.limit and _has_ends_moved(pool, front):
            return refine(pool, search_front, may_repeat=False)
        if is_kinked:
            refined = replace(refined, points=_finish_smooth_variables(pool, refined.points, front, layout.spacing))

    with run.timing("guard"):
        points = keep_promises(refined.points.join(penalised), archive, run.mu, front.frame, front.points)
        refined = replace(refined, points=points, exhaustive=_holds_all(pool, points))
        rival = None if len(penalised) else find_better_set(pool, front, layout, points, search_front)
    if rival is not None:
        return replace(refined, points=rival, stop_reason="no_improvement")
    if run.uses_derivatives and run.box.has_discrete:
        with run.timing("newton"):
            return replace(refined, points=_move_to_best_pieces(pool, points, front, layout.spacing))
    return refined


def _finish_smooth_variables(pool: Pool, points: Points, front: SurveyedFront, spacing: float) -> Points:
    """Each objective's best point is corrected with the `points`, since the guard will take it from the archive."""
    run = pool.run
    archived = pool.archive.points
    bests = archived[np.unique(archived.f.argmin(axis=0))]
    with run.timing("newton"), run.surviving():
        return correct_smooth_variables(run.evaluator, points.join(bests), front.frame, spacing)[: len(points)]
    return points


def _has_ends_moved(pool: Pool, front: SurveyedFront) -> bool:
    """Whether the front's range is now another than that of `front`."""
    then = np.ptp(front.points.f, axis=0)
    now = np.ptp(read_front(pool.run, pool.survey, pool.archive).points.f, axis=0)
    return bool((abs(now - then) > _MOVED_ENDS * then).any())


def _holds_all(pool: Pool, points: Points) -> bool:
    """Whether there are as many points as good ones were evaluated. Only among discrete ones is that worth knowing."""
    archive = pool.archive
    return not pool.run.box.width.any() and bool(len(points) >= are_sound(archive.best, archive).sum())


def find_better_set(
    pool: Pool, front: SurveyedFront, layout: Layout, points: Points, search_front: Points
) -> Points | None:
    """The search's own set, with the promises kept, if it meets the layout's aim better than the `points`."""
    loss = layout.loss(front.frame(points.f))
    if search_front.violation[0] > 0 or layout.loss(front.frame(search_front.f)) >= loss:
        return None
    rival = keep_promises(search_front, pool.archive, pool.run.mu, front.frame, front.points)
    return rival if layout.loss(front.frame(rival.f)) < loss else None


def _move_to_best_pieces(pool: Pool, points: Points, front: SurveyedFront, spacing: float) -> Points:
    """Each point is exact on its own piece, but a neighbouring combination's may pass ahead of it there."""
    run = pool.run
    checked: set[bytes] = set()
    for _ in range(_PIECE_CHECKS):
        fresh = np.array([x.tobytes() not in checked for x in points.x])
        if not fresh.any():
            break
        with run.surviving():
            points = correct_onto_front(run.evaluator, points, fresh, front.frame, spacing)
            checked.update(x.tobytes() for x in points.x)
            # The archive hears of the neighbours, and the guard then replaces the points that they beat.
            correct_neighbours(run, points[fresh], front.frame, _PIECE_STRIDE * spacing)
        points = keep_promises(points, pool.archive, run.mu, front.frame, front.points)
    return points


def _run_newton(run: Run, front: SurveyedFront, layout: Layout) -> tuple[Refined, bool]:
    """MMD-Newton from the layout's points, and whether many got stuck. Those go to the corrector."""
    frame = front.frame
    spacing = layout.spacing
    target = Target.around(run, frame, layout.centres, layout.normals, _WIDTH * spacing, _SHIFT * spacing)
    newton = StructuredNewton(run.evaluator, frame, layout.pinned)

    def step_ahead(points: Points) -> Step:
        nonlocal target
        target = target.keep_ahead_of(frame(points.f))
        return newton.step(points, target.discrepancy)

    cost_before = run.meter.evaluations.equivalent
    refined = iterate(run, step_ahead, layout.points)
    points = refined.points
    with run.timing("newton"), run.surviving():
        points = correct_onto_front(run.evaluator, points, newton.stuck | (points.violation > 0), frame, spacing)
    stationarity = None
    if newton.first_linear:
        stationarity = float(np.median(solve_pareto_conditions(newton.first_linear).residuals))
    before = Snapshot(layout.points, cost_before, stationarity)
    is_kinked = newton.stuck.mean() > _FEW_STUCK
    if is_kinked:
        with run.timing("newton"), run.surviving():
            points = correct_beside_kinks(run.evaluator, points, newton.stuck | layout.pinned, frame, spacing)
    return replace(refined, points=points, reference=target.to_reference(), layout=before), is_kinked
