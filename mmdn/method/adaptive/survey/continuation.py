"""The survey's loop: sweeps, and guesses at gaps, until nothing is left to try."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.neighbours import correct_neighbours, search_locally
from mmdn.method.adaptive.survey.anchors import find_anchors
from mmdn.method.adaptive.survey.front_map import CLEARLY, FrontMap, Gauge
from mmdn.method.adaptive.survey.gaps import bridge_gaps, draw_mutants, find_midpoints
from mmdn.method.adaptive.survey.predictor import Tried
from mmdn.method.adaptive.survey.sweeps import Survey, find_uncovered, sweep
from mmdn.method.adaptive.walls import slide_off_walls
from mmdn.method.allowance import count_affordable_points
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run

# Sweeps: the most, those that may end with nothing feasible, and the usual number, for the progress bar.
_MOST_SWEEPS = 30
_INFEASIBLE_SWEEPS = 2
_USUAL_SWEEPS = 8
# The budget is that of the run's Newton iterations, but of no fewer than this, on no fewer points than these.
_LEAST_ITERATIONS = 5
_LEAST_CURVE = 100
_LEAST_SURFACE = 240
# It is this many times as large where each combination of discrete values has a piece of its own.
_MIXED = 3
# The map's points as a share of μ, and their least number: a small result still needs a map that shows the gaps.
_MAP_OF_CURVE = (0.75, 40)
_MAP_OF_SURFACE = (0.5, 120)
_MAP_OF_MORE = (1.0, 120)
# Uniform points that measure the objectives' spread. The further ones are drawn half a width past each bound, so
# that many lie on faces of the box.
_TYPICAL = 20
_SCATTERED = 80
_OVERHANG = 0.5
# A budget that pays for a smaller map than this has nothing to spare for other basins.
_ENOUGH_FOR_BASINS = 12
# Mutants for each guess across a gap.
_MUTANTS_A_GAP = 4
# Steps from one combination of discrete values to its neighbours, each from at most this many points.
_MOST_HOPS = 10
_PARENTS = 40


@dataclass(frozen=True)
class SurveyedFront:
    """Points on the front, no more than about twice `resolution` apart, and the anchor points among them.

    `beyond` holds dominated points just past the edges at which one part of the front is cut off by another.
    `bridges` (b, 2) are pairs of points that are further apart, though the front is taken to join them.
    """

    points: Points
    anchors: Index
    beyond: Points
    frame: Frame
    resolution: float
    bridges: Index | None = None


def begin_survey(run: Run, archived: Points, population: Points, spread: Array | None) -> Survey:
    """A survey that knows nothing yet but the search's points, and perhaps the objectives' `spread`."""
    typical = _scatter(run, _TYPICAL, overhang=0).join(population[:1])
    gauge = _make_gauge(run, _measure_spread(typical.f, population.f) if spread is None else spread)
    if run.uses_derivatives:
        gauge = replace(gauge, count=count_affordable_points(run, gauge.count))
    scattered = typical[:0]
    if gauge.count >= _ENOUGH_FOR_BASINS:
        scattered = typical.join(_scatter(run, _SCATTERED, _OVERHANG))
    candidates = archived
    none = np.zeros((0, run.evaluator.n_obj))
    if not len(candidates) or (
        run.uses_derivatives and len(candidates) < gauge.count and (population.violation > 0).any()
    ):
        candidates = candidates.join(thin_out(population, gauge.count, normalize=True))
    return Survey(FrontMap.first(gauge, candidates), scattered, Tried(none, none), none)


def continue_survey(run: Run, survey: Survey, archive: Archive, briefly: bool = False) -> Survey:
    """The survey once a sweep after guesses has found nothing new, or the budget is spent.

    Beyond three objectives there is always an empty place left, so there the budget stays at its least, as it does
    with `briefly`. A convex problem has one connected front, which is followed from its anchors: seeds from a search
    are much further from it than predicted points, so they are kept for when that has ended.
    """
    evaluator = run.evaluator
    if not run.uses_derivatives:
        if evaluator.variables.has_discrete and run.n2:
            search_locally(run, archive)
        return survey
    size = max(run.mu, _LEAST_CURVE if evaluator.n_obj == 2 else _LEAST_SURFACE)
    iterations = max(run.n2, _LEAST_ITERATIONS) if evaluator.n_obj <= 3 and not briefly else _LEAST_ITERATIONS
    iterations *= _MIXED if evaluator.variables.has_discrete else 1
    limit = run.meter.evaluations.equivalent + run.meter.iteration_cost * iterations * size
    guessed = False
    convex = evaluator.polynomials.convex
    for number in range(_MOST_SWEEPS):
        advanced = None
        seeding = not convex or guessed or (number > 0 and survey.map.front is None)
        with run.surviving():
            survey, advanced = sweep(evaluator, survey, archive, seeding)
        if advanced is None:
            break
        front_map = survey.map
        if front_map.front is None:
            if number < _INFEASIBLE_SWEEPS:
                continue
            break
        run.report("reference", number + 1, number / _USUAL_SWEEPS, front_map.front.points)
        if (guessed and not advanced) or run.meter.evaluations.equivalent > limit:
            break
        guessed = not advanced or (number == 0 and not convex)
        if guessed:
            x = front_map.front.points.x
            y = front_map.frame(front_map.front.points.f)
            changed = find_midpoints(x, y) if convex else draw_mutants(evaluator.variables, x, size, run.rng)
            between = bridge_gaps(x, y, front_map.resolution, size // _MUTANTS_A_GAP)
            if len(guesses := np.vstack([changed, between])):
                evaluator.values(evaluator.variables.clip(guesses))
            survey = replace(survey, map=front_map.review(archive))
            if evaluator.variables.has_discrete:
                survey = replace(survey, map=_add_neighbours(run, survey.map, archive))
    return survey


def _add_neighbours(run: Run, front_map: FrontMap, archive: Archive) -> FrontMap:
    """The map with the pieces of other combinations that lie ahead of it or beside it, followed while there are any."""
    tried: set[bytes] = set()
    for _ in range(_MOST_HOPS):
        assert front_map.front
        points = front_map.front.points
        combinations = [x[run.evaluator.variables.discrete].tobytes() for x in points.x]
        parents = thin_out(points[np.array([each not in tried for each in combinations])], _PARENTS, True)
        tried.update(combinations)
        found = correct_neighbours(run, parents, front_map.frame, front_map.resolution) if len(parents) else None
        if found is None:
            break
        points, linear, _ = found[0]
        points, linear, walls = slide_off_walls(run.evaluator, points, linear, front_map.frame, archive.points)
        front_map = front_map.with_walls(walls)
        ahead = (points.violation == 0) & ~mark_beaten(points.f, archive.points.f, CLEARLY * front_map.extent)
        front_map = (
            front_map.extend(points[ahead], linear[ahead], archive) if ahead.any() else front_map.review(archive)
        )
    return front_map


def read_front(run: Run, survey: Survey | None, archive: Archive) -> SurveyedFront:
    """The front, given a feasible point. The archive stands in where no corrector ran or all its points are beaten."""
    front_map = survey.map.review(archive) if survey and survey.map.front else None
    if front_map and front_map.front and not front_map.is_outdated:
        points = front_map.front.points.join(find_uncovered(front_map))
        beyond = front_map.beyond()
    else:
        front_map = FrontMap.first(
            _make_gauge(run, _measure_spread(archive.points.f, archive.points.f)), archive.points
        )
        ends = front_map.candidates[front_map.best(front_map.candidates, np.eye(run.evaluator.n_obj))]
        points = ends.join(find_uncovered(front_map))
        beyond = ends[:0]
    if front_map.gauge.is_point(points.f):
        # It is no single point if another is truly better in some objective, however dear that gain is.
        leads = points.f.min(axis=0) - archive.points.f > front_map.gauge.negligible(points.f)
        points = points.join(archive.points[np.unique(archive.points.f.argmin(axis=0)[leads.any(axis=0)])])
    anchors = find_anchors(front_map, points, run.mu)
    if front_map.gauge.is_point(points.f):
        points = points[anchors[:1]]
        anchors = np.zeros(1, np.intp)
    return SurveyedFront(points, anchors, beyond, front_map.frame, front_map.resolution)


def _make_gauge(run: Run, spread: Array) -> Gauge:
    share, least = {2: _MAP_OF_CURVE, 3: _MAP_OF_SURFACE}.get(run.evaluator.n_obj, _MAP_OF_MORE)
    return Gauge(max(int(share * run.mu), least), spread, run.normalize)


def _scatter(run: Run, count: int, overhang: float) -> Points:
    """Defined points from all over the box. Those drawn up to `overhang` of its width outside it land on its bounds."""
    evaluator = run.evaluator
    shares = run.rng.uniform(-overhang, 1 + overhang, (count, evaluator.n_var))
    return evaluator.values(evaluator.variables.at(shares)).defined


def _measure_spread(typical: Array, found: Array) -> Array:
    """How much each objective varies over the box."""
    spread = np.median(typical, axis=0) - np.minimum(typical.min(axis=0), found.min(axis=0))
    spread = np.where(spread > 0, spread, np.ptp(typical, axis=0))
    return np.where(spread > 0, spread, 1)
