"""Mapping the front: exact points that cover it out to its edges, at about the result's spacing."""

from dataclasses import dataclass

import numpy as np

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.atlas import Atlas
from mmdn.adaptive.descent import Goals, corner_weights, descend
from mmdn.adaptive.probes import Prober, bridges, leaps
from mmdn.arrays import Array, Index
from mmdn.frame import Frame
from mmdn.newton.linearization import linearize, pareto_conditions
from mmdn.points import Points
from mmdn.reference.nets import clear_of, farthest_first, spread_subset
from mmdn.run import Run

_MOST_WAVES = 30
_EXTRA_STARTS = 4
# A point this far from all others, over the resolution, covers new ground.
_NEW = 0.4


@dataclass(frozen=True)
class Map:
    """Points on the front, no more than about twice `resolution` apart, and each objective's best among them.

    `beyond` holds dominated points just past the edges at which one part of the front is cut off by another.
    """

    points: Points
    anchors: Index
    beyond: Points
    frame: Frame
    resolution: float


def survey(run: Run, archive: Archive, population: Points) -> Map | None:
    """Descend in waves until nothing is left to try, or the budget is spent. None if nothing feasible was found.

    The budget is about what the run's Newton iterations may cost.
    """
    evaluator, size = run.evaluator, max(run.mu, 100 if run.evaluator.n_obj == 2 else 240)
    limit = evaluator.evaluations.equivalent + (4 * max(run.n2 if evaluator.n_obj <= 3 else 0, 5) + 2) * size
    waves = _Waves(run, archive, population[np.isfinite(population.violation)])
    atlas, leapt = waves.atlas, False
    for number in range(_MOST_WAVES):
        busy = waves.send()
        if atlas.front is None:
            return None
        run.report("reference", number + 1, number / 8, atlas.front.points)
        if (leapt and not busy) or evaluator.evaluations.equivalent > limit:
            break
        leapt = not busy or number == 0
        if leapt:
            x, y = atlas.front.points.x, atlas.frame(atlas.front.points.f)
            guesses = np.vstack([leaps(evaluator, x, size, run.rng), bridges(x, y, atlas.resolution, size // 4)])
            evaluator.values(np.clip(guesses, evaluator.lower, evaluator.upper))
            atlas.review(archive.points)
    assert atlas.front
    # Where descents slid away or the budget ran out, the archive stands in.
    points = atlas.front.points.join(waves.uncovered(untried=False))
    anchors = np.unique(atlas.best(points, np.eye(evaluator.n_obj)))
    if atlas.is_single_point(points.f):
        points, anchors = points[anchors[:1]], np.zeros(1, np.intp)
    return Map(points, anchors, atlas.beyond(), atlas.frame, atlas.resolution)


class _Waves:
    """A wave is one batch of descents, from seeds, from the best points towards the corners, and from probes."""

    def __init__(self, run: Run, archive: Archive, population: Points) -> None:
        k = run.evaluator.n_obj
        self._run, self._archive = run, archive
        self._count = max(3 * run.mu // 4, 40) if k == 2 else max(run.mu // 2, 120) if k == 3 else max(run.mu, 120)
        candidates = archive.points
        if len(candidates) < self._count and (population.violation > 0).any():
            candidates = candidates.join(spread_subset(population, self._count, normalize=True))
        typical = _scattered(run, 20, overhang=0).join(population[:1])
        self._scattered = typical.join(_scattered(run, 80, overhang=0.5))
        self.atlas = Atlas(candidates, self._count, _spread(typical.f, population.f), run.normalize)
        self._prober = Prober(run.evaluator)
        self._seeded: set[bytes] = set()
        self._corners = corner_weights(k)
        self._summits = np.zeros((0, k))

    def send(self) -> bool:
        """Whether the wave reached anything new, or had to leave some starts for the next."""
        evaluator, atlas, frame = self._run.evaluator, self.atlas, self.atlas.frame
        seeds = self.uncovered(untried=True)
        self._seeded.update(x.tobytes() for x in seeds.x)
        climbers, weights = self._climbers()
        starts, goals = seeds.join(climbers), Goals.minimise(weights)
        if atlas.front:
            probes, targets = self._prober.send(atlas.front, frame, atlas.resolution, self._count)
            starts, goals = starts.join(probes), goals.join(targets)
        if not len(starts):
            return False
        linear = linearize(evaluator, starts, frame.scale)
        if len(seeds):
            normals = pareto_conditions(linear[: len(seeds)], binding=1e-4)[0]
            goals = Goals.improve(frame(seeds.f), normals, atlas.resolution, 0.02 * atlas.resolution).join(goals)
        points, linear, finished = descend(evaluator, starts, linear, frame, goals)
        feasible, before, resolution = points.violation == 0, atlas.front, atlas.resolution
        if feasible.any():
            atlas.add(points[feasible], linear[feasible])
            atlas.review(self._archive.points)
        ends = np.arange(len(climbers)) + len(seeds)
        self._summits = np.vstack([self._summits, points.f[ends[finished[ends] & feasible[ends]]]])
        if before is None or atlas.front is None or len(starts) >= self._count or atlas.resolution < 0.9 * resolution:
            return True
        now, then = atlas.frame(atlas.front.points.f), atlas.frame(before.points.f)
        return bool(clear_of(now, then, _NEW * atlas.resolution).any())

    def uncovered(self, untried: bool) -> Points:
        """Candidates that are not near a known point or each other; with `untried`, those that were no seed yet."""
        atlas = self.atlas
        y = atlas.frame(atlas.candidates.f)
        rows = np.argsort(y.sum(axis=1), kind="stable")
        if atlas.front:
            rows = rows[clear_of(y[rows], atlas.frame(atlas.front.points.f), 1.2 * atlas.resolution)]
        if untried and self._seeded:
            rows = rows[np.array([x.tobytes() not in self._seeded for x in atlas.candidates.x[rows]], bool)]
        order, gaps = farthest_first(y[rows], self._count)
        return atlas.candidates[rows[order[gaps >= atlas.resolution]]]

    def _climbers(self) -> tuple[Points, Array]:
        """The best point for each corner, unless a descent has ended at one as good.

        At first some scattered points set out too, since the search may have missed a basin.
        """
        atlas, corners = self.atlas, self._corners
        if atlas.front is None:
            starts, k = atlas.candidates[atlas.best(atlas.candidates, corners)], corners.shape[1]
            others = [self._promising(objective) for objective in range(k)]
            return starts.join(*others), np.vstack([corners, np.repeat(np.eye(k), [len(o) for o in others], axis=0)])
        best = atlas.front.points[atlas.best(atlas.front.points, corners)]
        reached = (atlas.frame(self._summits) @ corners.T).min(axis=0, initial=np.inf)
        due = (atlas.frame(best.f) * corners).sum(axis=1) < reached - 1e-5
        return best[due], corners[due]

    def _promising(self, objective: int) -> Points:
        """A few of the scattered points that are good in one objective, and unlike each other."""
        good = self._scattered[np.argsort(self._scattered.f[:, objective], kind="stable")[:20]]
        return good[farthest_first(Frame.of(good.x, normalize=True)(good.x), _EXTRA_STARTS)[0]]


def _scattered(run: Run, count: int, overhang: float) -> Points:
    """Defined points from all over the box. Those drawn up to `overhang` of its width outside it land on its bounds."""
    evaluator = run.evaluator
    shares = run.rng.uniform(-overhang, 1 + overhang, (count, evaluator.n_var))
    x = evaluator.lower + shares * (evaluator.upper - evaluator.lower)
    points = evaluator.values(np.clip(x, evaluator.lower, evaluator.upper))
    return points[np.isfinite(points.violation)]


def _spread(typical: Array, found: Array) -> Array:
    """How much each objective varies over the box."""
    spread = np.median(typical, axis=0) - np.minimum(typical.min(axis=0), found.min(axis=0))
    spread = np.where(spread > 0, spread, np.ptp(typical, axis=0))
    return np.where(spread > 0, spread, 1)
