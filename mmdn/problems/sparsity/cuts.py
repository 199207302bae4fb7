"""The program in which each cut sum is a variable of its own.

It takes x (n,) and the sums' offsets u (K,), and is only ever taken at u = 0. It gives the c functions, and then K
gaps: each sum less its variable. A gap is always 0, but its derivatives tie the variable to what it sums.
"""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend.core import ClosedJaxpr

from mmdn.problems.python.bindings import Bindings
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.kinks import apply_step
from mmdn.problems.python.tracing import Trace
from mmdn.problems.sparsity.patterns import Patterns


def cut_sums(trace: Trace, patterns: Patterns) -> Trace:
    """The trace whose derivatives have these patterns."""
    if not patterns.cuts:
        return trace
    n_var = trace.program.in_avals[0].shape[0]

    def run_with_cuts(x_and_offsets: jax.Array) -> list[Any]:
        cutter = _Cutter(patterns.cuts, x_and_offsets[n_var:])
        (values,) = cutter.run(trace.program, [x_and_offsets[:n_var]])
        return [jnp.concatenate([values, *cutter.gaps]), (), ()]

    return Trace(Calls(run_with_cuts), patterns.jacobian.shape[1], origin=trace.origin)


class _Cutter:
    """Runs a program and collects its `gaps`. Steps count from 1, and a jitted call counts as the steps inside it."""

    def __init__(self, cuts: Sequence[int], offsets: jax.Array) -> None:
        self.gaps: list[jax.Array] = []
        self._cuts = set(cuts)
        self._offsets = offsets
        self._n_steps = 0

    def run(self, program: ClosedJaxpr, arguments: Sequence[Any]) -> list[Any]:
        jaxpr = program.jaxpr
        bindings = Bindings(program, arguments)
        for step in jaxpr.eqns:
            operands = bindings.read(step.invars)
            if step.primitive.name == "jit":
                results = self.run(step.params["jaxpr"], operands)
            else:
                self._n_steps += 1
                results = apply_step(step, operands, jaxpr)
                results = [self._cut(results[0])] if self._n_steps in self._cuts else results
            bindings.write(step.outvars, results)
        return bindings.read(jaxpr.outvars)

    def _cut(self, total: jax.Array) -> jax.Array:
        first = sum(len(gap) for gap in self.gaps)
        offsets = self._offsets[first : first + total.size].reshape(total.shape)
        variable = jax.lax.stop_gradient(total) + offsets.astype(total.dtype)
        self.gaps.append((total - variable).ravel())
        return variable
