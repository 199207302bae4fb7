"""Batched values and derivatives of a problem, with every evaluation counted."""

from collections.abc import Callable
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from mmdn.arrays import Array
from mmdn.errors import InputError
from mmdn.points import Points
from mmdn.problems.problem import Problem
from mmdn.result import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations

# Each batch size costs a compilation, so batches other than a whole population go in chunks of one size.
CHUNK = 20

# Derivatives are taken this far inside the box, as a share of its width: slopes on a bound may be infinite.
INSET = 1e-12

_COMPILED: WeakKeyDictionary[Problem, dict[tuple[str, int, int], Any]] = WeakKeyDictionary()


class Evaluator:
    """One run's access to a problem. Points are in the user's units; every objective is minimised.

    Derivatives cover c = k + q + p functions: objectives, inequalities, equalities.
    """

    def __init__(self, problem: Problem, population: int) -> None:
        described = problem.description
        self.lower, self.upper = np.array(described.bounds).T.copy()
        self.n_var, self.n_obj = described.n_var, described.n_obj
        self.n_ineq, self.n_eq = len(described.inequalities), len(described.equalities)
        self.n_undefined = 0
        self.compile_seconds = 0.0
        self.listener: Callable[[Points], None] | None = None
        self._function = problem._stacked
        self._compiled = _COMPILED.setdefault(problem, {})
        self._population = population
        self._counts = dict.fromkeys(("f", "jacobian", "hessian", "hessian_vector"), 0)

    @property
    def evaluations(self) -> Evaluations:
        n = self._counts
        cost = n["f"] + JACOBIAN_WEIGHT * (n["jacobian"] + n["hessian_vector"]) + HESSIAN_WEIGHT * n["hessian"]
        return Evaluations(**n, equivalent=cost)

    def values(self, x: Array) -> Points:
        """Evaluate the rows of x (m, n), and show them to the listener."""
        x = np.array(x, dtype=float)
        stacked = self._run("f", self._function, self._population if len(x) == self._population else CHUNK, x)
        if not np.isfinite(stacked).all():
            undefined = ~np.isfinite(stacked).all(axis=1)
            stacked[undefined] = np.inf
            self.n_undefined += int(undefined.sum())
        k, q = self.n_obj, self.n_ineq
        points = Points(x, stacked[:, :k], stacked[:, k : k + q], stacked[:, k + q :])
        if self.listener:
            self.listener(points)
        return points

    def jacobians(self, x: Array) -> Array:
        """First derivatives (m, c, n). They may hold NaN or inf."""
        return self._run("jacobian", self._jacobian, CHUNK, self._inside(x))

    def hessians(self, x: Array) -> Array:
        """Second derivatives (m, c, n, n). They may hold NaN or inf."""
        return self._run("hessian", jax.jacfwd(self._jacobian), CHUNK, self._inside(x))

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """The Hessian (m, n, n) of the functions' sum, with each point's own `weights` (m, c)."""
        return self._run("hessian", jax.jacfwd(self._weighted_gradient), CHUNK, self._inside(x), weights)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """The weighted Hessians times `directions` (m, n), without forming them."""

        def product(point: jax.Array, weight: jax.Array, direction: jax.Array) -> jax.Array:
            return jax.jvp(lambda at: self._weighted_gradient(at, weight), (point,), (direction,))[1]

        return self._run("hessian_vector", product, CHUNK, self._inside(x), weights, directions)

    def _weighted_gradient(self, x: jax.Array, weights: jax.Array) -> jax.Array:
        try:
            return jax.grad(lambda at: weights @ self._function(at))(x)
        except ValueError:  # a while loop has no reverse mode
            return weights @ jax.jacfwd(self._function)(x)

    def _jacobian(self, x: jax.Array) -> jax.Array:
        # Forward mode also goes through while loops, and keeps one function's NaN out of the others' rows.
        if self.n_var > 4 * (self.n_obj + self.n_ineq + self.n_eq):
            try:
                return jax.jacrev(self._function)(x)
            except ValueError:
                pass
        return jax.jacfwd(self._function)(x)

    def _inside(self, x: Array) -> Array:
        margin = INSET * (self.upper - self.lower)
        return np.clip(x, self.lower + margin, self.upper - margin)

    def _run(self, kind: str, function: Callable[..., jax.Array], size: int, *arrays: Array) -> Array:
        """Map `function` over the rows in chunks of `size`. The last chunk is padded with copies of its rows."""
        count = len(arrays[0])
        if arrays[0].shape != (count, self.n_var) or not count:
            raise InputError(f"Expected points of shape (m, {self.n_var}), m ≥ 1, but got {arrays[0].shape}.")
        key = (kind, size, len(arrays))
        if key not in self._compiled:
            began = perf_counter()
            shapes = [jax.ShapeDtypeStruct((size, array.shape[1]), np.float64) for array in arrays]
            self._compiled[key] = jax.jit(jax.vmap(function)).lower(*shapes).compile()
            self.compile_seconds += perf_counter() - began
        compiled = self._compiled[key]
        self._counts[kind] += count
        if count == size:
            return np.array(compiled(*arrays))
        rows = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)
        return np.concatenate([compiled(*(array[chunk] for array in arrays)) for chunk in rows])[:count]
