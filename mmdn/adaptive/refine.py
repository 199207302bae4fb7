"""The adaptive variant, as one pipeline."""

import numpy as np
from scipy.spatial import KDTree

from mmdn.adaptive.archive import Archive
from mmdn.adaptive.descent import settle
from mmdn.adaptive.layout import Layout, lay_out, place
from mmdn.adaptive.survey import Map, survey
from mmdn.arrays import Array
from mmdn.dominance import nondominated, presentable
from mmdn.frame import Frame
from mmdn.indicators import igd
from mmdn.mmd.discrepancy import Discrepancy
from mmdn.mmd.kernels import Kernel
from mmdn.newton.driver import Stepped, iterate
from mmdn.newton.structured import StructuredNewton
from mmdn.points import Points
from mmdn.run import Refined, Run

SHIFT = 0.3
WIDTH = 0.8
_NEGLIGIBLE = 1e-10


def refine(run: Run, population: Points, found: Points, archive: Archive, reference_set: Array | None) -> Refined:
    with run.timed("survey"):
        front = survey(run, archive, population)
    if front is None:
        return Refined(found, "infeasible")
    if len(front.points) == 1:
        return Refined(front.points, "single_point")
    with run.timed("reference"):
        layout = lay_out(run, front)
        points = place(run, front, layout, archive.points)
    frame = front.frame
    width = WIDTH * layout.spacing
    delta = SHIFT * width
    kernel = Kernel.of_width("gaussian", width)
    newton = StructuredNewton(
        run.evaluator, frame, Discrepancy(kernel, layout.centres - delta * layout.normals, _NEGLIGIBLE), layout.pinned
    )
    placed = points
    points, stop = iterate(run, newton, points)
    run.debug = (front, layout, placed, points, newton)
    return Refined(points, stop, frame, newton.discrepancy, delta)
