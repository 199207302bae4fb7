"""A design's reliability index as a smooth function, which is quick enough for a search.

It knows K assessed designs, its stations, and J tracks: ways to fail that run from station to station. For a new design
each track's anchor is interpolated, and the limit is evaluated there, which gives that track's half-space. The other
limits are judged from the nominal design. Offsets, interpolated too, make the sum agree with the stations' samples.
An error in an anchor changes the index only by its square, so the guide holds well away from its stations.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.reliability.index import add_logs, from_log_odds, to_log_odds, weigh_half_spaces
from mmdn.reliability.modes import STEP, surround

# The inequalities (m, s, L) of the designs in hand, at u (m, s, d).
Measure = Callable[[Array], Array]

# Added to an index, this takes a track or a limit out of the sum.
LEFT_OUT = 1e12
# A slope counts as at least this share of its limit's usual one. A limit without any then holds with the second index.
_LEAST_SLOPE = 1e-7
_CERTAIN = 10.0


@dataclass(frozen=True)
class Places:
    """Where the stations lie, by their variables and objectives, each divided by its entry of `scales`.

    Within about `width` of each other, stations are averaged.
    """

    positions: Array
    scales: Array
    width: float

    def weigh(self, x: Array, f: Array) -> Array:
        """Each station's share (m, K) in designs with these points of the box, and objectives."""
        nearness = cdist(np.hstack([x, f]) / self.scales, self.positions, "sqeuclidean")
        nearness += self.width**2
        nearness = nearness.min(axis=1, keepdims=True) / nearness
        weights = nearness * nearness * nearness
        return weights / weights.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Guide:
    """Tables have a row for each station.

    `follows` (J, L) is 1 at each track's limit, and `passes` (K, J) at the stations that have the track. Those give its
    `anchors` and the limit's `gradients` there (K, J, d). `slopes` (K, L) are the limits' at the origin. `offsets`
    (K, L) are added to each limit's index, and `last_offsets` (K,) to the whole. If it `takes_slopes`, it takes them
    anew for each design, which follows limits whose sensitivities change quickly, at 1 + d times the calls.
    """

    places: Places
    follows: Array
    passes: Array
    anchors: Array
    gradients: Array
    slopes: Array
    offsets: Array
    last_offsets: Array
    takes_slopes: bool

    @property
    def calls(self) -> int:
        """How many it makes for a design, beside the nominal one."""
        _, n_tracks, dimension = self.anchors.shape
        return (n_tracks + bool(self._is_summed.any())) * (dimension + 1) if self.takes_slopes else n_tracks

    @cached_property
    def _is_tracked(self) -> Mask:
        return self.follows.sum(axis=0) > 0

    @cached_property
    def _is_summed(self) -> Mask:
        """The limits without a track. One on which no station has seen scatter is certain, and the model holds it."""
        return ~self._is_tracked & (self.slopes.max(axis=0) > 0)

    @cached_property
    def _floors(self) -> Array:
        return _LEAST_SLOPE * np.maximum(self.slopes.max(axis=0), abs(self.gradients).max(axis=(0, 2)) @ self.follows)

    @cached_property
    def _track_tables(self) -> Array:
        """The anchors and the gradients side by side: (K, J × 2d)."""
        return np.concatenate([self.anchors, self.gradients], axis=2).reshape(len(self.anchors), -1)

    def compute_index(self, x: Array, f: Array, g: Array, measure: Measure) -> Array:
        """The index (m,) of designs with these points of the box, objectives, and nominal limits g (m, L)."""
        weights = self.places.weigh(x, f)
        return self.add_up(weights, *self.find_half_spaces(weights, g, measure))

    def find_half_spaces(self, weights: Array, g: Array, measure: Measure) -> tuple[Array, Array, Array]:
        """Without offsets: the tracks' indices (m, J) and directions (m, J, d), and the untracked limits' indices."""
        _, n_tracks, dimension = self.anchors.shape
        tables = (weights @ self._track_tables).reshape(len(g), n_tracks, -1) / (weights @ self.passes + TINY)[
            ..., None
        ]
        anchors = tables[..., :dimension]
        gradients = tables[..., dimension:]
        tracks = np.arange(n_tracks)
        limits = self.follows.argmax(axis=1)
        summed = self._is_summed
        if self.takes_slopes:
            centres = np.concatenate([anchors, 0 * anchors[:, :1]], axis=1) if summed.any() else anchors
            points = surround(centres)
            values = measure(points.reshape(len(g), -1, dimension)).reshape(*points.shape[:3], -1)
            own = values[:, tracks, :, limits].swapaxes(0, 1)
            levels = own[..., 0]
            gradients = (own[..., 1:] - own[..., :1]) / STEP
            at_origin = values[:, -1][..., summed]
            slopes = np.linalg.norm(at_origin[:, 1:] - at_origin[:, :1], axis=1) / STEP
        else:
            levels = measure(anchors)[:, tracks, limits]
            slopes = weights @ self.slopes[:, summed]
        floors = self._floors[limits] + 1e-100
        norms = np.sqrt((gradients**2).sum(axis=2) + floors**2)
        indices = ((gradients * anchors).sum(axis=2) - levels + _CERTAIN * floors) / norms
        indices[:, ~self.follows.any(axis=1)] = LEFT_OUT
        others = np.full(g.shape, LEFT_OUT)
        others[:, summed] = (_CERTAIN * self._floors[summed] - g[:, summed]) / (slopes + self._floors[summed])
        return indices, gradients / norms[..., None], others

    def add_up(self, weights: Array, indices: Array, directions: Array, others: Array) -> Array:
        offsets = weights @ self.offsets
        tracked = weigh_half_spaces(indices + offsets @ self.follows.T, directions)
        log_odds = np.concatenate([tracked, -to_log_odds(others + offsets)], axis=1)
        return from_log_odds(-add_logs(log_odds)) + weights @ self.last_offsets
