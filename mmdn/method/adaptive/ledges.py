"""Ledges: local minima on a wall, from which no slope leads down.

A *private* variable leaves two or more objectives alone. A point in one of its higher basins is dominated only from
straight below, so it tries the values that a nearby point, its lender, has in such variables.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.corrector import TIE, Goals, correct
from mmdn.method.newton.linearization import Linearization, linearize

# Values that differ by less than this share of the box are taken to lie in one basin.
_SAME_BASIN = 0.02
# A lender's distance counts this many times against its lead, since a distant one may lead by a trade-off alone.
_NEARNESS = 2
# Values that change by more than this many boxes over the front's range have leapt to another basin.
_LEAP = 1


class _Private(NamedTuple):
    """The variables in `columns` (n,) act on these `objectives` (k,), and on no others."""

    columns: Mask
    objectives: Mask


def jump_off_ledges(
    evaluator: Evaluator, points: Points, linear: Linearization, frame: Frame, lenders: Points
) -> Points:
    """Each point tries the values of a lender that lies below it, at the cost of one evaluation."""
    for private in _find_private(evaluator, linear):
        differences, distances = _compare(evaluator, points, lenders, frame, private)
        heights = frame(points.f) @ private.objectives
        leads = heights[:, None] - frame(lenders.f) @ private.objectives
        promise = (leads - _NEARNESS * distances) * (differences > 0)
        rows = np.flatnonzero(promise.max(axis=1) > 0)
        if len(rows):
            trials = _borrow(evaluator, points[rows], lenders[promise[rows].argmax(axis=1)], private)
            points = _keep_better(points, rows, trials, frame)
    return points


def try_nearby_basins(evaluator: Evaluator, points: Points, linear: Linearization, frame: Frame) -> Points:
    """Where the points leap from one basin to another, each descends in the other one too, which may be the lower."""
    for private in _find_private(evaluator, linear):
        differences, distances = _compare(evaluator, points, points, frame, private)
        steepness = differences / np.maximum(distances, TINY)
        rows = np.flatnonzero(steepness.max(axis=1) > _LEAP)
        if not len(rows):
            continue
        trials = _borrow(evaluator, points[rows], points[steepness[rows].argmax(axis=1)], private)
        is_defined = np.isfinite(trials.violation)
        if is_defined.any():
            bottoms = _descend(evaluator, trials[is_defined], frame, private)
            points = _keep_better(points, rows[is_defined], bottoms, frame)
    return points


def _find_private(evaluator: Evaluator, linear: Linearization) -> list[_Private]:
    acts_on = np.count_nonzero(linear.objectives[:, :, : evaluator.n_var], axis=0).T > 0
    is_private = acts_on.any(axis=1) & ((~acts_on).sum(axis=1) >= 2)
    return [_Private((acts_on == row).all(axis=1), row) for row in np.unique(acts_on[is_private], axis=0)]


def _compare(
    evaluator: Evaluator, points: Points, lenders: Points, frame: Frame, private: _Private
) -> tuple[Array, Array]:
    """For each pair (m, l), the difference in the private variables, and the distance in the other objectives.

    The difference is 0 within one basin, and where either is infeasible.
    """
    columns = private.columns
    width = evaluator.variables.width[columns]
    differences = cdist(points.x[:, columns] / width, lenders.x[:, columns] / width, "chebyshev")
    differences[(differences < _SAME_BASIN) | (lenders.violation > 0) | (points.violation[:, None] > 0)] = 0
    others = ~private.objectives
    return differences, cdist(frame(points.f)[:, others], frame(lenders.f)[:, others], "chebyshev")


def _borrow(evaluator: Evaluator, points: Points, lenders: Points, private: _Private) -> Points:
    return evaluator.values(np.where(private.columns, lenders.x, points.x))


def _descend(evaluator: Evaluator, points: Points, frame: Frame, private: _Private) -> Points:
    """To the bottom of the basin, by the private variables alone."""
    goals = Goals.minimise(np.tile(1.0 * private.objectives, (len(points), 1)))
    held = np.tile(~private.columns, (len(points), 1))
    return correct(evaluator, points, linearize(evaluator, points, frame.scale), frame, goals, held=held).points


def _keep_better(points: Points, rows: Index, trials: Points, frame: Frame) -> Points:
    """The points, with each of these rows replaced by its trial if that dominates it."""
    moves = frame(trials.f) - frame(points.f[rows])
    is_better = (trials.violation == 0) & (moves.max(axis=1) < TIE) & (moves.min(axis=1) < -TIE)
    return points.replaced(rows[is_better], trials[is_better])
