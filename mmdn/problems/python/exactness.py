"""Compiling so that whatever feeds a step is rounded as plain arithmetic rounds it.

The compiler rewrites `x / c` as `x * (1 / c)`, regroups constants, and fuses `a * b + c` into one rounding. That
changes only the last digit, which decides `floor(49 / 49)` or a comparison. So each operation that feeds a step hides
behind a test for NaN, through which the compiler cannot see. All other operations stay as quick as they were.
"""

from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Primitive, Var, jaxpr_as_fun, jaxprs_in_params
from jax.interpreters import mlir

_INEQUALITIES = {"lt", "le", "gt", "ge"}
_STEPS = {
    *_INEQUALITIES,
    *("floor", "ceil", "round", "rem", "sign", "eq", "ne"),
    # These order values. The last three are what searchsorted compares with.
    *("argmax", "argmin", "sort", "top_k", "lt_to", "le_to", "eq_to"),
}
_REWRITTEN = {"add", "sub", "mul", "div", "exp", "log", "pow", "integer_pow", "square", "sqrt"}
# Their results come back as their operands, so any of their operations may feed a step of the next turn.
_LOOPS = {"scan", "while"}


def is_estimate(*_: Any, **__: Any) -> bool:
    """As the policy of a `jax.checkpoint`, it marks a part whose last digits mean nothing. It keeps all values."""
    return True


def has_steps(jaxpr: Jaxpr) -> bool:
    return any(map(_holds_a_step, jaxpr.eqns))


def has_only_inequalities(jaxpr: Jaxpr) -> bool:
    """Whether it has no other kind of step."""
    return all(
        operation.primitive.name in _INEQUALITIES
        if _is_step(operation)
        else all(map(has_only_inequalities, jaxprs_in_params(operation.params)))
        for operation in jaxpr.eqns
    )


def round_plainly(function: Callable[..., jax.Array]) -> Callable[..., jax.Array]:
    """The function for compiling only: it can no longer be differentiated or batched."""

    def rounded(*arguments: Any) -> jax.Array:
        program = _protect_program(jax.make_jaxpr(function)(*arguments), feeds_a_step=False)
        return jaxpr_as_fun(program)(*jax.tree.leaves(arguments))[0]

    return rounded


def _holds_a_step(operation: JaxprEqn) -> bool:
    if operation.params.get("policy") is is_estimate:
        return False
    return _is_step(operation) or any(map(has_steps, jaxprs_in_params(operation.params)))


def _is_step(operation: JaxprEqn) -> bool:
    """A value that is compared with itself is only tested for NaN."""
    name = operation.primitive.name
    operands = operation.invars
    if not operands or not _is_real(operands[0]):
        return False
    if name == "convert_element_type":
        return not jnp.issubdtype(operation.params["new_dtype"], np.inexact)
    return name in _STEPS and not (len(operands) == 2 and operands[0] is operands[1])


def _is_real(operand: Any) -> bool:
    return getattr(operand.aval, "dtype", None) == np.float64


def _protect_program(program: Any, feeds_a_step: bool) -> Any:
    """A copy of an operation's parameter, in which any program has its steps protected."""
    if type(program) is tuple:
        return tuple(_protect_program(branch, feeds_a_step) for branch in program)
    if isinstance(program, Jaxpr):
        return program.replace(eqns=list(_protect_backwards(program, feeds_a_step))[::-1])
    if isinstance(program, ClosedJaxpr):
        return program.replace(jaxpr=_protect_program(program.jaxpr, feeds_a_step))
    return program


def _protect_backwards(jaxpr: Jaxpr, feeds_a_step: bool) -> Iterator[JaxprEqn]:
    """Its operations, from the last to the first. `feeds_a_step` says whether its own results do."""
    decisive = {result for result in jaxpr.outvars if feeds_a_step and isinstance(result, Var)}
    for operation in reversed(jaxpr.eqns):
        name = operation.primitive.name
        is_decisive = not decisive.isdisjoint(operation.outvars)
        holds_a_step = _holds_a_step(operation)
        if not (is_decisive or holds_a_step):
            yield operation
            continue
        decisive.update(operand for operand in operation.invars if isinstance(operand, Var))
        if name in _REWRITTEN and _is_real(operation.outvars[0]):
            hidden = {"operation": operation.primitive, "settings": tuple(operation.params.items())}
            yield operation.replace(primitive=_PLAIN, params=hidden)
        else:
            feeds = is_decisive or name in _LOOPS
            parameters = {key: _protect_program(value, feeds) for key, value in operation.params.items()}
            yield operation.replace(params=parameters)


def _compute_plainly(*operands: jax.Array, operation: Primitive, settings: tuple[tuple[str, Any], ...]) -> jax.Array:
    if operation.name == "div":
        dividend, divisor = operands
        operands = (dividend, jnp.where(jnp.isnan(dividend), dividend, divisor))
    result = operation.bind(*operands, **dict(settings))
    return jnp.where(jnp.isnan(result), jnp.nan, result)


_PLAIN = Primitive("plain_arithmetic")
_PLAIN.def_abstract_eval(lambda *types, operation, settings: operation.abstract_eval(*types, **dict(settings))[0])
mlir.register_lowering(_PLAIN, mlir.lower_fun(_compute_plainly, multiple_results=False))
