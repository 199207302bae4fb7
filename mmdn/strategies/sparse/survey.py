"""Charting the front between its ends, the emptiest place first, and sampling what was charted."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.core import sampling
from mmdn.core.arrays import Array, Mask
from mmdn.core.dominance import mark_nondominated
from mmdn.core.frame import Frame
from mmdn.method.reference.filling import Sample, fill
from mmdn.strategies.sparse.chart import Chart, project

# A survey leaves no place further than this from one that was tried, for two objectives and for more.
_RESOLUTIONS = (0.03, 0.09)
# A rough one, which only restarts will use, is so many times coarser.
ROUGH = 4
# It ends anyway after so many places, which only happens beyond three objectives.
_MOST_PLACES = 250
_CANDIDATES = 4000
# A piece's end is found to within this distance, in so many halvings at most.
_SHARP_EDGE = 0.004
_MOST_HALVINGS = 5
# In resolutions: the longest side of a cell of the front.
_LONGEST_SIDE = 3.5
_SAMPLES_A_POINT = 30
_LEAST_SAMPLES = 3000


@dataclass(frozen=True)
class Window:
    """The objectives between `lower` and `upper` (k,), which may be infinite, and the `frame` to survey them in."""

    lower: Array
    upper: Array
    frame: Frame

    @classmethod
    def of_whole_front(cls, chart: Chart) -> "Window":
        frame = chart.find_frame()
        return cls(np.full(len(frame.scale), -np.inf), np.full(len(frame.scale), np.inf), frame)

    def holds(self, f: Array) -> Mask:
        return np.asarray(((self.lower <= f) & (f <= self.upper)).all(axis=-1))


def survey(chart: Chart, frame: Frame, coarseness: float = 1) -> None:
    """All places over the frame's unit box. Every design starts from neighbours on all sides, where it has them."""
    candidates = project(_list_candidates(chart, frame))
    resolution = coarseness * _get_resolution(frame)
    tried = np.zeros((0, len(frame.scale)))
    for _ in range(_MOST_PLACES):
        known = np.vstack([project(frame(np.vstack([chart.f, chart.holes]))), tried])
        distances = KDTree(known).query(candidates)[0]
        if distances.max() <= resolution:
            return
        place = candidates[distances.argmax()]
        candidates = candidates[distances > resolution]
        chart.reach(frame, place, within=distances.max() / 2)
        tried = np.vstack([tried, place])
        chart.run.report("reference", chart.n_descents, resolution / distances.max(), chart.preview())


def find_edges(chart: Chart, frame: Frame) -> None:
    """For a curve: where each piece ends, by halving the way from its last design to the hole beside it."""
    if len(frame.scale) != 2:
        return
    for _ in range(_MOST_HALVINGS):
        places = project(frame(np.vstack([chart.f, chart.holes])))
        order = np.argsort(places[:, 0])
        is_hole = order >= len(chart.f)
        for at in np.flatnonzero(is_hole[:-1] != is_hole[1:]):
            sides = places[order[at : at + 2]]
            width = float(np.linalg.norm(sides[1] - sides[0]))
            if _SHARP_EDGE < width < 1:
                chart.reach(frame, sides.mean(axis=0), within=width / 4)


def sample_front(chart: Chart, window: Window, count: int) -> Sample:
    """An even sample of the charted front within the window, in its frame, for the layout of `count` points."""
    frame = window.frame
    y = frame(chart.f)
    longest = _LONGEST_SIDE * _get_resolution(frame)
    # What lies far outside would only thin the sample.
    y = y[((y > -1) & (y < 2)).all(axis=1)]
    sample = fill(y, longest, max(_SAMPLES_A_POINT * count, _LEAST_SAMPLES), chart.run.rng)
    is_kept = window.holds(frame.restore(sample.y))
    if len(chart.holes):
        nearest = KDTree(project(np.vstack([y, frame(chart.holes)]))).query(project(sample.y))[1]
        is_kept &= (nearest < len(y)) & mark_nondominated(np.vstack([sample.y, y]))[: len(sample)]
    return sample[is_kept]


def zoom(chart: Chart, lower: Array, upper: Array) -> Window | None:
    """The window on the front's part between these limits, surveyed. None if it has no such part."""
    window = Window(lower, upper, chart.find_frame())
    for _ in range(2):  # A small window is placed roughly by the first survey, and well by the second.
        inside = window.frame.restore(sample_front(chart, window, _LEAST_SAMPLES).y)
        inside = np.vstack([inside, chart.f[window.holds(chart.f)]])
        if not len(inside):
            return None
        extent = np.maximum(np.ptp(inside, axis=0), window.frame.scale / _LEAST_SAMPLES)
        margin = _LONGEST_SIDE * _get_resolution(window.frame) * extent
        window = Window(lower, upper, Frame(inside.min(axis=0) - margin, extent + 2 * margin))
        survey(chart, window.frame)
    return window


def _get_resolution(frame: Frame) -> float:
    return _RESOLUTIONS[len(frame.scale) > 2]


def _list_candidates(chart: Chart, frame: Frame) -> Array:
    """Beyond three objectives most of the box is empty, so they mix the unit simplex and the designs."""
    k = len(frame.scale)
    if k == 2:
        return sampling.simplex(_CANDIDATES, 2)
    if k == 3:  # The three faces that meet in the origin cover the view once.
        face = np.pad(sampling.cube(_CANDIDATES // 3, 2), [(0, 0), (0, 1)])
        return np.vstack([np.roll(face, shift, axis=1) for shift in range(3)])
    vertices = np.vstack([np.eye(k), frame(chart.f)])
    shares = chart.run.rng.dirichlet(np.full(len(vertices), k / len(vertices) / 2), _CANDIDATES)
    return np.vstack([np.eye(k), sampling.simplex(_CANDIDATES, k), shares @ vertices])
