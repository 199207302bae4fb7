"""The box in which the solver moves, and its map to the user's values."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, Array
from mmdn.problems.description import Description

# Derivatives are taken this far inside a bound: a share of its size, plus one of the width for a bound at 0.
# The second is tiny, because x^0.1 is still 0.06 at x = 1e-12.
_INSIDE_BOUND, _INSIDE_ZERO = 1e-14, 1e-90


@dataclass(frozen=True)
class Variables:
    """Points x (m, n) lie between `lower` and `upper` (n,). Steps are in shares of each variable's width."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: Description) -> "Variables":
        return cls(*np.array(problem.bounds).T.copy())

    @cached_property
    def width(self) -> Array:
        return self.upper - self.lower

    @cached_property
    def unit(self) -> Array:
        """The width, or 1 for a fixed variable: what a length can be divided by."""
        return np.where(self.width > 0, self.width, 1)

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def at(self, shares: Array) -> Array:
        """The points at these shares of the width. Shares outside [0, 1] land on the bounds."""
        return self.clip(self.lower + shares * self.width)

    def room(self, x: Array) -> tuple[Array, Array]:
        """The least and the greatest step that keep x within its bounds."""
        return (self.lower - x) / self.unit, (self.upper - x) / self.unit

    def moved(self, x: Array, step: Array) -> Array:
        """x + step, exactly on a bound where the step ends on it."""
        least, greatest = self.room(x)
        inside = np.where(step >= greatest - LAST_DIGIT, self.upper, self.clip(x + step * self.width))
        return np.where(step <= least + LAST_DIGIT, self.lower, inside)

    def interior(self, x: Array) -> Array:
        """x, a hair inside the box, since slopes on a bound may be infinite."""
        lower, upper = (
            np.minimum(_INSIDE_BOUND * abs(bound) + _INSIDE_ZERO * self.width, self.width / 2)
            for bound in (self.lower, self.upper)
        )
        return np.clip(x, self.lower + lower, self.upper - upper)
