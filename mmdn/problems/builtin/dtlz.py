"""The problems of Deb, Thiele, Laumanns and Zitzler (2002), with k objectives.

The first k - 1 variables give the position along the front, and the others the distance g from it.
"""

import jax.numpy as jnp
from jax import Array


def _nested_products(kept: Array, split: Array) -> Array:
    """(a₁⋯aₘ, a₁⋯aₘ₋₁bₘ, …, a₁b₂, b₁) for a = `kept` and b = `split`."""
    # Unrolled, since the derivatives of cumprod take several times as long to compile.
    product, values = jnp.ones(()), []
    for index in range(len(kept)):
        values.append(product * split[index])
        product = product * kept[index]
    return jnp.stack([product, *reversed(values)])


def _sphere(position: Array, g: Array) -> Array:
    angles = position * jnp.pi / 2
    return (1 + g) * _nested_products(jnp.cos(angles), jnp.sin(angles))


def _arc(position: Array, g: Array) -> Array:
    squeezed = (1 + 2 * g * position[1:]) / (2 * (1 + g))
    return _sphere(jnp.concatenate([position[:1], squeezed]), g)


def _bowl(distance: Array) -> Array:
    return jnp.sum((distance - 0.5) ** 2)


def _rippled_bowl(distance: Array) -> Array:
    # 2 sin²(10πz) is 1 - cos(20πz), without its cancellation at the optimum.
    z = distance - 0.5
    return 100 * jnp.sum(z**2 + 2 * jnp.sin(10 * jnp.pi * z) ** 2)


def dtlz1(x: Array, k: int) -> Array:
    return 0.5 * (1 + _rippled_bowl(x[k - 1 :])) * _nested_products(x[: k - 1], 1 - x[: k - 1])


def dtlz2(x: Array, k: int) -> Array:
    return _sphere(x[: k - 1], _bowl(x[k - 1 :]))


def dtlz3(x: Array, k: int) -> Array:
    return _sphere(x[: k - 1], _rippled_bowl(x[k - 1 :]))


def dtlz4(x: Array, k: int) -> Array:
    return _sphere(x[: k - 1] ** 100, _bowl(x[k - 1 :]))


def dtlz5(x: Array, k: int) -> Array:
    return _arc(x[: k - 1], _bowl(x[k - 1 :]))


def dtlz6(x: Array, k: int) -> Array:
    return _arc(x[: k - 1], jnp.sum(x[k - 1 :] ** 0.1))


def dtlz7(x: Array, k: int) -> Array:
    position, g = x[: k - 1], 1 + 9 * jnp.mean(x[k - 1 :])
    return jnp.append(position, (1 + g) * k - jnp.sum(position * (1 + jnp.sin(3 * jnp.pi * position))))
