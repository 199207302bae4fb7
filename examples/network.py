"""Fit a tiny neural network to noisy measurements: how well it matches them, against how much it bends.

The front holds the networks that a sweep of a smoothing penalty would give, from a straight line to a close fit.
"""

import jax
import jax.numpy as jnp
import numpy as np

HIDDEN = 3

bounds = {
    "hidden": {"w": (np.full(HIDDEN, -4.0), 4.0), "b": (np.full(HIDDEN, -3.0), 3.0)},
    "output": {"w": (np.full(HIDDEN, -3.0), 3.0), "b": (-1.0, 1.0)},
}
objective_names = ["misfit", "bending"]

TIMES = np.linspace(-1, 1, 16)
MEASURED = np.sin(2.5 * TIMES) + 0.1 * np.random.default_rng(0).standard_normal(len(TIMES))


def predict(weights, time):
    hidden, output = weights["hidden"], weights["output"]
    return output["w"] @ jnp.tanh(hidden["w"] * time + hidden["b"]) + output["b"]


def objectives(weights):
    """The mean squares of the errors, and of the curve's second differences."""
    curve = jax.vmap(predict, in_axes=(None, 0))(weights, TIMES)
    curvature = jnp.diff(curve, 2) / (TIMES[1] - TIMES[0]) ** 2
    return jnp.mean((curve - MEASURED) ** 2), jnp.mean(curvature**2)
