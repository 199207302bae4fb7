"""The distance from each point of a large, fixed set to the nearest of a few others."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array

# The most points in a cell, and how many of the others each cell is compared with, by the number of coordinates.
_CELL = 48
_CANDIDATES = {2: 4, 3: 5}
# So many stay in the cache.
_PAIRS_AT_ONCE = 200_000


def compare_all_pairs(a: Array, b: Array) -> tuple[Array, Array]:
    """The distance from each row of a to the nearest of b, and the reverse. In many columns no tree is quicker."""
    centre = a.mean(axis=0)
    a = a - centre
    b = b - centre
    # The product of these is each pair's squared distance. Its rounding is too coarse for more than choosing.
    left = np.c_[a, (a * a).sum(axis=1), np.ones(len(a))]
    right = np.c_[-2 * b, np.ones(len(b)), (b * b).sum(axis=1)]
    least = np.full(len(a), np.inf)
    nearest_in_b = np.zeros(len(a), np.intp)
    nearest_in_a = np.zeros(len(b), np.intp)
    size = max(_PAIRS_AT_ONCE // len(a), 1)
    for first in range(0, len(b), size):
        squares = right[first : first + size] @ left.T
        nearest_in_a[first : first + size] = squares.argmin(axis=1)
        nearer = np.flatnonzero(squares.min(axis=0) < least)
        rows = squares[:, nearer].argmin(axis=0)
        least[nearer] = squares[rows, nearer]
        nearest_in_b[nearer] = first + rows
    return np.linalg.norm(a - b[nearest_in_b], axis=1), np.linalg.norm(b - a[nearest_in_a], axis=1)


class Cells:
    """`points` (n, k) in small compact cells, which share one search of a tree where each point would need its own."""

    def __init__(self, points: Array) -> None:
        self._points = points
        levels = ((len(points) - 1) // _CELL).bit_length()
        size = -(-len(points) // 2**levels)
        # A balanced tree halves its points at each level, so with this many its leaves are equal runs of its order.
        padded = np.arange(size * 2**levels) % len(points)
        members = padded[KDTree(points[padded], leafsize=size).indices].reshape(-1, size)
        self._members = members
        self._centres = points[members].mean(axis=1)
        self._offsets = points[members] - self._centres[:, None]
        self._radii = np.linalg.norm(self._offsets, axis=2).max(axis=1)

    def distances(self, others: KDTree) -> Array:
        """Exact, as `others.query(points)[0]` is."""
        count = _CANDIDATES.get(others.m, 0)
        if not 0 < count < others.n:
            return others.query(self._points)[0]
        reach, nearest = others.query(self._centres, count + 1)
        if not np.isfinite(reach).all():
            return others.query(self._points)[0]
        candidates = others.data[nearest[:, :-1]] - self._centres[:, None]
        # The squared distance, less a term that is the same for all of a point's candidates.
        scores = self._offsets @ (-2 * candidates.transpose(0, 2, 1)) + (candidates**2).sum(axis=2)[:, None]
        chosen = scores.argmin(axis=2) + count * np.arange(len(scores))[:, None]
        gaps = self._offsets - candidates.reshape(-1, others.m).take(chosen, axis=0)
        by_cell = np.sqrt(np.einsum("cpk,cpk->cp", gaps, gaps))
        # By the triangle inequality, no point beyond the candidates is nearer than this.
        unsure = by_cell > (reach[:, -1] - self._radii)[:, None]
        by_cell[unsure] = others.query(self._points[self._members[unsure]])[0]
        distances = np.empty(len(self._points))
        distances[self._members] = by_cell
        return distances
