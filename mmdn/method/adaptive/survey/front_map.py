"""What is known of the front: corrected points, which of them count, and the frame and resolution that fit them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.batch import Batch
from mmdn.core.dominance import mark_beaten, mark_nondominated, tilt
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import TIE
from mmdn.method.adaptive.walls import Walls, join_walls
from mmdn.method.newton.linearization import Linearization, estimate_normals
from mmdn.method.reference.nets import clear_of, farthest_first, pieces

# A point whose trade-off, as gain over loss, is below this counts as dominated.
_NO_GAIN = 1e-7
# Below this it is barely non-dominated, and counts only in a piece that holds better points, or an objective's best.
_BARE_GAIN = 1e-3
# A lead of less than this share of the range may come from rounding or tolerance.
CLEARLY = 1e-5
# Differences below this share of an objective's spread over the box may come from tolerances, and are not a front.
_NEGLIGIBLE_SPREAD = 1e-10
# Differences below this share of its size may come from rounding.
_NEGLIGIBLE_SIZE = 1e-14
# Two ranges whose proportions differ by more than this factor may disagree on what a gain is.
_DISTORTED = 3
# Steps of up to this many resolutions connect the points of a piece.
_CONNECTED = 4
# A point up to this many resolutions past an edge still marks it.
_PAST_EDGE = 2
# A point that is dominated from within this many resolutions lies behind its own piece, and not past an edge.
_SAME_PIECE = 3
# The coarsest resolution, in ranges.
_COARSEST = 0.1
# The length, in ranges, of the shortest front that is resolved in full.
_SHORTEST_FRONT = 0.3
# Until there are enough points, the resolution is this share of their median gap, so each sweep about halves it.
_REFINEMENT = 0.7


@dataclass(frozen=True)
class ExactPoints(Batch):
    """Corrected, feasible points with their derivatives and normals, in the map's frame."""

    points: Points
    linear: Linearization
    normals: Array

    def rescaled(self, ratio: Array) -> "ExactPoints":
        """In a frame whose scale is the present one over `ratio`."""
        normals = self.normals / ratio
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), TINY)
        linear = replace(self.linear, objectives=self.linear.objectives * ratio[:, None])
        return ExactPoints(self.points, linear, normals)


@dataclass(frozen=True)
class Gauge:
    """`count` points should span the front. `spread` (k,) is each objective's variation over the box."""

    count: int
    spread: Array
    normalize: bool

    def negligible(self, f: Array) -> Array:
        """Differences in each objective that rounding or tolerances could have caused."""
        return _NEGLIGIBLE_SPREAD * self.spread + self.rounding(f)

    def rounding(self, f: Array) -> Array:
        return _NEGLIGIBLE_SIZE * abs(f).max(axis=0)

    def is_point(self, f: Array) -> bool:
        return bool((np.ptp(f, axis=0) <= self.negligible(f)).all())

    def fit(self, front: Array, everything: Array) -> tuple[Array, Frame, float]:
        """The range and the frame of `front`, and the resolution at which `count` points span `everything`."""
        extent = np.ptp(front, axis=0)
        extent = np.where(extent > self.negligible(front), extent, self.spread)
        frame = Frame(front.min(axis=0), extent if self.normalize else np.full_like(extent, extent.max()))
        gaps = farthest_first(frame(everything), self.count)[1][1:]
        finest = _SHORTEST_FRONT / self.count
        if len(gaps) == self.count - 1 and gaps[-1] > finest:
            return extent, frame, float(gaps[-1])
        coarse = gaps[gaps > finest]
        resolution = np.clip(_REFINEMENT * np.median(coarse), finest, _COARSEST) if len(coarse) else _COARSEST
        return extent, frame, float(resolution)


@dataclass(frozen=True)
class FrontMap:
    """`candidates` are evaluated points that nothing known dominates. `extent` (k,) is the front's range."""

    gauge: Gauge
    candidates: Points
    extent: Array
    frame: Frame
    resolution: float
    exact: ExactPoints | None = None
    on_front: Mask | None = None
    walls: Walls | None = None

    @classmethod
    def first(cls, gauge: Gauge, candidates: Points) -> "FrontMap":
        if (candidates.violation == 0).all():
            y = Frame.of(candidates.f, normalize=True)(candidates.f)
            candidates = candidates[mark_nondominated(tilt(y, _BARE_GAIN))]
        return cls(gauge, candidates, *gauge.fit(candidates.f, candidates.f))

    @cached_property
    def front(self) -> ExactPoints | None:
        """The known points that count as the front. None until one is feasible."""
        return None if self.exact is None or self.on_front is None else self.exact[self.on_front]

    @cached_property
    def is_outdated(self) -> bool:
        """Whether the candidates dominate all of the `front`, which then stands only for want of a corrected one."""
        if self.front is None:
            return False
        return bool(mark_beaten(self.front.points.f, self.candidates.f + CLEARLY * self.extent, 0 * self.extent).all())

    def extend(self, points: Points, linear: Linearization, archive: Archive) -> "FrontMap":
        """The map with these corrected points too."""
        new = ExactPoints(points, linear, estimate_normals(linear))
        exact = self.exact.join(new) if self.exact else new
        return replace(self, exact=exact).review(archive)

    def with_walls(self, walls: Walls | None) -> "FrontMap":
        """From the next review on, points on these walls too are no candidates."""
        return replace(self, walls=join_walls(self.walls, walls)) if walls else self

    def review(self, archive: Archive) -> "FrontMap":
        """The known points judged against each other and the archive, in a frame that fits what is left."""
        assert self.exact
        unpenalised = (self.exact.points.f <= archive.ceiling).all(axis=1)
        exact = self.exact[np.flatnonzero(unpenalised)] or self.exact
        on_front, candidates = self._judge(exact.points, archive.points)
        if self.walls:
            candidates = candidates[~self.walls.mark_above(candidates.f, self.resolution * self.frame.scale)]
        front_f = exact.points.f[on_front]
        extent, frame, resolution = self.gauge.fit(front_f, np.vstack([front_f, candidates.f]))
        exact = exact.rescaled(self.frame.scale / frame.scale)
        return FrontMap(self.gauge, candidates, extent, frame, resolution, exact, on_front, self.walls)

    def best(self, points: Points, weights: Array) -> Index:
        """For each row of `weights`, the point with the least weighted sum. Feasible points come first."""
        sums = (weights + TIE) @ ((points.f - self.frame.origin) / self.extent).T
        eligible = (points.violation == 0) | (points.violation > 0).all()
        return np.where(eligible, sums, np.inf).argmin(axis=1)

    def beyond(self) -> Points:
        """Known points just past an edge at which a distant part of the front starts to dominate."""
        assert self.exact and self.front and self.on_front is not None
        y = self.frame(self.front.points.f)
        behind = self.exact.points[~self.on_front]
        behind = behind[~clear_of(self.frame(behind.f), y, _PAST_EDGE * self.resolution)]
        others = self.frame(behind.f)
        nearby = KDTree(y).query_ball_point(others, _SAME_PIECE * self.resolution)
        hidden = [(y[near] <= point + TIE).all(axis=1).any() for point, near in zip(others, nearby, strict=True)]
        return behind[~np.array(hidden, bool)]

    def _judge(self, corrected: Points, archived: Points) -> tuple[Mask, Points]:
        """Which `corrected` points count as the front, and the `archived` ones that remain candidates."""
        m = len(corrected)
        f = np.vstack([corrected.f, archived.f + CLEARLY * self.extent])
        counts = self._are_gainful(f, _NO_GAIN)
        proper = np.zeros_like(counts)
        proper[counts] = self._are_gainful(f[counts], _BARE_GAIN)
        proper[self.best(corrected, np.eye(f.shape[1]))] = True
        on_front = self._are_in_proper_pieces(self.frame(corrected.f), counts[:m], proper[:m])
        if not on_front.any():
            on_front = mark_nondominated(f[:m])
        return on_front, archived[proper[m:]]

    def _are_gainful(self, f: Array, trade_off: float) -> Mask:
        """Which rows gain more than `trade_off`, in the known front's range or in the range of all the rows.

        Either range alone can mislead: outliers stretch the second, and the first is too narrow while the front grows.
        """
        widest = np.maximum(np.ptp(f, axis=0), self.extent)
        f = f - self.frame.origin
        gainful = mark_nondominated(tilt(f / self.extent, trade_off))
        stretch = widest / self.extent
        if stretch.max() > _DISTORTED * stretch.min():
            gainful |= mark_nondominated(tilt(f / widest, trade_off))
        return gainful

    def _are_in_proper_pieces(self, y: Array, counts: Mask, proper: Mask) -> Mask:
        if (counts == proper).all():
            return counts
        labels = np.full(len(y), -1)
        labels[counts] = pieces(y[counts], _CONNECTED * self.resolution)
        return counts & np.isin(labels, labels[proper])
