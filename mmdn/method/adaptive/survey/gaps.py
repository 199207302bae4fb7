"""Guesses at pieces of the front that no path along it leads to. Each costs one evaluation."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from mmdn.core.arrays import ROUNDING, TINY, Array
from mmdn.method.reference.filling import mixed
from mmdn.method.reference.nets import clear_of, farthest_first
from mmdn.problems.variables import Variables

# Values are drawn this share of the width past each bound, so that about one in nine lands on it.
_OVERHANG = 0.15
# This share of the mutants take their value from another point, if the variable varies along the front.
_BORROWED = 0.2
# It does if its deviation there is above this share of its width.
_VARIES = 1e-3
# The spanning tree has this many nodes, so that its edges cross only wide gaps.
_NODES = 40
# A point's neighbours, for each dimension of the front.
_NEIGHBOURS = 3


def draw_mutants(variables: Variables, x: Array, count: int, rng: np.random.Generator) -> Array:
    """Copies of points on the front with one variable changed: drawn anew, put on a bound, or taken from another.

    Variables that vary along the front are preferred.
    """
    width = variables.span
    spread = x.std(axis=0) / variables.unit
    is_free = width > 0
    odds = spread / max(spread.sum(), ROUNDING) + is_free / max(is_free.sum(), 1) + TINY
    changed = rng.choice(len(odds), count, p=odds / odds.sum())
    shares = np.clip(rng.uniform(-_OVERHANG, 1 + _OVERHANG, count), 0, 1)
    drawn = variables.low[changed] + width[changed] * shares
    borrowed = x[rng.integers(len(x), size=count), changed]
    copies = x[rng.integers(len(x), size=count)]
    borrows = (rng.random(count) < _BORROWED) & (spread[changed] > _VARIES)
    copies[np.arange(count), changed] = np.where(borrows, borrowed, drawn)
    return copies


def find_midpoints(x: Array, y: Array) -> Array:
    """Variables halfway between neighbours. In a convex problem those are feasible, and nearly on the front."""
    n_nearest = min(_NEIGHBOURS * (y.shape[1] - 1) + 1, len(y))  # the first is the point itself
    nearest = KDTree(y).query(y, np.arange(1, n_nearest + 1))[1]
    pairs = np.c_[np.repeat(nearest[:, 0], n_nearest - 1), nearest[:, 1:].ravel()]
    pairs = np.unique(np.sort(pairs, axis=1), axis=0)
    return mixed(x, pairs, np.full(pairs.shape, 0.5))


def bridge_gaps(x: Array, y: Array, resolution: float, most: int) -> Array:
    """Variables interpolated across the gaps of the front's spanning tree, to tell true gaps from unvisited ones."""
    nodes = farthest_first(y, _NODES)[0]
    tree = minimum_spanning_tree(squareform(pdist(y[nodes]))).tocoo()
    ends = np.c_[nodes[tree.row], nodes[tree.col]]
    n_parts = np.clip(tree.data / resolution, 1, most).astype(int) + 1
    edges = np.repeat(np.arange(len(ends)), n_parts)
    first_places = np.cumsum(n_parts) - n_parts
    along = (np.arange(len(edges)) - first_places[edges]) / n_parts[edges]
    ends = ends[edges]
    shares = np.c_[1 - along, along]
    empty = np.flatnonzero(clear_of(mixed(y, ends, shares), y, resolution))
    empty = empty[:: len(empty) // most + 1]
    return mixed(x, ends[empty], shares[empty])
