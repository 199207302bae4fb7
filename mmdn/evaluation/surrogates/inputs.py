"""The coordinates in which a surrogate measures the distance between designs."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.problems.lab import Applicability
from mmdn.problems.variables import Variables

# A positive variable may be seen on a logarithmic scale if its bounds are this many times apart. Physical laws are
# often powers.
_LEAST_RATIO = 1.5
# Past this ratio the lower bound means "about 0", and that scale would resolve nothing else.
_MOST_RATIO = 1e4


@dataclass(frozen=True)
class Inputs:
    """Each variable that is not fixed has a share of its range, and a choice has an axis for each option that was seen.

    `owners` (d,) holds each coordinate's variable, `options` its option or -1, and `bends` upper / lower - 1 where a
    logarithmic scale is possible, or else 0.
    """

    variables: Variables
    owners: Index
    options: Array
    bends: Array
    conditions: Applicability

    @classmethod
    def of(cls, variables: Variables, seen: Array, conditions: Applicability | None = None) -> "Inputs":
        """For a surrogate of the rows `seen` (m, n), which like all rows here hold the user's values."""
        coordinates = []
        for index, (kind, (lower, upper)) in enumerate(zip(variables.kinds, variables.given.T, strict=True)):
            if lower == upper and (seen[:, index] == lower).all():
                continue
            axes = np.unique(seen[:, index]).tolist() if kind.labels else [-1]
            positive = kind.type != "log" and lower > 0 and (seen[:, index] > lower / 2).all()
            bend = upper / lower - 1 if positive and _LEAST_RATIO <= upper / lower <= _MOST_RATIO else 0.0
            coordinates += [(index, option, bend) for option in axes]
        owners, options, bends = np.array(coordinates, float).reshape(-1, 3).T
        return cls(variables, owners.astype(np.intp), options, bends, conditions or Applicability())

    def shares(self, values: Array) -> Array:
        """(m, d). Two options are 1 apart, as the two bounds of another variable are.

        A variable that does not apply stands in the middle, which is as near to any of its values as can be.
        """
        lower, upper = self._take_columns(self.variables.given)
        width = np.where(upper > lower, upper - lower, np.maximum(abs(lower), 1))
        shares = (self._take_columns(values) - lower) / width
        has_option = values[:, self.owners] == self.options
        if self.conditions.rules:
            is_idle = self.conditions.find_idle(values)[:, self.owners]
            shares = np.where(is_idle, 0.5, shares)
            has_option &= ~is_idle
        return np.where(self.options < 0, shares, has_option * np.sqrt(0.5))

    def bent(self, shares: Array) -> Array:
        """What the logarithmic scale adds to the shares."""
        bends = np.where(self.bends > 0, self.bends, 1)
        return (np.log1p(self.bends * shares) / np.log1p(bends) - shares) * (self.bends > 0)

    def bent_slopes(self, shares: Array) -> tuple[Array, Array]:
        """Its first and second derivatives."""
        slope = self.bends / (1 + self.bends * shares)
        whole = np.log1p(np.where(self.bends > 0, self.bends, 1))
        return slope / whole - (self.bends > 0), -(slope**2) / whole

    def _take_columns(self, values: Array) -> Array:
        """Each coordinate's variable (m, d), or its logarithm if it is a logarithmic one."""
        columns = values[:, self.owners].astype(float)
        return np.log(columns, out=columns, where=self.variables.logarithmic[self.owners])
