"""Batched values and derivatives of a problem, with every evaluation counted."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from mmdn.arrays import Array, Index
from mmdn.cores import cores
from mmdn.errors import InputError
from mmdn.points import Points
from mmdn.problems import derivatives
from mmdn.problems.derivatives import Function
from mmdn.problems.problem import Problem
from mmdn.result import HESSIAN_WEIGHT, JACOBIAN_WEIGHT, Evaluations

# Each batch size costs a compilation, so batches other than a whole population go in chunks of one size.
CHUNK = 20

# With more variables than this, Hessian-vector products take the place of Hessians.
MOST_DENSE_VARIABLES = 64

# Values this large count as infinite, since their squares and cubes would be.
_INFINITE = 1e100

_WORTH_A_THREAD = 1e-3  # seconds a chunk
_MOST_THREADS = 4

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
        # A simulation is costly enough to share between two cores. That is not decided by timing or by the number of
        # cores, because the size of a chunk may change the last bit of a value.
        self._population_chunk = -(-population // 2) if problem._loops else population
        self._chunk_seconds: dict[tuple[str, int, int], float] = {}
        self._counts = dict.fromkeys(("f", "jacobian", "hessian", "hessian_vector"), 0)

    @property
    def evaluations(self) -> Evaluations:
        n = self._counts
        cost = n["f"] + JACOBIAN_WEIGHT * (n["jacobian"] + n["hessian_vector"]) + HESSIAN_WEIGHT * n["hessian"]
        return Evaluations(**n, equivalent=cost)

    def values(self, x: Array) -> Points:
        """Evaluate the rows of x (m, n), and show them to the listener."""
        x = np.array(x, dtype=float)
        stacked = self._run("f", lambda f: [f], self._population_chunk if len(x) == self._population else CHUNK, x)
        if not abs(stacked).max() < _INFINITE:
            undefined = ~(abs(stacked) < _INFINITE).all(axis=1)
            stacked[undefined] = np.inf
            self.n_undefined += int(undefined.sum())
        k, q = self.n_obj, self.n_ineq
        points = Points(x, stacked[:, :k], stacked[:, k : k + q], stacked[:, k + q :])
        if self.listener:
            self.listener(points)
        return points

    def jacobians(self, x: Array) -> Array:
        """First derivatives (m, c, n). Like the other derivatives, they may hold NaN or inf."""
        outputs = self.n_obj + self.n_ineq + self.n_eq
        return self._run("jacobian", lambda f: derivatives.jacobians(f, self.n_var, outputs), CHUNK, self._inside(x))

    def hessians(self, x: Array) -> Array:
        """Second derivatives (m, c, n, n)."""
        return self._run("hessian", derivatives.hessians, CHUNK, self._inside(x))

    def weighted_hessians(self, x: Array, weights: Array) -> Array:
        """The Hessian (m, n, n) of the functions' sum, with each point's own `weights` (m, c)."""
        return self._run("hessian", derivatives.weighted_hessians, CHUNK, self._inside(x), weights)

    def hessian_vectors(self, x: Array, weights: Array, directions: Array) -> Array:
        """The weighted Hessians times `directions` (m, n), without forming them."""
        return self._run("hessian_vector", derivatives.hessian_vectors, CHUNK, self._inside(x), weights, directions)

    def _inside(self, x: Array) -> Array:
        """Slopes on a bound may be infinite. The margin is tiny, because x^0.1 is still 0.06 at x = 1e-12."""
        width = self.upper - self.lower
        lower, upper = (np.minimum(1e-14 * abs(bound) + 1e-90 * width, width / 2) for bound in (self.lower, self.upper))
        return np.clip(x, self.lower + lower, self.upper - upper)

    def _run(self, kind: str, ways: Callable[[Function], list[Function]], size: int, *arrays: Array) -> Array:
        """Map the first of `ways` that works over the rows, in chunks of `size`. Copies of the last row fill up."""
        count = len(arrays[0])
        if arrays[0].shape != (count, self.n_var) or not count:
            raise InputError(f"Expected points of shape (m, {self.n_var}), m ≥ 1, but got {arrays[0].shape}.")
        key = (kind, size, len(arrays))
        if key not in self._compiled:
            began = perf_counter()
            shapes = [jax.ShapeDtypeStruct((size, array.shape[1]), np.float64) for array in arrays]
            self._compiled[key] = _compile(ways(self._function), shapes)
            self.compile_seconds += perf_counter() - began
        compiled = self._compiled[key]
        self._counts[kind] += count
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
