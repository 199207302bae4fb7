"""What holds of every result, however the run ended.

No point is dominated by one that the run evaluated, each objective's best is there, and a set of fewer than μ points
holds all the good ones. Differences within the tolerance count for nothing.
"""

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import ROUNDING, Array, Mask
from mmdn.core.dominance import mark_beaten, mark_nondominated
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.corrector import TIE
from mmdn.method.reference.nets import distinct, farthest_first
from mmdn.method.run import Run

# The least tolerance, for an objective that is 0 throughout.
_LEAST = 1e-200
# An objective's best point takes the place of its nearest neighbour within this many spacings, or else a crowded one's.
_NEIGHBOURING = 2


def salvage(run: Run, points: Points, archive: Archive) -> Points:
    """The best set that needs no further evaluation and no numerics."""
    if not len(archive.points):
        return archive.best
    return keep_promises(points, archive, run.mu, Frame.of(archive.points.f, run.normalize))


def keep_promises(points: Points, archive: Archive, mu: int, frame: Frame, *surveyed: Points) -> Points:
    """At most μ `points`, with the promises kept.

    The widest holes are filled first from the `surveyed` points, and from archived ones near those or near the points
    that were lost. The rest of the archive comes last, since some of it is only barely non-dominated.
    """
    kept = are_sound(points, archive)
    archived = archive.points
    near = points[~kept].join(*surveyed).defined
    if len(near):
        near = near.join(archived[np.unique(KDTree(frame(archived.f)).query(frame(near.f))[1])])
    points = _include_bests(points[kept], archive, mu, frame)
    for source in (near, archived, archive.penalised):
        if len(points) < mu:
            # A spare that dominates one of the points, if only within the tolerance, cannot stand beside it.
            joined = points.join(source[~mark_beaten(-source.f, -points.f, np.zeros(points.f.shape[1]))])
            kept = are_sound(joined, archive) | (np.arange(len(joined)) < len(points))
            points = joined[kept][farthest_first(frame(joined.f[kept]), mu, len(points))[0]]
    return points


def are_sound(points: Points, archive: Archive) -> Mask:
    """Which points are feasible, dominated by nothing that was evaluated, and no repeat of an earlier one."""
    margin = measure_ties(archive)
    rows = np.flatnonzero(points.violation == 0)
    if len(rows):
        rows = rows[~archive.beats(points.f[rows], margin)]
        rows = rows[mark_nondominated(points.f[rows])]
        rows = rows[distinct((points.f[rows] - archive.points.f.min(axis=0)) / margin)]
    return np.isin(np.arange(len(points)), rows)


def measure_ties(archive: Archive) -> Array:
    """The differences (k,) in each objective that rounding, or the tolerance of a corrector, may have caused."""
    f = archive.points.f
    return TIE * np.ptp(f, axis=0) + ROUNDING * abs(f).max(axis=0) + _LEAST


def _include_bests(points: Points, archive: Archive, mu: int, frame: Frame) -> Points:
    best = archive.best
    margin = measure_ties(archive)
    y = (best.f - best.f.min(axis=0)) / margin
    held = np.zeros(mu, bool)
    for j in range(min(len(margin), mu) if mu > 1 or not len(points) else 0):
        if points.f[:, j].min(initial=np.inf) > best.f[:, j].min() + margin[j]:
            new = best[np.lexsort((y.sum(axis=1), y[:, j] > 1))[:1]]
            if len(points) < mu:
                points = points.join(new)
            else:
                points = points.replaced(_choose_to_replace(frame(points.f), frame(new.f), held), new)
        held[points.f[:, j].argmin()] = True
    return points


def _choose_to_replace(y: Array, new: Array, held: Mask) -> Mask:
    gaps = np.linalg.norm(y - new, axis=1)
    spacings = KDTree(y).query(y, 2)[0][:, 1]
    costs = gaps if gaps.min() <= _NEIGHBOURING * np.median(spacings) else spacings
    return np.arange(len(y)) == np.where(held, np.inf, costs).argmin()
