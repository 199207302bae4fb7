"""What every method begins with: the part of the front that is wanted, and each objective's best design in it."""

from dataclasses import dataclass, replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.settings import Region
from mmdn.strategies.linear.lane import TOLERANCE, LinearDesign, Subproblem
from mmdn.strategies.linear.program import LinearProgram
from mmdn.strategies.linear.solver import LinearSolver

# Values of an objective without equal steps count as one if they are this near: many times HiGHS's tolerance, and
# with continuous variables also this share of the front's extent.
_LEAST_STEP = 200 * TOLERANCE
_LEAST_SHARE = 1e-6
# What rounding may leave of a difference, as a share of the values.
_NOISE = 1e-11


class Infeasible(Exception):
    """No design meets the constraints and the window's caps."""


class Unsolved(Exception):
    """HiGHS lost its way in rounding errors before it had a design."""


class Unbounded(Exception):
    def __init__(self, objective: int) -> None:
        super().__init__(objective)
        self.objective = objective


@dataclass(frozen=True)
class WantedPart:
    """The wanted part of the front has `floors` ≤ y ≤ `caps`.

    Only the caps are constraints. A floor would let in designs that only one below it dominates.
    """

    floors: Array
    caps: Array

    @classmethod
    def of(cls, program: LinearProgram, region: Region | None) -> "WantedPart":
        limits = np.array((region or Region()).limits(program.n_obj))
        floors, caps = np.sort(limits / program.cost_units - program.offsets, axis=0)
        return cls(floors, np.where(program.is_whole, np.floor(caps + TOLERANCE) + 0.5, caps))

    def holds(self, y: Array) -> Mask:
        margin = _LEAST_STEP + _NOISE * abs(y)
        return np.asarray(((y >= self.floors - margin) & (y <= self.caps + margin)).all(axis=-1))


@dataclass(frozen=True)
class Ends:
    """Each objective's best design. `extent` (k,) is above 0, and two values within `step` (k,) count as one."""

    designs: list[LinearDesign]
    window: WantedPart
    ideal: Array
    extent: Array
    step: Array

    @property
    def is_one_point(self) -> bool:
        return any((design.y - self.ideal < self.step).all() for design in self.designs)


def find_ends(solver: LinearSolver, window: WantedPart) -> Ends:
    program = solver.program
    if program.n_obj == 2:
        window = _turn_floors_into_caps(solver, window)
    axes = np.eye(program.n_obj)
    replies = solver.ask([Subproblem(axis, window.caps, then=1 - axis if len(axis) > 1 else None) for axis in axes])
    if any(reply.status == "infeasible" for reply in replies):
        raise Infeasible
    for objective, reply in enumerate(replies):
        if reply.status == "unbounded" and reply.design is None:
            # HiGHS does not always tell this from a program without any design.
            (any_design,) = solver.ask([Subproblem(0 * axes[0], window.caps)])
            raise Infeasible if any_design.status == "infeasible" else Unbounded(objective)
    designs = [reply.design for reply in replies if reply.design]
    if len(designs) < len(replies):
        raise Unsolved
    y = np.array([design.y for design in designs])
    spans = np.ptp(y, axis=0)
    least_step = np.maximum(_LEAST_STEP + _NOISE * abs(y).max(axis=0), _LEAST_SHARE * spans * ~program.is_counted)
    step = np.where(program.is_whole, 0.5, least_step)
    # Beyond two objectives, one that is equal at all ends may still vary between them.
    extent = np.where(spans >= step, spans, np.maximum(spans.max(), 1))
    solver.expect_extent(extent)
    return Ends(designs, window, y.min(axis=0), extent, step)


def _turn_floors_into_caps(solver: LinearSolver, window: WantedPart) -> WantedPart:
    """Along a front of two objectives, one is at least its floor just where the other is better than before it."""
    program = solver.program
    caps = window.caps.copy()
    for objective in np.flatnonzero(np.isfinite(window.floors)):
        other = 1 - objective
        below = np.full(2, np.inf)
        below[objective] = window.floors[objective] - _LEAST_STEP * program.has_whole
        (reply,) = solver.ask([Subproblem(np.eye(2)[other], below, then=np.eye(2)[objective])])
        if reply.design:
            gain = 0.5 if program.is_whole[other] else _LEAST_STEP * program.has_whole
            caps[other] = min(caps[other], reply.design.y[other] - gain)
    return replace(window, caps=caps)
