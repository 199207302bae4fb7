"""Operators for orderings. A row of `orders` (m, k) holds the items 0 to k − 1, each in its place.

A move takes the item at a *source* place to a *target* place. Its *guide* says which two places those are.
"""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.problems.variables import Variables

# Tours want reversals, schedules insertions of an item or a block, and assignments swaps.
MOVES = ("reverse", "insert", "insert_block", "swap")
# Any two places; two near ones; those that give an item the neighbour, or the place, that it has in a mate.
GUIDES = ("anywhere", "nearby", "mates_neighbour", "mates_place")
N_OPERATORS = len(MOVES) * len(GUIDES)

_LONGEST_BLOCK = 3
# A nearby place is at most this far away.
_NEAR = 4
# The shares of a search's children that are crossed, and that get a move.
_CROSSED = 0.5
_MOVED = 0.8


def vary_orderings(
    variables: Variables, children: Array, parents: Array, mates: Array, rng: np.random.Generator
) -> Array:
    """The `children` (m, n) with orderings made from those of their `parents` and `mates`."""
    children = children.copy()
    for columns in variables.permutations:
        own = parents[:, columns].astype(int)
        crossed = cross_orders(own, mates[:, columns].astype(int), rng)
        children[:, columns] = np.where(rng.random((len(own), 1)) < _CROSSED, crossed, own)
    moved = move_orderings(variables, children, mates, rng.integers(N_OPERATORS, size=len(children)), rng)
    return np.where(rng.random((len(children), 1)) < _MOVED, moved, children)


def move_orderings(variables: Variables, x: Array, mates: Array, operators: Index, rng: np.random.Generator) -> Array:
    """The points x (m, n), each with one of its orderings changed by its one of the `operators` (m,)."""
    x = x.copy()
    groups = variables.permutations
    # Each item is as likely to move as any other.
    chosen = rng.choice(np.repeat(np.arange(len(groups)), list(map(len, groups))), len(x))
    for group, columns in enumerate(groups):
        rows = np.flatnonzero(chosen == group)
        block = np.ix_(rows, columns)
        orders = x[block].astype(int)
        guides, moves = np.divmod(operators[rows], len(MOVES))
        targets, sources = _choose_places(orders, mates[block].astype(int), guides, rng)
        x[block] = apply_moves(orders, moves, targets, sources, rng)
    return x


def cross_orders(orders: Index, mates: Index, rng: np.random.Generator) -> Index:
    """Order crossover (Davis, 1985): a stretch stays in place, and the other items take the order of the mate."""
    m, k = orders.shape
    first, last = np.sort(rng.integers(k, size=(2, m, 1)), axis=0)
    stays = (np.arange(k) >= first) & (np.arange(k) <= last)
    has_stayed = np.take_along_axis(stays, orders.argsort(axis=1), axis=1)
    children = orders.copy()
    children[~stays] = mates[~np.take_along_axis(has_stayed, mates, axis=1)]
    return children


def apply_moves(orders: Index, moves: Index, targets: Index, sources: Index, rng: np.random.Generator) -> Index:
    """Each row after its one of the `MOVES`."""
    m, k = orders.shape
    places = np.arange(k)
    move, target, source = moves[:, None], targets[:, None], sources[:, None]
    # A block begins with the source's item, and runs on away from the target.
    length = np.where(move == MOVES.index("insert_block"), rng.integers(2, _LONGEST_BLOCK + 1, (m, 1)), 1)
    way = np.where(source > target, 1, -1)
    far_end = np.clip(source + way * (length - 1), 0, k - 1)
    first = np.minimum(target, far_end)
    last = np.maximum(target, far_end)
    origins = np.select(
        [move == MOVES.index("reverse"), move == MOVES.index("swap")],
        [first + last - places, np.select([places == first, places == last], [last, first], places)],
        first + (places - first + source - target) % (last - first + 1),
    )
    return np.take_along_axis(orders, np.where((places >= first) & (places <= last), origins, places), axis=1)


def _choose_places(orders: Index, mates: Index, guides: Index, rng: np.random.Generator) -> tuple[Index, Index]:
    """Targets and sources (m,), which differ. A mate that has nothing to teach leaves them to chance."""
    m, k = orders.shape
    rows = np.arange(m)
    targets = rng.integers(k, size=len(rows))
    reach = np.where(guides == GUIDES.index("nearby"), min(_NEAR + 1, k), k)
    sources = (targets + rng.choice([-1, 1], m) * rng.integers(1, reach)) % k
    # Where each of the mate's items stands here.
    places = np.take_along_axis(orders.argsort(axis=1), mates, axis=1)

    is_misplaced = places != np.arange(k)
    chosen = (rng.random((m, k)) * is_misplaced).argmax(axis=1)
    learns = (guides == GUIDES.index("mates_place")) & is_misplaced.any(axis=1)
    targets = np.where(learns, chosen, targets)
    sources = np.where(learns, places[rows, chosen], sources)

    are_apart = abs(np.diff(places, axis=1)) > 1
    pair = (rng.random((m, k - 1)) * are_apart).argmax(axis=1)
    which_stays = rng.integers(2, size=m)
    anchors = places[rows, pair + which_stays]
    movers = places[rows, pair + 1 - which_stays]
    learns = (guides == GUIDES.index("mates_neighbour")) & are_apart.any(axis=1)
    return np.where(learns, anchors + np.sign(movers - anchors), targets), np.where(learns, movers, sources)
