"""Powers to a number, computed alike whatever the number is, so that another one needs no compilation."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmdn.problems.formulas.tree import Node


def with_plain_powers(tree: Node) -> Node:
    """The tree with each whole exponent as an operand, like any other."""
    if not tree.operands:
        return tree
    operands = list(map(with_plain_powers, tree.operands))
    if tree.operation == "integer_power":
        return Node("power", [*operands, Node("number", detail=float(tree.detail))], over=tree.over)
    return Node(tree.operation, operands, tree.detail, tree.over)


def raise_to_power(base: jax.Array, exponent: Any) -> jax.Array:
    """`exponent` is a number, or one for each entry of `base`."""
    if np.ndim(exponent) and (exponent == 2).all():  # Squares by the hundred are common, and far quicker as products.
        return base**2
    return _power(jnp.asarray(base, float), exponent)


@jax.custom_jvp
def _power(base: jax.Array, exponent: Any) -> jax.Array:
    return jax.lax.pow(base, exponent)


@_power.defjvp
def _slope(values: tuple[jax.Array, Any], changes: tuple[jax.Array, Any]) -> tuple[jax.Array, jax.Array]:
    """A whole power has every derivative at 0, where JAX's own rule would reach 0 · 0⁻¹."""
    base, exponent = values
    lower = jnp.where(exponent == 0, 0.0, exponent - 1)
    return _power(base, exponent), exponent * _power(base, lower) * changes[0]
