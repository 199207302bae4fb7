"""A batch of evaluated points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmdn.arrays import Array, Index, Mask

FEASIBLE = 1e-6


@dataclass(frozen=True)
class Points:
    """Variables x (m, n), objectives f (m, k), all minimised, inequalities g (m, q) and equalities h (m, p).

    A point at which any function is not finite has +inf throughout f, g and h.
    """

    x: Array
    f: Array
    g: Array
    h: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Index | Mask | slice) -> "Points":
        return Points(self.x[rows], self.f[rows], self.g[rows], self.h[rows])

    @staticmethod
    def join(*batches: "Points") -> "Points":
        return Points(*(np.concatenate([getattr(batch, name) for batch in batches]) for name in "xfgh"))

    def replaced(self, rows: Index | Mask, others: "Points") -> "Points":
        """A copy with `others` in the place of `rows`."""
        copy = Points.join(self)
        for name in "xfgh":
            getattr(copy, name)[rows] = getattr(others, name)
        return copy

    @cached_property
    def violation(self) -> Array:
        """The constraints' summed excess over the tolerance: 0 when feasible, inf where a function is not finite."""
        total = np.where(np.isfinite(self.f[:, 0]), 0.0, np.inf)
        if self.g.shape[1] or self.h.shape[1]:
            total += np.maximum(np.hstack([self.g, abs(self.h)]) - FEASIBLE, 0).sum(axis=1)
        return total
