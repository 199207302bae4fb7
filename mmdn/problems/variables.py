"""The box in which the solver moves, and its map to the user's values."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mmdn.core.arrays import LAST_DIGIT, Array, Index, Mask
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind, find_permutations

# Derivatives are taken this far inside a bound: a share of its size, plus one of the width for a bound at 0.
# The second is tiny, because x^0.1 is still 0.06 at x = 1e-12.
_INSIDE_BOUND = 1e-14
_INSIDE_ZERO = 1e-90
# Where a bound is missing, in sizes of the other bound or else of 1: how far the first window reaches, and how far a
# point may go. Beyond that, adding 1 to the variable would soon be lost in rounding.
_FIRST_REACH = 10
_FURTHEST = 1e15
_TABLE_STEP = 1024
# More combinations of discrete values than this are many. A whole number counts as no more than so many values,
# since along a wide range it behaves as a continuous variable does.
_MANY_COMBINATIONS = 2e6
_MOST_COUNTED = 10


@dataclass(frozen=True)
class Variables:
    """Points x (m, n) lie between `lower` and `upper` (n,), which stand very far out where the user gave no bound.

    In the box a logarithmic variable is its logarithm, and a catalogue's value or a choice is its position, so every
    discrete variable is a whole number there. Newton steps leave those as they are. Values that are no
    permutation stand for the one that ranks them.

    The window from `low` to `high` gives each variable its scale: points are drawn in it, and steps are in shares of
    its width, but both may leave it. It is the whole box unless that is unbounded, or far too wide for the front.
    """

    lower: Array
    upper: Array
    low: Array
    high: Array
    missing: Mask  # (2, n): which lower and upper bounds the user left out
    kinds: list[Kind]
    given: Array  # (2, n): the bounds in the user's values

    @classmethod
    def of(cls, problem: Description) -> "Variables":
        given = np.array(problem.bounds, dtype=float).T
        kinds = problem.variable_kinds
        box = _encode(given, kinds)
        missing = ~np.isfinite(given)
        other = np.where(missing, 0, box)[::-1]
        outwards = np.array([[-1], [1]]) * np.maximum(abs(other), 1)
        lower, upper = np.where(missing, other + _FURTHEST * outwards, box)
        low, high = np.where(missing, other + _FIRST_REACH * outwards, box)
        return cls(lower, upper, low, high, missing, kinds, given)

    def seen_through(self, low: Array, high: Array) -> "Variables":
        return replace(self, low=self._clip_each(low), high=self._clip_each(high))

    def encoded(self, values: Array) -> Array:
        """The points of the box for rows of the user's values, or for the legal values nearest to them."""
        return self.clip(_encode(values, self.kinds))

    def decoded(self, x: Any, xp: Any = np) -> Any:
        """The user's values at a point of the box, or at rows of them. `xp` is NumPy, or JAX's to be traced."""
        if not self.mapped:
            return x
        columns, starts, table = self._catalogues
        values = xp.where(columns, xp.asarray(table)[(starts + x * columns).astype(int)], x) if columns.any() else x
        powers = xp.exp(x * self.logarithmic)
        if xp is np:  # a trace must keep its slopes on the bounds, where it may miss them by a rounding error
            powers = np.select([x <= self.lower, x >= self.upper], list(self.given), np.clip(powers, *self.given))
        return xp.where(self.logarithmic, powers, values)

    @cached_property
    def _catalogues(self) -> tuple[Mask, Array, Array]:
        """Which variables have one, and where each begins in a table of them all.

        The table is padded and the places are floats, so that other bounds or entries leave a trace's structure alone.
        """
        sizes = np.array([len(kind.values or ()) for kind in self.kinds])
        table = np.array([value for kind in self.kinds for value in kind.values or ()])
        padding = _TABLE_STEP - len(table) % _TABLE_STEP
        return sizes > 0, np.cumsum(sizes, dtype=float) - sizes, np.pad(table, (0, padding))

    @cached_property
    def mapped(self) -> bool:
        """Whether any variable's value differs from its place in the box."""
        return any(kind.type in ("log", "catalogue") for kind in self.kinds)

    @cached_property
    def logarithmic(self) -> Mask:
        return np.array([kind.type == "log" for kind in self.kinds])

    @cached_property
    def discrete(self) -> Mask:
        return np.array([kind.discrete for kind in self.kinds])

    @cached_property
    def unordered(self) -> Mask:
        """The variables in which any other value is as near as the next."""
        return np.array([kind.type in ("choice", "binary") for kind in self.kinds])

    @cached_property
    def permutations(self) -> list[Index]:
        """The columns of each ordering."""
        return [np.array(columns) for columns in find_permutations(self.kinds)]

    @cached_property
    def separate(self) -> Mask:
        """The discrete variables that can change alone: those that are neither fixed nor in an ordering."""
        return self.discrete & (self.upper > self.lower) & np.array([kind.group is None for kind in self.kinds])

    @cached_property
    def levels(self) -> Array:
        """How many values each discrete variable can take, once those before it in its ordering have theirs."""
        levels = self.upper - self.lower + 1
        for columns in self.permutations:
            levels[columns] = np.arange(len(columns), 0, -1)
        return levels

    @cached_property
    def has_discrete(self) -> bool:
        return bool(self.span[self.discrete].any())

    @cached_property
    def has_many_combinations(self) -> bool:
        """Whether a search sees too small a share of the discrete values' combinations to vouch for the rest."""
        counts = np.minimum(self.levels, np.where(self.separate & ~self.unordered, _MOST_COUNTED, np.inf))
        return bool(np.log(counts[self.discrete]).sum() > np.log(_MANY_COMBINATIONS))

    @cached_property
    def size(self) -> float:
        """How many points the box holds."""
        return math.inf if self.width.any() else math.prod(self.levels.tolist())

    @cached_property
    def span(self) -> Array:
        return self.high - self.low

    @cached_property
    def width(self) -> Array:
        """The span of a continuous variable, and 0 for a discrete one."""
        return self.span * ~self.discrete

    @cached_property
    def unit(self) -> Array:
        """The span, or 1 for a fixed variable: what a length can be divided by."""
        return np.where(self.span > 0, self.span, 1)

    def clip(self, x: Array) -> Array:
        """The nearest points of the box."""
        return self._clip_each(self.rank(x))

    def rank(self, x: Array) -> Array:
        """x with the values of each ordering replaced by their ranks, which leaves a permutation as it is."""
        for columns in self.permutations:
            x = x.copy()
            x[..., columns] = x[..., columns].argsort(axis=-1, kind="stable").argsort(axis=-1)
        return x

    def _clip_each(self, x: Array) -> Array:
        x = np.clip(x, self.lower, self.upper)
        return np.where(self.discrete, np.rint(x) + 0.0, x) if self.has_discrete else x  # + 0.0 turns -0.0 into 0.0

    def at(self, shares: Array) -> Array:
        """The points at these shares of the window. Shares outside [0, 1] land on its sides."""
        half = self.discrete / 2
        return self.clip(np.clip(self.rank(self.low - half + shares * (self.span + 2 * half)), self.low, self.high))

    def shares(self, x: Array) -> Array:
        """The inverse of `at`."""
        half = self.discrete / 2
        return ((x - self.low + half) / np.where(self.discrete, self.span + 1, self.unit)).clip(0, 1)

    def room(self, x: Array) -> tuple[Array, Array]:
        """The least and the greatest step that keep x within its bounds."""
        free = ~self.discrete
        return (self.lower - x) / self.unit * free, (self.upper - x) / self.unit * free

    def moved(self, x: Array, step: Array) -> Array:
        """x + step, exactly on a bound where the step ends on it."""
        least, greatest = self.room(x)
        inside = np.where(step >= greatest - LAST_DIGIT, self.upper, self.clip(x + step * self.width))
        return np.where(self.discrete, x, np.where(step <= least + LAST_DIGIT, self.lower, inside))

    def interior(self, x: Array) -> Array:
        """x, a hair inside the box, since slopes on a bound may be infinite."""
        return np.clip(x, *self._inner_bounds)

    @cached_property
    def _inner_bounds(self) -> tuple[Array, Array]:
        lower, upper = (
            np.minimum(_INSIDE_BOUND * abs(bound) + _INSIDE_ZERO * self.width, self.width / 2)
            for bound in (self.lower, self.upper)
        )
        return self.lower + lower, self.upper - upper


def _encode(values: Array, kinds: list[Kind]) -> Array:
    x = np.array(values, dtype=float)
    logarithmic = [column for column, kind in enumerate(kinds) if kind.type == "log"]
    x[:, logarithmic] = np.log(x[:, logarithmic])
    catalogues = defaultdict(list)
    for column, kind in enumerate(kinds):
        if kind.values:
            catalogues[tuple(kind.values)].append(column)
    for entries, columns in catalogues.items():
        midpoints = np.array(entries[:-1]) / 2 + np.array(entries[1:]) / 2
        x[:, columns] = np.searchsorted(midpoints, x[:, columns])
    return x
