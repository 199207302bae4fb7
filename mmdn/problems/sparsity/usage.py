"""Which variables a traced program never reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, JaxprEqn, Literal

from mmdn.core.arrays import Mask
from mmdn.problems.linear import primitives

# These only pick or rearrange the entries of their one operand. Any other step is taken to read all that it gets.
_PICKERS = ("slice", "squeeze", "reshape", "unstack", "split", "transpose", "rev", "copy")


def mark_read_variables(program: ClosedJaxpr) -> Mask:
    """A mask (n,). It may mark too many, but never too few."""
    n_var = program.in_avals[0].shape[0]
    is_read = np.zeros(n_var + 1, bool)
    for numbers in _follow(program.jaxpr, [np.arange(1, n_var + 1)], is_read):
        if numbers is not None:
            is_read[numbers] = True
    return is_read[1:]


def _follow(jaxpr: Jaxpr, arguments: Sequence[Any], is_read: Mask) -> list[Any]:
    """Marks in `is_read` what is computed with. A value is the variables' numbers from 1, or None if it is no pick."""
    picks = dict(zip(jaxpr.invars, arguments, strict=True))

    def look_up(operands: Sequence[Any]) -> list[Any]:
        return [None if isinstance(operand, Literal) else picks.get(operand) for operand in operands]

    for step in _list_needed_steps(jaxpr):
        given = look_up(step.invars)
        known = [numbers for numbers in given if numbers is not None]
        if not known:
            continue
        if step.primitive.name == "jit":
            picks.update(zip(step.outvars, _follow(step.params["jaxpr"].jaxpr, given, is_read), strict=True))
        elif step.primitive.name in _PICKERS and len(given) == 1:
            picks.update(zip(step.outvars, primitives.run_on_numbers(step, known), strict=True))
        else:
            for numbers in known:
                is_read[numbers] = True
    return look_up(jaxpr.outvars)


def _list_needed_steps(jaxpr: Jaxpr) -> list[JaxprEqn]:
    needed = {result for result in jaxpr.outvars if not isinstance(result, Literal)}
    steps = []
    for step in reversed(jaxpr.eqns):
        if step.effects or not needed.isdisjoint(step.outvars):
            steps.append(step)
            needed.update(operand for operand in step.invars if not isinstance(operand, Literal))
    return steps[::-1]
