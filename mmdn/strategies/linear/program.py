"""A linear model in the units in which HiGHS solves it, whose tolerances are absolute.

Columns are z = (the user's columns) / `column_units`. The objectives are y = `costs` @ z, all minimised and without
their constants. The rows are the inequalities, the equalities, and for each catalogue or choice that it takes just
one option.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from mmdn.core.arrays import ROUNDING, Array, Mask
from mmdn.core.points import FEASIBLE
from mmdn.problems.description import Description
from mmdn.problems.linear.form import LinearForm

# HiGHS can tell whole numbers apart in sums with coefficients of up to this size.
LARGEST_WHOLE = 1e9
# Other rows keep the user's units, unless their largest coefficient is below 1 or above this.
_LARGEST_COEFFICIENT = 1e4
# The largest coefficient of an objective that does not move in equal steps.
_COST_SIZE = 1e3
# The quantile of its coefficients that counts as ordinary.
_SMALLER = 0.02
# The decimals that prices may have, for their sums to move in equal steps.
_MOST_DECIMALS = 6
# A continuous column whose coefficients are all small gets a larger unit, but keeps a range of at least this.
_LEAST_RANGE = 1e3
# A column this near to a bound misses it only by rounding.
_ON_BOUND = 1e-11


@dataclass(frozen=True)
class LinearProgram:
    """`is_counted` (k,) marks the objectives that depend on whole numbers alone, and so have finitely many values.

    Those that are `is_whole` too have been scaled so that they move in steps of 1.
    """

    form: LinearForm
    costs: Array
    rows: sparse.csr_array
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    column_units: Array
    row_units: Array
    cost_units: Array  # negative for an objective that is maximised
    is_counted: Mask
    is_whole: Mask

    @classmethod
    def of(cls, form: LinearForm, description: Description) -> "LinearProgram":
        columns = form.columns
        k, n_inequalities, _ = description.sizes
        one_option = columns.sum_by_owner(1.0 * columns.is_option)[np.flatnonzero(columns.n_options)]
        rows = sparse.vstack([form.matrix[k:], one_option], format="csr")
        limits = np.r_[-form.constants[k:], np.ones(one_option.shape[0])]

        column_units = _choose_column_units(rows, columns.lower, columns.upper, columns.whole)
        rows = sparse.csr_array(rows * column_units)
        row_units = _choose_row_units(rows, columns.whole)
        costs = form.matrix[:k].toarray() * column_units
        is_counted = ~costs[:, ~columns.whole].any(axis=1)
        steps = np.array([_find_step(cost) if counted else 0 for cost, counted in zip(costs, is_counted, strict=True)])
        is_whole = steps > 0
        sizes = [_choose_cost_unit(cost, columns.whole) for cost in costs]
        cost_units = np.where(is_whole, steps, sizes) * description.objective_signs
        costs = costs / cost_units[:, None]
        costs[is_whole] = np.rint(costs[is_whole])
        return cls(
            form=form,
            costs=costs,
            rows=sparse.csr_array(rows * (1 / row_units)[:, None]),
            row_lower=np.where(np.arange(len(limits)) < n_inequalities, -np.inf, limits / row_units),
            row_upper=limits / row_units,
            lower=columns.lower / column_units,
            upper=columns.upper / column_units,
            column_units=column_units,
            row_units=row_units,
            cost_units=cost_units,
            is_counted=is_counted,
            is_whole=is_whole,
        )

    @property
    def n_obj(self) -> int:
        return len(self.costs)

    @property
    def whole(self) -> Mask:
        return self.form.columns.whole

    @cached_property
    def has_whole(self) -> bool:
        """Whether any whole number is free to move."""
        return bool((self.whole & (self.lower < self.upper)).any())

    @cached_property
    def has_continuous(self) -> bool:
        return bool((~self.whole & (self.lower < self.upper)).any())

    @cached_property
    def offsets(self) -> Array:
        """The objectives' constants, in the units of y."""
        return self.form.constants[: self.n_obj] / self.cost_units

    def leave_out_whole(self) -> "LinearProgram":
        """With the whole numbers at 0. Held at other values, their big Ms would cost a row its last digits."""
        kept = ~self.whole
        rows = sparse.csr_array(self.rows * kept)
        rows.eliminate_zeros()
        lower, upper = (np.where(kept, side, 0) for side in (self.lower, self.upper))
        return replace(self, costs=self.costs * kept, rows=rows, lower=lower, upper=upper)

    def clip(self, z: Array) -> Array:
        """The nearest legal columns."""
        z = np.where(self.whole, np.rint(z), z)
        return np.select([z < self.lower + _ON_BOUND, z > self.upper - _ON_BOUND], [self.lower, self.upper], z) + 0.0

    def measure_tolerances(self, z: Array) -> Array:
        """Within how much each row counts as met. Large sums have rounding errors of their own."""
        return FEASIBLE + ROUNDING * (self._sizes @ abs(z))

    def is_feasible(self, z: Array) -> bool:
        values = self.rows @ z
        excess = np.maximum(values - self.row_upper, self.row_lower - values)
        return bool((excess <= self.measure_tolerances(z)).all())

    @cached_property
    def _sizes(self) -> sparse.csr_array:
        return abs(self.rows)


def _choose_column_units(rows: sparse.csr_array, lower: Array, upper: Array, whole: Mask) -> Array:
    """Powers of two, so that bounds are met exactly."""
    reach = np.maximum(abs(lower), abs(upper))
    largest = _find_largest(rows.T.tocsr())
    enlarged = np.clip(1 / np.where(largest > 0, largest, 1), 1, np.maximum(reach / _LEAST_RANGE, 1))
    units = np.where((reach > 0) & (reach < 1), reach, enlarged)
    return np.where(whole, 1, 2 ** np.rint(np.log2(units)))


def _choose_row_units(rows: sparse.csr_array, whole: Mask) -> Array:
    """By a row's continuous columns, if it has any. Dividing by a big M would let those leak through the tolerance."""
    continuous = _find_largest(sparse.csr_array(rows * ~whole))
    largest = np.where(continuous > 0, continuous, _find_largest(rows))
    largest[largest == 0] = 1
    return largest / np.clip(largest, 1, np.where(continuous > 0, _LARGEST_COEFFICIENT, LARGEST_WHOLE))


def _choose_cost_unit(cost: Array, whole: Mask) -> float:
    """A continuous slack with a huge penalty must not push the ordinary coefficients below HiGHS's tolerance."""
    largest = abs(cost).max()
    ordinary = min(largest / _COST_SIZE, find_ordinary(cost))
    return float(max(ordinary, abs(cost[whole]).max(initial=0) / _COST_SIZE, largest / LARGEST_WHOLE))


def find_ordinary(cost: Array) -> float:
    """The size of an objective's smaller coefficients, leaving out a few that only break ties."""
    return float(np.quantile(abs(cost[cost != 0]), _SMALLER, method="lower")) if cost.any() else 1.0


def _find_largest(rows: sparse.csr_array) -> Array:
    return abs(rows).max(axis=1).toarray() if all(rows.shape) else np.zeros(rows.shape[0])


def _find_step(cost: Array) -> float:
    """The largest number of which all coefficients are whole multiples, or 0 if that is too small to count in."""
    sizes = abs(cost[cost != 0])
    if not len(sizes):
        return 1.0
    for unit in 10 ** np.floor(np.log10(sizes.min())), sizes.min():
        for decimals in range(_MOST_DECIMALS + 1):
            counts = sizes / unit * 10**decimals
            if counts.max() <= LARGEST_WHOLE and np.allclose(counts, np.rint(counts), rtol=ROUNDING, atol=0):
                return float(np.gcd.reduce(np.rint(counts).astype(np.int64)) * unit / 10**decimals)
    return 0.0
