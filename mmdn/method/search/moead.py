"""Selection in MOEA/D (Zhang and Li, 2007), with all subproblems updated at once."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.method.search.directions import Rays
from mmdn.method.search.nsga import Nsga3
from mmdn.method.search.scaling import FadingRange, Scaling

NEIGHBOURS = 15
NEIGHBOUR_MATING = 0.7
# A child is offered to this many subproblems around its own direction, and as many around its parent's.
OFFERS = 2
MOST_REPLACEMENTS = 2
# The Tchebycheff function divides by a direction's entries, which are therefore kept above this.
LEAST_WEIGHT = 1e-3
AUGMENTATION = 1e-3
# On a surface the Tchebycheff function is nearly level around its optimum, and points stray from their directions.
# A larger penalty than this would hold points on directions that pass through a gap of the front.
SURFACE_PENALTY = 0.07
BOUNDARY_PENALTY = 5


class Moead:
    """Member i of the population is the best point found for direction i.

    Up to three objectives, the augmented Tchebycheff function says what is best: its optima are non-dominated on a
    front of any shape. Beyond that it converges slowly, and the penalised boundary intersection takes its place.
    """

    def __init__(self, mu: int, k: int, rng: np.random.Generator) -> None:
        self._mu, self._k, self._rng = mu, k, rng
        self._rays = Rays(mu, k)
        self._neighbours = self._rays.neighbours(NEIGHBOURS)
        self._closest = self._neighbours[:, :OFFERS].T.copy()
        few = k <= 3
        self._scaling = Scaling(k) if few else FadingRange(k)
        self._scalarise = _tchebycheff if few else _boundary_intersection

    def begin(self, f: Array, violation: Array) -> Index:
        """Each direction takes the best of the points nearest to it. The other points fill the vacant ones."""
        best = Nsga3(self._mu, self._k, self._rng).begin(f, violation)
        taken, first = np.unique(self._rays.nearest(self._scaled(f, violation)[:, best]), return_index=True)
        members = np.full(self._mu, -1)
        members[taken] = best[first]
        members[members < 0] = np.delete(best, first)
        return members

    def mates(self, count: int) -> Index:
        mu, rng = self._mu, self._rng
        size = self._neighbours.shape[1]
        own = np.broadcast_to(np.arange(mu), (count, mu))
        near = self._neighbours[own, rng.integers(min(1, size - 1), size, size=own.shape)]
        other = np.where(rng.random(own.shape) < NEIGHBOUR_MATING, near, rng.integers(mu, size=own.shape))
        return np.stack([own, other], axis=1)

    def survivors(self, f: Array, violation: Array) -> Index:
        mu = self._mu
        y = self._scaled(f, violation)
        members, children = y[:, :mu], y[:, mu:]
        offers = np.concatenate([self._closest.take(self._rays.nearest(children), axis=1), self._closest])
        held = self._scalarise(members, self._rays.units)
        bids = self._scalarise(children[:, None], self._rays.units.take(offers, axis=1))
        if violation.any():
            # Any feasible point beats any infeasible one, and of two infeasible ones the less violating wins.
            levels = np.sort(violation).searchsorted(violation)
            penalties = (2 * max(held.max(), bids.max()) + 1) * (1 + levels)
            held = np.where(violation[:mu] > 0, penalties[:mu], held)
            bids = np.where(violation[mu:] > 0, penalties[mu:], bids)
        wins = bids < held[offers]
        wins &= wins.cumsum(axis=0) <= MOST_REPLACEMENTS
        won = wins.ravel().nonzero()[0]
        subproblems, values = offers.take(won), bids.take(won)
        np.minimum.at(held, subproblems, values)
        lowest = values == held[subproblems]
        survivors = np.arange(mu)
        survivors[subproblems[lowest]] = mu + won[lowest] % mu
        return survivors

    def _scaled(self, f: Array, violation: Array) -> Array:
        """Only feasible points set the scale. The others are never compared by their objectives, and get 0."""
        if not violation.any():
            return self._scaling.update(f)
        y, feasible = np.zeros_like(f), violation == 0
        if feasible.any():
            y[:, feasible] = self._scaling.update(f.compress(feasible, axis=1))
        return y


def _tchebycheff(y: Array, units: Array) -> Array:
    value = (y / np.maximum(units, LEAST_WEIGHT)).max(axis=0) + AUGMENTATION * y.sum(axis=0)
    return value + SURFACE_PENALTY * _along_and_across(y, units)[1] if len(y) == 3 else value


def _boundary_intersection(y: Array, units: Array) -> Array:
    along, across = _along_and_across(y, units)
    return along + BOUNDARY_PENALTY * across


def _along_and_across(y: Array, units: Array) -> tuple[Array, Array]:
    along = (y * units).sum(axis=0)
    return along, np.linalg.norm(y - along * units, axis=0)
