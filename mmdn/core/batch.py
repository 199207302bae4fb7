"""A base for dataclasses whose fields all have one row a point."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from mmdn.core.arrays import Index, Mask


@dataclass(frozen=True)
class Batch:
    """Fields are arrays, or batches themselves."""

    def columns(self) -> list[Any]:
        return [self.__dict__[name] for name in self.__dataclass_fields__]

    def __len__(self) -> int:
        return len(self.columns()[0])

    def __getitem__(self, rows: Index | Mask | slice) -> Self:
        if isinstance(rows, slice):
            return type(self)(*[column[rows] for column in self.columns()])
        # On small arrays `take` is several times as fast as indexing.
        return self.take(rows.nonzero()[0] if rows.dtype == bool else rows)

    def take(self, rows: Any, axis: int = 0) -> Self:
        return type(self)(*[column.take(rows, axis) for column in self.columns()])

    def join(self, *others: Self) -> Self:
        """A new batch with these rows, then those of the others."""
        columns = zip(self.columns(), *[batch.columns() for batch in others], strict=True)
        return type(self)(*[c[0].join(*c[1:]) if isinstance(c[0], Batch) else np.concatenate(c) for c in columns])

    def replaced(self, rows: Index | Mask, others: Self) -> Self:
        """A copy with `others` in the place of `rows`. For batches of arrays alone."""
        copy = Batch.join(self)  # a subclass's own may pass on what it knows of the old rows
        for column, new in zip(copy.columns(), others.columns(), strict=True):
            column[rows] = new
        return copy
