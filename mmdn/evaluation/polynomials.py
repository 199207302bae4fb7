"""The derivatives that do not change: the gradients of linear functions, and the Hessians of quadratic ones."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from mmdn.core.arrays import ROUNDING, TINY, Array, Index
from mmdn.problems.variables import Variables

# With more variables than this, Hessian-vector products take the place of Hessians.
MOST_DENSE_VARIABLES = 64

# The most entries of all the quadratic functions' Hessians together that are kept, which is 32 MB.
_MOST_ENTRIES = 4_000_000


class Differentiable(Protocol):
    """The part of an `Evaluator` that is needed here."""

    @property
    def variables(self) -> Variables: ...

    @property
    def sizes(self) -> tuple[int, int, int]: ...

    def jacobians(self, x: Array) -> Array: ...

    def weighted_hessians(self, x: Array, weights: Array) -> Array: ...

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array: ...


@dataclass(frozen=True)
class Polynomials:
    """What the proved `degrees` (c,) of the `functions` allow. Each part is evaluated once, if it is asked for."""

    functions: Differentiable
    degrees: Array

    @cached_property
    def curved(self) -> Index:
        """The functions that are not linear."""
        return np.flatnonzero(self.degrees > 1)

    @cached_property
    def linear_constraints(self) -> bool:
        n_obj = self.functions.sizes[0]
        return bool((self.curved < n_obj).all())

    @cached_property
    def jacobian(self) -> Array:
        """(c, n), at some point. The rows of linear functions hold everywhere."""
        return self.functions.jacobians(self._repeat_centre(1))[0]

    @cached_property
    def hessians(self) -> Array | None:
        """Those (s, n, n) of the `curved` functions, if all are quadratic and there is room for them."""
        count = len(self.curved)
        n = len(self.functions.variables.lower)
        if self.degrees.max() > 2 or count * max(n * n, len(self.degrees)) > _MOST_ENTRIES:
            return None
        if not count:
            return np.zeros((0, n, n))
        one_each = 1.0 * (self.curved[:, None] == np.arange(len(self.degrees)))
        if n <= MOST_DENSE_VARIABLES:
            return self.functions.weighted_hessians(self._repeat_centre(count), one_each)
        x = self._repeat_centre(n)
        axes = np.eye(n)
        return np.array([self.functions.hessian_vectors(x, np.tile(weights, (n, 1)), axes) for weights in one_each])

    @cached_property
    def convex(self) -> bool:
        """Whether the problem is proved convex: then a point that nothing near it dominates is on the true front."""
        n_obj, n_ineq, _ = self.functions.sizes
        has_curved_equality = (self.curved >= n_obj + n_ineq).any()
        if self.functions.variables.has_discrete or has_curved_equality or self.hessians is None:
            return False
        return all(_is_semidefinite(hessian) for hessian in self.hessians)

    def _repeat_centre(self, count: int) -> Array:
        variables = self.functions.variables
        return variables.at(np.full((count, len(variables.lower)), 0.5))


def _is_semidefinite(hessian: Array) -> bool:
    """Judged at a unit diagonal, so that a variable's scale cannot hide its curvature in the others' rounding."""
    root = np.sqrt(np.maximum(abs(hessian.diagonal()), TINY))
    scaled = hessian / root / root[:, None]
    return bool(abs(scaled).max() < 2 and np.linalg.eigvalsh(scaled)[0] > -ROUNDING * len(root))
