"""A batch of evaluated points."""

from ctypes import c_double
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.batch import Batch
from mmdn.core.native import floats, kernel

FEASIBLE = 1e-6

_violations = kernel("violations")


@dataclass(frozen=True)
class Points(Batch):
    """Variables x (m, n), objectives f (m, k), all minimised, inequalities g (m, q) and equalities h (m, p).

    A point at which any function is not finite has +inf throughout f, g and h.
    """

    x: Array
    f: Array
    g: Array
    h: Array

    @classmethod
    def unconstrained(cls, x: Array, f: Array) -> Self:
        """Points with finite objectives and no constraints, whose violation need not be computed."""
        none = f[:, :0]
        points = cls(x, f, none, none)
        vars(points)["violation"] = np.zeros(len(x))
        return points

    @cached_property
    def violation(self) -> Array:
        """The constraints' summed excess over the tolerance: 0 when feasible, inf where a function is not finite."""
        m, q = self.g.shape
        p = self.h.shape[1]
        if not q + p:
            return np.where(np.isfinite(self.f[:, 0]), 0.0, np.inf)
        values = np.empty((m, 1 + q + p))
        total = np.empty(m)
        np.concatenate((self.f[:, :1], self.g, self.h), 1, values)
        _violations(floats(values), m, q, p, c_double(FEASIBLE), floats(total))
        return total

    # A search takes and joins in every generation, so these are spelled out, and pass on a violation that is known.

    def __len__(self) -> int:
        return len(self.x)

    def take(self, rows: Any, axis: int = 0) -> Self:
        taken = type(self)(self.x.take(rows, 0), self.f.take(rows, 0), self.g.take(rows, 0), self.h.take(rows, 0))
        if "violation" in vars(self):
            vars(taken)["violation"] = self.violation.take(rows)
        return taken

    def join(self, *others: Self) -> Self:
        batches = self, *others
        x = np.concatenate([p.x for p in batches])
        f = np.concatenate([p.f for p in batches])
        if self.g.shape[1] or self.h.shape[1]:
            joined = type(self)(x, f, np.concatenate([p.g for p in batches]), np.concatenate([p.h for p in batches]))
        else:
            joined = type(self)(x, f, none := np.empty((len(x), 0)), none)
        if "violation" in vars(self):
            vars(joined)["violation"] = np.concatenate([points.violation for points in batches])
        return joined

    def rescaled(self, ratio: Array) -> "Points":
        """With the constraints multiplied by `ratio` (q + p,)."""
        q = self.g.shape[1]
        return Points(self.x, self.f, self.g * ratio[:q], self.h * ratio[q:])

    @property
    def defined(self) -> "Points":
        """The points at which every function is finite."""
        return self[np.isfinite(self.violation)]
