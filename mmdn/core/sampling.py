"""Deterministic, even samples of the cube, the simplex and the sphere."""

import numpy as np

from mmdn.core.arrays import Array


def cube(count: int, dimension: int) -> Array:
    """Points (count, dimension) of the unit cube: equal steps on the first axis, a Kronecker sequence on the others."""
    # The root of r^d = r + 1 generalises the golden ratio: its powers are as far from rational as can be.
    root = 1.5
    for _ in range(60):
        root = (1 + root) ** (1 / dimension)
    steps = np.r_[1 / count, root ** -np.arange(1.0, dimension)]
    points = np.outer(np.arange(count) + 0.5, steps)
    return points - np.floor(points)


def simplex(count: int, k: int) -> Array:
    """Points (count, k) that are non-negative and sum to 1, even by area."""
    kept = cube(count, k - 1) ** (1 / np.arange(k - 1, 0, -1))
    return _split(kept, 1 - kept)


def sphere(count: int, k: int) -> Array:
    """Points (count, k) that are non-negative and of length 1, even by area."""
    edges = np.linspace(0, np.pi / 2, 2001)
    cosines = np.cos((edges[1:] + edges[:-1]) / 2)
    angles = cube(count, k - 1)
    for axis in range(k - 1):
        area = np.r_[0, np.cumsum(cosines ** (k - 2 - axis))]
        angles[:, axis] = np.interp(angles[:, axis] * area[-1], area, edges)
    return _split(np.cos(angles), np.sin(angles))


def _split(kept: Array, given: Array) -> Array:
    """Coordinate i takes the share `given[:, i]` of what the earlier ones have `kept`; the last takes the rest."""
    ones = np.ones((len(kept), 1))
    return np.hstack([ones, np.cumprod(kept, axis=1)]) * np.hstack([given, ones])
