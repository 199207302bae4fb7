"""One batch of descents after another, from wherever the front is not yet known."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.atlas import Atlas
from mmdn.adaptive.descent import Goals, corner_weights, descend
from mmdn.adaptive.probes import Prober
from mmdn.arrays import Array
from mmdn.frame import Frame
from mmdn.newton.linearization import linearize, rough_normals
from mmdn.points import Points
from mmdn.reference.nets import clear_of, farthest_first, spread_subset
from mmdn.run import Run

_EXTRA_STARTS = 4
# New ground is covered by many points this far from the others, over the resolution, or by one twice as far.
_NEW = 0.4


class Waves:
    """A wave is one batch of descents, from seeds, from the best points towards the corners, and from probes."""

    def __init__(self, run: Run, archive: Archive, population: Points) -> None:
        k = run.evaluator.n_obj
        self._run, self._archive = run, archive
        # How many points set the resolution. A small result still needs a map that shows the front's gaps.
        self._count = {2: max(3 * run.mu // 4, 40), 3: max(run.mu // 2, 120)}.get(k, max(run.mu, 120))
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
            normals = rough_normals(linear[: len(seeds)])
            goals = Goals.improve(frame(seeds.f), normals, atlas.resolution, 0.02 * atlas.resolution).join(goals)
        points, linear, finished = descend(evaluator, starts, linear, frame, goals)
        feasible, before, resolution = points.violation == 0, atlas.front, atlas.resolution
        if feasible.any():
            atlas.add(points[feasible], linear[feasible])
            atlas.review(self._archive.points)
        elif before is None:
            atlas.candidates = points[np.argsort(points.violation, kind="stable")[: self._count // 2]]
        ends = np.arange(len(climbers)) + len(seeds)
        self._summits = np.vstack([self._summits, points.f[ends[finished[ends] & feasible[ends]]]])
        if before is None or atlas.front is None or len(starts) >= self._count or atlas.resolution < 0.9 * resolution:
            return True
        now, then = atlas.frame(atlas.front.points.f), atlas.frame(before.points.f)
        advances = KDTree(then).query(now)[0] / atlas.resolution
        return bool(advances.max() > 2 * _NEW or (advances > _NEW).sum() > 0.05 * self._count)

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
    return points.defined


def _spread(typical: Array, found: Array) -> Array:
    """How much each objective varies over the box."""
    spread = np.median(typical, axis=0) - np.minimum(typical.min(axis=0), found.min(axis=0))
    spread = np.where(spread > 0, spread, np.ptp(typical, axis=0))
    return np.where(spread > 0, spread, 1)
