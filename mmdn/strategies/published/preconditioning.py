"""Adding τI to a Hessian until it has a Cholesky factor (Nocedal and Wright, Algorithm 3.3)."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.linalg.lapack import dpotrf

from mmdn.core.arrays import Array
from mmdn.strategies.published.lagrangian import Hessian

# The least shift τ other than 0: the algorithm's β.
BETA = 1e-6
# The most Lanczos steps to show that a factorisation would fail, which is far cheaper than trying it.
_STEPS_TO_REFUTE = 40
# The most Lanczos steps to estimate a condition number.
_STEPS_TO_MEASURE = 150
# Ritz values cost an eigendecomposition, so they are computed only once in this many steps.
_STEPS_BETWEEN_CHECKS = 10
# The relative error of the extreme eigenvalues at which a condition number is good enough to rank kernels.
_ACCURACY = 1e-3
# A Ritz value is negative beyond rounding if it is this share of the highest below 0.
_CLEARLY_NEGATIVE = 1e-9
# Lanczos' method ends when no more than this share of a product is outside the basis, since that is rounding.
_EXHAUSTED = 1e-15


def factorize(hessian: Hessian) -> tuple[Array, float]:
    """The Cholesky factor of H + τI, in the lower triangle, and the first τ for which there is one."""
    for tau in _generate_shifts(hessian.diagonal):
        if _is_provably_indefinite(hessian, tau):
            continue
        matrix = hessian.triangle()
        matrix[np.diag_indices_from(matrix)] += tau
        factor, failure = dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        if not failure:
            return factor, tau
        del matrix, factor  # or two would be held while the next is built
    raise FloatingPointError("The Hessian is not finite.")


def condition_number(hessian: Hessian) -> float:
    """The condition number of H + τI, from H's extreme eigenvalues alone."""
    diagonal = hessian.diagonal
    condition = np.inf
    for (lowest, highest), errors in _iterate_lanczos(hessian.__matmul__, len(diagonal), _STEPS_TO_MEASURE):
        lowest = min(lowest, diagonal.min())
        tau = next(tau for tau in _generate_shifts(diagonal) if lowest + tau > 0)
        condition = (highest + tau) / (lowest + tau)
        if (errors <= _ACCURACY * np.array([lowest + tau, highest + tau])).all():
            break
    return float(condition)


def _generate_shifts(diagonal: Array) -> Iterator[float]:
    yield 0.0
    tau = max(BETA - diagonal.min(), 0.0) or BETA
    while np.isfinite(tau):
        yield float(tau)
        tau *= 2


def _is_provably_indefinite(hessian: Hessian, tau: float) -> bool:
    """Whether a diagonal entry or a Ritz value shows that factoring H + τI must fail."""
    diagonal = hessian.diagonal + tau
    if diagonal.min() <= 0:
        return True
    # Scaling to a unit diagonal keeps the eigenvalues' signs, and one steep variable from drowning the rest.
    scale = diagonal**-0.5

    def product(vector: Array) -> Array:
        return scale * (hessian @ (scale * vector) + tau * scale * vector)

    estimates = _iterate_lanczos(product, len(diagonal), _STEPS_TO_REFUTE)
    return any(lowest < -_CLEARLY_NEGATIVE * highest for (lowest, highest), _ in estimates)


def _iterate_lanczos(product: Callable[[Array], Array], size: int, most: int) -> Iterator[tuple[Array, Array]]:
    """Ever better estimates, from inside, of a symmetric map's lowest and highest eigenvalue, with their residuals."""
    steps = min(size, most)
    basis = np.empty((steps, size))
    diagonal = np.empty(steps)
    lengths = np.empty(steps)
    vector: Array = np.random.default_rng(0).standard_normal(size)
    for step in range(steps):
        basis[step] = vector / np.linalg.norm(vector)
        vector = product(basis[step])
        spanned = basis[: step + 1]
        diagonal[step] = basis[step] @ vector
        product_length = np.linalg.norm(vector)
        for _ in range(2):  # one pass leaves too much where the product lies nearly within the basis
            vector -= (spanned @ vector) @ spanned
        lengths[step] = np.linalg.norm(vector)
        last = step == steps - 1 or lengths[step] <= _EXHAUSTED * product_length
        if last or (step + 1) % _STEPS_BETWEEN_CHECKS == 0:
            values, vectors = eigh_tridiagonal(diagonal[: step + 1], lengths[:step], lapack_driver="stev")
            yield values[[0, -1]], lengths[step] * abs(vectors[-1, [0, -1]])
        if last:
            return
