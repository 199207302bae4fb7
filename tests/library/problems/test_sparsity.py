import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse

from mmdn import Problem
from mmdn.evaluation.meter import Meter
from mmdn.evaluation.model import Means
from mmdn.evaluation.single import SparseDerivatives
from mmdn.loading.opening import open_model
from mmdn.problems.sparsity.colouring import seed_hessian, seed_jacobian
from mmdn.problems.sparsity.patterns import find_patterns

N = 60
RANDOM = np.random.default_rng(0)
LINKS = RANDOM.integers(N, size=(2, 80))
BAND = np.eye(N) - 2 * np.eye(N, k=1)
LOADINGS = RANDOM.normal(size=(N, 3))


def on_a_graph(x):
    flows = jnp.sin(x[LINKS[0]] - x[LINKS[1]]) * x[0]
    return jnp.hstack([x @ x, jax.nn.softplus(BAND @ x).sum(), jnp.zeros(N).at[LINKS[0]].add(flows)])


def on_a_grid(x):
    grid = x.reshape(6, 10)
    products = grid[:2, :3] @ grid[2:5, 4:6]
    return jnp.hstack([(grid**3).sum(axis=0), jnp.cumsum(grid.T / grid[0][:, None], axis=1).ravel(), products.ravel()])


def with_sums_of_sums(x):
    spread = jnp.sqrt(jnp.mean((x - x.mean()) ** 2))
    return jnp.hstack([jnp.sum((x @ LOADINGS) ** 2), x.sum() + spread, x / spread, jnp.linalg.norm(x)])


@pytest.mark.parametrize(("functions", "n_cuts"), [(on_a_graph, 0), (on_a_grid, 0), (with_sums_of_sums, 6)])
def test_sparse_derivatives_equal_dense_ones(functions, n_cuts):
    problem = Problem(lambda x: functions(x)[:2], [(1, 2)] * N, inequalities=lambda x: functions(x)[2:])
    with open_model(problem, None, None, None) as model:
        trace = model.structure.trace
        patterns = find_patterns(trace.program)
        derivatives = SparseDerivatives(Meter(model, Means(1)), trace, patterns)
    assert derivatives.n_cuts >= n_cuts and bool(derivatives.n_cuts) == bool(n_cuts)
    assert patterns.hessian.nnz < N * N / 2
    x = RANDOM.uniform(1, 2, N)
    weights = RANDOM.normal(size=model.description.n_functions)
    c = len(weights)

    def fill(pattern, entries):
        return sparse.csr_array((entries, pattern.indices, pattern.indptr), pattern.shape).toarray()

    # The gaps say how the cut sums follow x, and their multipliers balance the sums' own columns.
    jacobian = fill(patterns.jacobian, derivatives.compute_jacobian(x))
    follow = np.vstack([np.eye(N), -np.linalg.solve(jacobian[c:, N:], jacobian[c:, :N])])
    on_gaps = -np.linalg.solve(jacobian[c:, N:].T, weights @ jacobian[:c, N:])
    hessian = fill(patterns.hessian, derivatives.compute_hessian(x, np.r_[weights, on_gaps]))
    dense = jax.jit(lambda x: (jax.jacfwd(functions)(x), jax.hessian(lambda at: weights @ functions(at))(x)))(x)
    np.testing.assert_allclose(jacobian[:c] @ follow, dense[0], atol=1e-9)
    np.testing.assert_allclose(follow.T @ hessian @ follow, dense[1], atol=1e-8)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: jnp.tanh(np.ones((200, 2000)) @ x),
        lambda x: jnp.cumsum(x) ** 2,
        lambda x: jax.lax.scan(lambda state, push: (state * push, state), 1.0, x)[1],
    ],
    ids=["dense layer", "running sum", "loop"],
)
def test_dense_or_hidden_derivatives_have_no_pattern(function):
    assert find_patterns(jax.make_jaxpr(function)(np.zeros(2000))) is None


@pytest.mark.parametrize("seed", range(10))
def test_a_matrix_is_read_from_few_products_despite_dense_rows_and_columns(seed):
    rng = np.random.default_rng(seed)
    matrix = sparse.random_array((200, 200), density=0.005, rng=rng).toarray()
    matrix[rng.integers(200, size=seed % 3)] = rng.random(200)
    matrix[:, rng.integers(200, size=seed % 2)] = rng.random((200, 1))
    for each, find_seeds in (matrix, seed_jacobian), (matrix + matrix.T, seed_hessian):
        seeds = find_seeds(sparse.csr_array(each))
        products = np.r_[(seeds.forward @ each.T).ravel(), (seeds.reverse @ each).ravel()]
        np.testing.assert_allclose(products[seeds.places], each[each != 0])
        assert len(seeds.forward) + len(seeds.reverse) < 20
