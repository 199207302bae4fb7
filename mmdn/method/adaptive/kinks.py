"""Fronts that lie on kinks, where a step that takes the functions to be smooth is refused."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.corrector import Goals, correct, correct_onto_front
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.newton.curvature import times
from mmdn.method.newton.linearization import STATIONARY, linearize, solve_pareto_conditions
from mmdn.method.reference.nets import thin_out

# This many points of the map are corrected in full to see whether they become exact.
_PROBES = 12
# One of them may fail to for other reasons, such as an infinite slope at an end.
_EXCUSED = 1
# Lifted steps cost more, so they are kept only if they leave at most this share of the inexact ones.
_MENDED = 0.5

# Where kinks cannot be lifted, variables are held on them in at most so many passes. Each may bring more to a kink.
_PASSES = 8
# A variable is on a kink if its slope turns round within this share of the window.
_NEAR = 1e-4
# Its slope then jumps by more than this many ranges over the window, which smooth curvature seldom gives.
_JUMP = 0.02
# A pass that moves no point by this many spacings is the last.
_LEAST_MOVE = 1e-4
# In spacings, for smooth variables: a stride too short to spoil the spread, and a tolerance near that of rounding.
_STRIDE = 0.05
_TOLERANCE = 1e-8


def lift_if_kinked(pool: Pool) -> Pool:
    """The pool, surveyed again with the model's kinks lifted, if its front is inexact without and that mends it."""
    run = pool.run
    evaluator = run.evaluator
    if evaluator.lifting or not run.uses_derivatives or not run.meter.model.structure.has_kinks:
        return pool
    if pool.survey is None or pool.survey.map.front is None:
        return pool
    front_map = pool.survey.map
    probes = thin_out(pool.survey.map.front.points, _PROBES, normalize=True)
    with run.surviving():
        probes, n_inexact = _probe(evaluator, probes, front_map)
        if n_inexact <= min(_EXCUSED, len(probes) - 1):
            return pool
        lifted = evaluator.lift_kinks()
        if lifted.lifting is None:
            return pool
        probes, n_left = _probe(lifted, probes, front_map)
        if n_left <= _MENDED * n_inexact:
            pool = replace(pool, run=run.with_evaluator(lifted), survey=None)
            pool = pool.survey_anew(probes, front_map.gauge.spread)
    return pool


def _probe(evaluator: Evaluator, points: Points, front_map: FrontMap) -> tuple[Points, int]:
    """The points corrected in full, and how many of them then miss the Pareto conditions."""
    frame = front_map.frame
    points = correct_onto_front(evaluator, points, np.ones(len(points), bool), frame, front_map.resolution)
    residuals = solve_pareto_conditions(linearize(evaluator, points, frame.scale)).residuals
    return points, int((residuals > STATIONARY).sum())


def correct_beside_kinks(evaluator: Evaluator, points: Points, which: Mask, frame: Frame, spacing: float) -> Points:
    """The points, with the smooth variables of those marked brought to their best, and the others held on their kinks.

    One variable on a kink makes the line search refuse the whole step, however much the others have to gain.
    """
    rows = np.flatnonzero(which & (points.violation == 0))
    for _ in range(_PASSES):
        if not len(rows):
            break
        held = _find_variables_on_kinks(evaluator, points[rows], frame)
        rows = rows[held.any(axis=1)]
        held = held[held.any(axis=1)]
        before = points[rows]
        after = correct_onto_front(evaluator, before, np.ones(len(rows), bool), frame, spacing, held)
        points = points.replaced(rows, after)
        rows = rows[np.linalg.norm(frame(after.f) - frame(before.f), axis=1) > _LEAST_MOVE * spacing]
    return points


def correct_smooth_variables(evaluator: Evaluator, points: Points, frame: Frame, spacing: float) -> Points:
    """The points, with every variable held that is on a kink in any of them, and the rest brought to their best.

    A variable that is only near its kink shortens each step, and would leave the smooth ones part of the way.
    """
    feasible = points.violation == 0
    if not feasible.any():
        return points
    starts = points[feasible]
    kinked = _find_jumping_slopes(evaluator, starts, frame).any(axis=0)
    if kinked.all() or not kinked.any():
        return points
    # All objectives count alike, since at an end the front's own normal gives one of them no weight.
    goals = Goals.improve(frame(starts.f), np.ones_like(starts.f), _STRIDE * spacing, _TOLERANCE * spacing)
    linear = linearize(evaluator, starts, frame.scale)
    held = np.tile(kinked, (len(starts), 1))
    return points.replaced(feasible, correct(evaluator, starts, linear, frame, goals, held=held).points)


def _find_variables_on_kinks(evaluator: Evaluator, points: Points, frame: Frame) -> Mask:
    """(m, n): those whose slope turns round when all take a tiny step downhill."""
    n = evaluator.n_var
    linear = linearize(evaluator, points, frame.scale)
    weights = solve_pareto_conditions(linear).weights
    slopes: Array = times(linear.objectives.mT, weights)[:, :n]
    slopes_beyond = times(_nudge(evaluator, points, -np.sign(slopes), frame).mT, weights)
    return (slopes * slopes_beyond < 0) & (abs(slopes - slopes_beyond) > _JUMP)


def _find_jumping_slopes(evaluator: Evaluator, points: Points, frame: Frame) -> Mask:
    """(m, n): the variables in which some objective's slope jumps between a tiny step down and one up."""
    up = np.ones_like(points.x)
    jumps = _nudge(evaluator, points, up, frame) - _nudge(evaluator, points, -up, frame)
    return abs(jumps).max(axis=1) > _JUMP


def _nudge(evaluator: Evaluator, points: Points, signs: Array, frame: Frame) -> Array:
    """The objectives' slopes (m, k, n) a tiny step away, or at the points themselves where that is undefined."""
    nudged = evaluator.values(evaluator.variables.moved(points.x, _NEAR * signs))
    undefined = ~np.isfinite(nudged.violation)
    nudged = nudged.replaced(undefined, points[undefined])
    return linearize(evaluator, nudged, frame.scale).objectives[..., : evaluator.n_var]
