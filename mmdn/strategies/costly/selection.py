"""The rows of a result where no further design can be evaluated, so that they are picked among those that were."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import ROUNDING, Array, Index
from mmdn.core.frame import Frame
from mmdn.method.reference.nets import farthest_first
from mmdn.settings import MISSED_REGION
from mmdn.strategies.job import Job


def select_wanted(job: Job, f: Array) -> tuple[Index, tuple[str, ...]]:
    """The rows of a minimised front f (m, k) in the region or nearest to the reference set, and any warning."""
    if job.reference_set is not None:
        frame = Frame.of(f, bool(job.settings.normalize))
        _, nearest = KDTree(frame(f)).query(frame(job.reference_set))
        return np.unique(nearest), ()
    if not job.settings.region:
        return np.arange(len(f)), ()

    description = job.model.description
    limits = np.array(job.settings.region.limits(description.n_obj))
    lower, upper = np.sort(limits * description.objective_signs, axis=0)
    rounding = ROUNDING * abs(f)
    is_inside = ((lower <= f + rounding) & (f - rounding <= upper)).all(axis=1)
    if not is_inside.any():
        return np.arange(len(f)), (MISSED_REGION,)
    return np.flatnonzero(is_inside), ()


def select_spread(job: Job, f: Array) -> Index:
    """At most μ rows of a front f (m, k), in their order: each objective's best, and others far from those."""
    bests = np.unique(f.argmin(axis=0))[: job.mu]
    bests_first = np.r_[bests, np.setdiff1d(np.arange(len(f)), bests)]
    frame = Frame.of(f, bool(job.settings.normalize))
    kept, _ = farthest_first(frame(f[bests_first]), job.mu, len(bests))
    return np.sort(bests_first[kept])
