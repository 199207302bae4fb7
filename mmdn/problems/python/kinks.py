"""The kinks of a traced program: each place where `abs`, `max` or `min` picks one of several smooth branches.

Near a point, let each kink's value be a variable of its own, which must stay at or above all its branches. The
functions are smooth in x and those variables together, and a front that lies on a kink lies on two of those limits.
That is Griewank's abs-normal form, written with inequalities.

The lifted program takes x (n,) and the kinks' offsets u (K,), and is only ever taken at u = 0. It gives the c
functions, and then R gaps: each branch less its kink's value. For `min`, the branches and the value change their sign.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

from mmdn.core.arrays import Index
from mmdn.problems.python.bindings import Bindings
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.tracing import Trace

# The operations with a kink, and whether each takes the largest branch (1) or the least (-1).
_SENSES = {"abs": 1, "max": 1, "reduce_max": 1, "min": -1, "reduce_min": -1}
# Each kink adds a variable to every Newton step, and each branch a constraint. Beyond these, steps get too slow.
_MOST_KINKS = 200
_MOST_BRANCHES = 1000


@dataclass(frozen=True)
class Kinks:
    """The lifted `trace`. `owners` (R,) says which kink each gap belongs to, in ascending order."""

    trace: Trace
    owners: Index

    @property
    def count(self) -> int:
        return int(self.owners[-1]) + 1


def has_kinks(program: ClosedJaxpr) -> bool:
    """Whether it holds such operations where they can be lifted, which is not inside a loop or a `cond`."""
    for step in program.jaxpr.eqns:
        inner = _find_called(step)
        if _is_kink(step) or (inner is not None and has_kinks(inner)):
            return True
    return False


def lift_kinks(trace: Trace) -> Kinks | None:
    """None if no kink depends on x, or there are too many."""
    point = trace.program.in_avals[0]
    n_var = point.shape[0]
    census = _Lifter(offsets=None)
    jax.eval_shape(lambda x: census.run(trace.program, [x], [True]), jax.ShapeDtypeStruct(point.shape, point.dtype))
    n_kinks = len(census.widths)
    if not 0 < n_kinks <= _MOST_KINKS or sum(census.widths) > _MOST_BRANCHES:
        return None

    def lifted(x_and_offsets: jax.Array) -> list[Any]:
        lifter = _Lifter(x_and_offsets[n_var:])
        (values,) = lifter.run(trace.program, [x_and_offsets[:n_var]], [True])
        return [jnp.concatenate([values, *lifter.gaps]), (), ()]

    owners = np.repeat(np.arange(n_kinks), census.widths)
    return Kinks(Trace(Calls(lifted), n_var + n_kinks, origin=trace.origin), owners)


class _Lifter:
    """Runs a program with its kinks lifted. It collects their `gaps`, and in `widths` each one's number of branches."""

    def __init__(self, offsets: jax.Array | None) -> None:
        self.gaps: list[jax.Array] = []
        self.widths: list[int] = []
        self._offsets = offsets

    def run(self, program: ClosedJaxpr, arguments: Sequence[Any], varies: Sequence[bool]) -> list[Any]:
        """The program's results. `varies` says which of its `arguments` depend on x."""
        jaxpr = program.jaxpr
        bindings = Bindings(program, arguments)
        varying = {variable for variable, does in zip(jaxpr.invars, varies, strict=True) if does}
        for step in jaxpr.eqns:
            operands = bindings.read(step.invars)
            vary = [not isinstance(operand, Literal) and operand in varying for operand in step.invars]
            inner = _find_called(step)
            if any(vary) and _is_kink(step):
                results = [self._lift(step, operands)]
            elif any(vary) and inner is not None and has_kinks(inner):
                results = self.run(inner, operands, vary)
            else:
                results = apply_step(step, operands, jaxpr)
            bindings.write(step.outvars, results)
            if any(vary):
                varying.update(step.outvars)
        return bindings.read(jaxpr.outvars)

    def _lift(self, step: JaxprEqn, operands: list[Any]) -> jax.Array:
        sense = _SENSES[step.primitive.name]
        branches = sense * _list_branches(step, operands)
        value = jax.lax.stop_gradient(branches.max(axis=-1))
        first = len(self.widths)
        self.widths += [branches.shape[-1]] * value.size
        if self._offsets is not None:
            value += self._offsets[first : len(self.widths)].reshape(value.shape)
        self.gaps.append((branches - value[..., None]).ravel())
        return sense * value


def _list_branches(step: JaxprEqn, operands: list[Any]) -> jax.Array:
    """An array of the result's shape, with one more axis for the branches."""
    name = step.primitive.name
    if name == "abs":
        return jnp.stack([operands[0], -operands[0]], axis=-1)
    if name in ("max", "min"):
        return jnp.stack(jnp.broadcast_arrays(*operands), axis=-1)
    axes = step.params["axes"]
    result: Any = step.outvars[0].aval
    return jnp.moveaxis(operands[0], axes, range(-len(axes), 0)).reshape(*result.shape, -1)


def _is_kink(step: JaxprEqn) -> bool:
    """The size of a complex number has no such kink, and whole numbers have no slope."""
    if step.primitive.name not in _SENSES:
        return False
    operand: Any = step.invars[0].aval
    return bool(operand.dtype == np.float64 and operand.size)


def _find_called(step: JaxprEqn) -> ClosedJaxpr | None:
    """The program that a call runs. A function with derivatives of its own, such as softplus, is taken to be smooth."""
    if step.primitive.name == "jit":
        return step.params["jaxpr"]
    if step.primitive.name == "custom_jvp_call":
        called = step.params["call_jaxpr"]
        is_relu = [inner.params.get("name") for inner in called.jaxpr.eqns] == ["relu"]
        return called if is_relu else None
    return None


def apply_step(step: JaxprEqn, operands: list[Any], within: Jaxpr) -> list[Any]:
    """One operation as it is, run as a program of its own."""
    inputs = {name: value for name, value in zip(step.invars, operands, strict=True) if not isinstance(name, Literal)}
    alone = Jaxpr([], list(inputs), step.outvars, [step], step.effects, within.debug_info.with_unknown_names())
    return jax.core.eval_jaxpr(alone, [], *inputs.values())
