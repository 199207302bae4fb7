"""μ designs on the charted front, by the same reference set as the hybrid's."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array, Mask
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN
from mmdn.method.adaptive.layout.plan import measure_spacing
from mmdn.method.reference.filling import Sample
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.reference.nets import distinct, farthest_first
from mmdn.method.reference.volume import largest_volume
from mmdn.strategies.sparse.aims import Design
from mmdn.strategies.sparse.chart import Chart, project
from mmdn.strategies.sparse.ends import list_corners
from mmdn.strategies.sparse.survey import Window, sample_front

# In spacings: a design this near its centre is left to MMD-Newton, and a descent should land as near.
_WITHIN_REACH = 0.25
# Each pass knows the front's holes and edges better.
_MOST_PASSES = 4
# Designs nearer to each other than this, in the front's ranges, are one. Ends are sooner.
_SAME = 1e-5
_SAME_END = 1e-2
# Among designs that are about equal in one objective, the others decide with this weight.
_TILT = 1e-5


@dataclass(frozen=True)
class Layout:
    """The `centres` (μ, k) in the `frame`, their `spacing`, and a design near each. The `pinned` ones are ends."""

    frame: Frame
    centres: Array
    spacing: float
    pinned: Mask
    designs: list[Design]


def lay_out(chart: Chart, window: Window) -> Layout | None:
    """None if the front has no extent to spread over. A centre that lies in a hole is left out."""
    run = chart.run
    layout = None
    centres = None
    for turn in range(_MOST_PASSES):
        sample = sample_front(chart, window, run.mu)
        if len(sample) < 2 * run.mu:
            break
        f = window.frame.restore(sample.y)
        frame = window.frame if run.normalize else Frame(f.min(axis=0), np.full(f.shape[1], np.ptp(f, axis=0).max()))
        ends = _list_ends(chart, window)[: run.mu if run.mu > 1 else 0]
        centres = _place_centres(chart, frame(f), sample, frame(chart.f[ends]), centres)
        spacing = measure_spacing(centres, _SAME)
        designs = {place: chart.designs[at] for place, at in enumerate(ends)}
        # Far apart first, so that each starts from near neighbours, and a run that is cut short has an even front.
        for done, at in enumerate(farthest_first(centres, len(centres), len(ends))[0][len(ends) :]):
            if design := _find_design(chart, frame, centres[at], _WITHIN_REACH * spacing):
                designs[at] = design
            run.report("newton", chart.n_descents, (turn + done / len(centres)) / (turn + 1), chart.preview())
        found = [at for at, design in designs.items() if chart.holds(design)]
        layout = Layout(frame, centres[found], spacing, np.less(found, len(ends)), [designs[at] for at in found])
        if len(found) == len(centres):
            break
    return layout


def complete(chart: Chart, window: Window, chosen: list[Design]) -> list[Design]:
    """The chosen designs that are sound, and as many others as μ asks for, the most distant first. They are sorted."""
    inside = [design for design in chart.designs if window.holds(design.f)]
    chosen = chosen or [chart.designs[at] for at in _list_ends(chart, window)[: chart.run.mu if chart.has_range else 1]]
    wanted = {id(chart.find_twin(design)) for design in chosen}
    designs = sorted(inside, key=lambda design: id(design) not in wanted)
    y = window.frame(np.array([design.f for design in designs]))
    rows, distances = farthest_first(
        y, chart.run.mu if chart.has_range else 1, sum(id(design) in wanted for design in inside)
    )
    return sorted((designs[at] for at in rows[distances > _SAME]), key=lambda design: design.f.tolist())


def _list_ends(chart: Chart, window: Window) -> list[int]:
    """The front's ends, as far as the window holds them."""
    y = window.frame(chart.f)
    best = (y @ (list_corners(y.shape[1]) + _TILT).T).argmin(axis=0)
    best = best[distinct(y[best] / _SAME_END)]
    return [at for at in best.tolist() if window.holds(chart.f[at])]


def _place_centres(chart: Chart, y: Array, sample: Sample, ends: Array, former: Array | None) -> Array:
    """From the `former` centres most stay near their designs, which saves the descents."""
    run = chart.run
    if run.settings.spread == "hypervolume":
        y = np.vstack([ends, y])
        unit = Frame.of(y, normalize=True)(y)
        return y[largest_volume(unit, np.full(y.shape[1], 1 + HYPERVOLUME_MARGIN), run.mu, len(ends))]
    return kmeans(y, sample.pieces, run.mu, ends, former)[0]


def _find_design(chart: Chart, frame: Frame, centre: Array, within: float) -> Design | None:
    distance, nearest = KDTree(project(frame(chart.f))).query(project(centre))
    return chart.designs[nearest] if distance <= within else chart.reach(frame, project(centre), within)
