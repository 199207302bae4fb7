"""What a round has added to the front."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import beaten
from mmdn.core.frame import Frame
from mmdn.core.indicators import rough_hypervolume
from mmdn.method.adaptive.survey.front_map import CLEARLY, FrontMap
from mmdn.method.reference.nets import clear_of

# A point this many resolutions from all earlier ones is on new ground. Nearer ones only sample the front more densely.
_NEW_GROUND = 1.5


def gain(before: Array, after: Array, known: FrontMap) -> float:
    """The share of the hypervolume of the objectives `after` that those `before` lack, as more than a finer sample."""
    if not len(before) or not len(after):
        return float(len(after) > 0)
    span = np.vstack([known.candidates.f, known.frame.origin, known.frame.origin + known.extent])
    frame = Frame.of(span, normalize=True)
    news = clear_of(known.frame(after), known.frame(before), _NEW_GROUND * known.resolution)
    before, after = frame(before), frame(after)
    news |= beaten(-after, CLEARLY - before, np.zeros(after.shape[1]))
    if not news.any():
        return 0.0
    corner = np.full(after.shape[1], 1.1)
    whole = rough_hypervolume(np.vstack([before, after[news]]), corner)
    return max(1 - rough_hypervolume(before, corner) / whole, 0.0) if whole else 0.0
