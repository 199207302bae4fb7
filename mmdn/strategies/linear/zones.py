"""The front of three or more objectives with whole numbers.

Any design that is still missing lies strictly below one of a set of corners, the local upper bounds of Klamroth,
Lacour and Vanderpooten (2015). The least weighted sum below a corner is a new design of the front, or else that zone is
empty. At first a design must lie a wide margin below its corner, and so apart from all others. The margin then narrows,
until there are μ designs or every zone is empty at the last digit.
"""

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.strategies.linear.ends import Ends
from mmdn.strategies.linear.lane import LinearDesign, Subproblem
from mmdn.strategies.linear.selection import LinearFront, list_distinct, thin_out
from mmdn.strategies.linear.solver import LANES, LinearSolver

# As a share of the front's extent.
_FIRST_MARGIN = 0.25
# Halving the margin multiplies the designs of a dense front by 2 to 4. Below this factor, few more are left.
_DENSE = 1.9
# With a region's floors, designs below them must be found too. The search ends at so many times μ in all.
_MOST_FOUND = 5


class _Zones:
    """`corners` (m, k), and for each the designs (m, k, k) that define it, with NaN where a cap does."""

    def __init__(self, ends: Ends) -> None:
        k = len(ends.ideal)
        self._ends = ends
        self.corners = (ends.window.caps + ends.step)[None]
        self.definers = np.full((1, k, k), np.nan)
        # The narrowest margin at which each is known to be empty.
        self.empty_at = np.array([np.inf])

    def add(self, y: Array) -> None:
        is_split = (y <= self.corners - self._ends.step / 2).all(axis=1)
        k = len(y)
        corners = np.repeat(self.corners[is_split], k, axis=0)
        definers = np.repeat(self.definers[is_split], k, axis=0)
        rows = np.arange(len(corners))
        corners[rows, rows % k] = y[rows % k]
        definers[rows, rows % k] = y
        corners, firsts = np.unique(corners, axis=0, return_index=True)
        others = np.vstack([corners, self.corners[~is_split]])
        is_needed = np.array([(corner <= others).all(axis=1).sum() == 1 for corner in corners], bool)
        inherited = np.repeat(self.empty_at[is_split], k)[firsts]
        self.corners = np.vstack([self.corners[~is_split], corners[is_needed]])
        self.definers = np.vstack([self.definers[~is_split], definers[firsts][is_needed]])
        self.empty_at = np.r_[self.empty_at[~is_split], inherited[is_needed]]

    def mark_empty(self, corner: Array, margin: float) -> None:
        is_within = (self.corners <= corner).all(axis=1)
        self.empty_at[is_within] = np.minimum(self.empty_at[is_within], margin)

    def find_caps(self, margin: float) -> Array:
        ends = self._ends
        is_capped = np.isnan(self.definers[:, :, 0])
        return self.corners - np.maximum(ends.step, margin * ends.extent * ~is_capped)

    def find_open(self, margin: float) -> Mask:
        least = np.maximum(self._ends.ideal, self._ends.window.floors) - self._ends.step / 2
        return (self.empty_at > margin) & (self.find_caps(margin) >= least).all(axis=1)

    def measure_sizes(self) -> Array:
        """How far apart each zone's designs lie."""
        spans = np.fmax.reduce(self.definers, axis=1) - np.fmin.reduce(self.definers, axis=1)
        return np.linalg.norm(spans / self._ends.extent, axis=1)


def search_zones(solver: LinearSolver, ends: Ends, mu: int, by_volume: bool) -> LinearFront:
    program = solver.program
    is_finite = program.is_counted.sum() >= program.n_obj - 1
    # Whole weights keep a sum of whole objectives whole, which lets HiGHS prove it sooner.
    weights = np.rint(ends.extent.max() / ends.extent)
    zones = _Zones(ends)
    designs: list[LinearDesign] = []

    def add(design: LinearDesign) -> None:
        designs.append(design)
        zones.add(design.y)

    def list_wanted() -> list[LinearDesign]:
        return [design for design in list_distinct(designs, ends.step) if ends.window.holds(design.y)]

    for design in ends.designs:
        add(design)
    margin = _FIRST_MARGIN
    n_before = 1
    while zones.find_open(0).any() and len(list_wanted()) <= mu and len(designs) < _MOST_FOUND * max(mu, len(weights)):
        rows = np.flatnonzero(zones.find_open(margin))
        if not len(rows):
            is_dense = len(designs) >= _DENSE * n_before or margin == _FIRST_MARGIN
            margin /= 2 if is_dense else 4
            if (is_finite and not is_dense) or (margin * ends.extent <= ends.step).all():
                margin = 0
            n_before = len(designs)
            continue
        rows = rows[np.argsort(-zones.measure_sizes()[rows], kind="stable")[:LANES]]
        corners = zones.corners[rows]
        replies = solver.ask([Subproblem(weights, caps) for caps in zones.find_caps(margin)[rows]])
        for corner, reply in zip(corners, replies, strict=True):
            if reply.design:
                add(reply.design)
            else:
                zones.mark_empty(corner, margin)
    wanted = list_wanted()
    return LinearFront(thin_out(wanted, mu, by_volume), is_whole=not zones.find_open(0).any() and len(wanted) <= mu)
