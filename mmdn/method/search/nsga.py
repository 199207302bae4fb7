"""Selection in NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) and NSGA-III (Deb and Jain, 2014)."""

from abc import ABC, abstractmethod

import moocore
import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.method.search.directions import Rays
from mmdn.method.search.scaling import Scaling, unit_range

# A gain of less than this share of an objective's median counts for nothing against a large loss in the others.
# Otherwise points far from the front survive for ever on a rounding error.
LEAST_TRADE_OFF = 1e-5


class _NondominatedSorting(ABC):
    """Feasible points first, front by front; then the others, by violation. The population is kept best first."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        self._mu, self._rng = mu, rng

    def mates(self, count: int) -> Index:
        # In a sorted population, the winner of a binary tournament is the smaller place.
        return np.minimum(*self._rng.integers(self._mu, size=(2, count, 2, self._mu)))

    def survivors(self, f: Array, violation: Array) -> Index:
        if not violation.any():
            return self._best(f)
        order = violation.argsort(kind="stable")
        feasible = order[: np.count_nonzero(violation == 0)]
        if len(feasible):
            best = feasible[self._best(f.take(feasible, axis=1))]
            order[: len(best)] = best
        return order[: self._mu]

    begin = survivors

    def _best(self, f: Array) -> Index:
        """Up to μ of the columns of f, best first."""
        y = unit_range(f)
        middle = y.shape[1] // 2
        medians = np.partition(y, middle, axis=1)[:, middle, None]
        ranks = moocore.pareto_rank((y + LEAST_TRADE_OFF * medians * y.sum(axis=0)).T)
        last = np.bincount(ranks).cumsum().searchsorted(self._mu)
        rivals = (ranks <= last).nonzero()[0]
        return rivals[self._order(f.take(rivals, axis=1), ranks[rivals])[: self._mu]]

    @abstractmethod
    def _order(self, f: Array, ranks: Index) -> Index:
        """The columns of f by rank, and within a rank those first that add the most diversity."""


class Nsga2(_NondominatedSorting):
    """Prefers points whose neighbours on their front are far apart."""

    def _order(self, f: Array, ranks: Index) -> Index:
        k, m = f.shape
        # Fronts are laid end to end, so one sort serves them all, and their ends get more room than any inner point.
        stride = k + 2.0
        line = unit_range(f) + stride * ranks
        order = line.argsort(axis=1)
        line.sort(axis=1)
        gaps = np.full((k, m), stride)
        np.subtract(line[:, 2:], line[:, :-2], out=gaps[:, 1:-1])
        crowding = np.bincount(order.ravel(), gaps.ravel())
        return (2 * stride * ranks - np.minimum(crowding, stride)).argsort()


class Nsga3(_NondominatedSorting):
    """Prefers points on the reference directions that have the fewest."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        super().__init__(mu, k, rng)
        self._rays, self._scaling = Rays(mu, k), Scaling(k)

    def _order(self, f: Array, ranks: Index) -> Index:
        y = self._scaling.update(f)
        niches = self._rays.nearest(y)
        units = self._rays.units.take(niches, axis=1)
        along = (y * units).sum(axis=0)
        off = np.sqrt(((y - along * units) ** 2).sum(axis=0))
        sizes = np.bincount(niches)
        merit, best = ranks + off / (2 * off.max() + 1e-300), np.full(len(sizes), np.inf)
        np.minimum.at(best, niches, merit)
        # Filling the emptiest niche again and again takes points in the order of their place in their niche's queue.
        # A queue starts with the point nearest to the direction; the others follow by rank, and then by lot.
        lots = self._rng.random((2, len(ranks)))
        queue = (niches * (ranks.max() + 1.0) + ranks + lots[0] * (merit > best[niches])).argsort()
        places = np.empty(len(queue))
        places[queue] = np.arange(len(queue)) - (sizes.cumsum() - sizes).repeat(sizes)
        # Each objective's best point holds the ideal point in place, and is where the front grows.
        places[(y + 1e-9 * y.sum(axis=0)).argmin(axis=1)] = -1
        return (ranks * (len(queue) + 1.0) + places + lots[1]).argsort()
