"""MMD-Newton without a survey: it takes a search's population onto the front, and along it to even places.

A narrow kernel holds a point exactly, but cannot pull it far. So the kernel starts wide and narrows. Meanwhile the
reference set is built anew before each step, since every step shows the front better. Each point is assigned a centre
of its own, and its reference point is that centre, or as far towards it as one step can go.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.guard import keep_promises, measure_ties, salvage
from mmdn.method.adaptive.layout.even import interpolate, place_centres, sample_front
from mmdn.method.adaptive.layout.plan import Layout
from mmdn.method.adaptive.layout.volume import place_for_volume
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.probing import probe_slopes
from mmdn.method.adaptive.refine import find_better_set
from mmdn.method.adaptive.restoration import restore
from mmdn.method.adaptive.sketch import sketch_front
from mmdn.method.adaptive.survey.continuation import SurveyedFront
from mmdn.method.adaptive.target import WIDTHS_A_SHIFT, Target
from mmdn.method.adaptive.walls import Walls, join_walls, slide_off_walls
from mmdn.method.newton.driver import Step, iterate
from mmdn.method.newton.linearization import linearize
from mmdn.method.newton.structured import TRUSTED, StructuredNewton
from mmdn.method.reference.filling import Sample
from mmdn.method.reference.nets import distinct, thin_out
from mmdn.method.refined import Refined

# The kernel's first and last width, in spacings. With few points the first is held to this share of the front's range.
_WIDEST = 5
_NARROWEST = 0.6
_WIDEST_SHARE = 0.5
# It is never wider than this many times the way that nearly all points have left to go.
_WIDTHS_A_WAY = 2
_NEARLY_ALL = 0.9
# The reference set is built anew in this share of the iterations, but in no more than so many. The others converge.
_REBUILDING_SHARE = 0.7
_MOST_REBUILDS = 10
# The kernel narrows over this share of those.
_NARROWING_SHARE = 0.5
# The shift of the reference set, in widths.
_SHIFT = 0.15
# If the median point has followed this share of the shift, the front is still ahead, and the next shift is so many
# times the way that it went.
_FOLLOWED = 0.5
_ACCELERATION = 4
# Points within this many spacings of each other take the same steps, and would never part.
_SAME_PLACE = 0.05
# A point cannot move if the narrowest kernel took it less than this share of the way to its reference point, though
# that was at least so many spacings away.
_STUCK = 0.2
_FAR = 0.25
# Far from the front all objectives fall together, so it may take several probings to come where they conflict.
_MOST_PROBINGS = 8


@dataclass(frozen=True)
class _Plan:
    """Where the points are to go: the centres of `layout`, on the `front` that `sample` fills."""

    front: SurveyedFront
    sample: Sample
    layout: Layout

    @property
    def frame(self) -> Frame:
        return self.front.frame


def refine_without_survey(pool: Pool, population: Points, search_front: Points) -> Refined:
    """μ points, from the search's last `population`. The answer is never worse than `search_front`, its best."""
    run = pool.run
    points = thin_out(population.defined, run.mu, run.normalize)
    if run.uses_derivatives and (points.violation > 0).any():
        scale = Frame.of(points.f, normalize=True).scale
        with run.timing("newton"):
            points, _, _ = restore(run.evaluator, points, linearize(run.evaluator, points, scale), scale)
    with run.timing("reference"):
        plan = _make_plan(pool, points, earlier=None) or _plan_from_probes(pool, points)
    if plan is None:
        return Refined(salvage(run, points, pool.archive), "single_point")

    refined = Refined(plan.layout.points, "not_refined")
    if run.uses_derivatives:
        narrowing = _Narrowing(pool, plan)
        refined = iterate(run, narrowing.step, points)
        refined = replace(refined, reference=narrowing.target.to_reference() if narrowing.target else None)
        plan = narrowing.plan
    if not len(pool.archive.points):
        return refined
    with run.timing("guard"):
        points = keep_promises(refined.points, pool.archive, run.mu, plan.frame)
        rival = find_better_set(pool, plan.front, plan.layout, points, search_front)
    if rival is not None:
        return replace(refined, points=rival, stop_reason="no_improvement")
    return replace(refined, points=points)


class _Narrowing:
    """The steps of one set, with the latest `plan` and `target`."""

    def __init__(self, pool: Pool, plan: _Plan) -> None:
        self.plan = plan
        self.target: Target | None = None
        self._pool = pool
        self._newton: StructuredNewton | None = None
        self._n_steps = 0
        # The steps that only approached the front. Narrowing begins after them.
        self._n_approaches = 0
        # While the front is far: the next shift, in each objective's units.
        self._lead: Array | None = None
        self._stuck: Mask | None = None
        self._walls: Walls | None = None

    def step(self, points: Points) -> Step:
        run = self._pool.run
        is_rebuilding = self._n_steps - self._n_approaches <= self._count_rebuilds()
        if is_rebuilding:
            with run.timing("reference"):
                if self._n_steps:
                    self.plan = _make_plan(self._pool, points, self.plan, self._walls) or self.plan
                points = _assign(self._pool, self.plan, self._drop_hopeless(points))

        frame = self.plan.frame
        centres = self.plan.layout.centres
        y = frame(points.f)
        width, shift = self._choose_width_and_shift(np.linalg.norm(centres - y, axis=1))
        aims = _move_towards(y, centres, TRUSTED * width)
        is_final = not is_rebuilding and np.array_equal(aims, centres)
        normals = self.plan.layout.normals[KDTree(centres).query(aims)[1]]
        if not is_final or self.target is None or self._newton is None:
            places = _stretch_ends(aims, self.plan.layout, _SHIFT * width) if is_rebuilding else aims
            self.target = Target.around(run, frame, places, normals, width, shift)
            self._newton = StructuredNewton(run.evaluator, frame, pinned=np.zeros(len(points), bool))
        self.target = self.target.keep_ahead_of(y)
        step = self._newton.step(points, self.target.discrepancy)

        self._learn(frame(step.points.f) - y, aims - y, normals, width, shift)
        if is_rebuilding and self._newton.first_linear:
            walls = slide_off_walls(run.evaluator, points, self._newton.first_linear, frame).walls
            self._walls = join_walls(self._walls, walls)
        self._n_steps += 1
        return step if is_final else step._replace(stop=None)

    def _count_rebuilds(self) -> int:
        left = self._pool.run.n2 - self._n_approaches
        return int(np.clip(_REBUILDING_SHARE * left, 1, _MOST_REBUILDS))

    def _choose_width_and_shift(self, ways: Array) -> tuple[float, float]:
        """`ways` are the points' distances from their centres."""
        spacing = self.plan.layout.spacing
        done = min((self._n_steps - self._n_approaches) / (_NARROWING_SHARE * self._count_rebuilds()), 1)
        planned = spacing * _WIDEST ** (1 - done) * _NARROWEST**done
        needed = _WIDTHS_A_WAY * float(np.quantile(ways, _NEARLY_ALL))
        width = max(min(planned, needed, _WIDEST_SHARE), _NARROWEST * spacing)
        if self._lead is None:
            return width, _SHIFT * width
        lead = float(np.mean(self._lead / self.plan.frame.scale))
        return max(width, WIDTHS_A_SHIFT * lead), max(_SHIFT * width, lead)

    def _learn(self, moves: Array, ways: Array, normals: Array, width: float, shift: float) -> None:
        """Note from the points' `moves` which are stuck on their `ways`, and whether the front is still ahead."""
        spacing = self.plan.layout.spacing
        wanted = np.linalg.norm(ways, axis=1)
        is_behind = (wanted > _FAR * spacing) & (np.linalg.norm(moves, axis=1) < _STUCK * wanted)
        self._stuck = is_behind & (width <= _NARROWEST * spacing)

        advance = float(np.median(-(moves * normals).sum(axis=1)))
        self._lead = None
        if advance > _FOLLOWED * shift:
            self._lead = _ACCELERATION * advance * self.plan.frame.scale
            self._n_approaches += 1

    def _drop_hopeless(self, points: Points) -> Points:
        """Without those that repeat another, or that a step has left stuck or dominated."""
        archive = self._pool.archive
        if self._stuck is not None:
            hopeless = self._stuck.copy()
            if len(archive.points):
                hopeless |= archive.beats(points.f, measure_ties(archive))
            points = points[~hopeless]
        return points[distinct(self.plan.frame(points.f) / (_SAME_PLACE * self.plan.layout.spacing))]


def _make_plan(pool: Pool, points: Points, earlier: _Plan | None, walls: Walls | None = None) -> _Plan | None:
    """From the archive, or while it is small also from the `points`, which may be infeasible. None for one point."""
    run = pool.run
    known = pool.archive.points
    if len(known) < len(points) / 2:
        known = known.join(points)
    if earlier and walls:
        known = known[~walls.mark_above(known.f, earlier.layout.spacing * earlier.frame.scale)] or known
    front = sketch_front(run, known)
    if front is None:
        return None
    sample = sample_front(run, front)
    if run.settings.spread == "hypervolume":
        return _Plan(front, sample, place_for_volume(run, front, sample, known))
    # On a surface k-means has many minima, and another one would send every point elsewhere.
    start = None
    if earlier and run.evaluator.n_obj > 2:
        start = front.frame(earlier.frame.restore(earlier.layout.centres))
    return _Plan(front, sample, place_centres(run, front, sample, known, start))


def _plan_from_probes(pool: Pool, points: Points) -> _Plan | None:
    """For `points` of which one is best in all objectives. None if its slopes lead to no trade-off either."""
    run = pool.run
    for _ in range(_MOST_PROBINGS if run.uses_derivatives and run.mu > 1 else 0):
        best = pool.archive.best[:1]
        trials = probe_slopes(run.evaluator, best, points)
        plan = _make_plan(pool, points.join(trials), earlier=None)
        if plan or np.array_equal(pool.archive.best.x[0], best.x[0]):
            return plan
    return None


def _assign(pool: Pool, plan: _Plan, points: Points) -> Points:
    """A point for each centre, such that the squared ways have the least sum.

    No step leads from one piece of the front to another. A centre that is left without a point on its own piece gets a
    new one, mixed of the known points around it.
    """
    layout = plan.layout
    y = plan.frame(points.f)
    centres, chosen = linear_sum_assignment(cdist(layout.centres, y, "sqeuclidean"))
    tree = KDTree(plan.sample.y)
    pieces = plan.sample.pieces
    is_reachable = pieces[tree.query(layout.centres[centres])[1]] == pieces[tree.query(y[chosen])[1]]
    assigned = layout.points.replaced(centres[is_reachable], points[chosen[is_reachable]])
    vacant = np.setdiff1d(np.arange(len(layout.centres)), centres[is_reachable])
    if not len(vacant):
        return assigned
    return assigned.replaced(vacant, interpolate(pool.run, plan.front, plan.sample, layout, vacant))


def _stretch_ends(aims: Array, layout: Layout, distance: float) -> Array:
    """The aims, with each objective's best one lower in it, since the front may go on past the search's points."""
    ends = np.flatnonzero(layout.pinned)
    stretched = aims.copy()
    if len(ends):
        stretched[ends[layout.centres[ends].argmin(axis=0)], np.arange(aims.shape[1])] -= distance
    return stretched


def _move_towards(y: Array, centres: Array, reach: float) -> Array:
    """The centres, or for each that is further than `reach` from its row of y, the place that far along the way."""
    ways = np.linalg.norm(centres - y, axis=1, keepdims=True)
    return np.where(ways <= reach, centres, y + reach / np.maximum(ways, TINY) * (centres - y))
