"""A vector of functions as a sparse linear part and groups of like terms.

A group holds all terms of one operation, whichever rows they stand in, and its operands are such vectors again. So the
traced program grows with the kinds of term, and not with their number.
"""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index

# From this share of nonzero entries, a dense product is quicker than adding them one by one.
_DENSE_SHARE = 0.25

_FUNCTIONS = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "sinh", "cosh", "tanh", "ceil", "floor", "abs")
_INVERSES = ("sin", "cos", "tan", "sinh", "cosh", "tanh")


def _compare(relation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda left, right: jnp.where(relation(left, right), 1.0, 0.0)


# Under Pyomo's names, but for the comparisons.
OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(jnp, name) for name in _FUNCTIONS},
    **{f"a{name}": getattr(jnp, f"arc{name}") for name in _INVERSES},
    "prod": jnp.multiply,
    "div": jnp.divide,
    "pow": jnp.power,
    "max": lambda *operands: jnp.stack(operands).max(axis=0),
    "min": lambda *operands: jnp.stack(operands).min(axis=0),
    "Expr_if": lambda truth, then, otherwise: jnp.where(truth != 0, then, otherwise),
    "==": _compare(operator.eq),
    "<": _compare(operator.lt),
    "<=": _compare(operator.le),
}


@dataclass(frozen=True)
class Group:
    """Term i is `weights[i]` times the `function` of each operand's entry i, and is added to row `rows[i]`."""

    function: Callable[..., Any]
    operands: list["Sums"]
    rows: Index
    weights: Array


@dataclass(frozen=True)
class Sums:
    """The vector `matrix @ x + constants`, with the terms of the `groups` added."""

    matrix: sparse.csr_array
    constants: Array
    groups: list[Group]

    def evaluate(self, x: Any) -> Any:
        """At one point, which JAX may be tracing."""
        values: Any = self.constants
        if self.matrix.nnz:
            values = _multiply(self.matrix, x) + values
        for group in self.groups:
            terms = group.weights * group.function(*(operand.evaluate(x) for operand in group.operands))
            is_one_a_row = np.array_equal(group.rows, np.arange(len(values)))
            values = values + terms if is_one_a_row else jnp.asarray(values).at[group.rows].add(terms)
        return values

    def list_used_columns(self) -> Index:
        inner = [operand.list_used_columns() for group in self.groups for operand in group.operands]
        return np.unique(np.concatenate([self.matrix.indices, *inner]))

    def keep_columns(self, columns: Index, width: int) -> "Sums":
        """As a function of these of its `width` variables alone, which must hold all that it uses."""
        matrix = self.matrix.copy()
        matrix.resize((len(self.constants), width))
        groups = [
            Group(each.function, [part.keep_columns(columns, width) for part in each.operands], each.rows, each.weights)
            for each in self.groups
        ]
        return Sums(matrix[:, columns], self.constants, groups)


def _multiply(matrix: sparse.csr_array, x: Any) -> Any:
    counts = np.diff(matrix.indptr)
    if (counts == 1).all():
        return matrix.data * x[matrix.indices]
    if matrix.nnz >= _DENSE_SHARE * np.prod(matrix.shape):
        return jnp.matmul(matrix.toarray(), x)
    rows = np.repeat(np.arange(len(counts)), counts)
    return jnp.zeros(len(counts)).at[rows].add(matrix.data * x[matrix.indices], indices_are_sorted=True)
