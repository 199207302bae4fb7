"""From HiGHS's answers to designs that have been checked.

HiGHS takes a value within 1e-6 of a whole number for whole, and times a big M that can open a constraint. So whole
numbers are rounded, the continuous variables are solved for again, and all rows are checked. If the design is then
worse than HiGHS said, the program is solved more strictly, and split at the value that was least whole.
"""

from dataclasses import dataclass, field, replace
from threading import Event
from time import perf_counter
from typing import Any

import numpy as np

from mmdn.core.arrays import ROUNDING, Array
from mmdn.strategies.linear.cores import Core, has_many_whole
from mmdn.strategies.linear.highs import Highs, RawSolution, Status
from mmdn.strategies.linear.program import LinearProgram

# HiGHS's own absolute tolerance on the value of a program and on its rows, with a margin.
TOLERANCE = 2e-6
# Clipping continuous columns to their bounds may lift an objective over its cap by this much, and by this share. Both
# are less than half of what tells two designs apart.
_LEEWAY = 1e-4
_SHARE_OF_LEEWAY = 4e-12
# A value and its bound that agree to this share are equal.
_EQUAL = 1e-9
# With continuous costs, the last digits can take longer than all the rest. After so many nodes a gap is accepted: this
# share of the value, which is HiGHS's default, but no more than this share of the front's extent.
_NODES_FOR_EXACTNESS = 30
_SHARE_OF_VALUE = 1e-4
_SHARE_OF_EXTENT = 1e-3
# The most times that one program is split.
_MOST_SPLITS = 40
# A cap's dual above this shows that the front slopes there.
_SLOPING = 1e-9


@dataclass(frozen=True)
class LinearDesign:
    """Feasible columns z with their objectives y. By the share `gap`, a design might be better.

    With its whole numbers held, it minimises `normal` @ y, at the `duals` of the program's rows.
    """

    z: Array
    y: Array
    gap: float = np.inf
    normal: Array | None = None
    duals: Array | None = None
    basis: Any = field(default=None, repr=False)


# How a program ended, its best checked design, and the bound below which there is none.
_Found = tuple[Status, LinearDesign | None, float]


@dataclass(frozen=True)
class Subproblem:
    """Which design has the least `weights` @ y with y ≤ `caps`, and among those the least `then` @ y?"""

    weights: Array
    caps: Array
    then: Array | None = None
    start: LinearDesign | None = None

    def weigh(self, y: Array) -> float:
        return float(self.weights @ y)


@dataclass(frozen=True)
class Reply:
    """`optimal` includes an accepted gap. A `stopped` or `failed` reply may still have a design."""

    status: Status
    design: LinearDesign | None = None
    n_programs: int = 1


@dataclass(frozen=True)
class Effort:
    """A program that has found a design gives up after `patience` seconds. `extent` (k,) is the front's, if known."""

    patience: float
    is_hard: bool
    extent: Array | None


class Lane:
    """Answers one question at a time. Setting `halt` stops it."""

    def __init__(self, program: LinearProgram, halt: Event) -> None:
        self._program = program
        self._halt = halt
        self._whole = Highs(program, program.whole) if program.has_whole else None
        self._relaxed = Highs(program) if program.has_whole and has_many_whole(program) else None
        self._rest = program.leave_out_whole() if program.has_whole else program
        self._continuous = Highs(self._rest) if program.has_continuous or not program.has_whole else None

    def answer(self, question: Subproblem, effort: Effort) -> Reply:
        first = self._minimise(question, effort)
        design = first.design
        if question.then is None or design is None or first.status != "optimal" or _is_on_slope(design, question):
            return first
        held = np.where(question.weights > 0, design.y, np.inf)
        second = self._minimise(Subproblem(question.then, np.minimum(held, question.caps), start=design), effort)
        if second.design is None or question.then @ second.design.y >= question.then @ design.y:
            return Reply("optimal" if second.status == "infeasible" else second.status, design, 2)
        return Reply(second.status, replace(second.design, gap=max(design.gap, second.design.gap)), 2)

    def _minimise(self, question: Subproblem, effort: Effort) -> Reply:
        if self._whole is None:
            answer = self._solve_continuous(
                question.weights, question.caps, question.start.basis if question.start else None
            )
            design = self._make_design(answer, question)
            status = "failed" if answer.status == "optimal" and design is None else answer.status
            return Reply(status, design and replace(design, gap=0.0))
        self._whole.expect_hard_programs(effort.is_hard)
        status, design, bound = self._narrow_and_branch(question, effort)
        if design is None:
            return Reply(status)
        value = question.weigh(design.y)
        size = max(abs(value + question.weigh(self._program.offsets)), _weigh_extent(question, effort, unknown=0))
        is_exact = self._is_closed(question, value, bound)
        return Reply(status, replace(design, gap=0.0 if is_exact else (value - bound) / max(size, TOLERANCE)))

    def _narrow_and_branch(self, question: Subproblem, effort: Effort) -> _Found:
        """First among the likeliest whole numbers. Unless that proves its design, then among all that could beat it."""
        program = self._program
        cost = question.weights @ program.costs
        relaxed = self._relaxed and self._relaxed.minimise(cost, question.caps, lambda *_: self._halt.is_set())
        if not relaxed or relaxed.status != "optimal":
            return self._branch(question, effort, program.lower, program.upper)
        core = Core(program, relaxed)
        best = question.start
        value = question.weigh(best.y) if best else np.inf
        limit = core.choose_first_limit()
        if limit < value:
            status, design, bound = self._branch(question, effort, *core.narrow(limit))
            if design and question.weigh(design.y) <= limit:
                return status, design, bound
            if design and question.weigh(design.y) < value:
                best = design
                value = question.weigh(design.y)
        status, design, bound = self._branch(replace(question, start=best), effort, *core.narrow(value))
        if design is None and best:
            return ("stopped" if status == "stopped" else "failed"), best, relaxed.bound
        return status, design, max(bound, relaxed.bound)

    def _branch(self, question: Subproblem, effort: Effort, lower: Array, upper: Array) -> _Found:
        assert self._whole
        cost = question.weights @ self._program.costs
        boxes = [(lower, upper)]
        statuses = set()
        designs = []
        bound = np.inf
        n_splits = 0
        while boxes:
            lower, upper = boxes.pop()
            answer = self._solve_whole(question, effort, lower, upper)
            design = None if answer.z is None else self._round(answer.z, question)
            designs += [design] if design else []
            status = answer.status
            if answer.z is not None and not (design and _agree(question.weigh(design.y), float(cost @ answer.z))):
                if status == "optimal" and n_splits < _MOST_SPLITS:
                    self._whole.be_strict()
                    boxes += self._split(answer.z, lower, upper) if n_splits else [(lower, upper)]
                    n_splits += 1
                    continue
                status = "failed" if status == "optimal" else status
            statuses.add(status)
            bound = bound if status == "infeasible" else min(bound, answer.bound)
        best = min(designs, key=lambda design: question.weigh(design.y), default=None)
        worst_first: tuple[Status, ...] = ("unbounded", "stopped", "failed", "optimal")
        otherwise: Status = "failed" if best else "infeasible"
        return next((status for status in worst_first if status in statuses), otherwise), best, bound

    def _split(self, z: Array, lower: Array, upper: Array) -> list[tuple[Array, Array]]:
        """Boxes in which the value that is least whole is below, at and above its nearest whole number."""
        is_free = self._program.whole & (lower < upper)
        column = np.argmax(np.where(is_free, abs(z - np.rint(z)), -1))
        whole = np.rint(z[column])
        boxes = []
        for least, most in (lower[column], whole - 1), (whole + 1, upper[column]), (whole, whole):
            if least <= most:
                boxes.append((lower.copy(), upper.copy()))
                boxes[-1][0][column] = least
                boxes[-1][1][column] = most
        return boxes

    def _solve_whole(self, question: Subproblem, effort: Effort, lower: Array, upper: Array) -> RawSolution:
        assert self._whole
        program = self._program
        deadline = perf_counter() + effort.patience
        offset = question.weigh(program.offsets)
        is_counted = program.is_counted[question.weights > 0].all()
        widest = 0 if is_counted else _SHARE_OF_EXTENT * _weigh_extent(question, effort, unknown=np.inf)

        def is_near(value: float, bound: float) -> bool:
            return value < np.inf and value - bound <= min(_SHARE_OF_VALUE * abs(value + offset), widest)

        def stop(value: float, bound: float, n_nodes: int) -> bool:
            is_overdue = value < np.inf and perf_counter() > deadline
            return self._halt.is_set() or is_overdue or (n_nodes >= _NODES_FOR_EXACTNESS and is_near(value, bound))

        cost = question.weights @ program.costs
        self._whole.bound_columns(lower, upper)
        start = question.start
        is_within = start is not None and ((lower <= start.z) & (start.z <= upper)).all()
        answer = self._whole.minimise(cost, question.caps, stop, start.z if start and is_within else None)
        is_accepted = answer.z is not None and is_near(float(cost @ answer.z), answer.bound)
        return replace(answer, status="optimal") if is_accepted else answer

    def _round(self, z: Array, question: Subproblem) -> LinearDesign | None:
        """The best design with these whole numbers, if there is a feasible one."""
        program = self._program
        z = program.clip(z)
        if self._continuous is None:
            return self._make_design(RawSolution("optimal", z), question)
        whole = z * program.whole
        used = program.rows @ whole
        self._continuous.bound_rows(program.row_lower - used, program.row_upper - used)
        answer = self._solve_continuous(question.weights, question.caps - program.costs @ whole)
        if answer.z is None:
            return self._make_design(RawSolution("optimal", z), question)
        return self._make_design(replace(answer, z=answer.z + whole), question)

    def _solve_continuous(self, weights: Array, caps: Array, basis: Any = None) -> RawSolution:
        assert self._continuous
        return self._continuous.minimise(weights @ self._rest.costs, caps, lambda *_: self._halt.is_set(), basis=basis)

    def _make_design(self, answer: RawSolution, question: Subproblem) -> LinearDesign | None:
        if answer.z is None:
            return None
        program = self._program
        z = program.clip(answer.z)
        y = program.costs @ z
        leeway = np.where(program.is_counted, TOLERANCE + ROUNDING * abs(y), _LEEWAY + _SHARE_OF_LEEWAY * abs(y))
        if not program.is_feasible(z) or (y > question.caps + leeway).any():
            return None
        if answer.duals is None:
            return LinearDesign(z, y)
        of_caps, of_rows = np.split(answer.duals, [program.n_obj])
        return LinearDesign(z, y, normal=question.weights + np.maximum(of_caps, 0), duals=of_rows, basis=answer.basis)

    def _is_closed(self, question: Subproblem, value: float, bound: float) -> bool:
        """Whether nothing lies between the bound and the value."""
        weights = question.weights
        is_whole = self._program.is_whole[weights > 0].all() and not (weights % 1).any()
        return bool(_agree(value, bound) or (is_whole and value - bound < 1 - TOLERANCE))


def _agree(value: float, claimed: float) -> bool:
    return bool(value - claimed <= min(TOLERANCE + _EQUAL * abs(value), 0.25 + ROUNDING * abs(value)))


def _is_on_slope(design: LinearDesign, question: Subproblem) -> bool:
    """Whether every other objective is held at its cap at a price, so that none of them can gain for nothing."""
    return design.normal is not None and bool((design.normal > _SLOPING * question.weights.max()).all())


def _weigh_extent(question: Subproblem, effort: Effort, unknown: float) -> float:
    return unknown if effort.extent is None else question.weigh(effort.extent)
