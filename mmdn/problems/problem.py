"""A multi-objective problem, as JAX functions of one point."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Jaxpr, subjaxprs

from mmdn.core.errors import InputError
from mmdn.problems.description import Description

jax.config.update("jax_enable_x64", True)
# The solver waits for every call's result, so handing the call to another thread only adds latency.
jax.config.update("jax_cpu_enable_async_dispatch", False)

Function = Callable[[jax.Array], Any]


class Problem:
    """Minimise `objectives(x)` within `bounds`, subject to `inequalities(x) <= 0` and `equalities(x) == 0`.

    Each function takes one point of shape (n,), and returns an array, a list, a tuple or a scalar. `bounds` holds a
    (lower, upper) pair for each variable: equal bounds fix it, and None or an infinity leaves a side open.
    Objectives whose `maximize` is true are maximised.
    A problem keeps its compiled code, so solving the same one again compiles nothing.
    """

    def __init__(
        self,
        objectives: Function,
        bounds: Any,
        *,
        inequalities: Function | None = None,
        equalities: Function | None = None,
        maximize: Sequence[bool] | None = None,
        variable_names: Sequence[str] | None = None,
        objective_names: Sequence[str] | None = None,
        inequality_names: Sequence[str] | None = None,
        equality_names: Sequence[str] | None = None,
    ) -> None:
        box = _checked_bounds(bounds)
        self._functions = [_flattened(function) for function in (objectives, inequalities, equalities)]
        point = jax.ShapeDtypeStruct((len(box),), jnp.float64)
        traced = [jax.make_jaxpr(function)(point) for function in self._functions]
        k, q, p = (jaxpr.out_avals[0].shape[0] for jaxpr in traced)
        self._loops = any(_has_loop(jaxpr.jaxpr) for jaxpr in traced)
        if k < 2:
            raise InputError(f"objectives(x) returns {k} value, but a front needs 2 or more.", field="objectives")
        self.description = Description(
            variables=_checked_names(variable_names, "variable_names", "x", len(box)),
            bounds=box,
            objectives=_checked_names(objective_names, "objective_names", "f", k),
            maximize=_checked_senses(maximize, k),
            inequalities=_checked_names(inequality_names, "inequality_names", "g", q),
            equalities=_checked_names(equality_names, "equality_names", "h", p),
        )

    def _stacked(self, x: jax.Array) -> jax.Array:
        """Objectives (all minimised), inequalities and equalities of one point, as one vector."""
        f, g, h = (function(x) for function in self._functions)
        return jnp.concatenate([f * np.where(self.description.maximize, -1.0, 1.0), g, h])


def _flattened(function: Function | None) -> Callable[[jax.Array], jax.Array]:
    def flat(x: jax.Array) -> jax.Array:
        parts = [] if function is None else jax.tree.leaves(function(x))
        return jnp.concatenate([jnp.zeros(0), *(jnp.ravel(jnp.asarray(part, jnp.float64)) for part in parts)])

    return flat


def _has_loop(jaxpr: Jaxpr) -> bool:
    return any(step.primitive.name in ("scan", "while") for step in jaxpr.eqns) or any(map(_has_loop, subjaxprs(jaxpr)))


def _checked_bounds(bounds: Any) -> list[tuple[float | None, float | None]]:
    try:
        box = np.array([(-np.inf if a is None else a, np.inf if b is None else b) for a, b in bounds], dtype=float)
    except (TypeError, ValueError, OverflowError):
        box = np.zeros(0)
    if box.ndim != 2 or box.shape[1] != 2 or not len(box):
        raise InputError("bounds must hold one (lower, upper) pair a variable, as in [(0, 5), (0, 3)].", field="bounds")
    for index, (lower, upper) in enumerate(box.tolist()):
        if lower > upper:
            raise InputError(f"bounds[{index}] is reversed: write ({upper}, {lower}).", field="bounds")
        if np.isnan(upper - lower) or (np.isinf(upper - lower) and np.isfinite([lower, upper]).all()):
            message = f"bounds[{index}] is ({lower}, {upper}). Give numbers a finite way apart, or None for no bound."
            raise InputError(message, field="bounds")
    return [(None if lower == -np.inf else lower, None if upper == np.inf else upper) for lower, upper in box.tolist()]


def _checked_names(names: Any, field: str, stem: str, count: int) -> list[str]:
    if names is None:
        return [f"{stem}{number}" for number in range(1, count + 1)]
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"{field} must be a list of strings, none of them empty.", field=field)
    if len(names) != count:
        raise InputError(f"{field} has {len(names)} names, but needs {count}.", field=field)
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise InputError(f"{field} holds {repeated[0]!r} twice. Give each its own name.", field=field)
    return list(names)


def _checked_senses(maximize: Any, count: int) -> list[bool]:
    if maximize is None:
        return [False] * count
    senses = np.asarray(maximize, dtype=object)
    if senses.shape != (count,) or not all(sense in (True, False) for sense in senses):
        raise InputError(f"maximize must be a list of {count} values, each True or False.", field="maximize")
    return [bool(sense) for sense in senses]
