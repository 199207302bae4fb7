"""Values and exact derivatives of functions that JAX can trace, compiled for batches."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.cores import cores
from mmdn.evaluation import derivatives
from mmdn.evaluation.derivatives import Function
from mmdn.problems.problem import Problem

# Each batch size costs a compilation, so batches other than a whole population go in chunks of one size.
CHUNK = 20

_WORTH_A_THREAD = 1e-3  # seconds a chunk
_MOST_THREADS = 4

_COMPILED: WeakKeyDictionary[Problem, dict[tuple[str, int, int], Any]] = WeakKeyDictionary()


class Compiled:
    """The `Functions` of a problem, by JAX. The compiled code lives as long as the problem does."""

    def __init__(self, problem: Problem, population: int) -> None:
        described = problem.description
        self.compile_seconds = 0.0
        self._sizes = described.n_var, described.n_obj + len(described.inequalities) + len(described.equalities)
        self._function = problem._stacked
        self._compiled = _COMPILED.setdefault(problem, {})
        self._population = population
        # A simulation is costly enough to share between two cores. That is not decided by timing or by the number of
        # cores, because the size of a chunk may change the last bit of a value.
        self._population_chunk = -(-population // 2) if problem._loops else population
        self._chunk_seconds: dict[tuple[str, int, int], float] = {}

    def values(self, x: Array) -> Array:
        return self._run("f", lambda f: [f], self._population_chunk if len(x) == self._population else CHUNK, x)

    def jacobians(self, x: Array) -> Array:
        return self._run("jacobian", lambda f: derivatives.jacobians(f, *self._sizes), CHUNK, x)

    def hessians(self, x: Array) -> Array:
        return self._run("hessian", derivatives.hessians, CHUNK, x)

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        return self._run("hessian", derivatives.weighted_hessians, CHUNK, x, weights)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        return self._run("hessian_vector", derivatives.hessian_vectors, CHUNK, x, weights, directions)

    def _run(self, kind: str, ways: Callable[[Function], list[Function]], size: int, *arrays: Array) -> Array:
        """Map the first of `ways` that works over the rows, in chunks of `size`. Copies of the last row fill up."""
        count = len(arrays[0])
        key = (kind, size, len(arrays))
        if key not in self._compiled:
            began = perf_counter()
            shapes = [jax.ShapeDtypeStruct((size, array.shape[1]), np.float64) for array in arrays]
            self._compiled[key] = _compile(ways(self._function), shapes)
            self.compile_seconds += perf_counter() - began
        compiled = self._compiled[key]
        if count == size:
            return np.array(compiled(*arrays))
        chunks = np.minimum(np.arange(-(-count // size) * size), count - 1).reshape(-1, size)

        def run(chunk: Index) -> Array:
            return np.asarray(compiled(*(array[chunk] for array in arrays)))

        if len(chunks) == 1 or self._chunk_seconds.get(key, 0) < _WORTH_A_THREAD:
            began = perf_counter()
            parts = [run(chunk) for chunk in chunks]
            self._chunk_seconds[key] = (perf_counter() - began) / len(chunks)
        else:
            parts = list(_threads().map(run, chunks))
        return np.concatenate(parts)[:count]


@cache
def _threads() -> ThreadPoolExecutor:
    """Compiled calls release the GIL, and waiting threads do not spin, so these do not fight with other jobs."""
    return ThreadPoolExecutor(min(cores(), _MOST_THREADS))


def _compile(ways: list[Function], shapes: list[jax.ShapeDtypeStruct]) -> Any:
    try:
        lowered = jax.jit(jax.vmap(ways[0])).lower(*shapes)
    except (TypeError, ValueError, NotImplementedError) as unsupported:
        if len(ways) == 1:
            raise
        try:
            return _compile(ways[1:], shapes)
        except (TypeError, ValueError, NotImplementedError):
            raise unsupported from None
    try:
        # XLA's older code generator compiles these small programs in about 60% of the time.
        return lowered.compile(compiler_options={"xla_cpu_use_fusion_emitters": False})
    except jax.errors.JaxRuntimeError:  # a version without the option
        return lowered.compile()
