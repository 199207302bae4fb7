"""The two-objective problems of Zitzler, Deb and Thiele (2000). The front is where g = 1."""

import jax.numpy as jnp
from jax import Array

Pair = tuple[Array, Array]


def _linear_distance(x: Array) -> Array:
    return 1 + 9 * jnp.mean(x[1:])


def zdt1(x: Array) -> Pair:
    g = _linear_distance(x)
    return x[0], g - jnp.sqrt(x[0] * g)


def zdt2(x: Array) -> Pair:
    g = _linear_distance(x)
    return x[0], g - x[0] ** 2 / g


def zdt3(x: Array) -> Pair:
    f1, f2 = zdt1(x)
    return f1, f2 - f1 * jnp.sin(10 * jnp.pi * f1)


def zdt4(x: Array) -> Pair:
    # 20 sin²(2πx) is 10 - 10 cos(4πx), without its cancellation at the optimum.
    g = 1 + jnp.sum(x[1:] ** 2 + 20 * jnp.sin(2 * jnp.pi * x[1:]) ** 2)
    return x[0], g - jnp.sqrt(x[0] * g)


def zdt6(x: Array) -> Pair:
    f1 = 1 - jnp.exp(-4 * x[0]) * jnp.sin(6 * jnp.pi * x[0]) ** 6
    g = 1 + 9 * jnp.mean(x[1:]) ** 0.25
    return f1, g - f1**2 / g
