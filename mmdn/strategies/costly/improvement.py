"""The expected gain in hypervolume, from disjoint boxes that cover what no point dominates."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from mmdn.core.arrays import FAR, Array

# Boxes multiply beyond three objectives. Past this many the smallest are dropped, and the gain is a lower bound.
_MOST_BOXES = 600
# For that choice, a box that is open below reaches this far past the front's best, in ranges of the front.
_BEYOND = 0.1
# Added to every deviation, so that a certain objective divides by no zero.
_LEAST_STD = 1e-12


@dataclass(frozen=True)
class Boxes:
    """From `lower` to `upper` (b, k), in objectives scaled so that the front spans about 0 to 1."""

    lower: Array
    upper: Array

    @classmethod
    def between(cls, lower: Array, upper: Array, points: Array) -> "Boxes":
        """What the points (m, k) leave of the box from lower to upper (k,)."""
        boxes = cls(np.maximum(lower, -FAR)[None], upper[None])
        for point in points[np.argsort(points[:, 0])]:
            boxes = boxes.without(point)
        return boxes

    def without(self, point: Array) -> "Boxes":
        """Piece i of a box is the part that is better than the point in objective i, and in no earlier one."""
        cut = (point < self.upper).all(axis=1)
        lowers = [self.lower[~cut]]
        uppers = [self.upper[~cut]]
        for i, axis in enumerate(np.eye(len(point), dtype=bool)):
            rows = cut & (self.lower[:, i] < point[i])
            is_earlier = np.arange(len(point)) < i
            lowers.append(np.where(is_earlier, np.maximum(self.lower[rows], point), self.lower[rows]))
            uppers.append(np.where(axis, point, self.upper[rows]))
        lower = np.vstack(lowers)
        upper = np.vstack(uppers)
        closed_lower = np.maximum(lower, np.minimum(upper, 0) - _BEYOND)
        sizes = (upper - closed_lower).prod(axis=1)
        kept = np.argsort(-sizes, kind="stable")[:_MOST_BOXES]
        return Boxes(lower[kept], upper[kept])

    def expected_gain(self, mean: Array, std: Array) -> Array:
        """For points (m, k) with independent normal objectives.

        A side of a box adds E[upper - max(lower, Y)]₊ = ψ(upper) - ψ(lower), where ψ(t) = E[t - Y]₊.
        """
        volumes = np.ones((len(mean), len(self.lower)))
        count = len(self.lower)
        for lower, upper, centre, spread in zip(self.lower.T, self.upper.T, mean.T, std.T + _LEAST_STD, strict=True):
            levels, place = np.unique(np.r_[lower, upper], return_inverse=True)
            z = (levels - centre[:, None]) / spread[:, None]
            psi = spread[:, None] * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            volumes *= psi[:, place[count:]] - psi[:, place[:count]]
        return np.asarray(volumes.sum(axis=1).clip(min=0))
