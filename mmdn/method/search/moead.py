"""Selection in MOEA/D (Zhang and Li, 2007), with all subproblems updated at once."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.native import floats, indices, kernel, room
from mmdn.method.search.directions import rays
from mmdn.method.search.nsga import Nsga3
from mmdn.method.search.scaling import ExtremeRange, FadingRange

# The chance that a member mates within its neighbourhood, and not with any other.
NEIGHBOUR_MATING = 0.7
# A child is offered to this many subproblems around its own direction, and as many around its parent's.
OFFERS = 2

_replace_members = kernel("replace_members")


class Moead:
    """Member i of the population is the best point found for direction i.

    Up to three objectives, the augmented Tchebycheff function says what is best: its optima are non-dominated on a
    front of any shape. Beyond that it converges slowly, and the penalised boundary intersection takes its place.
    """

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        self._mu = mu
        self._k = k
        self._rng = rng
        self._rays = rays(mu, k)
        closest = self._rays.neighbours[:, :OFFERS].copy()
        self._subproblems = floats(self._rays.units), mu, k, indices(closest), closest.shape[1]
        self._scaling = ExtremeRange() if k <= 3 else FadingRange(k)

    def select_first(self, f: Array, violation: Array) -> Index:
        """Each direction takes the best of the points nearest to it. The other points fill the vacant ones."""
        best = Nsga3(self._mu, self._k, self._rng).select_first(f, violation)
        nearest_rays = self._rays.nearest(self._scale_objectives(f, violation)[best])
        taken, first = np.unique(nearest_rays, return_index=True)
        members = np.full(self._mu, -1)
        members[taken] = best[first]
        members[members < 0] = np.delete(best, first)
        return members

    def draw_mates(self, count: int) -> Index:
        mu = self._mu
        rng = self._rng
        size = self._rays.neighbours.shape[1]
        own = np.broadcast_to(np.arange(mu), (count, mu))
        # Place 0 among a member's neighbours is its own.
        places = rng.integers(min(1, size - 1), size, size=own.shape)
        neighbour = self._rays.neighbours[own, places]
        mates_nearby = rng.random(own.shape) < NEIGHBOUR_MATING
        other = np.where(mates_nearby, neighbour, rng.integers(mu, size=own.shape))
        return np.stack([own, other], axis=1)

    def select_survivors(self, f: Array, violation: Array) -> Index:
        mu = self._mu
        y = self._scale_objectives(f, violation)
        survivors = np.empty(mu, np.intp)
        points = floats(y), floats(violation), indices(self._rays.nearest(y[mu:]))
        _replace_members(*points, *self._subproblems, indices(survivors), room(mu, self._k))
        return survivors

    def _scale_objectives(self, f: Array, violation: Array) -> Array:
        """Only feasible points set the scale. The others are never compared by their objectives, and get 0."""
        if not np.count_nonzero(violation):
            return self._scaling.update(f)
        y = np.zeros(f.shape)
        feasible = (violation == 0).nonzero()[0]
        if len(feasible):
            y[feasible] = self._scaling.update(f.take(feasible, axis=0))
        return y
