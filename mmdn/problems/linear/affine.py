"""Arithmetic on arrays whose entries are linear in a model's columns.

An entry that is not linear has a NaN in one of a few further columns, which stands for the term at fault. A NaN never
cancels, so it reaches just those functions that depend on the term.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index, Mask
from mmdn.problems.linear.form import Columns, LinearForm, Linearity, check_nonzeros

# A nearly linear model has at most one term that is not for every so many variables, and never more than so many.
_VARIABLES_A_TERM, _MOST_TERMS = 5, 3
# If all its variables are continuous, at least this share of its functions is linear too.
LINEAR_SHARE = 0.75
# The most values in a table of entries by options.
_MOST_TABULATED = 5_000_000
# In place of the one variable that an entry depends on.
_NO_OWNER, _MANY_OWNERS = -1, -2

# Gives a term's name, which is seldom needed.
Term = Callable[[], str]


class FarFromLinear(Exception):
    """So many terms are not linear that naming them would not help."""


@dataclass(frozen=True)
class Affine:
    """The array `constant` + (`slopes` @ z), reshaped."""

    slopes: sparse.csr_array
    constant: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return self.constant.shape

    @property
    def varies(self) -> Mask:
        return (np.diff(self.slopes.indptr) > 0).reshape(self.shape)

    def number_entries(self) -> Index:
        return np.arange(self.constant.size).reshape(self.shape)

    def take(self, positions: Any) -> "Affine":
        """The entries at these flat positions, in their shape."""
        positions = np.asarray(positions)
        flat = positions.ravel()
        pointers = self.slopes.indptr
        check_nonzeros(int((pointers[flat + 1] - pointers[flat]).sum()))
        return Affine(self.slopes[flat], np.asarray(self.constant.ravel()[positions]))

    def broadcast(self, shape: tuple[int, ...]) -> "Affine":
        if prod(shape) == self.constant.size:
            return Affine(self.slopes, self.constant.reshape(shape))
        return self.take(np.broadcast_to(self.number_entries(), shape))

    def scale(self, factors: Any) -> "Affine":
        own = self.broadcast(np.broadcast_shapes(self.shape, np.shape(factors)))
        slopes = own.slopes.copy()
        slopes.data *= np.repeat(np.broadcast_to(factors, own.shape).ravel(), np.diff(slopes.indptr))
        slopes.eliminate_zeros()
        return Affine(slopes, np.asarray(own.constant * factors))

    def transform(self, matrix: sparse.csr_array, shape: tuple[int, ...]) -> "Affine":
        """`matrix` times the flat entries."""
        return Affine(matrix @ self.slopes, (matrix @ self.constant.ravel()).reshape(shape))

    def add_into(self, targets: Any, shape: tuple[int, ...]) -> "Affine":
        """An array of `shape`, to which each entry is added at its flat position in `targets`, unless that is -1."""
        targets = np.broadcast_to(targets, self.shape).ravel()
        used = np.flatnonzero(targets >= 0)
        matrix = sparse.csr_array((np.ones(len(used)), (targets[used], used)), shape=(prod(shape), len(targets)))
        return self.transform(matrix, shape)

    def sum(self, axes: Sequence[int], shape: tuple[int, ...]) -> "Affine":
        """Along `axes`, and then reshaped."""
        kept = [1 if axis in axes else size for axis, size in enumerate(self.shape)]
        return self.add_into(np.arange(prod(kept)).reshape(kept), shape)


def add(*parts: Affine) -> Affine:
    shape = np.broadcast_shapes(*(part.shape for part in parts))
    alike = [part.broadcast(shape) for part in parts]
    if len(alike) == 2:
        return Affine(alike[0].slopes + alike[1].slopes, np.asarray(alike[0].constant + alike[1].constant))
    return join(alike).add_into(np.tile(np.arange(prod(shape)), len(alike)), shape)


def join(parts: Sequence[Affine]) -> Affine:
    """All their entries, in one vector."""
    if len(parts) == 1:
        return parts[0].broadcast((parts[0].constant.size,))
    check_nonzeros(sum(part.slopes.nnz for part in parts))
    slopes = sparse.vstack([part.slopes for part in parts], format="csr")
    return Affine(slopes, np.concatenate([part.constant.ravel() for part in parts]))


def select(condition: Any, then: Affine, otherwise: Affine) -> Affine:
    return join([then, otherwise]).take(
        np.where(condition, then.number_entries(), then.constant.size + otherwise.number_entries())
    )


class Algebra:
    """The operations that need the model's columns. It collects the `terms` that are not linear."""

    def __init__(self, columns: Columns) -> None:
        self.columns = columns
        self.terms: list[str] = []
        self._most_terms = min(max(columns.n_var // _VARIABLES_A_TERM, 1), _MOST_TERMS)
        self._width = len(columns) + self._most_terms
        self._levels = np.where(columns.is_binary[: columns.n_var], 2, columns.n_options)
        owners = np.where(self._levels[columns.owners] > 0, columns.owners, _MANY_OWNERS)
        self._owners = np.r_[owners, np.full(self._most_terms, _MANY_OWNERS)]

    def make_constant(self, values: Any) -> Affine:
        values = np.asarray(values, float)
        return Affine(sparse.csr_array((values.size, self._width)), values)

    def make_variables(self, weights: Array) -> Affine:
        """The vector of all variables. `weights` are the columns' `values` or `positions`."""
        slopes = self.columns.sum_by_owner(weights)
        slopes.resize((self.columns.n_var, self._width))
        return Affine(slopes, np.zeros(self.columns.n_var))

    def multiply(self, one: Affine, other: Affine, term: Term) -> Affine:
        if not other.slopes.nnz:
            return one.scale(other.constant)
        if not one.slopes.nnz:
            return other.scale(one.constant)
        product = select(one.varies, one.scale(other.constant), other.scale(one.constant))
        return self._mend(product, one.varies & other.varies, np.multiply, [one, other], term)

    def divide(self, one: Affine, other: Affine, term: Term) -> Affine:
        quotient = one.scale(1 / np.where(other.varies, 1, other.constant))
        return self._mend(quotient, other.varies, np.divide, [one, other], term)

    def choose(
        self, truth: Affine, then: Affine, otherwise: Affine, function: Callable[..., Any], term: Term
    ) -> Affine:
        """`function` does the same for numbers."""
        chosen = select(truth.constant > 0, then, otherwise)
        return self._mend(chosen, truth.varies | np.isnan(truth.constant), function, [truth, then, otherwise], term)

    def round(self, value: Affine, function: Callable[..., Any], term: Term) -> Affine:
        """Any rounding leaves a sum of whole numbers as it is."""
        slopes = value.slopes
        is_whole = np.r_[self.columns.whole, np.zeros(self._most_terms, bool)][slopes.indices] & (slopes.data % 1 == 0)
        entries = np.repeat(np.arange(slopes.shape[0]), np.diff(slopes.indptr))
        has_fraction = np.bincount(entries, ~is_whole, slopes.shape[0]).reshape(value.shape) > 0
        return self._mend(value, has_fraction | (value.constant % 1 != 0), function, [value], term)

    def apply(self, function: Callable[..., Any], operands: Sequence[Affine], term: Term) -> Affine:
        """Any function of numbers, entry by entry. It is linear where it depends on one variable with few values."""
        shape = np.broadcast_shapes(*(operand.shape for operand in operands))
        operands = [operand.broadcast(shape) for operand in operands]
        owners = reduce(merge_owners, map(self.find_owners, operands))
        return self.tabulate(function, operands, owners, term)

    def find_owners(self, value: Affine) -> Index:
        """For each entry, the one binary, catalogue or choice that it depends on, if that is all."""
        slopes = value.slopes
        owners = np.full(slopes.shape[0], _NO_OWNER)
        if slopes.nnz:
            varies = value.varies.ravel()
            each = self._owners[slopes.indices]
            least = np.minimum.reduceat(each, slopes.indptr[:-1][varies])
            most = np.maximum.reduceat(each, slopes.indptr[:-1][varies])
            owners[varies] = np.where(least == most, least, _MANY_OWNERS)
        return owners.reshape(value.shape)

    def tabulate(self, function: Callable[..., Any], operands: Sequence[Affine], owners: Index, term: Term) -> Affine:
        """`function` takes the operands' values with one more axis in front. Its results have these `owners`."""
        shape = np.shape(owners)
        owners = np.ravel(owners)
        levels = np.where(owners >= 0, self._levels[np.maximum(owners, 0)], 0)
        n_levels = max(levels.max(initial=0), 1)
        if (owners == _MANY_OWNERS).all() or n_levels * len(owners) > _MOST_TABULATED:
            return self.blame(operands, shape, term)
        table = np.asarray(function(*(self._try_options(each, n_levels) for each in operands)), float)
        table = table.reshape(n_levels, len(owners))
        is_used = np.arange(n_levels)[:, None] < levels
        is_faulty = (owners == _MANY_OWNERS) | (is_used & ~np.isfinite(table)).any(axis=0)

        is_listed = (owners >= 0) & (self.columns.n_options[np.maximum(owners, 0)] > 0)
        constant = np.where(is_listed | is_faulty, 0, table[0])
        table = table - constant
        level, entry = np.nonzero(is_used & ~is_faulty & (table != 0))
        column = np.where(is_listed[entry], self.columns.first_option[owners[entry]] + level, owners[entry])
        slopes = sparse.csr_array((table[level, entry], (entry, column)), shape=(len(owners), self._width))
        value = Affine(slopes, constant.reshape(shape))
        return select(is_faulty.reshape(shape), self.blame(operands, shape, term), value) if is_faulty.any() else value

    def blame(self, operands: Sequence[Affine], shape: tuple[int, ...], term: Term) -> Affine:
        """An array that is not linear: for its operands' terms if they have any, and otherwise for this one."""
        first = len(self.columns)
        faults = np.unique(np.concatenate([each.slopes.indices[each.slopes.indices >= first] for each in operands]))
        if not len(faults):
            if (name := term()) not in self.terms:
                self.terms.append(name)
            if len(self.terms) > self._most_terms:
                raise FarFromLinear
            faults = np.array([first + self.terms.index(name)])
        size = prod(shape)
        entries = np.full(size * len(faults), np.nan), np.tile(faults, size), np.arange(size + 1) * len(faults)
        return Affine(sparse.csr_array(entries, shape=(size, self._width)), np.zeros(shape))

    def conclude(self, functions: Affine) -> Linearity:
        """For the vector of all the model's functions."""
        n_columns = len(self.columns)
        faults = functions.slopes[:, n_columns:]
        if faults.nnz:
            is_near = self.columns.whole.any() or np.mean(np.diff(faults.indptr) == 0) >= LINEAR_SHARE
            return Linearity(obstacles=tuple(self.terms[at] for at in np.unique(faults.indices)) if is_near else ())
        matrix = functions.slopes[:, :n_columns]
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        if not (np.isfinite(matrix.data).all() and np.isfinite(functions.constant).all()):
            return Linearity()
        return Linearity(LinearForm(self.columns, matrix, functions.constant.ravel()))

    def _mend(
        self, value: Affine, is_wrong: Any, function: Callable[..., Any], operands: Sequence[Affine], term: Term
    ) -> Affine:
        """`value`, with `function` of the operands in the entries where it is wrong."""
        is_wrong = np.broadcast_to(is_wrong, value.shape)
        if not is_wrong.any():
            return value
        wrong = np.flatnonzero(is_wrong)
        mended = self.apply(function, [each.broadcast(value.shape).take(wrong) for each in operands], term)
        positions = value.number_entries()
        positions.flat[wrong] = positions.size + np.arange(len(wrong))
        return join([value, mended]).take(positions)

    def _try_options(self, value: Affine, n_levels: int) -> Array:
        """Its values (n_levels, …) with every variable at its first option, at its second, and so on."""
        columns = self.columns
        levels = np.where(columns.is_binary, 1, columns.positions).astype(int)
        used = np.flatnonzero((columns.is_option | columns.is_binary) & (levels < n_levels))
        options = sparse.csr_array((np.ones(len(used)), (used, levels[used])), shape=(self._width, n_levels))
        return (value.slopes @ options).toarray().T.reshape(n_levels, *value.shape) + value.constant


def merge_owners(one: Index, other: Index) -> Index:
    """The owners of what depends on two entries."""
    return np.select([one == _NO_OWNER, (other == _NO_OWNER) | (one == other)], [other, one], _MANY_OWNERS)
