"""A front as a search's points show it, with no survey: which of them count, and which of their gaps are real."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import pdist, squareform

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.dominance import mark_nondominated, tilt
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.method.adaptive.layout.even import LONGEST_EDGE
from mmdn.method.adaptive.survey.anchors import find_anchors
from mmdn.method.adaptive.survey.continuation import SurveyedFront
from mmdn.method.adaptive.survey.front_map import FrontMap, Gauge
from mmdn.method.adaptive.survey.sweeps import find_uncovered
from mmdn.method.reference.filling import label_pieces
from mmdn.method.run import Run

# The sketch has this many points for each of the result's, and so reaches nearly to the front's edges.
_SITES_A_POINT = 2
# Fewer points would hide narrow gaps, and more would make the spanning tree slow.
_LEAST_SITES = 100
_MOST_SITES = 1500
# The usual edge of the spanning tree is the one below which lies this share of its length. So the steps between
# clusters are usual if they make up most of the front, and a few wide gaps are not.
_USUAL_SHARE = 0.6
# The resolution, in usual edges. A mesh has longer edges than its spanning tree.
_RESOLUTION = 1.3
# A longer edge is bridged if it goes on in the front's direction at both ends, within this cosine.
_STRAIGHT = 0.9
# The direction at an end is that of the points behind it, within this share of the edge's length.
_LOOK_BACK = 0.5
# The share of the points at each end of an objective that do not count for its range.
_TAIL = 0.1
# A point counts as dominated if it gains less than this share of what it loses.
_NO_GAIN = 1e-3
# Below this share it is barely non-dominated, and counts only in a piece that holds better points.
_BARE_GAIN = 0.03


def sketch_front(run: Run, points: Points) -> SurveyedFront | None:
    """The front that the `points` lie near, or None if they are all one. Nothing is evaluated."""
    points = points[mark_nondominated(tilt(points.f / _measure_bulk(points.f), _NO_GAIN))]
    front = _sketch(run, points)
    if front is None or not (is_stray := _find_strays(front)).any():
        return front
    _, nearest = KDTree(front.frame(front.points.f)).query(front.frame(points.f))
    return _sketch(run, points[~is_stray[nearest]]) or front


def _sketch(run: Run, points: Points) -> SurveyedFront | None:
    spread = np.ptp(points.f, axis=0)
    count = int(np.clip(_SITES_A_POINT * run.mu, _LEAST_SITES, _MOST_SITES))
    front_map = FrontMap.first(Gauge(count, np.where(spread > 0, spread, 1), run.normalize), points)
    ends = front_map.candidates[front_map.best(front_map.candidates, np.eye(run.evaluator.n_obj))]
    sites = ends.join(find_uncovered(front_map))
    sites = sites[np.sort(np.unique(sites.f, axis=0, return_index=True)[1])]
    if front_map.gauge.is_point(sites.f):
        return None

    y = front_map.frame(sites.f)
    tree = minimum_spanning_tree(squareform(pdist(y))).tocoo()
    resolution = _RESOLUTION * _find_usual_length(tree.data)
    long_edges = np.c_[tree.row, tree.col][tree.data > LONGEST_EDGE * resolution].astype(np.intp)
    bridges = long_edges[[_continues_front(y, *edge) and _continues_front(y, *edge[::-1]) for edge in long_edges]]
    anchors = find_anchors(front_map, sites, run.mu)
    return SurveyedFront(sites, anchors, sites[:0], front_map.frame, resolution, bridges)


def _measure_bulk(f: Array) -> Array:
    """Each objective's range over most rows. A few of a search's points may lie a hundred ranges out."""
    low, high = np.quantile(f, [_TAIL, 1 - _TAIL], axis=0)
    return np.where(high > low, high - low, Frame.of(f, normalize=True).scale)


def _find_strays(front: SurveyedFront) -> Mask:
    """Which points lie in a piece that is only barely non-dominated. A search leaves those far behind the front."""
    y = front.frame(front.points.f)
    labels = label_pieces(y, LONGEST_EDGE * front.resolution, front.bridges)
    is_proper = mark_nondominated(tilt(Frame.of(y, normalize=True)(y), _BARE_GAIN))
    return ~np.isin(labels, labels[is_proper])


def _find_usual_length(lengths: Array) -> float:
    lengths = np.sort(lengths)
    return float(lengths[np.searchsorted(np.cumsum(lengths), _USUAL_SHARE * lengths.sum())])


def _continues_front(y: Array, end: Index, other_end: Index) -> bool:
    """Whether the edge leaves `end` in the direction in which the front arrives there. Past a true gap, it turns."""
    edge = y[other_end] - y[end]
    length = np.linalg.norm(edge)
    offsets = y[end] - y
    distances = np.linalg.norm(offsets, axis=1)
    is_on_this_side = (distances > 0) & (distances < np.linalg.norm(y[other_end] - y, axis=1))
    if not is_on_this_side.any():
        return True
    is_near = distances <= max(_LOOK_BACK * length, distances[is_on_this_side].min())
    direction = offsets[is_on_this_side & is_near].mean(axis=0)
    return bool(direction @ edge > _STRAIGHT * np.linalg.norm(direction) * length)
