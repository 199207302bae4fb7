"""Ways to differentiate a vector function of one point, the preferred way first.

A while loop has no reverse mode, and `custom_vjp` (as in `odeint`) has no forward mode, so no one way suits every
function. Each function below lists the ways to one derivative.
"""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import jax

Function = Callable[..., jax.Array]
Way = TypeVar("Way")


def jacobians(function: Function, inputs: int, outputs: int) -> list[Function]:
    ways = [jax.jacfwd(function), jax.jacrev(function)]
    return ways[::-1] if inputs > 4 * outputs else ways


def hessians(function: Function) -> list[Function]:
    forward, reverse = jax.jacfwd, jax.jacrev
    return [forward(reverse(function)), forward(forward(function)), reverse(reverse(function))]


def weighted_hessians(function: Function) -> list[Function]:
    """(x, weights) ↦ ∇²(weightsᵀ function)(x)."""
    return hessians(lambda x, weights: weights @ function(x))


def hessian_vectors(function: Function) -> list[Function]:
    """(x, weights, direction) ↦ ∇²(weightsᵀ function)(x) direction."""

    def weighted(x: jax.Array, weights: jax.Array) -> jax.Array:
        return weights @ function(x)

    def forward_over(gradient: Function) -> Function:
        return lambda x, weights, direction: jax.jvp(lambda at: gradient(at, weights), (x,), (direction,))[1]

    reverse = jax.grad(lambda x, weights, direction: jax.grad(weighted)(x, weights) @ direction)
    return [forward_over(jax.grad(weighted)), forward_over(jax.jacfwd(weighted)), reverse]


def first_working(ways: Iterable[Way], attempt: Callable[[Way], Any]) -> Any:
    """What `attempt` makes of the first way that JAX supports. If there is none, the first one's error."""
    errors = []
    for way in ways:
        try:
            return attempt(way)
        except (TypeError, ValueError, NotImplementedError) as unsupported:
            errors.append(unsupported)
    raise errors[0]
