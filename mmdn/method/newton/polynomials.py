"""The derivatives that do not change: the gradients of linear functions, and the Hessians of quadratic ones."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary, proxy

import numpy as np

from mmdn.core.arrays import ROUNDING, TINY, Array, Index
from mmdn.evaluation.evaluator import MOST_DENSE_VARIABLES, Evaluator

# The most entries of all the quadratic functions' Hessians together that are kept, which is 32 MB.
_MOST_ENTRIES = 4_000_000


@dataclass(frozen=True)
class Polynomials:
    """What the functions' proved degrees allow, for the constraints' `units`. Each part is evaluated once, if asked."""

    evaluator: Evaluator
    units: Array | None

    @cached_property
    def curved(self) -> Index:
        """The functions that are not linear."""
        return np.flatnonzero(self.evaluator.degrees > 1)

    @cached_property
    def linear_constraints(self) -> bool:
        return bool((self.curved < self.evaluator.n_obj).all())

    @cached_property
    def jacobian(self) -> Array:
        """(c, n), at some point. The rows of linear functions hold everywhere."""
        return self.evaluator.jacobians(self._somewhere(1))[0]

    @cached_property
    def hessians(self) -> Array | None:
        """Those (s, n, n) of the `curved` functions, if all are quadratic and there is room for them."""
        evaluator, count, n = self.evaluator, len(self.curved), self.evaluator.n_var
        if evaluator.degrees.max() > 2 or count * max(n * n, len(evaluator.degrees)) > _MOST_ENTRIES:
            return None
        if not count:
            return np.zeros((0, n, n))
        weights = 1.0 * (self.curved[:, None] == np.arange(len(evaluator.degrees)))
        if n <= MOST_DENSE_VARIABLES:
            return evaluator.weighted_hessians(self._somewhere(count), weights)
        x = self._somewhere(n)
        return np.array([evaluator.hessian_vectors(x, np.tile(each, (n, 1)), np.eye(n)) for each in weights])

    @cached_property
    def convex(self) -> bool:
        """Whether the problem is proved convex: then a point that nothing near it dominates is on the true front."""
        evaluator = self.evaluator
        if evaluator.variables.has_discrete or (self.curved >= evaluator.n_obj + evaluator.n_ineq).any():
            return False
        return self.hessians is not None and all(map(_semidefinite, self.hessians))

    def _somewhere(self, count: int) -> Array:
        return self.evaluator.variables.at(np.full((count, self.evaluator.n_var), 0.5))


_KNOWN: WeakKeyDictionary[Evaluator, Polynomials] = WeakKeyDictionary()


def polynomials(evaluator: Evaluator) -> Polynomials:
    known = _KNOWN.get(evaluator)
    if known is None or not np.array_equal(np.asarray(known.units), np.asarray(evaluator.units)):
        known = _KNOWN[evaluator] = Polynomials(proxy(evaluator), evaluator.units)
    return known


def _semidefinite(hessian: Array) -> bool:
    """Judged at a unit diagonal, so that a variable's scale cannot hide its curvature in the others' rounding."""
    root = np.sqrt(np.maximum(abs(hessian.diagonal()), TINY))
    scaled = hessian / root / root[:, None]
    return bool(abs(scaled).max() < 2 and np.linalg.eigvalsh(scaled)[0] > -ROUNDING * len(root))
