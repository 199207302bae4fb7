"""Each function's degree as a polynomial, proved from the operations that JAX recorded.

No sample of values could prove it, since a function may bend or jump only in a corner that none of them visits. The
degree is an upper bound, and is inf for whatever involves an operation that is not listed here.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, JaxprEqn, Literal

from mmdn.core.arrays import Array

# Operations that are linear in all their operands together, entry by entry or not.
_SUMS = {"add", "add_any", "sub", "neg", "copy"}
_LINEAR = {"reduce_sum", "cumsum", "transpose", "rev", "pad", "split", "unstack", "tile"}
# Those that keep the entries in their order, or repeat them.
_RESHAPES = {"reshape", "squeeze", "broadcast_in_dim"}
# Those that are linear if these operands, which are positions or conditions, are constant.
_CHOOSERS = {
    "slice": slice(0),
    "gather": slice(1, 2),
    "scatter": slice(1, 2),
    "scatter-add": slice(1, 2),
    "dynamic_slice": slice(1, None),
    "dynamic_update_slice": slice(2, None),
    "select_n": slice(0, 1),
}
# Calls, and where each keeps the program that it runs.
CALLS = {"jit": "jaxpr", "custom_jvp_call": "call_jaxpr"}
_CONSTANT, _UNKNOWN = np.zeros(()), np.full((), np.inf)


def find_degrees(program: ClosedJaxpr) -> Array:
    """For each entry of the vector that `program` makes of its one argument."""
    return np.broadcast_to(_followed(program, [np.ones(())], [None])[0], program.out_avals[0].shape)


def _followed(program: ClosedJaxpr, arguments: Sequence[Array], numbers: Sequence[Any]) -> list[Array]:
    """The results' degrees, from the arguments' and from those of their values that are known, which may be exponents.

    Each degree is one number for the whole array, or has the array's shape.
    """
    jaxpr = program.jaxpr
    degrees: dict[Any, Array] = dict(zip(jaxpr.invars, arguments, strict=True))
    values = dict(zip([*jaxpr.constvars, *jaxpr.invars], [*program.consts, *numbers], strict=True))

    def degree(operand: Any) -> Array:
        return _CONSTANT if isinstance(operand, Literal) else degrees.get(operand, _CONSTANT)

    for step in jaxpr.eqns:
        operands = [degree(operand) for operand in step.invars]
        given = [operand.val if isinstance(operand, Literal) else values.get(operand) for operand in step.invars]
        if step.primitive.name in CALLS:
            called = step.params[CALLS[step.primitive.name]]
            degrees.update(zip(step.outvars, _followed(called, operands, given), strict=True))
        elif step.effects or any(operand.any() for operand in operands):
            degrees.update(dict.fromkeys(step.outvars, np.asarray(_after(step, operands, given))))
    return [degree(result) for result in jaxpr.outvars]


def _after(step: JaxprEqn, operands: list[Array], given: list[Any]) -> Any:
    name, first = step.primitive.name, operands[0] if operands else _UNKNOWN
    result: Any = step.outvars[0].aval if step.outvars else None
    if getattr(result, "dtype", None) != np.float64:  # whole numbers and single precision are rounded
        return _UNKNOWN
    if name in _SUMS or name == "convert_element_type":
        return _fitted(reduce(np.maximum, operands), result.shape)
    if name == "mul" or (name == "div" and not operands[1].any()):
        return _fitted(first + operands[1], result.shape)
    if name == "dot_general":
        return first.max(initial=0) + operands[1].max(initial=0)
    power = given[1] if name == "pow" else {"square": 2, "integer_pow": step.params.get("y")}.get(name)
    if power is not None:
        power = np.asarray(power, float)
        return _fitted(np.where((power >= 1) & (power % 1 == 0), first * np.maximum(power, 1), np.inf), result.shape)
    return _rearranged(step, operands, result.shape)


def _rearranged(step: JaxprEqn, operands: list[Array], shape: tuple[int, ...]) -> Any:
    """Entries are told apart only on the usual way from separate formulas into one vector."""
    name, first = step.primitive.name, operands[0]
    if name in ("concatenate", "stack"):
        given: list[Any] = [operand.aval for operand in step.invars]
        parts = [np.broadcast_to(degree, each.shape) for degree, each in zip(operands, given, strict=True)]
        if name == "stack":
            return np.stack(parts, step.params["axis"])
        return np.concatenate(parts, step.params["dimension"])
    transposes = name == "reshape" and step.params["dimensions"] is not None
    if name in _RESHAPES and first.size == np.prod(shape) and not transposes:
        return first.reshape(shape)
    if name == "slice" and first.ndim:
        strides = step.params["strides"] or (1,) * first.ndim
        return first[tuple(map(slice, step.params["start_indices"], step.params["limit_indices"], strides))]
    if name in _LINEAR | _RESHAPES or (name in _CHOOSERS and not any(map(np.any, operands[_CHOOSERS[name]]))):
        return max(operand.max(initial=0) for operand in operands)
    return _UNKNOWN


def _fitted(degrees: Array, shape: tuple[int, ...]) -> Array:
    return np.broadcast_to(degrees, shape) if degrees.ndim else degrees
