"""How far designs lie behind a front."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.results.columns import ranges

# A front with more points than this is dense enough as it is.
_DENSE = 2000
# Neighbours up to so many usual spacings apart are joined, by this many points. Those further apart lie across a gap.
_JOINED_SPACINGS = 3.0
_POINTS_AN_EDGE = 32


def measure_lag(f: Array, front: Array, is_continuous: bool) -> Array:
    """For each row of f (m, k), the share of the front's range by which all objectives could be lower at once."""
    scale = ranges(front)
    points = front / scale
    if is_continuous and 2 < len(points) <= _DENSE:
        points = np.vstack([points, _join_neighbours(points)])
    return np.array([(design - points).min(axis=1).max() for design in f / scale])


def _join_neighbours(points: Array) -> Array:
    distances, neighbours = KDTree(points).query(points, min(2 * points.shape[1] - 1, len(points)))
    rows, ranks = np.nonzero(distances <= _JOINED_SPACINGS * np.median(distances[:, 1]))
    shares = np.linspace(0, 1, _POINTS_AN_EDGE)[:, None, None]
    return (shares * points[rows] + (1 - shares) * points[neighbours[rows, ranks]]).reshape(-1, points.shape[1])
