"""The survey's loop: sweeps, and guesses at gaps, until nothing is left to try."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import beaten
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.neighbours import corrected_neighbours, search_locally
from mmdn.method.adaptive.survey.anchors import anchors_among
from mmdn.method.adaptive.survey.front_map import CLEARLY, FrontMap, Gauge
from mmdn.method.adaptive.survey.gaps import across_gaps, midpoints, mutants
from mmdn.method.adaptive.survey.predictor import Tried
from mmdn.method.adaptive.survey.sweeps import Survey, sweep, uncovered
from mmdn.method.allowance import affordable_points
from mmdn.method.newton.polynomials import polynomials
from mmdn.method.reference.nets import spread_subset
from mmdn.method.run import Run

# Sweeps: the most, those that may end with nothing feasible, and the usual number, for the progress bar.
_MOST_SWEEPS, _INFEASIBLE_SWEEPS, _USUAL_SWEEPS = 30, 2, 8
# The budget is that of the run's Newton iterations, but of no fewer than this, on no fewer points than these.
_LEAST_ITERATIONS, _LEAST_CURVE, _LEAST_SURFACE = 5, 100, 240
# It is this many times as large where each combination of discrete values has a piece of its own.
_MIXED = 3
# The map's points as a share of μ, and their least number: a small result still needs a map that shows the gaps.
_MAP_OF_CURVE, _MAP_OF_SURFACE, _MAP_OF_MORE = (0.75, 40), (0.5, 120), (1.0, 120)
# Uniform points that measure the objectives' spread. The further ones are drawn half a width past each bound, so
# that many lie on faces of the box.
_TYPICAL, _SCATTERED, _OVERHANG = 20, 80, 0.5
# Mutants for each guess across a gap.
_MUTANTS_A_GAP = 4
# Steps from one combination of discrete values to its neighbours, each from at most this many points.
_MOST_HOPS, _PARENTS = 10, 40


@dataclass(frozen=True)
class Surveyed:
    """Points on the front, no more than about twice `resolution` apart, and the anchor points among them.

    `beyond` holds dominated points just past the edges at which one part of the front is cut off by another.
    """

    points: Points
    anchors: Index
    beyond: Points
    frame: Frame
    resolution: float


def begin(run: Run, archived: Points, population: Points, spread: Array | None) -> Survey:
    """A survey that knows nothing yet but the search's points, and perhaps the objectives' `spread`."""
    typical = _scattered(run, _TYPICAL, overhang=0).join(population[:1])
    scattered = typical.join(_scattered(run, _SCATTERED, _OVERHANG))
    gauge = _gauge(run, _spread(typical.f, population.f) if spread is None else spread)
    if run.newton:
        gauge = replace(gauge, count=affordable_points(run, gauge.count))
    candidates, none = archived, np.zeros((0, run.evaluator.n_obj))
    if not len(candidates) or (run.newton and len(candidates) < gauge.count and (population.violation > 0).any()):
        candidates = candidates.join(spread_subset(population, gauge.count, normalize=True))
    return Survey(FrontMap.first(gauge, candidates), scattered, Tried(none, none), none)


def continued(run: Run, survey: Survey, archive: Archive, briefly: bool = False) -> Survey:
    """The survey once a sweep after guesses has found nothing new, or the budget is spent.

    Beyond three objectives there is always an empty place left, so there the budget stays at its least, as it does
    with `briefly`. A convex problem has one connected front, which is followed from its anchors: seeds from a search
    are much further from it than predicted points, so they are kept for when that has ended.
    """
    evaluator = run.evaluator
    if not run.newton:
        if evaluator.variables.has_discrete and run.n2:
            search_locally(run, archive)
        return survey
    size = max(run.mu, _LEAST_CURVE if evaluator.n_obj == 2 else _LEAST_SURFACE)
    iterations = max(run.n2, _LEAST_ITERATIONS) if evaluator.n_obj <= 3 and not briefly else _LEAST_ITERATIONS
    iterations *= _MIXED if evaluator.variables.has_discrete else 1
    limit = evaluator.evaluations.equivalent + evaluator.iteration_cost * iterations * size
    guessed, convex = False, polynomials(evaluator).convex
    for number in range(_MOST_SWEEPS):
        advanced, seeding = None, not convex or guessed or (number > 0 and survey.map.front is None)
        with run.surviving():
            survey, advanced = sweep(evaluator, survey, archive, seeding)
        if advanced is None:
            break
        known = survey.map
        if known.front is None:
            if number < _INFEASIBLE_SWEEPS:
                continue
            break
        run.report("reference", number + 1, number / _USUAL_SWEEPS, known.front.points)
        if (guessed and not advanced) or evaluator.evaluations.equivalent > limit:
            break
        guessed = not advanced or (number == 0 and not convex)
        if guessed:
            x, y = known.front.points.x, known.frame(known.front.points.f)
            changed = midpoints(x, y) if convex else mutants(evaluator.variables, x, size, run.rng)
            between = across_gaps(x, y, known.resolution, size // _MUTANTS_A_GAP)
            if len(guesses := np.vstack([changed, between])):
                evaluator.values(evaluator.variables.clip(guesses))
            survey = replace(survey, map=known.reviewed(archive))
            if evaluator.variables.has_discrete:
                survey = replace(survey, map=_with_neighbours(run, survey.map, archive))
    return survey


def _with_neighbours(run: Run, known: FrontMap, archive: Archive) -> FrontMap:
    """The map with the pieces of other combinations that lie ahead of it or beside it, followed while there are any."""
    tried: set[bytes] = set()
    for _ in range(_MOST_HOPS):
        assert known.front
        points = known.front.points
        combinations = [x[run.evaluator.variables.discrete].tobytes() for x in points.x]
        parents = spread_subset(points[np.array([each not in tried for each in combinations])], _PARENTS, True)
        tried.update(combinations)
        found = corrected_neighbours(run, parents, known.frame, known.resolution) if len(parents) else None
        if found is None:
            break
        points, linear, _ = found[0]
        ahead = (points.violation == 0) & ~beaten(points.f, archive.points.f, CLEARLY * known.extent)
        known = known.extended(points[ahead], linear[ahead], archive) if ahead.any() else known.reviewed(archive)
    return known


def surveyed(run: Run, survey: Survey | None, archive: Archive) -> Surveyed:
    """The front, given a feasible point. Where no corrector ran, or all slid away, the archive stands in."""
    if survey and survey.map.front:
        known = survey.map.reviewed(archive)
        assert known.front
        points, beyond = known.front.points.join(uncovered(known)), known.beyond()
    else:
        known = FrontMap.first(_gauge(run, _spread(archive.points.f, archive.points.f)), archive.points)
        ends = known.candidates[known.best(known.candidates, np.eye(run.evaluator.n_obj))]
        points, beyond = ends.join(uncovered(known)), ends[:0]
    if known.gauge.is_point(points.f):
        # It is no single point if another is truly better in some objective, however dear that gain is.
        leads = points.f.min(axis=0) - archive.points.f > known.gauge.negligible(points.f)
        points = points.join(archive.points[np.unique(archive.points.f.argmin(axis=0)[leads.any(axis=0)])])
    anchors = anchors_among(known, points, run.mu)
    if known.gauge.is_point(points.f):
        points, anchors = points[anchors[:1]], np.zeros(1, np.intp)
    return Surveyed(points, anchors, beyond, known.frame, known.resolution)


def _gauge(run: Run, spread: Array) -> Gauge:
    share, least = {2: _MAP_OF_CURVE, 3: _MAP_OF_SURFACE}.get(run.evaluator.n_obj, _MAP_OF_MORE)
    return Gauge(max(int(share * run.mu), least), spread, run.normalize)


def _scattered(run: Run, count: int, overhang: float) -> Points:
    """Defined points from all over the box. Those drawn up to `overhang` of its width outside it land on its bounds."""
    evaluator = run.evaluator
    shares = run.rng.uniform(-overhang, 1 + overhang, (count, evaluator.n_var))
    return evaluator.values(evaluator.variables.at(shares)).defined


def _spread(typical: Array, found: Array) -> Array:
    """How much each objective varies over the box."""
    spread = np.median(typical, axis=0) - np.minimum(typical.min(axis=0), found.min(axis=0))
    spread = np.where(spread > 0, spread, np.ptp(typical, axis=0))
    return np.where(spread > 0, spread, 1)
