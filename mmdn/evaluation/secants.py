"""Second derivatives at no cost in calls, from the Jacobians that are known nearby.

Between two points, the gradient changes by about the Hessian times their distance. A point's Hessian is the symmetric
matrix that fits these secant equations best over its nearest neighbours, be they its own earlier iterates or other
points of the front: a quasi-Newton method whose history all points share.
"""

from collections import OrderedDict

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array

# At most this many Jacobians are kept, which is some dozens of batches.
_MOST_KEPT = 3000
# Large ones are kept only as far as they fit this room.
_MOST_BYTES = 64 * 2**20
# A fit takes this many neighbours for each variable.
_NEIGHBOURS_A_VARIABLE = 5
# It takes at least this many, so that the errors of a few do not decide it.
_FEWEST_NEIGHBOURS = 10
# It takes at most this many, which bounds its cost.
_MOST_NEIGHBOURS = 150
# Points nearer than this many difference steps tell more about the Jacobians' errors than about curvature.
_RESOLVED = 30
# A direction in which the neighbours spread by less than this share of their distance is unexplored. It is small,
# since points on a front lie nearly in a line, and what little they show across it is what Newton's method needs.
_RIDGE = 5e-4
# The same in difference steps, for functions so rough that those are long.
_RIDGE_STEPS = 10
# A variable is sharp if its slope changes this many times as much as the median variable's.
_SHARP = 3
# Its sharpness counts up to this, which keeps the fit well conditioned where the others are linear.
_MOST_SHARPNESS = 1e4


class Secants:
    """The latest points x (s, n) and their Jacobians (s, c, n)."""

    def __init__(self, n_var: int, n_functions: int) -> None:
        self._capacity = min(_MOST_KEPT, max(_MOST_BYTES // (8 * n_var * n_functions), 1))
        self._known: OrderedDict[bytes, Array] = OrderedDict()
        self._stacked: tuple[Array, Array] | None = None

    def add(self, x: Array, jacobians: Array) -> None:
        self._known.update((point.tobytes(), jacobian.copy()) for point, jacobian in zip(x, jacobians, strict=True))
        while len(self._known) > max(self._capacity, len(x)):
            self._known.popitem(last=False)
        self._stacked = None

    def known(self, point: Array) -> Array | None:
        return self._known.get(point.tobytes())

    def _stack(self) -> tuple[Array, Array]:
        """Done only when a Hessian is asked for, so that a descent without any does not copy them all at each step."""
        if self._stacked is None:
            x = np.frombuffer(b"".join(self._known)).reshape(len(self._known), -1)
            self._stacked = x, np.array(list(self._known.values()))
        return self._stacked

    def times(self, x: Array, jacobians: Array, weights: Array, vectors: Array, unit: Array, step: float) -> Array:
        """The Hessians of the functions' sums with `weights` (m, c), times `vectors` (m, n, r).

        `jacobians` are those at x, by differences over `step`. Distances are measured in each variable's `unit` (n,).
        """
        known_x, known_jacobians = self._stack()
        count = int(np.clip(_NEIGHBOURS_A_VARIABLE * x.shape[1], _FEWEST_NEIGHBOURS, _MOST_NEIGHBOURS))
        distances = cdist(x / unit, known_x / unit)
        distances[distances < _RESOLVED * step] = np.inf
        rows = np.argsort(distances, axis=1, kind="stable")[:, :count]
        lengths = np.take_along_axis(distances, rows, axis=1)
        steps = (known_x[rows] - x[:, None]) / unit
        changes = np.array([w @ (known_jacobians[r] - j) for w, r, j in zip(weights, rows, jacobians, strict=True)])
        # Each equation is scaled to a step of length 1, and counts the less the longer it is beside the nearer ones.
        near = np.nan_to_num(lengths[:, lengths.shape[1] // 4, None], posinf=1)
        is_usable = np.isfinite(changes).all(axis=2)
        shares = (is_usable / (1 + lengths / near) ** 2 / lengths)[:, :, None]
        changes = np.nan_to_num(changes, posinf=0, neginf=0) * unit
        ridge = max(_RIDGE, _RIDGE_STEPS * step)
        steps = shares * steps
        changes = shares * changes
        stretch = _stretch_sharp_variables(changes)
        stretched = vectors / unit[:, None] * stretch.mT
        products = _multiply_by_fit(steps * stretch, changes / stretch, ridge, stretched)
        return products * stretch.mT / unit[:, None]


def _stretch_sharp_variables(changes: Array) -> Array:
    """Factors (m, 1, n) for the variables whose slope changes far more than the others', as that of √x does near 0.

    Otherwise their curvature would be taken for everyone's, and all steps would be tiny.
    """
    sizes = np.linalg.norm(changes, axis=1, keepdims=True)
    usual = _SHARP * np.median(sizes, axis=2, keepdims=True)
    return np.sqrt(np.clip(sizes / (usual + TINY), 1, _MOST_SHARPNESS))


def _multiply_by_fit(steps: Array, changes: Array, ridge: float, vectors: Array) -> Array:
    """H `vectors` (m, n, r), for the H that fits `steps` S and `changes` Y (m, s, n).

    H = σ I + D, where σ = ‖Y‖ / ‖S‖ stands in for unexplored directions, and the symmetric D minimises
    ‖S H - Y‖² + ridge² ‖D‖². With S = U Σ Vᵀ and B = (Y - σ S)ᵀ U Σ, that is D SᵀS + SᵀS D + 2 ridge² D = B Vᵀ + V Bᵀ,
    which V makes diagonal. No n × n matrix is formed.
    """
    level = np.sqrt((changes**2).sum(axis=(1, 2)) / ((steps**2).sum(axis=(1, 2)) + TINY))[:, None, None]
    left, singular, right = np.linalg.svd(steps, full_matrices=False)
    squares = singular**2 + ridge**2
    b = (changes - level * steps).mT @ (left * singular[:, None])
    within = right @ b
    core = (within + within.mT) / (squares[:, :, None] + squares[:, None])
    across = (b - right.mT @ within) / (squares + ridge**2)[:, None]
    projected = right @ vectors
    return level * vectors + right.mT @ (core @ projected + across.mT @ vectors) + across @ projected
