"""Selection in NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) and NSGA-III (Deb and Jain, 2014)."""

from abc import ABC, abstractmethod

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import fronts
from mmdn.core.native import floats, generator, indices, kernel, room
from mmdn.method.search.directions import rays
from mmdn.method.search.scaling import Scaling

_tilt = kernel("tilt")
_order_by_crowding = kernel("order_by_crowding")
_order_by_niches = kernel("order_by_niches")


class _NondominatedSorting(ABC):
    """Feasible points first, front by front; then the others, by violation. The population is kept best first."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        self._mu, self._rng = mu, rng

    def mates(self, count: int) -> Index:
        # In a sorted population, the winner of a binary tournament is the smaller place.
        return np.minimum(*self._rng.integers(self._mu, size=(2, count, 2, self._mu)))

    def survivors(self, f: Array, violation: Array) -> Index:
        if not np.count_nonzero(violation):
            return self._best(f)
        order = violation.argsort(kind="stable")
        feasible = order[: np.count_nonzero(violation == 0)]
        if len(feasible):
            best = feasible[self._best(f.take(feasible, axis=0))]
            order[: len(best)] = best
        return order[: self._mu]

    begin = survivors

    def _best(self, f: Array) -> Index:
        """Up to μ of the rows of f, best first."""
        (m, k), y = f.shape, np.empty(f.shape)
        _tilt(floats(f), m, k, floats(y), room(m, k))
        ranks = fronts(y, self._mu)
        rivals = (ranks < m).nonzero()[0]
        return rivals[self._order(f.take(rivals, axis=0), ranks[rivals])[: self._mu]]

    @abstractmethod
    def _order(self, f: Array, ranks: Index) -> Index:
        """The rows of f by rank, and within a rank those first that add the most diversity."""


class Nsga2(_NondominatedSorting):
    """Prefers points whose neighbours on their front are far apart."""

    def _order(self, f: Array, ranks: Index) -> Index:
        (m, k), order = f.shape, np.empty(len(f), np.intp)
        _order_by_crowding(floats(f), indices(ranks), m, k, indices(order), room(m, k))
        return order


class Nsga3(_NondominatedSorting):
    """Prefers points on the reference directions that have the fewest."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        super().__init__(mu, k, rng)
        self._rays, self._scaling = rays(mu, k), Scaling()
        self._niching = floats(self._rays.units), mu, generator(rng)

    def _order(self, f: Array, ranks: Index) -> Index:
        (m, k), order = f.shape, np.empty(len(f), np.intp)
        y = self._scaling.update(f)
        points = floats(y), indices(ranks), indices(self._rays.nearest(y)), m, k
        _order_by_niches(*points, *self._niching, indices(order), room(max(m, self._mu), k))
        return order
