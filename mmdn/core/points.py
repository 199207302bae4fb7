"""A batch of evaluated points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.batch import Batch

FEASIBLE = 1e-6


@dataclass(frozen=True)
class Points(Batch):
    """Variables x (m, n), objectives f (m, k), all minimised, inequalities g (m, q) and equalities h (m, p).

    A point at which any function is not finite has +inf throughout f, g and h.
    """

    x: Array
    f: Array
    g: Array
    h: Array

    @cached_property
    def violation(self) -> Array:
        """The constraints' summed excess over the tolerance: 0 when feasible, inf where a function is not finite."""
        total = np.where(np.isfinite(self.f[:, 0]), 0.0, np.inf)
        if self.g.shape[1] or self.h.shape[1]:
            total += np.maximum(np.hstack([self.g, abs(self.h)]) - FEASIBLE, 0).sum(axis=1)
        return total

    def rescaled(self, ratio: Array) -> "Points":
        """With the constraints multiplied by `ratio` (q + p,)."""
        q = self.g.shape[1]
        return Points(self.x, self.f, self.g * ratio[:q], self.h * ratio[q:])

    @property
    def defined(self) -> "Points":
        """The points at which every function is finite."""
        return self[np.isfinite(self.violation)]
