"""What an evaluator needs of a problem's functions, however they are computed."""

from typing import Protocol

from mmdn.core.arrays import Array


class Functions(Protocol):
    """The c = k + q + p objectives (all minimised), inequalities and equalities, at the rows of x (m, n).

    Any entry may be NaN or infinite.
    """

    compile_seconds: float

    def values(self, x: Array) -> Array:
        """(m, c)."""

    def jacobians(self, x: Array) -> Array:
        """(m, c, n)."""

    def hessians(self, x: Array) -> Array:
        """(m, c, n, n)."""

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """(m, n, n), of the functions' sum with each point's own `weights` (m, c)."""

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """(m, n): the weighted Hessians times `directions` (m, n)."""
