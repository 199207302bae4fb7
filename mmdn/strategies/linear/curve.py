"""The front of two objectives without whole numbers: a convex line of straight edges between corners.

The least weighted sum, with weights normal to the line between two corners, gives a corner below it or proves that it
is an edge (Aneja and Nair, 1979). Every mixture of an edge's two designs is on the front, and so costs no program.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Exhausted
from mmdn.strategies.linear.ends import Ends
from mmdn.strategies.linear.lane import LinearDesign, Subproblem
from mmdn.strategies.linear.selection import LinearFront, list_distinct, thin_out_curve
from mmdn.strategies.linear.solver import LANES, LinearSolver

# A design that lies no further below a line than this share of the front's extent is on it.
_FLAT = 1e-9
# A corner within this share of the spacing from a point's place is taken for it. That bounds the work on a front with
# very many corners.
_NEAR = 0.2


@dataclass(frozen=True)
class _Line:
    """From `left` to `right`. If it is an edge, `proof` is the design that showed it, whose duals hold all along it."""

    left: LinearDesign
    right: LinearDesign
    length: float
    proof: LinearDesign | None = None
    is_asked: bool = False


def trace_curve(solver: LinearSolver, ends: Ends, mu: int) -> LinearFront:
    """A limit of the budget leaves the corners and edges that are known by then."""
    lines = [_join(ends.designs[0], ends.designs[1], ends)]
    with suppress(Exhausted):
        while wanted := _list_wanted(lines, mu)[:LANES]:
            questions = [_pose(lines[at]) for at in wanted]
            replies = solver.ask(questions)
            for at, question, reply in sorted(zip(wanted, questions, replies, strict=True), key=lambda each: -each[0]):
                lines[at : at + 1] = _divide(lines[at], question.weights, reply.design, ends)
    designs = list_distinct(_lay_out(lines, mu, solver), ends.step)
    return LinearFront(thin_out_curve(designs, ends.extent, mu))


def _join(left: LinearDesign, right: LinearDesign, ends: Ends) -> _Line:
    return _Line(left, right, float(np.linalg.norm((left.y - right.y) / ends.extent)))


def _pose(line: _Line) -> Subproblem:
    normal = abs(line.left.y - line.right.y)[::-1]
    return Subproblem(normal / normal.max(), np.full(2, np.inf), start=line.left)


def _divide(line: _Line, weights: Array, design: LinearDesign | None, ends: Ends) -> list[_Line]:
    if design is None:
        return [replace(line, is_asked=True)]
    is_between = (design.y < np.maximum(line.left.y, line.right.y)).all()
    if is_between and weights @ (line.left.y - design.y) > _FLAT * weights @ ends.extent:
        return [_join(line.left, design, ends), _join(design, line.right, ends)]
    return [replace(line, proof=design, is_asked=True)]


def _list_wanted(lines: list[_Line], mu: int) -> list[int]:
    """The lines to ask about, longest first: those with a place of an even layout that no corner is near to."""
    corners = np.r_[0, np.cumsum([line.length for line in lines])]
    places, spacing = np.linspace(0, corners[-1], max(mu, 3), retstep=True)
    on = np.searchsorted(corners, places[1:-1]) - 1
    is_far = np.minimum(places[1:-1] - corners[on], corners[on + 1] - places[1:-1]) > _NEAR * spacing
    wanted = [at for at in np.unique(on[is_far]).tolist() if not lines[at].is_asked]
    return sorted(wanted, key=lambda at: -lines[at].length)


def _lay_out(lines: list[_Line], mu: int, solver: LinearSolver) -> list[LinearDesign]:
    """Each corner takes the place that is nearest to it, and the places between them are spread evenly again."""
    designs = [lines[0].left, *(line.right for line in lines)]
    corners = np.r_[0, np.cumsum([line.length for line in lines])]
    count = int(min(max(mu, 3), len(designs) + solver.budget.remaining))
    ranks = corners / corners[-1] * (count - 1)
    nearest_first = np.argsort(abs(ranks - np.rint(ranks)), kind="stable")
    taken, firsts = np.unique(np.rint(ranks[nearest_first]), return_index=True)
    pinned = dict(zip(taken.astype(int).tolist(), nearest_first[firsts].tolist(), strict=True))
    places = np.interp(np.arange(count), taken, corners[list(pinned.values())])

    laid = []
    for rank, place in enumerate(places):
        at = min(max(int(np.searchsorted(corners, place)) - 1, 0), len(lines) - 1)
        line = lines[at]
        share = (place - corners[at]) / line.length
        if rank in pinned or line.proof is None or not solver.budget.remaining:
            laid.append(designs[pinned.get(rank, at + round(share))])
            continue
        z = solver.program.clip(line.left.z + share * (line.right.z - line.left.z))
        laid.append(replace(line.proof, z=z, y=solver.program.costs @ z))
        solver.budget.spent += 1
    return laid
