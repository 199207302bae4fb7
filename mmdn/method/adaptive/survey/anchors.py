"""Anchor points: the corners of the front, where one objective is at its best, or all but one are."""

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.corrector import Goals, Starts, anchor_weights
from mmdn.method.adaptive.survey.front_map import CLEARLY, FrontMap
from mmdn.method.reference.nets import farthest_first, net

# For each objective, this many unlike scattered points are starts too, since they may lie in other basins.
_EXTRA_STARTS = 4
# They are picked from this many that are best in it.
_PROMISING = 20
# With fewer points than this for each objective, only the objectives' own best are pinned.
_POINTS_FOR_CORNERS = 10
# Anchors nearer than this share of the range are one.
_SAME = 1e-3


def choose_first_anchor_starts(front_map: FrontMap, scattered: Points) -> Starts:
    """The best candidate for each anchor, and some scattered points, since the search may have missed a basin."""
    k = scattered.f.shape[1]
    weights = anchor_weights(k)
    best = front_map.candidates[front_map.best(front_map.candidates, weights)]
    extras = [_pick_promising(scattered, objective) for objective in range(k)]
    extra_weights = np.repeat(np.eye(k), [len(points) for points in extras], axis=0)
    return Starts(best.join(*extras), Goals.minimise(np.vstack([weights, extra_weights])))


def choose_anchor_starts(front_map: FrontMap, reached: Array) -> Starts:
    """The best known point for each anchor, unless the corrector has ended at one as good among `reached` (m, k)."""
    assert front_map.front
    weights = anchor_weights(reached.shape[1])
    best = front_map.front.points[front_map.best(front_map.front.points, weights)]
    least = (front_map.frame(reached) @ weights.T).min(axis=0, initial=np.inf)
    due = (front_map.frame(best.f) * weights).sum(axis=1) < least - CLEARLY
    return Starts(best[due], Goals.minimise(weights[due]))


def find_anchors(front_map: FrontMap, points: Points, mu: int) -> Index:
    """Each objective's best point and, if there is room, the other corners that tie with one of those."""
    k = points.f.shape[1]
    corners = front_map.best(points, anchor_weights(k))
    y = Frame.of(points.f, normalize=True)(points.f)
    tied = (y[corners].min(axis=1) < CLEARLY) & (mu >= _POINTS_FOR_CORNERS * k)
    is_objectives_best = np.arange(len(corners)) < k
    corners = corners[is_objectives_best | tied]
    return corners[net(y[corners], _SAME, len(corners))]


def _pick_promising(scattered: Points, objective: int) -> Points:
    if not len(scattered):
        return scattered
    promising = scattered[np.argsort(scattered.f[:, objective], kind="stable")[:_PROMISING]]
    shares = Frame.of(promising.x, normalize=True)(promising.x)
    order, _ = farthest_first(shares, _EXTRA_STARTS)
    return promising[order]
