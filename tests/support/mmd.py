"""MMD² straight from its definition, for JAX to differentiate."""

import jax
import jax.numpy as jnp

jax.config.update("jax_enable_x64", True)


def kernel_matrix(name, theta, left, right):
    offsets = left[:, None] - right[None]
    if name == "laplace":
        # u sign(u) is |u|, with the slope 0 on its kink.
        return jnp.exp(-theta * (offsets * jnp.sign(offsets)).sum(axis=2))
    squares = (offsets**2).sum(axis=2)
    if name == "gaussian":
        return jnp.exp(-theta * squares)
    # The root has no derivative at 0, where the kernel's Taylor series stands in.
    s = theta * jnp.sqrt(5 * jnp.where(squares > 0, squares, 1))
    return jnp.where(squares > 0, (1 + s + s**2 / 3) * jnp.exp(-s), 1 - 5 / 6 * theta**2 * squares)


def mmd2(name, theta, y, reference):
    def mean(left, right):
        return kernel_matrix(name, theta, left, right).mean()

    return mean(y, y) + mean(reference, reference) - 2 * mean(y, reference)
