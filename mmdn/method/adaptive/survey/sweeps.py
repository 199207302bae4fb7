"""A sweep: one batch of correctors, from wherever the front is not yet known."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_beaten
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import Goals, correct
from mmdn.method.adaptive.survey.anchors import choose_anchor_starts, choose_first_anchor_starts
from mmdn.method.adaptive.survey.front_map import FrontMap
from mmdn.method.adaptive.survey.predictor import Tried, predict
from mmdn.method.adaptive.walls import slide_off_walls
from mmdn.method.newton.linearization import Linearization, estimate_normals, linearize
from mmdn.method.reference.nets import clear_of, farthest_first

# A candidate this many resolutions from all known points is a seed.
_UNCOVERED = 1.2
# A seed is corrected to this tolerance, in resolutions.
_SEED_TOLERANCE = 0.02
# A point is new if it lies this many resolutions from the earlier ones. One twice as far is an advance by itself.
_NEW = 0.4
# A sweep has advanced if more than this share of the map is new.
_MANY = 0.05
# So it has if the resolution fell below this share of what it was.
_FINER = 0.9
# A point has landed on the front unless an archived one leads it by this share of the range in every objective.
_LANDED = 1e-3
# Without a corrector a short search cannot get as near, and this share holds.
_LANDED_ROUGHLY = 0.02


@dataclass(frozen=True)
class Survey:
    """The map, and what has been tried for it.

    `scattered` points lie all over the box. `past_seeds` holds the variables of earlier seeds, as bytes, and `reached`
    (m, k) the objectives at which the corrector ended on its way to an anchor.
    """

    map: FrontMap
    scattered: Points
    tried: Tried
    reached: Array
    past_seeds: frozenset[bytes] = frozenset()


def sweep(evaluator: Evaluator, survey: Survey, archive: Archive, seeding: bool = True) -> tuple[Survey, bool]:
    """Correct seeds, starts for the anchors, and predicted points. Also tells whether that advanced the map.

    Without `seeding`, only the best candidates for the anchors and the known points are starts.
    """
    front_map = survey.map
    frame = survey.map.frame
    tried = survey.tried
    seeds = find_uncovered(front_map, without=survey.past_seeds) if seeding else front_map.candidates[:0]
    if front_map.front:
        anchors = choose_anchor_starts(front_map, survey.reached)
        predicted, tried = predict(evaluator, front_map, tried)
        others = anchors.join(predicted)
    else:
        scattered = survey.scattered if seeding else survey.scattered[:0]
        anchors = choose_first_anchor_starts(front_map, scattered)
        others = anchors
    starts = seeds.join(others.points)
    goals = others.goals
    survey = replace(survey, tried=tried, past_seeds=survey.past_seeds | {x.tobytes() for x in seeds.x})
    if not len(starts):
        return survey, False

    linear = linearize(evaluator, starts, frame.scale)
    if len(seeds):
        goals = _make_seed_goals(front_map, seeds, linear[: len(seeds)]).join(goals)
    points, linear, finished = correct(evaluator, starts, linear, frame, goals)
    points, linear, walls = slide_off_walls(evaluator, points, linear, frame, archive.points)

    new_map = _update_map(front_map.with_walls(walls), points, linear, archive)
    anchor_rows = np.arange(len(anchors)) + len(seeds)
    has_arrived = finished & (points.violation == 0)
    reached = np.vstack([survey.reached, points.f[anchor_rows[has_arrived[anchor_rows]]]])
    has_advanced = len(starts) >= front_map.gauge.count or _has_advanced(front_map, new_map)
    return replace(survey, map=new_map, reached=reached), has_advanced


def _update_map(front_map: FrontMap, points: Points, linear: Linearization, archive: Archive) -> FrontMap:
    """The map with the feasible ones of these corrected points. Until there is one, the nearest are its candidates."""
    feasible = points.violation == 0
    if feasible.any():
        return front_map.extend(points[feasible], linear[feasible], archive)
    if front_map.front is None:
        least_violating = np.argsort(points.violation, kind="stable")[: front_map.gauge.count // 2]
        return replace(front_map, candidates=points[least_violating])
    return front_map


def correct_seeds(evaluator: Evaluator, survey: Survey, seeds: Points, archive: Archive) -> tuple[Survey, Points]:
    """Correct another search's points, which may end ahead of the front though they start behind it.

    Also gives the points at which they ended.
    """
    front_map = survey.map
    linear = linearize(evaluator, seeds, front_map.frame.scale)
    goals = _make_seed_goals(front_map, seeds, linear)
    points = correct(evaluator, seeds, linear, front_map.frame, goals, patient=True).points
    return replace(survey, map=front_map.review(archive)), points


def measure_share_on_front(points: Points, archive: Archive, extent: Array, corrected: bool = True) -> float:
    """The share of the points that are on the archive's front, whose range is `extent`."""
    f = points.f[points.violation == 0]
    slack = _LANDED if corrected else _LANDED_ROUGHLY
    is_behind = mark_beaten(f, archive.points.f + slack * extent, np.zeros_like(extent))
    return float((~is_behind).sum() / len(points))


def _make_seed_goals(front_map: FrontMap, seeds: Points, linear: Linearization) -> Goals:
    stride = front_map.resolution
    return Goals.improve(front_map.frame(seeds.f), estimate_normals(linear), stride, _SEED_TOLERANCE * stride)


def find_uncovered(front_map: FrontMap, without: frozenset[bytes] = frozenset()) -> Points:
    """Candidates that are not near a known point or each other."""
    y = front_map.frame(front_map.candidates.f)
    rows = np.argsort(y.sum(axis=1), kind="stable")
    if front_map.front and not front_map.is_outdated:
        known = front_map.frame(front_map.front.points.f)
        rows = rows[clear_of(y[rows], known, _UNCOVERED * front_map.resolution)]
    if without:
        rows = rows[np.array([x.tobytes() not in without for x in front_map.candidates.x[rows]], bool)]
    order, gaps = farthest_first(y[rows], front_map.gauge.count)
    return front_map.candidates[rows[order[gaps >= front_map.resolution]]]


def _has_advanced(before: FrontMap, after: FrontMap) -> bool:
    if before.front is None or after.front is None or after.resolution < _FINER * before.resolution:
        return True
    now = after.frame(after.front.points.f)
    then = after.frame(before.front.points.f)
    advances = KDTree(then).query(now)[0] / after.resolution
    return bool(advances.max() > 2 * _NEW or (advances > _NEW).sum() > _MANY * after.gauge.count)
