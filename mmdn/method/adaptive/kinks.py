"""Fronts that lie on kinks, where a step that takes the functions to be smooth is refused."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.corrector import correct_onto_front
from mmdn.method.adaptive.pool import Pool
from mmdn.method.newton.curvature import times
from mmdn.method.newton.linearization import STATIONARY, linearize, solve_pareto_conditions
from mmdn.method.reference.nets import thin_out

# This many points of the map are corrected in full to see whether they become exact.
_PROBES = 12
# One of them may fail to for other reasons, such as an infinite slope at an end.
_EXCUSED = 1

# Where kinks cannot be lifted, variables are held on them in at most so many passes. Each may bring more to a kink.
_PASSES = 8
# A variable is on a kink if its slope turns round within this share of the window.
_NEAR = 1e-4
# Its slope then jumps by more than this many ranges over the window, which smooth curvature seldom gives.
_JUMP = 0.02
# A pass that moves no point by this many spacings is the last.
_LEAST_MOVE = 1e-4


def lift_if_kinked(pool: Pool) -> Pool:
    """The pool, surveyed again with the model's kinks lifted if it has any, and its front is not exact without."""
    run = pool.run
    evaluator = run.evaluator
    if evaluator.lifting or not run.uses_derivatives or not run.meter.model.structure.has_kinks:
        return pool
    if pool.survey is None or pool.survey.map.front is None:
        return pool
    with run.surviving():
        front_map = pool.survey.map
        probes = thin_out(pool.survey.map.front.points, _PROBES, normalize=True)
        everyone = np.ones(len(probes), bool)
        probes = correct_onto_front(evaluator, probes, everyone, front_map.frame, front_map.resolution)
        n_inexact = find_inexact(evaluator, probes, front_map.frame).sum()
        if n_inexact > min(_EXCUSED, len(probes) - 1) and (lifted := evaluator.lift_kinks()).lifting:
            pool = replace(pool, run=run.with_evaluator(lifted), survey=None)
            pool = pool.survey_anew(probes, front_map.gauge.spread)
    return pool


def find_inexact(evaluator: Evaluator, points: Points, frame: Frame) -> Mask:
    """Which points miss the Pareto conditions. It costs a Jacobian for each."""
    return solve_pareto_conditions(linearize(evaluator, points, frame.scale)).residuals > STATIONARY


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


def _find_variables_on_kinks(evaluator: Evaluator, points: Points, frame: Frame) -> Mask:
    """(m, n): those whose slope turns round when all take a tiny step downhill."""
    n = evaluator.n_var
    linear = linearize(evaluator, points, frame.scale)
    weights = solve_pareto_conditions(linear).weights
    slopes: Array = times(linear.objectives.mT, weights)[:, :n]
    nudged = evaluator.values(evaluator.variables.moved(points.x, -_NEAR * np.sign(slopes)))
    nudged = nudged.replaced(~np.isfinite(nudged.violation), points[~np.isfinite(nudged.violation)])
    slopes_beyond = times(linearize(evaluator, nudged, frame.scale).objectives.mT, weights)[:, :n]
    return (slopes * slopes_beyond < 0) & (abs(slopes - slopes_beyond) > _JUMP)
