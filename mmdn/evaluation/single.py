"""A large model's functions at one point at a time. Batches, and dense derivatives, would not fit in memory."""

from collections.abc import Callable, Hashable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Exhausted
from mmdn.evaluation.compiled import compile_within
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.meter import Meter
from mmdn.problems.python.derivatives import Function
from mmdn.problems.python.tracing import Trace
from mmdn.problems.sparsity.colouring import seed_hessian, seed_jacobian
from mmdn.problems.sparsity.cuts import cut_sums
from mmdn.problems.sparsity.patterns import Patterns

# From the functions' values, further arrays, and NumPy or JAX: a merit, and its derivatives by those values.
Merit = Callable[..., tuple[Any, Any]]


class SingleFunctions:
    """The c functions in the user's units, with all objectives minimised. Any value may be NaN or infinite.

    They come from the model's trace if it has one. Every call is counted, and raises `Exhausted` past the budget.
    """

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._meter = evaluator.meter
        self._trace = evaluator.meter.model.structure.trace
        self._signs = evaluator.meter.model.description.signs
        self._has_begun = False

    def evaluate(self, x: Array) -> Array:
        """The first call is never refused, so that every run has a design to show."""
        budget = self._meter.budget
        is_first = not self._has_begun
        self._has_begun = True
        if not is_first:
            budget.require(1)
        if self._trace is None:
            values, done = self._meter.evaluate(x[None])
            if not done[0]:
                raise budget.exhausted()
            return values[0]
        try:
            compiled = compile_within(budget, self._trace, "point", lambda function: [function], [x.shape])
            values = np.asarray(compiled(x))
        except Exhausted:
            if not is_first:
                raise
            values = self._trace.evaluate_uncompiled(x[None])[0]
        budget.spent += 1
        return values * self._signs

    def differentiate(self, x: Array, merit: Merit, *arrays: Array) -> tuple[float, Array, Array]:
        """The merit at x, its gradient (n,), and the values (c,). It costs about as much as one row of a Jacobian."""
        inside = self._evaluator.variables.interior(x)
        if self._trace is None:
            values = self.evaluate(x)
            value, weights = merit(values, *arrays, np)
            if not np.isfinite(value):
                return np.inf, np.zeros(len(x)), values
            evaluator = self._evaluator
            units = np.r_[np.ones(evaluator.n_obj), evaluator.scaling.units]
            return float(value), (weights * units) @ evaluator.jacobians(x[None])[0], values

        def list_ways(function: Function) -> list[Function]:
            def in_reverse(x: jax.Array, signs: jax.Array, *arrays: jax.Array) -> jax.Array:
                values, pull_back = jax.vjp(lambda at: function(at) * signs, x)
                value, weights = merit(values, *arrays, jnp)
                return jnp.concatenate([value[None], pull_back(weights)[0], values])

            def forwards(x: jax.Array, signs: jax.Array, *arrays: jax.Array) -> jax.Array:
                values = function(x) * signs
                value, weights = merit(values, *arrays, jnp)
                return jnp.concatenate([value[None], (weights * signs) @ jax.jacfwd(function)(x), values])

            return [in_reverse, forwards]

        self._meter.budget.require(1)
        name = ("merit", merit.__qualname__, self._evaluator.sizes)
        answer = _run(self._meter, "jacobian", self._trace, name, list_ways, inside, self._signs, *arrays)
        self._meter.budget.spent += 1
        return float(answer[0]), answer[1 : 1 + len(x)], answer[1 + len(x) :]


class SparseDerivatives:
    """The entries of a trace's `patterns`, in their order. The cut sums have the last rows and columns."""

    def __init__(self, meter: Meter, trace: Trace, patterns: Patterns) -> None:
        self.patterns = patterns
        self.n_cuts = patterns.jacobian.shape[1] - meter.model.description.n_var
        self._meter = meter
        self._trace = cut_sums(trace, patterns)
        self._signs = np.r_[meter.model.description.signs, np.ones(self.n_cuts)]
        self._entry_signs = np.repeat(self._signs, np.diff(patterns.jacobian.indptr))
        first = seed_jacobian(patterns.jacobian)
        second = seed_hessian(patterns.hessian)
        self._jacobian_seeds = jax.device_put((first.forward, first.reverse))
        self._jacobian_places = first.places
        self._hessian_seeds = jax.device_put(second.forward)
        self._hessian_places = second.places

    def compute_jacobian(self, x: Array) -> Array:
        arrays = self._extend(x), *self._jacobian_seeds
        products = _run(self._meter, "jacobian", self._trace, "seeded jacobian", _multiply_jacobian, *arrays)
        return products[self._jacobian_places] * self._entry_signs

    def compute_hessian(self, x: Array, weights: Array) -> Array:
        """Of the rows' sum with these `weights` (c + K,)."""
        if not len(self._hessian_places):
            return np.zeros(0)
        arrays = self._extend(x), weights * self._signs, self._hessian_seeds
        products = _run(self._meter, "hessian", self._trace, "seeded hessian", _multiply_hessian, *arrays)
        return products[self._hessian_places]

    def _extend(self, x: Array) -> Array:
        return np.concatenate([self._meter.model.variables.interior(x), np.zeros(self.n_cuts)])


def _run(meter: Meter, kind: str, trace: Trace, name: Hashable, ways: Callable[..., Any], *arrays: Any) -> Array:
    meter.budget.require(0)
    compiled = compile_within(meter.budget, trace, name, ways, [array.shape for array in arrays])
    meter.derivatives.counts[kind] += 1
    return np.asarray(compiled(*arrays))


def _multiply_jacobian(function: Function) -> list[Function]:
    def multiply(x: jax.Array, forward: jax.Array, reverse: jax.Array) -> jax.Array:
        products = [jnp.zeros(0)]
        if len(forward):
            products.append(jax.vmap(lambda seed: jax.jvp(function, (x,), (seed,))[1])(forward))
        if len(reverse):
            products.append(jax.vmap(jax.vjp(function, x)[1])(reverse)[0])
        return jnp.concatenate([product.ravel() for product in products])

    return [multiply]


def _multiply_hessian(function: Function) -> list[Function]:
    def multiply(x: jax.Array, weights: jax.Array, seeds: jax.Array) -> jax.Array:
        gradient = jax.grad(lambda at: weights @ function(at))
        return jax.vmap(lambda seed: jax.jvp(gradient, (x,), (seed,))[1])(seeds).ravel()

    return [multiply]
