"""The paper's reference set: split a front into pieces, fill them, reduce by k-means, and find the shift."""

from math import ceil, factorial

import numpy as np
from scipy.linalg import null_space, qr
from scipy.spatial import Delaunay, KDTree, QhullError
from sklearn.cluster import DBSCAN, KMeans

from mmdn.core.arrays import Array, Index

# k-means gets this many points for each centre, so that its centres lie evenly.
_SAMPLES_PER_CENTRE = 20
# It gets this many however few the centres are.
_FEWEST_SAMPLES = 1000
# Samples that agree to this many decimals of the front's range are one.
_DECIMALS = 6
# A point's spacing is the distance to the farthest of this many nearest neighbours.
_SPACING_NEIGHBOUR = 4
# A gap is twice as wide as this quantile of the spacings, which a few lone points cannot stretch.
_SPACING_QUANTILE = 0.9
# DBSCAN needs a gap above 0.
_LEAST_GAP = 1e-12
# Whether a piece is a curve is judged on neighbourhoods of this many points.
_NEIGHBOURHOOD = 8
# The number of Delaunay simplices grows exponentially with the dimension.
_MOST_TRIANGULATED_OBJECTIVES = 5
# Neighbourhoods narrower than this, relative to their length, lie on a curve.
_THIN = 0.15
# A column of M shorter than this, relative to the longest, is the search's noise.
_RANK_TOLERANCE = 1e-3
# A normal's entry or length below this is rounding, and gives no sign or direction.
_NO_DIRECTION = 1e-9


def find_centres(front: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` points spread evenly over the distinct, non-dominated rows of `front`; fewer if it is a point."""
    # k-means expands squared distances, which cancel unless the data is near the unit box.
    origin = front.min(axis=0)
    extent = np.ptp(front, axis=0).max()
    if extent == 0:
        return front[:1]
    n_samples = max(_SAMPLES_PER_CENTRE * count, _FEWEST_SAMPLES)
    sample = fill_pieces((front - origin) / extent, n_samples, rng)
    sample = np.unique(sample.round(_DECIMALS), axis=0)
    seed = int(rng.integers(2**32))
    means = KMeans(min(count, len(sample)), n_init=1, random_state=seed).fit(sample)
    return origin + extent * means.cluster_centers_


def fill_pieces(front: Array, size: int, rng: np.random.Generator) -> Array:
    """The two or more rows of `front`, and about `size` more that cover its pieces evenly and bridge no gap."""
    distances, _ = KDTree(front).query(front, min(_SPACING_NEIGHBOUR + 1, len(front)))
    gap = max(2 * float(np.quantile(distances[:, -1], _SPACING_QUANTILE)), _LEAST_GAP)
    labels = DBSCAN(eps=gap, min_samples=2).fit_predict(front)
    pieces = [front[labels == label] for label in range(labels.max() + 1)]
    meshes = [piece[_triangulate(piece, gap, rng)] for piece in pieces]
    # In units of the points' spacing, so that a curve and a surface can be weighed against each other.
    masses = [_volumes(mesh / (gap / 4)) for mesh in meshes]
    total = sum(mass.sum() for mass in masses)
    samples = [
        _sample_mesh(mesh, mass, ceil(size * mass.sum() / total), rng)
        for mesh, mass in zip(meshes, masses, strict=True)
        if mass.any()
    ]
    return np.vstack([front, *samples])


def shift_direction(front: Array) -> Array:
    """The unit normal η of the hyperplane through each objective's best point, with a negative first entry.

    Where that leaves η open, it is the normal nearest to (-1, …, -1).
    """
    k = front.shape[1]
    best = front[front.argmin(axis=0)]
    q, r, _ = qr((best[1:] - best[0]).T, pivoting=True)
    rank = int((abs(r.diagonal()) > _RANK_TOLERANCE * abs(r[0, 0])).sum())
    if rank == k - 1 and abs(q[0, -1]) > _NO_DIRECTION:
        return -np.sign(q[0, -1]) * q[:, -1]
    normal = -q[:, rank:] @ q[:, rank:].sum(axis=0)
    length = np.linalg.norm(normal)
    return normal / length if length > _NO_DIRECTION else np.full(k, -(k**-0.5))


def _triangulate(piece: Array, gap: float, rng: np.random.Generator) -> Index:
    """The corners of the segments, triangles or higher simplices that make up a piece."""
    m, k = piece.shape
    if k == 2 or m < k or _is_curve(piece):
        return _connect_in_line(piece)
    if k > _MOST_TRIANGULATED_OBJECTIVES:
        near = KDTree(piece).query(piece, min(2 * k, m))[1].repeat(_SAMPLES_PER_CENTRE, axis=0)
        corners = np.c_[near[:, 0], rng.permuted(near[:, 1:], axis=1)[:, : k - 1]]
    else:
        try:
            # Seen along (1, …, 1), no two non-dominated points hide each other.
            corners = Delaunay(piece @ null_space(np.ones((1, k)))).simplices
        except QhullError:  # the piece has fewer than k - 1 dimensions
            return _connect_in_line(piece)
    edges = piece[corners[:, :, None]] - piece[corners[:, None, :]]
    short = corners[np.linalg.norm(edges, axis=3).max(axis=(1, 2)) <= gap]
    return short if len(short) else _connect_in_line(piece)


def _is_curve(piece: Array) -> bool:
    near = piece[KDTree(piece).query(piece, min(_NEIGHBOURHOOD, len(piece)))[1]]
    widths = np.linalg.svd(near - near.mean(axis=1, keepdims=True), compute_uv=False)
    return bool(np.mean(widths[:, 1] < _THIN * widths[:, 0]) > 0.5)


def _connect_in_line(piece: Array) -> Index:
    """Consecutive points along the main axis. With two objectives that is the order of the first."""
    main_axis = np.linalg.svd(piece - piece.mean(axis=0), full_matrices=False).Vh[0]
    order = np.argsort(piece @ main_axis)
    return np.c_[order[:-1], order[1:]]


def _volumes(mesh: Array) -> Array:
    edges = mesh[:, 1:] - mesh[:, :1]
    return np.sqrt(abs(np.linalg.det(edges @ edges.mT))) / factorial(edges.shape[1])


def _sample_mesh(mesh: Array, masses: Array, size: int, rng: np.random.Generator) -> Array:
    """Points at equal distances along segments, and uniformly at random within higher simplices."""
    ends = np.cumsum(masses)
    places = (np.arange(size) + 0.5) / size * ends[-1]
    cells = np.searchsorted(ends, places)
    if mesh.shape[1] == 2:
        remaining = (ends[cells] - places) / masses[cells]
        shares = np.c_[remaining, 1 - remaining]
    else:
        shares = rng.dirichlet(np.ones(mesh.shape[1]), size)
    return np.einsum("sv,svk->sk", shares, mesh[cells])
