"""Selection in NSGA-II (Deb, Pratap, Agarwal and Meyarivan, 2002) and NSGA-III (Deb and Jain, 2014)."""

from abc import ABC, abstractmethod
from ctypes import c_int

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.native import floats, generator, indices, kernel, room
from mmdn.method.search.directions import rays
from mmdn.method.search.scaling import ExtremeRange

_find_rivals = kernel("find_rivals", returns=c_int)
_order_by_crowding = kernel("order_by_crowding")
_order_by_niches = kernel("order_by_niches")


class _NondominatedSorting(ABC):
    """Feasible points first, front by front; then the others, by violation. The population is kept best first."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        self._mu = mu
        self._rng = rng

    def draw_mates(self, count: int) -> Index:
        # In a sorted population, the winner of a binary tournament is the smaller place.
        contestants = self._rng.integers(self._mu, size=(2, count, 2, self._mu))
        return np.minimum(*contestants)

    def select_survivors(self, f: Array, violation: Array) -> Index:
        m, k = f.shape
        mu = self._mu
        rows = np.empty(m, np.intp)
        rivals = np.empty((m, k))
        ranks = np.empty(m, np.intp)
        count = _find_rivals(
            floats(f), floats(violation), m, k, mu, indices(rows), floats(rivals), indices(ranks), room(m, k)
        )
        if count:
            rows[:count] = rows.take(self._order(rivals[:count], ranks[:count]))
        return rows[:mu]

    select_first = select_survivors

    @abstractmethod
    def _order(self, f: Array, ranks: Index) -> Index:
        """The rows of f by rank, and within a rank those first that add the most diversity."""


class Nsga2(_NondominatedSorting):
    """Prefers points whose neighbours on their front are far apart."""

    def _order(self, f: Array, ranks: Index) -> Index:
        m, k = f.shape
        order = np.empty(len(f), np.intp)
        _order_by_crowding(floats(f), indices(ranks), m, k, indices(order), room(m, k))
        return order


class Nsga3(_NondominatedSorting):
    """Prefers points on the reference directions that have the fewest."""

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        super().__init__(mu, k, rng)
        self._rays = rays(mu, k)
        self._scaling = ExtremeRange()
        self._niching = floats(self._rays.units), mu, generator(rng)

    def _order(self, f: Array, ranks: Index) -> Index:
        m, k = f.shape
        order = np.empty(len(f), np.intp)
        y = self._scaling.update(f)
        points = floats(y), indices(ranks), indices(self._rays.nearest(y)), m, k
        _order_by_niches(*points, *self._niching, indices(order), room(max(m, self._mu), k))
        return order
