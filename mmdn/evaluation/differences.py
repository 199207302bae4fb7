"""Numerical derivatives: Jacobians by one-sided differences within the bounds, and Hessians from those."""

from collections.abc import Callable

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.memory import Memory
from mmdn.evaluation.secants import Secants
from mmdn.evaluation.smoothness import STEPS, Smoothness, probe
from mmdn.problems.variables import Variables

# The probe chooses among this many of the first points, and as many of the latest.
_PROBED_AMONG = 50
# A step spans at least this share of its variable's value, so that rounding leaves it four digits.
_LEAST_STEP = 1e-12
# The stepped points that are formed at once hold at most this many numbers.
_MOST_ENTRIES = 2**22


class Differences:
    """The `Derivatives` of any values. A Jacobian costs one call for each free variable, and is paid for once."""

    def __init__(
        self,
        memory: Memory,
        budget: Budget,
        n_var: int,
        n_obj: int,
        n_functions: int,
        show: Callable[[Array, Array], object],
    ) -> None:
        self._show = show
        self.probed: Smoothness | None = None
        self._memory, self._budget = memory, budget
        self._n_obj, self._n_functions = n_obj, n_functions
        self._secants = Secants(n_var, n_functions)

    def smoothness(self, variables: Variables) -> Smoothness | None:
        """What a probe near known points found. None while no point is known at which the functions are defined."""
        if self.probed is None and variables.width.any():
            x, values = self._memory.ends(_PROBED_AMONG)
            if (defined := np.isfinite(values).all(axis=1)).any():
                self.probed = probe(self._call, x[defined], values[defined], variables, self._n_obj)
        return self.probed

    def jacobians(self, x: Array, variables: Variables) -> Array:
        found = {point.tobytes(): self._secants.known(point) for point in x}
        if new := {point.tobytes(): point for point in x if found[point.tobytes()] is None}:
            points = np.array(list(new.values()))
            self._budget.require(len(points) * int(np.count_nonzero(variables.width)))
            groups = np.array_split(points, min(-(-points.size * x.shape[1] // _MOST_ENTRIES), len(points)))
            jacobians = np.concatenate([self._differenced(group, variables) for group in groups])
            self._secants.add(points, jacobians)
            found.update(zip(new, jacobians, strict=True))
        return np.array([found[point.tobytes()] for point in x])

    def hessians(self, x: Array, variables: Variables) -> Array:
        each = [np.tile(weights, (len(x), 1)) for weights in np.eye(self._n_functions)]
        return np.stack([self.weighted_hessians(x, variables, weights) for weights in each], axis=1)

    def weighted_hessians(self, x: Array, variables: Variables, weights: Array) -> Array:
        return self._times(x, variables, weights, np.eye(x.shape[1])[None])

    def hessian_vectors(self, x: Array, variables: Variables, weights: Array, directions: Array) -> Array:
        return self._times(x, variables, weights, directions[:, :, None])[:, :, 0]

    def _times(self, x: Array, variables: Variables, weights: Array, vectors: Array) -> Array:
        jacobians = self.jacobians(x, variables)
        return self._secants.times(x, jacobians, weights, vectors, variables.unit, self._step(variables))

    def _step(self, variables: Variables) -> float:
        return smoothness.step if (smoothness := self.smoothness(variables)) else STEPS[0]

    def _differenced(self, x: Array, variables: Variables) -> Array:
        """Each variable steps up unless its bound is in the way, and the other way where that call fails."""
        values, done = self._memory.values(x)
        if not done.all():
            raise self._budget.exhausted()
        length = np.maximum(self._step(variables) * variables.width, _LEAST_STEP * abs(x))
        steps = np.where(variables.upper - x >= np.minimum(length, x - variables.lower), length, -length)
        jacobians = np.zeros((*x.shape, self._n_functions))
        defined = np.asarray(np.isfinite(values).all(axis=1))
        jacobians[~defined] = np.nan
        missing = defined[:, None] & (variables.width > 0)
        for targets in (variables.clip(x + steps), variables.clip(x - steps)):
            rows, columns = np.nonzero(missing & (targets != x))
            if len(rows):
                stepped = x[rows]
                stepped[np.arange(len(rows)), columns] = targets[rows, columns]
                slopes = (self._call(stepped) - values[rows]) / (targets - x)[rows, columns, None]
                jacobians[rows, columns], missing[rows, columns] = slopes, ~np.isfinite(slopes).all(axis=1)
        return jacobians.mT

    def _call(self, x: Array) -> Array:
        """Values that nothing will ask for again."""
        self._budget.require(len(x))
        values, done = self._memory.source.values(x)
        if done.any():
            self._show(x[done], values[done])
        if not done.all():
            raise self._budget.exhausted()
        return values
