"""The backend that JAX traces."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.scipy import special

from mmdn.problems.python.exactness import is_estimate
from mmdn.problems.scatter.backend import Backend

JAX = Backend(jnp, special, jax.lax.stop_gradient)


def hide_kinks(function: Callable[..., Any]) -> Callable[..., Any]:
    """The same function, as one opaque operation of a trace.

    An estimate takes a maximum at each of its samples. The solver would take those for kinks of the problem.
    """
    return jax.checkpoint(function, prevent_cse=False, policy=is_estimate)
