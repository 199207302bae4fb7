"""The degrees that are proved of traced functions."""

from math import inf

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from mmdn.problems.python.degrees import find_degrees

MATRIX = np.arange(9.0).reshape(3, 3)
CASES = {
    "constant": (lambda x: jnp.sin(2.0), 0),
    "matrix": (lambda x: (MATRIX @ x / 3 - 1).sum(), 1),
    "cumulative": (lambda x: jnp.cumsum(x[::-1])[1], 1),
    "indexed": (lambda x: x[np.array([2, 0])].mean() + x.at[1].set(4.0).sum(), 1),
    "masked": (lambda x: jnp.where(MATRIX[0] > 0, x, 0).sum(), 1),
    "variance": (lambda x: x @ MATRIX @ x, 2),
    "squares": (lambda x: x[0] ** 2 + jnp.square(x[1]) + x[2] ** 2.0, 2),
    "cubic": (lambda x: x[0] * x[1] ** 2, 3),
    "quotient": (lambda x: x[0] / x[1], inf),
    "inverse": (lambda x: x[0] ** -1, inf),
    "root": (lambda x: x[0] ** 1.5, inf),
    "kink": (lambda x: jnp.maximum(x[0], 1e9), inf),
    "rectifier": (lambda x: jax.nn.relu(x[0]), inf),
    "step without a slope": (lambda x: x[0] + jnp.floor(x[1]), inf),
    "far jump": (lambda x: jnp.where(x[0] > 1e9, 0, x[1]), inf),
    "truncated": (lambda x: x[0].astype(int) * 1.0, inf),
    "looked up": (lambda x: jnp.asarray(MATRIX[0])[x[0].astype(int)], inf),
    "hidden slope": (lambda x: jax.lax.stop_gradient(x[0]) * x[1], inf),
    "loop": (lambda x: jax.lax.fori_loop(0, 3, lambda _, y: y * y, x[0]), inf),
}


@pytest.mark.parametrize(("function", "degree"), CASES.values(), ids=CASES)
def test_each_function_has_its_own_degree(function, degree):
    def stacked(x):
        return jnp.concatenate([jnp.array([function(x), x[0]])[None], jnp.exp(x)[None]], axis=1)[0]

    with jax.enable_x64():
        assert find_degrees(jax.make_jaxpr(stacked)(np.zeros(3))).tolist() == [degree, 1, inf, inf, inf]
