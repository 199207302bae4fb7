"""Values and exact derivatives of functions that JAX can trace, compiled for batches."""

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from time import perf_counter

import jax
import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.cores import count_cores
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.functions import Context
from mmdn.problems.description import Description
from mmdn.problems.python import derivatives
from mmdn.problems.python.compiler import Ways
from mmdn.problems.python.derivatives import Function
from mmdn.problems.python.tracing import Trace
from mmdn.problems.python.waiting import StillCompiling

# Each batch size costs a compilation, so batches other than a whole population go in chunks of one size, the last one
# padded. Smaller chunks waste fewer points but more time. Line searches ask for many small batches of values.
VALUE_CHUNK = 5
# Batches of derivatives are larger, and so are their chunks.
DERIVATIVE_CHUNK = 10

# Chunks that take this many seconds each are worth handing to threads.
_WORTH_A_THREAD = 1e-3
# The most threads that run chunks at once, however many cores there are.
_MOST_THREADS = 4


class Compiled:
    """The `Values` and `Derivatives` of a trace. `population` is the usual number of points in a batch."""

    def __init__(self, trace: Trace, description: Description, population: int, budget: Budget) -> None:
        self.counts: Counter[str] = Counter()
        self._n_var = description.n_var
        self._n_functions = description.n_functions
        self._trace = trace
        self._signs = description.signs
        self._budget = budget
        self._programs: dict[tuple[str, int, int], Callable[..., jax.Array]] = {}
        self._population = population
        # A simulation is costly enough to share between two cores. That is not decided by timing or by the number of
        # cores, because the size of a chunk may change the last bit of a value.
        self._population_chunk = population // 2 if trace.loops and population % 2 == 0 else population
        # Among discrete points repeats are left out, so few batches are whole, and small chunks would take the time.
        self._pads_freely = description.has_discrete and budget.max_evaluations is None and not trace.loops
        self._chunk_seconds: dict[tuple[str, int, int], float] = {}
        self._has_begun = False

    def values(self, x: Array) -> tuple[Array, Mask]:
        """If time runs out before the first batch has its code, it does without, so that the run has some points."""
        is_first = not self._has_begun
        self._has_begun = True
        try:
            return self._run_values(x)
        except Exhausted:
            if not is_first:
                raise
        return self._run_within_budget(lambda rows: self._trace.evaluate_uncompiled(rows) * self._signs, x)

    def _run_values(self, x: Array) -> tuple[Array, Mask]:
        is_population = self._population in (len(x), _round_up(len(x), VALUE_CHUNK))
        is_worth_padding = self._pads_freely and len(x) > self._population / 2
        size = self._population_chunk if is_population or is_worth_padding else VALUE_CHUNK
        cost = _round_up(len(x), size)
        if cost <= self._budget.remaining:
            values = self._run("f", lambda f: [f], size, x)
            self._budget.spent += cost
            return values, np.ones(len(x), bool)
        # The budget's last calls go one at a time, so that none is lost to padding.
        return self._run_within_budget(lambda rows: self._run("f", lambda f: [f], 1, rows), x)

    def _run_within_budget(self, evaluate: Callable[[Array], Array], x: Array) -> tuple[Array, Mask]:
        values = np.full((len(x), self._n_functions), np.nan)
        done = np.arange(len(x)) < self._budget.remaining
        if done.any():
            values[done] = evaluate(x[done])
            self._budget.spent += int(done.sum())
        return values, done

    def jacobians(self, x: Array, context: Context) -> Array:
        return self._differentiate(
            "jacobian", lambda f: derivatives.jacobians(f, self._n_var, self._n_functions), x, context
        )

    def hessians(self, x: Array, context: Context) -> Array:
        return self._differentiate("hessian", derivatives.hessians, x, context)

    def weighted_hessians(self, x: Array, context: Context, weights: Array) -> Array:
        return self._differentiate("hessian", derivatives.weighted_hessians, x, context, weights)

    def hessian_vectors(self, x: Array, context: Context, weights: Array, directions: Array) -> Array:
        return self._differentiate("hessian_vector", derivatives.hessian_vectors, x, context, weights, directions)

    def _differentiate(self, kind: str, ways: Ways, x: Array, context: Context, *rest: Array) -> Array:
        answer = self._run(kind, ways, DERIVATIVE_CHUNK, context.variables.interior(x), *rest)
        self.counts[kind] += _round_up(len(x), DERIVATIVE_CHUNK)
        return answer

    def _run(self, kind: str, ways: Ways, size: int, *arrays: Array) -> Array:
        """Map the first of `ways` that works over the rows, in chunks of `size`. Copies of the last row fill up."""
        count = len(arrays[0])
        key = (kind, size, len(arrays))
        if key not in self._programs:
            shapes = [(size, array.shape[1]) for array in arrays]
            self._programs[key] = self._compile(kind, ways, shapes)
        compiled = self._programs[key]
        if count == size:
            return np.array(compiled(*arrays))
        rows = np.minimum(np.arange(_round_up(count, size)), count - 1).reshape(-1, size)
        chunks = list(zip(*(array[rows] for array in arrays), strict=True))

        def run(chunk: tuple[Array, ...]) -> Array:
            return np.asarray(compiled(*chunk))

        if len(chunks) == 1 or self._chunk_seconds.get(key, 0) < _WORTH_A_THREAD:
            began = perf_counter()
            parts = [run(chunk) for chunk in chunks]
            self._chunk_seconds[key] = (perf_counter() - began) / len(chunks)
        else:
            parts = list(_get_threads().map(run, chunks))
        return np.concatenate(parts)[:count]

    def _compile(self, kind: str, ways: Ways, shapes: list[tuple[int, int]]) -> Callable[..., jax.Array]:
        map_rows = _map_in_turn if self._trace.factorises else jax.vmap

        def for_rows(function: Function) -> list[Function]:
            return [map_rows(way) for way in ways(lambda x: function(x) * self._signs)]

        maximised = tuple(np.flatnonzero(self._signs < 0).tolist())
        return compile_within(self._budget, self._trace, (kind, maximised), for_rows, shapes)


def compile_within(
    budget: Budget, trace: Trace, name: Hashable, ways: Ways, shapes: Sequence[tuple[int, ...]]
) -> Callable[..., jax.Array]:
    """As `Compiler.program`, but raises Exhausted if the budget's time ends during a long compilation."""
    try:
        return trace.compiler.program(name, ways, shapes, budget.interruption if budget.can_interrupt else None)
    except StillCompiling:
        budget.ended_compiling = True
        raise budget.exhausted() from None


def _map_in_turn(function: Function) -> Function:
    """As `jax.vmap`, but one row after another.

    JAX shares a batch of factorisations among its threads and waits for them on one of those same threads. With two
    such batches at once on two cores, it waits for ever.
    """
    return lambda *arrays: jax.lax.map(lambda row: function(*row), arrays)


def _round_up(count: int, size: int) -> int:
    return -(-count // size) * size


@cache
def _get_threads() -> ThreadPoolExecutor:
    """Compiled calls release the GIL, and waiting threads do not spin, so these do not fight with other jobs."""
    return ThreadPoolExecutor(min(count_cores(), _MOST_THREADS))
