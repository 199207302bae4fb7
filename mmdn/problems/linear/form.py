"""A linear model as a matrix.

It acts on columns z (N,). The first n are the variables' values. A catalogue or a choice leaves its own at 0, and has
one more column for each option, of which exactly one is 1. So anything that depends on that variable alone is linear.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.errors import InputError
from mmdn.problems.description import Description

# HiGHS needs some 400 bytes for each of these, and two copies of it run at once.
MOST_NONZEROS = 5_000_000


@dataclass(frozen=True)
class Columns:
    """`owners` (N,) has each column's variable. A variable's `n_options` (n,) columns begin at its `first_option`.

    `values` (N,) is what a column adds to its owner's value: 1, or an option's size, or a label's position.
    """

    lower: Array
    upper: Array
    whole: Mask
    owners: Index
    values: Array
    first_option: Index
    n_options: Index

    @classmethod
    def of(cls, problem: Description) -> "Columns":
        kinds = problem.variable_kinds
        listed = {index: kind for index, kind in enumerate(kinds) if kind.values or kind.labels}
        options = [kind.values or range(len(kind.labels or ())) for kind in listed.values()]
        n_options = np.zeros(problem.n_var, np.intp)
        n_options[list(listed)] = [len(each) for each in options]
        is_plain = n_options == 0
        n_more = n_options.sum()
        lower, upper = np.array(problem.bounds, dtype=float).T
        return cls(
            lower=np.r_[np.where(is_plain, np.nan_to_num(lower, nan=-np.inf), 0), np.zeros(n_more)],
            upper=np.r_[np.where(is_plain, np.nan_to_num(upper, nan=np.inf), 0), np.ones(n_more)],
            whole=np.r_[[kind.discrete for kind in kinds], np.ones(n_more, bool)],
            owners=np.r_[np.arange(problem.n_var), np.repeat(np.arange(problem.n_var), n_options)],
            values=np.concatenate([1.0 * is_plain, *options]),
            first_option=problem.n_var + np.cumsum(n_options) - n_options,
            n_options=n_options,
        )

    def __len__(self) -> int:
        return len(self.owners)

    @property
    def n_var(self) -> int:
        return len(self.n_options)

    @cached_property
    def is_option(self) -> Mask:
        return np.arange(len(self)) >= self.n_var

    @cached_property
    def is_binary(self) -> Mask:
        return self.whole & (self.lower == 0) & (self.upper == 1) & ~self.is_option

    @cached_property
    def positions(self) -> Array:
        """As `values`, but with a catalogue's positions in place of its sizes."""
        return np.where(self.is_option, np.arange(len(self)) - self.first_option[self.owners], self.values)

    def sum_by_owner(self, weights: Array) -> sparse.csr_array:
        """The matrix (n, N) that gives each variable's sum of its columns times their `weights`."""
        used = np.flatnonzero(weights)
        return sparse.csr_array((weights[used], (self.owners[used], used)), shape=(self.n_var, len(self)))

    def decode(self, z: Array) -> Array:
        """Rows of the user's values."""
        return (self.sum_by_owner(self.values) @ z.T).T + 0.0

    def encode(self, x: Array) -> Array:
        """The columns for rows of legal values."""
        own = x[:, self.owners]
        return np.where(self.is_option, own == self.values, own * self.values)


@dataclass(frozen=True)
class LinearForm:
    """The objectives, inequalities and equalities are `matrix @ z + constants`, in the user's units and signs."""

    columns: Columns
    matrix: sparse.csr_array
    constants: Array

    def evaluate(self, z: Array) -> Array:
        return (self.matrix @ z.T).T + self.constants


@dataclass(frozen=True)
class Linearity:
    """The model's `form` if it is linear. If it nearly is, `obstacles` names the terms that stand in the way."""

    form: LinearForm | None = None
    obstacles: tuple[str, ...] = ()

    @property
    def nonzeros(self) -> int | None:
        return int(self.form.matrix.nnz) if self.form else None


def check_nonzeros(count: int) -> None:
    if count > MOST_NONZEROS:
        raise InputError(
            f"The linear model needs {count:,} nonzero coefficients, and the limit is {MOST_NONZEROS:,}. A sum that "
            "stands in every row of a constraint counts in each: make it a variable of its own, with an equality."
        )
