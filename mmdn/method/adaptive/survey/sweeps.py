"""A sweep: one batch of correctors, from wherever the front is not yet known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.dominance import beaten
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, correct
from mmdn.method.adaptive.survey.anchors import anchor_starts, first_anchor_starts
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.adaptive.survey.predictor import Tried, predict
from mmdn.method.newton.linearization import Linearization, linearize, rough_normals
from mmdn.method.reference.nets import clear_of, farthest_first

# In resolutions: a candidate this far from all known points is a seed, and it is corrected to this tolerance.
_UNCOVERED, _SEED_TOLERANCE = 1.2, 0.02
# A sweep has advanced if this share of the map lies so many resolutions from the earlier points, or one twice as far.
_MANY, _NEW = 0.05, 0.4
# So it has if the resolution fell below this share of what it was.
_FINER = 0.9
# A point has landed on the front unless an archived one leads it by this share of the range in every objective.
# Without a corrector, a short search cannot get as near, and the second share holds.
_LANDED, _LANDED_ROUGHLY = 1e-3, 0.02


@dataclass(frozen=True)
class Survey:
    """The map, and what has been tried for it.

    `scattered` points lie all over the box. `seeded` holds the variables of earlier seeds, as bytes, and `reached`
    (m, k) the objectives at which the corrector ended on its way to an anchor.
    """

    map: FrontMap
    scattered: Points
    tried: Tried
    reached: Array
    seeded: frozenset[bytes] = frozenset()


def sweep(evaluator: Evaluator, survey: Survey, archive: Archive, seeding: bool = True) -> tuple[Survey, bool]:
    """Correct seeds, starts for the anchors, and predicted points. Also tells whether that advanced the map.

    Without `seeding`, only the best candidates for the anchors and the known points are starts.
    """
    known, frame, tried = survey.map, survey.map.frame, survey.tried
    seeds = uncovered(known, without=survey.seeded) if seeding else known.candidates[:0]
    if known.front:
        anchors = anchor_starts(known, survey.reached)
        predicted, tried = predict(evaluator, known, tried)
        others = anchors.join(predicted)
    else:
        others = anchors = first_anchor_starts(known, survey.scattered if seeding else survey.scattered[:0])
    starts, goals = seeds.join(others.points), others.goals
    survey = replace(survey, tried=tried, seeded=survey.seeded | {x.tobytes() for x in seeds.x})
    if not len(starts):
        return survey, False

    linear = linearize(evaluator, starts, frame.scale)
    if len(seeds):
        goals = _seed_goals(known, seeds, linear[: len(seeds)]).join(goals)
    points, linear, finished = correct(evaluator, starts, linear, frame, goals)

    feasible, after = points.violation == 0, known
    if feasible.any():
        after = known.extended(points[feasible], linear[feasible], archive)
    elif known.front is None:
        after = replace(known, candidates=points[np.argsort(points.violation, kind="stable")[: known.gauge.count // 2]])
    ends = np.arange(len(anchors)) + len(seeds)
    reached = np.vstack([survey.reached, points.f[ends[finished[ends] & feasible[ends]]]])
    return replace(survey, map=after, reached=reached), len(starts) >= known.gauge.count or _advanced(known, after)


def seeded(evaluator: Evaluator, survey: Survey, seeds: Points, archive: Archive) -> tuple[Survey, float]:
    """Correct another search's points, which may end ahead of the front though they start behind it.

    Also gives the share of them that landed on it.
    """
    known = survey.map
    linear = linearize(evaluator, seeds, known.frame.scale)
    goals = _seed_goals(known, seeds, linear)
    points = correct(evaluator, seeds, linear, known.frame, goals, patient=True).points
    return replace(survey, map=known.reviewed(archive)), landed(points, archive, known.extent)


def landed(points: Points, archive: Archive, extent: Array, corrected: bool = True) -> float:
    """The share of the points that are on the archive's front, whose range is `extent`."""
    f, slack = points.f[points.violation == 0], _LANDED if corrected else _LANDED_ROUGHLY
    return float((~beaten(f, archive.points.f + slack * extent, np.zeros_like(extent))).sum() / len(points))


def _seed_goals(known: FrontMap, seeds: Points, linear: Linearization) -> Goals:
    stride = known.resolution
    return Goals.improve(known.frame(seeds.f), rough_normals(linear), stride, _SEED_TOLERANCE * stride)


def uncovered(known: FrontMap, without: frozenset[bytes] = frozenset()) -> Points:
    """Candidates that are not near a known point or each other."""
    y = known.frame(known.candidates.f)
    rows = np.argsort(y.sum(axis=1), kind="stable")
    if known.front:
        rows = rows[clear_of(y[rows], known.frame(known.front.points.f), _UNCOVERED * known.resolution)]
    if without:
        rows = rows[np.array([x.tobytes() not in without for x in known.candidates.x[rows]], bool)]
    order, gaps = farthest_first(y[rows], known.gauge.count)
    return known.candidates[rows[order[gaps >= known.resolution]]]


def _advanced(before: FrontMap, after: FrontMap) -> bool:
    if before.front is None or after.front is None or after.resolution < _FINER * before.resolution:
        return True
    now, then = after.frame(after.front.points.f), after.frame(before.front.points.f)
    advances = KDTree(then).query(now)[0] / after.resolution
    return bool(advances.max() > 2 * _NEW or (advances > _NEW).sum() > _MANY * after.gauge.count)
