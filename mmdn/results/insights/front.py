"""A result as the insights read it, and the words that they share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array, Index, Mask
from mmdn.problems.kinds import Kind
from mmdn.problems.tabulation import Block, Tabulation
from mmdn.results.columns import ranges
from mmdn.results.design import find_constraint_states
from mmdn.results.fields import ResultFields
from mmdn.results.insights.records import Basis
from mmdn.results.printing import number

# A design lies on a bound within this share of the variable's scale.
_ON_BOUND = 1e-5
# Beyond this residual of the Pareto conditions, designs are rough, and their multipliers are no prices.
STATIONARY = 1e-3
# So many names stand in a sentence. The rest are counted.
MOST_NAMED = 4
# Beyond so many, variables or limits are alike for a reader, and are summed up.
MANY = 50


class Group(NamedTuple):
    """An indexed variable or constraint. `labels` are those of its first table, if it runs over tables."""

    name: str
    columns: Index
    labels: Sequence[str] = ()


@dataclass(frozen=True)
class Front:
    """Masks and values have the result's own order of rows."""

    result: ResultFields

    @cached_property
    def basis(self) -> Basis:
        result = self.result
        if not len(result.f):
            return "empty"
        if result.holds_given_designs:
            return "given"
        if not result.feasible:
            return "infeasible"
        if result.is_predicted:
            return "predicted"
        if result.complete or (result.settled and result.gap is not None):
            return "proved"
        return "settled" if result.settled else "unsettled"

    @cached_property
    def is_rough(self) -> bool:
        """Whether the designs stand where a search left them, so that their details are chance."""
        stationarity = self.result.metrics.stationarity
        is_exact = stationarity is not None and stationarity <= STATIONARY
        return self.basis == "unsettled" and self.result.posed is not None and not is_exact

    @cached_property
    def is_curve(self) -> bool:
        return self.result.f.shape[1] == 2 and len(self.result.f) > 1

    @cached_property
    def shortfalls(self) -> Array:
        """The objectives (m, k), from 0 at their best to 1 at their worst."""
        costs = self.result.f * np.where(self.result.maximize, -1, 1)
        return (costs - costs.min(axis=0)) / ranges(costs)

    @cached_property
    def order(self) -> Index:
        """The rows, from the first objective's best to its worst."""
        return np.argsort(self.shortfalls[:, 0], kind="stable")

    @cached_property
    def kinds(self) -> list[Kind]:
        return self.result.kinds or [Kind()] * len(self.result.variables)

    def mark_kinds(self, *types: str) -> Mask:
        return np.array([kind.type in types for kind in self.kinds], bool)

    @cached_property
    def bounds(self) -> Array:
        """Lower and upper (2, n), with NaN where there is none or the result does not say."""
        posed = self.result.posed
        return np.array(posed.bounds, float).T if posed else np.full((2, len(self.kinds)), np.nan)

    @cached_property
    def scales(self) -> Array:
        """What a change in each variable is small or large against. Bounds that are far too wide do not count."""
        sizes = abs(self.result.x).max(axis=0)
        return np.fmin(self.bounds[1] - self.bounds[0], np.where(self.mark_kinds("log"), sizes, np.maximum(sizes, 1)))

    @cached_property
    def on_bounds(self) -> Mask:
        """Which rows lie on each lower and upper bound (2, m, n). Only a size that is free to move has any."""
        has_bounds = self.mark_kinds("continuous", "log", "integer", "catalogue") & (self.scales > 0)
        reach = _ON_BOUND * self.scales * self.mark_kinds("continuous", "log")
        lower, upper = self.bounds
        sides = [(lower, self.result.x - lower), (upper, upper - self.result.x)]
        is_log = self.mark_kinds("log")
        return np.array([room <= np.where(is_log, _ON_BOUND * bound, reach) for bound, room in sides]) & has_bounds

    @cached_property
    def active(self) -> Mask:
        """Which inequalities (m, q) each row lies on."""
        return find_constraint_states(self.result)[0][:, : len(self.result.inequalities)]

    @cached_property
    def variable_groups(self) -> list[Group]:
        result = self.result
        if result.tables:
            return _list_groups(result.tables.variables, result.tables)
        groups = []
        first = 0
        for array in result.shapes or ():
            groups += [Group(array.name, np.arange(first, first + array.size))] * (array.size > 1)
            first += array.size
        return groups

    @cached_property
    def limit_groups(self) -> list[Group]:
        tables = self.result.tables
        names = self.result.inequalities
        if tables:
            return _list_groups(tables.inequalities, tables)
        is_array = len(names) > MANY and not self.result.sides
        return [Group(f"{names[0]} … {names[-1]}", np.arange(len(names)))] if is_array else []

    @cached_property
    def single_variables(self) -> Index:
        """Those in no group and no ordering."""
        singles = _list_singles(len(self.kinds), self.variable_groups)
        return singles[~self.mark_kinds("permutation")[singles]]

    @cached_property
    def single_limits(self) -> Index:
        return _list_singles(len(self.result.inequalities), self.limit_groups)

    def write_value(self, column: int, value: float) -> str:
        """Of a variable, without what a solver leaves of 0."""
        if labels := self.kinds[column].labels:
            return labels[int(value)]
        return write_number(value * (abs(value) > _ON_BOUND * self.scales[column] or self.kinds[column].type == "log"))

    def write_objective(self, objective: int, row: int) -> str:
        """With digits enough to tell the front's designs apart."""
        values = self.result.f[:, objective]
        span = ranges(values[:, None])[0]
        digits = 4 + int(np.log10(max(abs(values).max() / span, 1)))
        return write_number(values[row] * (abs(values[row]) > 1e-7 * span), digits)


def _list_groups(blocks: list[Block], tables: Tabulation) -> list[Group]:
    groups = []
    for block in blocks:
        size = math.prod(len(tables.labels[name]) for name in block.over)
        if block.over:
            groups.append(Group(block.name, block.first + np.arange(size), tables.labels[block.over[0]]))
    return groups


def _list_singles(count: int, groups: list[Group]) -> Index:
    is_single = np.ones(count, bool)
    for group in groups:
        is_single[group.columns] = False
    return np.flatnonzero(is_single)


def measure_runs(values: Sequence[object] | Array) -> list[int]:
    """The length of each stretch of equal values."""
    return [len(list(run)) for _, run in groupby(values)]


def write_number(value: float, digits: int = 4) -> str:
    if 10 ** (digits - 1) <= abs(value) < 1e12:
        return f"{value:,.0f}"
    return f"{value:,.{digits}g}" if 1000 <= abs(value) < 1e12 else number(float(value), digits)


def write_list(entries: Sequence[str], count: int | None = None) -> str:
    """As in `a, b and c`. `count` is how many there are, if `entries` are only the first."""
    shown = list(entries[:MOST_NAMED])
    if n_more := (count or len(entries)) - len(shown):
        shown.append(f"{n_more:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))
