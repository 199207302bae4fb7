"""What is known of the front: descended points, which of them count, and the frame and resolution that fit them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from mmdn.arrays import Array, Index, Mask
from mmdn.batch import Batch
from mmdn.dominance import nondominated, tilted
from mmdn.frame import Frame
from mmdn.newton.linearization import Linearization, rough_normals
from mmdn.points import Points
from mmdn.reference.nets import clear_of, farthest_first, pieces

# Trade-offs, as gain over loss. Below the first a point counts as dominated. Below the second it is barely
# non-dominated, and counts only as part of a piece that holds better points, or an objective's best.
_NO_GAIN = 1e-7
_BARE_GAIN = 1e-3
_TIE = 1e-6
_COARSEST = 0.1


@dataclass(frozen=True)
class Known(Batch):
    """Descended, feasible points with their derivatives and normals, in the atlas's present frame."""

    points: Points
    linear: Linearization
    normals: Array


class Atlas:
    """`candidates` are evaluated points that nothing known dominates. `count` points would span the front at
    `resolution`. `spread` is each objective's variation over the box, which tells a tiny front from a single point."""

    def __init__(self, candidates: Points, count: int, spread: Array, normalize: bool) -> None:
        self._count, self._spread, self._normalize = count, spread, normalize
        self._known: Known | None = None
        self.front: Known | None = None
        if (candidates.violation == 0).all():
            candidates = candidates[nondominated(tilted(Frame.of(candidates.f, True)(candidates.f), _BARE_GAIN))]
        self.candidates = candidates
        self._fit(candidates.f, candidates.f)

    def add(self, points: Points, linear: Linearization) -> None:
        """Take in descended points. They count from the next review on."""
        landed = Known(points, linear, rough_normals(linear))
        self._known = self._known.join(landed) if self._known else landed

    def review(self, archived: Points) -> None:
        """Judge the known points against each other and the archive, and fit frame and resolution to what is left."""
        known = self._known
        assert known
        m, old = len(known), self.frame
        # A known point gives way only to an archive member that is clearly better, not to rounding or tolerance.
        f = np.vstack([known.points.f, archived.f + 1e-5 * self._extent])
        counts = self._gainful(f, _NO_GAIN)
        proper = np.zeros_like(counts)
        proper[counts] = self._gainful(f[counts], _BARE_GAIN)
        proper[self.best(known.points, np.eye(f.shape[1]))] = True
        on_front = self._in_proper_pieces(old(known.points.f), counts[:m], proper[:m])
        if not on_front.any():
            on_front = nondominated(f[:m])
        self.candidates = archived[proper[m:]]
        f = known.points.f[on_front]
        self._fit(f, np.vstack([f, self.candidates.f]))

        ratio = old.scale / self.frame.scale
        normals = known.normals / ratio
        normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)
        self._known = Known(
            known.points, replace(known.linear, objectives=known.linear.objectives * ratio[:, None]), normals
        )
        self._on_front, self.front = on_front, self._known[on_front]

    def best(self, points: Points, weights: Array) -> Index:
        """For each row of `weights`, the point with the least weighted sum. Feasible points come first."""
        sums = (weights + _TIE) @ ((points.f - self.frame.origin) / self._extent).T
        return np.where((points.violation == 0) | (points.violation > 0).all(), sums, np.inf).argmin(axis=1)

    def is_single_point(self, f: Array) -> bool:
        return bool((np.ptp(f, axis=0) <= self._negligible(f)).all())

    def beyond(self) -> Points:
        """Known points just past an edge at which a distant part of the front starts to dominate."""
        assert self._known and self.front
        y, behind = self.frame(self.front.points.f), self._known.points[~self._on_front]
        behind = behind[~clear_of(self.frame(behind.f), y, 2 * self.resolution)]
        others = self.frame(behind.f)
        nearby = KDTree(y).query_ball_point(others, 3 * self.resolution)
        hidden = [(y[near] <= point + _TIE).all(axis=1).any() for point, near in zip(others, nearby, strict=True)]
        return behind[~np.array(hidden, bool)]

    def _gainful(self, f: Array, trade_off: float) -> Mask:
        """Which rows gain more than `trade_off`, in the known front's range or in the range of all the rows.

        Either range alone can mislead: outliers stretch the second, and the first is too narrow while the front grows.
        """
        f, widest = f - self.frame.origin, np.maximum(np.ptp(f, axis=0), self._extent)
        gainful = nondominated(tilted(f / self._extent, trade_off))
        stretch = widest / self._extent
        if stretch.max() > 3 * stretch.min():
            gainful |= nondominated(tilted(f / widest, trade_off))
        return gainful

    def _in_proper_pieces(self, y: Array, counts: Mask, proper: Mask) -> Mask:
        if (counts == proper).all():
            return counts
        labels = np.full(len(y), -1)
        labels[counts] = pieces(y[counts], 4 * self.resolution)
        return counts & np.isin(labels, labels[proper])

    def _negligible(self, f: Array) -> Array:
        """Differences in each objective that rounding or tolerances could have caused."""
        return 1e-10 * self._spread + 1e-14 * abs(f).max(axis=0)

    def _fit(self, front: Array, everything: Array) -> None:
        extent = np.ptp(front, axis=0)
        self._extent = np.where(extent > self._negligible(front), extent, self._spread)
        scale = self._extent if self._normalize else np.full_like(extent, self._extent.max())
        self.frame = Frame(front.min(axis=0), scale)
        gaps = farthest_first(self.frame(everything), self._count)[1][1:]
        # Until there are enough points, each wave about halves the spacing. A front is at least a short curve.
        finest = 0.3 / self._count
        if len(gaps) == self._count - 1 and gaps[-1] > finest:
            self.resolution = float(gaps[-1])
        else:
            coarse = gaps[gaps > finest]
            self.resolution = float(np.clip(0.7 * np.median(coarse), finest, _COARSEST)) if len(coarse) else _COARSEST
