"""Quality indicators of a set of objective vectors, one row a point, all objectives minimised."""

from math import isfinite

import moocore
import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, check_matrix
from mmdn.core.errors import InputError
from mmdn.core.nearest import Cells, compare_all_pairs

# The most that moocore's hypervolume takes.
MOST_OBJECTIVES = 31

# Unless the user gives it, the hypervolume's reference point lies this share of the range beyond the front.
HYPERVOLUME_MARGIN = 0.1

# The most points whose exact hypervolume is quick, by number of objectives. Up to three, any number is.
_EXACT_POINTS = {4: 20_000, 5: 3_000}
# An estimate compares about this many coordinates, whatever the size of the set.
_ESTIMATE_WORK = 500_000_000
_ROUGH_RAYS = 2**11
# Beyond this many objectives, a search tree visits most of its points, and slowly.
_MOST_FOR_TREES = 6


class Front:
    """A front that many sets are measured against. It keeps its search tree."""

    def __init__(self, points: ArrayLike) -> None:
        self.points = _check_rows(points, "front")
        self._trees = (
            (_build_tree(self.points), Cells(self.points)) if self.points.shape[1] <= _MOST_FOR_TREES else None
        )

    def distances(self, points: ArrayLike, p: float = 2) -> tuple[float, float]:
        """GDp and IGDp: the power means of the distances from each point to the front, and from the front to them.

        >>> Front([[0, 0]]).distances([[0, 3], [4, 0]], p=1)
        (3.5, 3.0)
        """
        rows = _check_rows(points, "points", self.points.shape[1])
        if self._trees:
            tree, cells = self._trees
            to_front = tree.query(rows)[0]
            from_front = cells.distances(_build_tree(rows))
        else:
            to_front, from_front = compare_all_pairs(rows, self.points)
        return _power_mean(to_front, p), _power_mean(from_front, p)


def delta_p(points: ArrayLike, front: ArrayLike, p: float = 2) -> float:
    """The averaged Hausdorff distance Δp = max(GDp, IGDp) of Schütze, Esquivel, Lara and Coello (2012)."""
    return max(Front(front).distances(points, p))


def hypervolume(points: ArrayLike, reference: ArrayLike) -> float:
    """The volume that the points dominate, up to the reference point.

    Exact for up to three objectives, for 20,000 points in four and for 3,000 in five. Beyond that it is a
    deterministic estimate, whose cost does not grow with the set. It takes at most 31 objectives.

    >>> hypervolume([[1, 2], [2, 1]], [3, 3])
    3.0
    """
    rows = _check_rows(points, "points")
    k = rows.shape[1]
    if k > MOST_OBJECTIVES:
        raise InputError(f"The hypervolume takes at most {MOST_OBJECTIVES} objectives, but got {k}.", field="points")
    corner = _check_rows([reference], "reference", k)[0]
    rows = rows[(rows < corner).all(axis=1)]
    if not len(rows):
        return 0.0
    if k <= 3 or len(rows) <= _EXACT_POINTS.get(k, 0):
        return float(moocore.hypervolume(rows, ref=corner))
    # The estimate casts rays from the reference point, and is only accurate if the objectives are of one size.
    extent = corner - rows.min(axis=0)
    samples = int(np.clip(_ESTIMATE_WORK // rows.size, 2**10, 2**16))
    return float(moocore.hv_approx((rows - corner) / extent, ref=np.zeros(k), nsamples=samples) * extent.prod())


def rough_hypervolume(y: Array, corner: Array) -> float:
    """A quick hypervolume of scaled objectives, good for comparing like sets: the estimate casts the same rays."""
    y = y[(y < corner).all(axis=1)][:, :MOST_OBJECTIVES]
    if not len(y):
        return 0.0
    if y.shape[1] <= 4:
        return float(moocore.hypervolume(y, ref=corner))
    return float(moocore.hv_approx(y, ref=corner[:MOST_OBJECTIVES], nsamples=_ROUGH_RAYS))


def _build_tree(points: Array) -> KDTree:
    return KDTree(points, balanced_tree=False)


def _power_mean(distances: Array, p: float) -> float:
    if not (isfinite(p) and p > 0):
        raise InputError(f"p must be a positive, finite number, but is {p}.", field="p")
    largest = distances.max()
    return float(largest and largest * np.mean((distances / largest) ** p) ** (1 / p))


def _check_rows(rows: object, field: str, columns: int | None = None) -> Array:
    matrix = check_matrix(rows, field)
    if not matrix.size or columns not in (None, matrix.shape[1]):
        raise InputError(f"{field}: Expected shape (m, {columns or 'k'}), m ≥ 1, but got {matrix.shape}.", field=field)
    return matrix
