"""The gradients of many functions at many points, with those of linear functions stored once."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.batch import Batch


@dataclass(frozen=True)
class Rows(Batch):
    """A matrix (r, n) for each point: its `own` rows (m, a, n), and then the rows (r - a, n) `shared` by all."""

    own: Array
    shared: Array

    @classmethod
    def of(cls, own: Array) -> "Rows":
        return cls(own, np.zeros((0, own.shape[2])))

    def __getitem__(self, points: Index | Mask | slice) -> Self:
        return type(self)(self.own[points], self.shared)

    def __setitem__(self, points: Index | Mask, others: Self) -> None:
        self.own[points] = others.own

    def take(self, rows: Any, axis: int = 0) -> Self:
        return type(self)(self.own.take(rows, axis), self.shared)

    def join(self, *others: Self) -> Self:
        return type(self)(np.concatenate([self.own, *(other.own for other in others)]), self.shared)

    def below(self, first: Array) -> "Rows":
        """With the rows `first` (m, k, n) on top."""
        return Rows(np.concatenate([first, self.own], axis=1) if self.own.size else first, self.shared)

    def picked(self, order: Index) -> Array:
        """A copy (m, s, n) of each point's rows `order` (m, s)."""
        n_own = self.own.shape[1]
        if not len(self.shared):
            return self.own[np.arange(len(order))[:, None], order]
        rows = self.shared.take(order - n_own, axis=0, mode="clip")
        points, places = np.nonzero(order < n_own)
        rows[points, places] = self.own[points, order[points, places]]
        return rows

    def at(self, point: int, variables: Index | slice = slice(None)) -> Array:
        """These columns of one point's matrix."""
        own = self.own[point][:, variables]
        return np.concatenate([own, self.shared[:, variables]]) if len(self.shared) else own
