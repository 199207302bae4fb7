"""What a run needs of a model's functions, however they are computed.

There are c = k + q + p of them: objectives (all minimised), inequalities and equalities, in the user's units. They are
taken at the rows of x (m, n), and any entry may be NaN or infinite.
"""

from collections import Counter
from collections.abc import Callable
from typing import NamedTuple, Protocol

from mmdn.core.arrays import Array, Mask
from mmdn.problems.variables import Variables


class Context(NamedTuple):
    """The box and window in which derivatives are taken. `record` gets any points evaluated for them, with values."""

    variables: Variables
    record: Callable[[Array, Array], object] = lambda x, values: None


class Values(Protocol):
    def values(self, x: Array) -> tuple[Array, Mask]:
        """(m, c), and which rows were evaluated: those that the budget allowed, to which each call is charged."""


class Derivatives(Protocol):
    """Dense derivatives. `counts` has, for each kind, the number of points at which it ran exactly."""

    counts: Counter[str]

    def jacobians(self, x: Array, context: Context) -> Array:
        """(m, c, n)."""

    def hessians(self, x: Array, context: Context) -> Array:
        """(m, c, n, n)."""

    def weighted_hessians(self, x: Array, context: Context, weights: Array) -> Array:
        """(m, n, n), of the functions' sum with each point's own `weights` (m, c)."""

    def hessian_vectors(self, x: Array, context: Context, weights: Array, directions: Array) -> Array:
        """(m, n): the weighted Hessians times `directions` (m, n)."""
