"""What a round has added to the front."""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import mark_beaten
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN, rough_hypervolume
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.front_map import CLEARLY
from mmdn.method.adaptive.survey.sweeps import find_uncovered
from mmdn.method.reference.nets import clear_of

# A point this many resolutions from all earlier ones is on new ground.
_NEW_GROUND = 1.5


class Standing(NamedTuple):
    """The objectives of a pool's archive, and of the points that map its front."""

    archived: Array
    mapped: Array

    @classmethod
    def of(cls, pool: Pool) -> "Standing":
        archived = pool.archive.points.f
        front_map = None if pool.survey is None else pool.survey.map
        if front_map is None or front_map.front is None:
            return cls(archived, archived)
        return cls(archived, np.vstack([front_map.front.points.f, find_uncovered(front_map).f]))


def measure_gain(before: Standing, pool: Pool) -> float:
    """The share of the pool's hypervolume that it lacked `before`.

    A point counts if it is on new ground, or dominates one of the map. Others only sample the front more densely.
    """
    after = pool.archive.points.f
    if not len(before.archived) or not len(after) or pool.survey is None:
        return float(len(after) > len(before.archived))
    front_map = pool.survey.map
    origin = front_map.frame.origin
    frame = Frame.of(np.vstack([front_map.candidates.f, origin, origin + front_map.extent]), normalize=True)
    old = frame(before.archived)
    new = frame(after)
    corner = np.full(after.shape[1], 1 + HYPERVOLUME_MARGIN)

    clearance = _NEW_GROUND * front_map.resolution
    on_new_ground = clear_of(front_map.frame(after), front_map.frame(before.archived), clearance)
    # With the signs turned, to be beaten by a mapped point is to dominate it.
    dominates_map = mark_beaten(-new, CLEARLY - frame(before.mapped), np.zeros_like(corner))
    counts = on_new_ground | dominates_map
    if not counts.any():
        return 0.0
    volume = rough_hypervolume(np.vstack([old, new[counts]]), corner)
    return max(1 - rough_hypervolume(old, corner) / volume, 0.0) if volume else 0.0
