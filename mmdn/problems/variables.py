"""The box in which the solver moves, and its map to the user's values."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, Array, Mask
from mmdn.problems.description import Description

# Derivatives are taken this far inside a bound: a share of its size, plus one of the width for a bound at 0.
# The second is tiny, because x^0.1 is still 0.06 at x = 1e-12.
_INSIDE_BOUND, _INSIDE_ZERO = 1e-14, 1e-90
# Where a bound is missing, in sizes of the other bound or else of 1: how far the first window reaches, and how far a
# point may go. Beyond that, adding 1 to the variable would soon be lost in rounding.
_FIRST_REACH, _FURTHEST = 10, 1e15


@dataclass(frozen=True)
class Variables:
    """Points x (m, n) lie between `lower` and `upper` (n,), which stand very far out where the user gave no bound.

    The window from `low` to `high` gives each variable its scale: points are drawn in it, and steps are in shares of
    its width, but both may leave it. It is the whole box unless that is unbounded, or far too wide for the front.
    """

    lower: Array
    upper: Array
    low: Array
    high: Array
    missing: Mask  # (2, n): which lower and upper bounds the user left out

    @classmethod
    def of(cls, problem: Description) -> "Variables":
        given = np.array(problem.bounds, dtype=float).T
        missing = ~np.isfinite(given)
        other = np.where(missing, 0, given)[::-1]
        outwards = np.array([[-1], [1]]) * np.maximum(abs(other), 1)
        lower, upper = np.where(missing, other + _FURTHEST * outwards, given)
        low, high = np.where(missing, other + _FIRST_REACH * outwards, given)
        return cls(lower, upper, low, high, missing)

    def seen_through(self, low: Array, high: Array) -> "Variables":
        return replace(self, low=self.clip(low), high=self.clip(high))

    @cached_property
    def width(self) -> Array:
        return self.high - self.low

    @cached_property
    def unit(self) -> Array:
        """The width, or 1 for a fixed variable: what a length can be divided by."""
        return np.where(self.width > 0, self.width, 1)

    def clip(self, x: Array) -> Array:
        return np.clip(x, self.lower, self.upper)

    def at(self, shares: Array) -> Array:
        """The points at these shares of the window. Shares outside [0, 1] land on its sides."""
        return np.clip(self.low + shares * self.width, self.low, self.high)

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
