"""The front of two objectives with whole numbers.

Any design that is still missing lies in the box between two neighbours. A question caps one objective within a box and
minimises the other. A cut puts the cap where an even layout wants a point, largest box first. A sweep puts it just
inside the box, and gives the next design along the front or proves that there is none. Cuts make a front even, and
sweeps make it complete at one program a point.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mmdn.core.arrays import Array
from mmdn.strategies.linear.ends import Ends
from mmdn.strategies.linear.lane import LinearDesign, Subproblem
from mmdn.strategies.linear.program import LARGEST_WHOLE, LinearProgram
from mmdn.strategies.linear.selection import LinearFront, list_distinct, thin_out_curve
from mmdn.strategies.linear.solver import LANES, LinearSolver

# Each cut costs a complete front one more program, so a box that seems to hold fewer designs than this is swept.
_FEW_DESIGNS = 10
# A box is known to hold a hole if this share of a side is proved empty. The hole's other edge is then asked for.
_HOLE = 0.3
# With μ designs, the search still goes on while a box is so many times as long as the mean.
_LONGEST = 1.75
_BISECTIONS = 30


@dataclass(frozen=True)
class _Box:
    """Between neighbours with the corners `low` and `high`. A missing design has `floor` < y ≤ `cap`."""

    low: Array
    high: Array
    floor: Array
    cap: Array
    length: float


class _Proofs:
    """For each capped objective: no design within `caps[i]` has the other objective below `values[i]`."""

    def __init__(self) -> None:
        self._caps = [np.zeros(0), np.zeros(0)]
        self._values = [np.zeros(0), np.zeros(0)]

    def add(self, capped: int, cap: float, value: float) -> None:
        self._caps[capped] = np.append(self._caps[capped], cap)
        self._values[capped] = np.append(self._values[capped], value)

    def find_floor(self, corner: Array) -> Array:
        """For each objective, up to where no design is within `corner`."""
        return np.array([self._caps[j][self._values[j] > corner[1 - j]].max(initial=-np.inf) for j in (0, 1)])


def search_boxes(solver: LinearSolver, ends: Ends, mu: int) -> LinearFront:
    program = solver.program
    is_finite = bool(program.is_counted.any())
    proofs = _Proofs()
    designs = list(ends.designs)
    # How far the designs that cuts gave lay from their caps. That is about how far neighbours lie apart.
    distances: list[float] = []
    while True:
        designs = list_distinct(designs, ends.step)
        boxes = _list_open_boxes(designs, proofs, ends)
        length = sum(box.length for box in boxes)
        n_closed = len(designs) - 1 - len(boxes)
        spacing = _find_spacing(np.array([box.length for box in boxes]), mu - 1 - n_closed) if boxes else 0.0
        usual_distance = float(np.mean(distances)) if distances and is_finite else 0.0
        # Unless the boxes surely hold more, it takes one more design to show that μ are not the whole front.
        is_dense = not is_finite or 0 < _FEW_DESIGNS * usual_distance < spacing
        is_enough = len(designs) >= mu + (not is_dense)
        if not boxes or (is_enough and (boxes[0].length <= _LONGEST * spacing or len(designs) >= 2 * mu)):
            return LinearFront(thin_out_curve(designs, ends.extent, mu), is_whole=not boxes and len(designs) <= mu)

        may_complete = length <= usual_distance * (mu - len(designs))
        shortest_cut = _FEW_DESIGNS * usual_distance if may_complete else 0.0
        if is_dense:
            boxes = [box for box in boxes if round(box.length / spacing) > 1] or boxes
        n_each = LANES if len(boxes) == 1 else 1
        plans = [plan for box in boxes[:LANES] for plan in _plan(program, ends, box, spacing, shortest_cut, n_each)]
        if is_dense:
            plans = plans[: max(mu - len(designs), 1)]
        replies = solver.ask([_pose(program, ends, capped, cap) for capped, cap, _ in plans])
        for (capped, cap, slope), reply in zip(plans, replies, strict=True):
            proofs.add(capped, cap, reply.design.y[1 - capped] if reply.design else np.inf)
            if reply.design:
                designs.append(reply.design)
                distances += [(cap - reply.design.y[capped] + ends.step[capped]) * slope] if slope else []


def _list_open_boxes(designs: list[LinearDesign], proofs: _Proofs, ends: Ends) -> list[_Box]:
    """The longest first."""
    boxes = []
    for left, right in pairwise(design.y for design in designs):
        low = np.minimum(left, right)
        high = np.maximum(left, right)
        cap = high - ends.step
        floor = np.maximum(proofs.find_floor(cap), low + ends.step)
        if (floor < cap).all():
            boxes.append(_Box(low, high, floor, cap, float(np.linalg.norm((high - low) / ends.extent))))
    return sorted(boxes, key=lambda box: -box.length)


def _find_spacing(lengths: Array, n_parts: int) -> float:
    """At which the lengths, each rounded to one or more whole spacings, make up so many parts."""
    if n_parts <= len(lengths):
        return float(lengths.mean())
    low = lengths.sum() / (2 * n_parts)
    high = lengths.max()
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if np.maximum(np.rint(lengths / middle), 1).sum() >= n_parts:
            low = middle
        else:
            high = middle
    return float(low)


def _plan(
    program: LinearProgram, ends: Ends, box: _Box, spacing: float, shortest_cut: float, count: int
) -> list[tuple[int, float, float]]:
    """Up to `count` times: the objective to cap, the cap, and for a cut the box's length for each unit of it."""
    sides = box.high - box.low
    empty = (box.floor - box.low - ends.step) / sides
    if empty.max() >= _HOLE and box.length > shortest_cut:
        capped = int(1 - empty.argmax())
        return [(capped, box.cap[capped], 0.0)]
    has_few_levels = (program.is_whole & (box.cap - box.floor <= LANES)).any()
    if box.length <= shortest_cut or has_few_levels:
        # A cap on an objective with few values leaves the most of the box behind.
        order = np.argsort(sides / ends.step, kind="stable")
        return [(int(j), box.cap[j], 0.0) for j in order[:count] if program.is_counted[j] or j == order[0]]

    capped = int(np.argmax(sides / ends.extent))
    n_parts = max(round(box.length / spacing), 2)
    shares = np.unique(np.maximum(np.arange(1, count + 1) * n_parts // (count + 1), 1)) / n_parts
    caps = box.low[capped] + shares * sides[capped]
    caps = np.where(caps > box.floor[capped], caps, (box.floor[capped] + box.cap[capped]) / 2)
    if program.is_whole[capped]:
        caps = np.maximum(np.floor(caps) + 0.5, box.floor[capped] + 1)
    return [(capped, cap, box.length / sides[capped]) for cap in np.unique(np.minimum(caps, box.cap[capped]))]


def _pose(program: LinearProgram, ends: Ends, capped: int, cap: float) -> Subproblem:
    """With equal steps, one program does for two: a step of the minimised objective outweighs all of the other's."""
    caps = ends.window.caps.copy()
    caps[capped] = cap
    second, first = np.eye(2)[[capped, 1 - capped]]
    weight = np.floor(cap - ends.ideal[capped]) + 1
    if program.is_whole.all() and weight * (abs(ends.ideal) + ends.extent)[1 - capped] <= LARGEST_WHOLE:
        return Subproblem(weight * first + second, caps)
    return Subproblem(first, caps, then=second)
