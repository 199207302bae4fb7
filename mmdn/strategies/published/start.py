"""The set X₀ from which Newton's method starts."""

import moocore
import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import Array, Index
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.reference.nets import farthest_first, thin_out

# The medoids stop moving well before this many passes.
_PASSES = 100


def choose_initial_set(last: Points, earlier: Points, mu: int, normalize: bool) -> Points:
    """At most μ distinct feasible points. Copies would take equal steps, and never part.

    They are the medoids of the non-dominated points of the `last` population and `earlier` ones, if those are more than
    μ. Otherwise they come from the best ranks.
    """
    points = last.join(earlier)
    first_copies = np.unique(points.x, axis=0, return_index=True)[1]
    points = points[np.sort(first_copies)]
    if len(points) <= mu:
        return points
    if len(earlier):
        front = points[mark_nondominated(points.f)]
        if len(front) > mu:
            y = Frame.of(front.f, normalize)(front.f)
            return front[find_medoids(y, mu)]
    ranks = moocore.pareto_rank(points.f)
    last_rank = np.sort(ranks)[mu - 1]
    return thin_out(points[ranks <= last_rank], mu, normalize)


def find_medoids(y: Array, count: int) -> Index:
    """Rows that are each the nearest in sum to the rows of their own cluster, by alternating the two conditions."""
    chosen = farthest_first(y, count)[0]
    for _ in range(_PASSES):
        labels = cdist(y, y[chosen]).argmin(axis=1)
        clusters = [np.flatnonzero(labels == label) for label in range(len(chosen))]
        moved = np.array([rows[cdist(y[rows], y[rows]).sum(axis=1).argmin()] for rows in clusters])
        if np.array_equal(moved, chosen):
            break
        chosen = moved
    return chosen
