"""The front's ends: each objective's least, with the others as low as that allows."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.strategies.sparse.aims import LEAST_WEIGHT, Aim, Design
from mmdn.strategies.sparse.chart import Chart

# The other objectives' weight, in turn. From the first straight to the last, a descent would hardly feel them.
_TILTS = (3e-2, 1e-3, 10 * LEAST_WEIGHT)
# While all ends are one design, the guessed scales may be far off. So the others fade by this factor in each turn.
_FADING = 1e6
# The last is repeated, at most so often, while a range still changes by this share.
_MOST_REPEATS = 4
_STEADY = 0.1


def find_ends(chart: Chart, start: Design) -> bool:
    """From the chart's best designs, or else from the `start`. Returns whether they came to rest.

    The ranges that one tilt shows scale the next.
    """
    corners = list_corners(len(start.f))
    tilts = _TILTS if len(start.f) > 1 else _TILTS[-1:]
    for turn, tilt in enumerate([*tilts, *tilts[-1:] * _MOST_REPEATS]):
        frame = chart.find_frame()
        fading = 1 if chart.has_range else _FADING**turn
        for corner in corners:
            aim = Aim.at_weighted_sum(Frame(frame.origin, frame.scale * np.where(corner, 1, fading)), corner + tilt)
            best = min(chart.designs, key=lambda design: aim.weigh(design.f)[0], default=start)
            # Another objective's end is often a local minimum of this one.
            chart.descend(aim, best if turn or start.multipliers is not None else start)
            chart.run.report("search", chart.n_descents, 0.1, chart.preview())
            if not chart.designs:
                return True
        is_steady = np.allclose(chart.find_frame().scale, frame.scale, rtol=_STEADY, atol=0)
        if turn >= len(tilts) - 1 and is_steady:
            return True
    return False


def list_corners(k: int) -> Array:
    """Each objective alone. Beyond two, also all but each: one design may be the least in several."""
    return np.eye(k) if k <= 2 else np.vstack([np.eye(k), 1 - np.eye(k)])
