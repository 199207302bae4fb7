"""The front of three or more objectives without whole numbers: a convex surface of flat faces.

Weighted sums give corners. Any mixture of designs is feasible, and on or behind the front. So an even layout is made
on the mixtures of what is known, and each of its points is moved onto the front by the least weighted sum below it. On
a known face it stays where it is. Finer layouts follow, each on the designs of those before.
"""

from itertools import combinations

import numpy as np
from scipy.spatial import KDTree

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.method.reference.filling import fill, mixed
from mmdn.method.reference.kmeans import kmeans
from mmdn.method.reference.nets import farthest_first
from mmdn.strategies.linear.ends import Ends, WantedPart
from mmdn.strategies.linear.lane import LinearDesign, Subproblem
from mmdn.strategies.linear.selection import LinearFront, list_distinct, thin_out
from mmdn.strategies.linear.solver import LinearSolver

# Weighted sums for each objective. Weights drawn with a concentration below 1 also reach the rim of the front.
_SUMS_AN_OBJECTIVE = 30
_CONCENTRATION = 0.4
_LEAST_WEIGHT = 1e-4
# Each layout's share of μ.
_LAYOUTS = (1 / 3, 1.0)
_SAMPLES_A_POINT = 40
# The width that a lone edge of the front counts for, as a share of its extent.
_STRIP = 0.02
_OUTERMOST = 5
_ALONG_A_LINE = (0.2, 0.4, 0.6, 0.8)
# A mixture that moves further than this share of the spacing lay in a hollow of the front's rim.
_FAR = 0.5
# Designs nearer to each other than this share of the front's extent are one.
_SAME = 1e-6


def cover_surface(solver: LinearSolver, ends: Ends, mu: int, rng: np.random.Generator, by_volume: bool) -> LinearFront:
    k = solver.program.n_obj
    shares = np.vstack([np.eye(k), rng.dirichlet(np.full(k, _CONCENTRATION), _SUMS_AN_OBJECTIVE * k)]) + _LEAST_WEIGHT
    questions = [Subproblem(_weigh(share, ends.extent), ends.window.caps) for share in shares]
    designs = list_distinct(ends.designs + _collect(solver, questions), ends.step)

    if k == 3:
        weights = _weigh(np.ones(k), ends.extent)
        lines = _place_between_outermost(np.array([design.y for design in designs]), ends.extent)
        designs = list_distinct(designs + _collect(solver, [Subproblem(weights, each) for each in lines]), ends.step)

    layout: list[LinearDesign] = []
    hollows = np.zeros((0, k))
    for share in _LAYOUTS if len(designs) > 1 else ():
        y = np.array([design.y for design in designs])
        extent = np.maximum(np.ptp(y, axis=0), ends.step)
        targets = _place_targets(y, hollows, int(np.ceil(share * mu * (1 + by_volume))), ends.window, rng)
        weights = _weigh(np.ones(k), extent)
        layout = _collect(solver, [Subproblem(weights, np.minimum(each, ends.window.caps)) for each in targets])
        designs = list_distinct(designs + layout, ends.step)
        if len(layout) == len(targets) > 1:
            moves = np.linalg.norm(([design.y for design in layout] - targets) / extent, axis=1)
            spacing = np.median(KDTree(targets / extent).query(targets / extent, 2)[0][:, 1])
            hollows = targets[moves > _FAR * spacing]
    return LinearFront(_complete_layout(layout, designs, ends, mu, by_volume))


def _weigh(shares: Array, extent: Array) -> Array:
    return shares / extent / (shares / extent).max()


def _collect(solver: LinearSolver, questions: list[Subproblem]) -> list[LinearDesign]:
    return [reply.design for reply in solver.ask(questions) if reply.design]


def _place_between_outermost(y: Array, extent: Array) -> list[Array]:
    """Points on the lines between them. A long straight rim would leave slivers, which the mesh drops."""
    outermost = y[farthest_first(y / extent, _OUTERMOST)[0]]
    return [one + share * (other - one) for one, other in combinations(outermost, 2) for share in _ALONG_A_LINE]


def _place_targets(y: Array, hollows: Array, count: int, window: WantedPart, rng: np.random.Generator) -> Array:
    """Up to `count` even mixtures of the rows of y, with each objective's best among them."""
    k = y.shape[1]
    frame = Frame.of(y, normalize=True)
    points = frame(y)
    sample = fill(points, 2 * np.sqrt(k), _SAMPLES_A_POINT * count, rng, strip=_STRIP)
    mixtures = sample.y
    if k > 3:  # Those have been lifted towards the front, and may lie beyond it.
        mixtures = mixed(points, sample.corners, rng.dirichlet(np.ones(k), len(mixtures)))
    is_wanted = window.holds(frame.restore(mixtures))
    is_wanted &= KDTree(np.vstack([points, frame(hollows)])).query(mixtures)[1] < len(points)
    best = y[np.unique(y.argmin(axis=0))]
    best = best[window.holds(best)][:count]
    if is_wanted.sum() <= count:
        return np.vstack([best, frame.restore(mixtures[is_wanted])])
    return frame.restore(kmeans(mixtures[is_wanted], sample.pieces[is_wanted], count, frame(best))[0])


def _complete_layout(
    layout: list[LinearDesign], others: list[LinearDesign], ends: Ends, mu: int, by_volume: bool
) -> list[LinearDesign]:
    """Where points of the layout fell together or left the window, the furthest of the other designs stand in."""
    layout, others = ([each for each in designs if ends.window.holds(each.y)] for designs in (layout, others))
    layout = list_distinct(layout, np.maximum(ends.step, _SAME * ends.extent)) if layout else []
    if len(layout) >= mu or not others:
        return thin_out(layout, mu, by_volume)
    designs = layout + others
    rows, distances = farthest_first(np.array([design.y for design in designs]) / ends.extent, mu, len(layout))
    return list_distinct([designs[at] for at in rows[distances > _SAME]], ends.step)
