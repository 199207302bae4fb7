"""What an evaluator needs of a problem's functions, however they are computed.

There are c = k + q + p of them: objectives (all minimised), inequalities and equalities. They are taken at the rows of
x (m, n), and any entry may be NaN or infinite.
"""

from typing import Protocol

from mmdn.core.arrays import Array, Mask
from mmdn.problems.variables import Variables


class Values(Protocol):
    def values(self, x: Array) -> tuple[Array, Mask]:
        """(m, c), and which rows were evaluated: those that the budget allowed, to which each call is charged."""


class Derivatives(Protocol):
    def jacobians(self, x: Array, variables: Variables) -> Array:
        """(m, c, n)."""

    def hessians(self, x: Array, variables: Variables) -> Array:
        """(m, c, n, n)."""

    def weighted_hessians(self, x: Array, variables: Variables, weights: Array) -> Array:
        """(m, n, n), of the functions' sum with each point's own `weights` (m, c)."""

    def hessian_vectors(self, x: Array, variables: Variables, weights: Array, directions: Array) -> Array:
        """(m, n): the weighted Hessians times `directions` (m, n)."""
