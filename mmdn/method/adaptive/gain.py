"""What a round has added to the front."""

from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import beaten
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN, rough_hypervolume
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.survey.front_map import CLEARLY
from mmdn.method.adaptive.survey.sweeps import uncovered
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
        if pool.survey is None or (known := pool.survey.map).front is None:
            return cls(archived, archived)
        return cls(archived, np.vstack([known.front.points.f, uncovered(known).f]))


def gain(before: Standing, pool: Pool) -> float:
    """The share of the pool's hypervolume that it lacked `before`.

    A point counts if it is on new ground, or dominates one of the map. Others only sample the front more densely.
    """
    after = pool.archive.points.f
    if not len(before.archived) or not len(after) or pool.survey is None:
        return float(len(after) > len(before.archived))
    known = pool.survey.map
    frame = Frame.of(np.vstack([known.candidates.f, known.frame.origin, known.frame.origin + known.extent]), True)
    news = clear_of(known.frame(after), known.frame(before.archived), _NEW_GROUND * known.resolution)
    old, new, corner = frame(before.archived), frame(after), np.full(after.shape[1], 1 + HYPERVOLUME_MARGIN)
    news |= beaten(-new, CLEARLY - frame(before.mapped), np.zeros_like(corner))
    whole = rough_hypervolume(np.vstack([old, new[news]]), corner) if news.any() else 0
    return max(1 - rough_hypervolume(old, corner) / whole, 0.0) if whole else 0.0
