"""A bounded store of the feasible, non-dominated points that a run has evaluated."""

from copy import copy
from ctypes import c_bool, c_double
from itertools import pairwise
from typing import Self

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.dominance import mark_beaten, mark_nondominated
from mmdn.core.native import floats, kernel, mask, room
from mmdn.core.points import Points
from mmdn.method.adaptive.penalties import find_ceilings

# New points wait for a merge until there are this many capacities of them.
_PENDING = 8
# Beyond three objectives a merge's time grows with the square of its points, and no clock can end it.
_PENDING_BEYOND_THREE = 1
# With thousands of variables or constraints, new points wait only until they hold this many values, which is 64 MB.
_MOST_PENDING_VALUES = 8_000_000
# The points are thinned once they fill this many capacities, so that not every merge has to.
_SLACK = 1.5
# The grid leaves out this share at each end, because a few barely non-dominated points may lie far beyond the front.
_TAIL = 0.02
# That share is taken of about this many points, which saves sorting them all.
_SAMPLE = 500
# The grid's outermost cells begin this many ranges further out.
_OUTSKIRTS = 2
# While too many cells are taken, those along an axis become fewer by this factor.
_COARSER = 0.8
# They become more by this factor for the next time, so that the grid can recover.
_FINER = 1.1
# A cell's number along an axis must fit in an integer.
_MOST_CELLS = 1e15
# Of the infeasible points, this many of the least violating are kept until one is feasible.
_NEAREST = 100
# The most objective values remembered of points thinned out, which is 160 MB. The oldest, long outdone, go first.
_MOST_REMEMBERED = 20_000_000

_lowest_in_cells = kernel("lowest_in_cells", returns=c_bool)


class Archive:
    """Well past `capacity` points, it keeps the best one in each cell of a grid, and each objective's best.

    Of the others it remembers the objectives, so it can tell whether any evaluated point dominates a given one.
    """

    def __init__(self, capacity: int) -> None:
        self._capacity = int(capacity)
        self._batches: list[Points] = []
        self._pending = 0
        self._cells = float(capacity)
        self._thinned_out: list[Array] = []
        self._ceiling: Array | None = None
        self._points: Points | None = None

    def add(self, points: Points) -> None:
        self._batches.append(points)
        self._pending += len(points)
        width = points.x.shape[1] + points.g.shape[1] + points.h.shape[1]
        capacities = _PENDING if points.f.shape[1] <= 3 else _PENDING_BEYOND_THREE
        if self._pending > min(capacities * self._capacity, _MOST_PENDING_VALUES / width):
            self._merge()

    @property
    def is_empty(self) -> bool:
        """Whether it has seen no point yet."""
        return not self._batches

    @property
    def best(self) -> Points:
        """The points, or while none is feasible the least violating ones."""
        if self._pending:
            self._merge()
        return self._batches[0]

    @property
    def ceiling(self) -> Array:
        """For each objective, the value above which it holds a penalty. Most often inf."""
        best = self.best
        if self._ceiling is None:
            self._ceiling = find_ceilings(best.f[best.violation == 0])
        return self._ceiling

    @property
    def points(self) -> Points:
        """The feasible points that hold no penalty."""
        best = self.best
        if self._points is None:
            unpenalised = (best.violation == 0) & (best.f <= self.ceiling).all(axis=1)
            self._points = best if unpenalised.all() else best[unpenalised]
        return self._points

    @property
    def penalised(self) -> Points:
        """The feasible points that hold one."""
        has_penalty = (self.best.f > self.ceiling).any(axis=1)
        return self.best[np.flatnonzero(has_penalty)]

    @property
    def leaders(self) -> Points:
        """`points`, or while none is feasible the least violating ones."""
        return self.points or self.best

    def beats(self, f: Array, margin: Array) -> Mask:
        """Which rows of f an evaluated point dominates, with a lead of more than `margin` (k,) in some objective."""
        best = self.best
        return mark_beaten(f, np.vstack([best.f[best.violation == 0], *self._thinned_out]), margin)

    def rescale(self, ratio: Array) -> Self:
        """A new archive, in which the constraints are `ratio` (c,) times as large. This one stays as it is."""
        best = self.best.rescaled(ratio)
        rescaled = copy(self)
        rescaled._restart(best, forget=bool((ratio > 1).any()))  # noqa: SLF001
        return rescaled

    def _restart(self, points: Points, forget: bool) -> None:
        """Judge these points anew. To `forget` is for stricter constraints, which thinned-out points may fail."""
        self._batches = [points]
        self._pending = len(points)
        self._thinned_out = [] if forget else list(self._thinned_out)

    def _merge(self) -> None:
        """Whole rows are copied only for the points that stay."""
        f = np.concatenate([batch.f for batch in self._batches])
        violation = np.concatenate([batch.violation for batch in self._batches])
        kept = _select_best(f, violation)
        if len(kept) > _SLACK * self._capacity:
            f = f.take(kept, axis=0)
            stays = self._thin(f)
            kept = kept[stays]
            self._remember(f.compress(~stays, axis=0))
        best = _gather_rows(self._batches, np.sort(kept))
        if len(best) and best.violation[0] > 0:
            best = best[np.argsort(best.violation, kind="stable")]
        self._batches = [best]
        self._pending = 0
        self._ceiling = None
        self._points = None

    def _remember(self, f: Array) -> None:
        self._thinned_out.append(f)
        while sum(rows.size for rows in self._thinned_out) > _MOST_REMEMBERED:
            del self._thinned_out[0]

    def _thin(self, f: Array) -> Mask:
        """Which rows stay. The grid is made coarser until they fit the capacity."""
        sample = np.sort(f[:: len(f) // _SAMPLE + 1], axis=0)
        tail = round(_TAIL * len(sample))
        low = sample[tail]
        high = sample[-1 - tail]
        extent = np.where(high > low, high - low, np.inf)
        y = np.clip((f - low) / extent, -_OUTSKIRTS, 1 + _OUTSKIRTS)
        m, k = f.shape
        kept = np.empty(len(f), bool)
        while not _lowest_in_cells(floats(y), m, k, c_double(self._cells), self._capacity, mask(kept), room(m, k)):
            self._cells *= _COARSER
        self._cells = min(self._cells * _FINER, _MOST_CELLS)
        kept[f.argmin(axis=0)] = True
        return kept


def _select_best(f: Array, violation: Array) -> Index:
    """The feasible, non-dominated rows, or if none is feasible the least violating ones."""
    feasible = np.flatnonzero(violation == 0)
    if len(feasible):
        return feasible[mark_nondominated(f.take(feasible, axis=0))]
    nearest = np.argsort(violation, kind="stable")[:_NEAREST]
    return nearest[np.isfinite(violation[nearest])]


def _gather_rows(batches: list[Points], rows: Index) -> Points:
    """These ascending rows of the batches laid end to end."""
    starts = np.cumsum([0] + [len(batch) for batch in batches])
    cuts = rows.searchsorted(starts)
    within = rows - starts[:-1].repeat(np.diff(cuts))
    parts = [slice(first, end) for first, end in pairwise(cuts.tolist())]

    def gather(arrays: list[Array]) -> Array:
        whole = np.empty((len(rows), arrays[0].shape[1]))
        if whole.size:
            for array, part in zip(arrays, parts, strict=True):
                array.take(within[part], 0, whole[part], "clip")  # any other mode would copy twice
        return whole

    return Points(
        gather([batch.x for batch in batches]),
        gather([batch.f for batch in batches]),
        gather([batch.g for batch in batches]),
        gather([batch.h for batch in batches]),
    )
