"""The program that JAX records of a problem's functions."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from types import FrameType
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Jaxpr, jaxpr_as_fun, subjaxprs

from mmdn.core.arrays import Array
from mmdn.problems.python import derivatives
from mmdn.problems.python.calls import Answer, Calls
from mmdn.problems.python.compiler import Compiler
from mmdn.problems.python.exactness import has_only_inequalities, has_steps
from mmdn.problems.python.skeleton import Skeleton, fingerprint

jax.config.update("jax_enable_x64", True)
# The solver waits for every call's result, so handing the call to another thread only adds latency.
jax.config.update("jax_cpu_enable_async_dispatch", False)

Origin = Literal["builtin", "formulas", "user"]

_LAPACK = ("lu", "cholesky", "triangular_solve", "qr", "eig", "eigh", "svd", "schur", "tridiagonal_solve")
# A call that computes this many numbers takes some 50 µs, which is ten times a search's own work for the point.
_HEAVY_ENTRIES = 50_000


class TooLong(BaseException):
    """Tracing passed its limit on operations. It is no Exception, so that the traced code does not catch it."""


class Trace:
    """A function of one point, which gives the objectives, inequalities and equalities as one vector.

    Making it runs the user's code once. Using it never does, so what was checked is what gets compiled.
    `by_numpy` gives the same values (m, c) for rows of points, if there is a way without JAX. It `is_continuous` if no
    variable is discrete.
    """

    def __init__(
        self,
        calls: Calls,
        n_var: int,
        most_operations: int | None = None,
        origin: Origin = "user",
        by_numpy: Callable[[Array], Array] | None = None,
        is_continuous: bool = False,
    ) -> None:
        self._is_continuous = is_continuous
        self._by_numpy = by_numpy
        answers: list[Answer] = []

        def stacked(x: jax.Array) -> jax.Array:
            answers.append(calls.at(x, jnp))
            return jnp.concatenate(answers[-1].blocks, axis=1)[0]

        self.function = stacked
        self.origin = origin
        with _at_most(most_operations):
            self.program = jax.make_jaxpr(stacked)(jax.ShapeDtypeStruct((n_var,), jnp.float64))
        self.sizes = answers[0].sizes
        self.two_lists = answers[0].two_lists
        self._n_var = n_var
        self.loops = _has(self.program.jaxpr, ("scan", "while"))

    def __call__(self, x: jax.Array) -> jax.Array:
        return jaxpr_as_fun(self.program)(x)[0]

    def at(self, point: Array) -> Array:
        return np.asarray(self.compiler.program("point", lambda function: [function], [point.shape])(point))

    def evaluate_uncompiled(self, x: Array) -> Array:
        """The values (m, c) at the rows of x, an operation at a time. A long program begins far sooner that way."""
        if self._by_numpy:
            return self._by_numpy(x)
        if self.factorises:  # A batch of factorisations can deadlock JAX's threads.
            return np.array([self(row) for row in jnp.asarray(x)])
        return np.array(jax.vmap(self)(jnp.asarray(x)))

    @cached_property
    def n_operations(self) -> int:
        """Compiling takes about a millisecond for each, and ten for the derivatives."""
        return _count_operations(self.program.jaxpr)

    @cached_property
    def compiler(self) -> Compiler:
        # A built-in problem's numbers never change, and a simulation runs a third quicker with its own compiled in.
        frozen = self.origin == "builtin" or self.loops
        skeleton = Skeleton(self.program, ours=self.origin != "user", frozen=frozen)
        return Compiler(skeleton, rounds_plainly=self._needs_plain_rounding)

    @property
    def _needs_plain_rounding(self) -> bool:
        """Continuous variables meet a `<` only by chance. With no other step, the values stay those of `jax.jit`."""
        jaxpr = self.program.jaxpr
        if self.origin == "builtin" or (self._is_continuous and has_only_inequalities(jaxpr)):
            return False
        return has_steps(jaxpr)

    @property
    def compiles_when_called(self) -> bool:
        """Whether a plain call of the functions compiles anew each time, as JAX's control flow does."""
        return _has(self.program.jaxpr, ("scan", "while", "cond"))

    @cached_property
    def factorises(self) -> bool:
        """Whether it hands matrices to LAPACK."""
        return _has(self.program.jaxpr, _LAPACK)

    @cached_property
    def is_heavy(self) -> bool:
        """Whether a call is far more than a few formulas: a simulation, a linear solve, or work on large arrays."""
        return self.loops or self.factorises or _count_entries(self.program.jaxpr) > _HEAVY_ENTRIES

    @cached_property
    def digest(self) -> bytes:
        """Equal for two traces of the same operations on the same constants."""
        return fingerprint(self.program)

    def check_derivatives(self) -> None:
        """Raise what JAX raises if it cannot take second derivatives of a batch."""
        point, weights = (jax.ShapeDtypeStruct((1, size), jnp.float64) for size in (self._n_var, sum(self.sizes)))

        def twice_forward(x: jax.Array, _: jax.Array, direction: jax.Array) -> jax.Array:  # the quickest to trace
            return jax.jvp(lambda at: jax.jvp(self, (at,), (direction,))[1], (x,), (direction,))[1]

        ways = [twice_forward, *derivatives.hessian_vectors(self)]
        derivatives.first_working(ways, lambda way: jax.eval_shape(jax.vmap(way), point, weights, point))


@contextmanager
def _at_most(operations: int | None) -> Iterator[None]:
    """Raise TooLong from within the block once JAX has recorded so many. A debugger keeps its hook, and lifts this."""
    if operations is None or sys.gettrace() is not None:
        yield
        return
    left = operations

    def count(frame: FrameType, event: str, argument: Any) -> None:
        nonlocal left
        left -= frame.f_code.co_name == "process_primitive"
        if left < 0:
            raise TooLong

    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(None)


def _count_operations(jaxpr: Jaxpr) -> int:
    return len(jaxpr.eqns) + sum(_count_operations(inner) for inner in subjaxprs(jaxpr))


def _count_entries(jaxpr: Jaxpr) -> int:
    here = sum(getattr(result.aval, "size", 0) for step in jaxpr.eqns for result in step.outvars)
    return here + sum(_count_entries(inner) for inner in subjaxprs(jaxpr))


def _has(jaxpr: Jaxpr, primitives: tuple[str, ...]) -> bool:
    here = any(step.primitive.name in primitives for step in jaxpr.eqns)
    return here or any(_has(inner, primitives) for inner in subjaxprs(jaxpr))
