"""Leaps among whole numbers: many changes at once, which no walk from neighbour to neighbour would make.

To close a depot is to move all its customers in the same step. The effect of each single change is measured, and an
integer program chooses the best set of changes as if those effects added up. That is only a guess, and is evaluated.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.budget import Budget
from mmdn.method.adaptive.archive import Archive
from mmdn.method.adaptive.neighbours import apply_changes, draw_single_changes
from mmdn.method.run import Run

# A leap chooses among at most this many single changes.
_MOST_SINGLES = 400
# The program is cut off after this many nodes, which a seed repeats, and at the latest after these seconds.
_MOST_NODES = 20
_MOST_SECONDS = 10.0
# A program costs as much as thousands of evaluations, so leaps end once this many in a row have added nothing.
_PATIENCE = 8
# On programs this small, these take most of the time.
_SLOW_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
# In ranges of the front: by how much a leap must gain in one objective, and that objective's weight beside the others.
_LEAST_GAIN = 1e-4
_TIE = 1e-3
# A leap that lands further than this from where it was foreseen, in those ranges, halves the number of changes.
_MISSED = 0.01
# The local search tries sets of this many changes itself.
_FEW_CHANGES = 3


@dataclass(frozen=True)
class Effects:
    """What each of s single changes, of the variable `columns` to `values`, adds to f (s, k), g (s, q) and h (s, p)."""

    columns: Index
    values: Array
    f: Array
    g: Array
    h: Array


def leap(run: Run, archive: Archive, count: int) -> None:
    """Make up to `count` leaps from archived points. They end early if they add nothing, or miss their aim."""
    tried: set[tuple[bytes, int]] = set()
    most_changes = _MOST_SINGLES
    n_idle = 0
    for number in range(count if run.box.separate.any() else 0):
        leaders = archive.leaders
        choice = _choose_start(leaders, tried, run.rng)
        if choice is None or most_changes <= _FEW_CHANGES or n_idle >= _PATIENCE:
            return
        parent, objective = choice
        tried.add((parent.x.tobytes(), objective))
        effects = _measure_effects(run, parent)
        scale = Frame.of(leaders.f, normalize=True).scale
        chosen = _choose_changes(parent, effects, scale, objective, most_changes, run.budget)
        n_idle += 1
        if chosen.any():
            x = apply_changes(parent.x[0], effects.columns, effects.values, np.flatnonzero(chosen)[None])
            landed = run.evaluator.values(x)
            error = abs(landed.f - parent.f - effects.f[chosen].sum(axis=0)) / scale
            is_foreseen = landed.violation[0] == 0 and error.max() <= _MISSED
            if _holds(archive.leaders, x) and not _holds(leaders, x):
                n_idle = 0
            elif not is_foreseen:
                most_changes = int(chosen.sum()) // 2
        run.report("search", number, number / count, leaders)


def _holds(points: Points, x: Array) -> bool:
    return bool((points.x == x).all(axis=1).any())


def _choose_start(
    leaders: Points, tried: set[tuple[bytes, int]], rng: np.random.Generator
) -> tuple[Points, int] | None:
    """A point, and the objective to improve. Each objective's best comes first, and then points beside wide gaps."""
    if not len(leaders):
        return None
    y = Frame.of(leaders.f, normalize=True)(leaders.f)
    order = y.argsort(axis=0)
    gaps = np.empty_like(y)
    np.put_along_axis(gaps, order, np.diff(np.sort(y, axis=0), axis=0, prepend=-1), axis=0)
    for place in np.argsort(-gaps * rng.random(gaps.shape), axis=None):
        row, objective = divmod(int(place), y.shape[1])
        if (leaders.x[row].tobytes(), objective) not in tried:
            return leaders[row : row + 1], objective
    return None


def _measure_effects(run: Run, parent: Points) -> Effects:
    columns, values = draw_single_changes(run.evaluator.variables, parent.x[0], _MOST_SINGLES, run.rng)
    singles = run.evaluator.values(apply_changes(parent.x[0], columns, values, np.arange(len(columns))[:, None]))
    defined = np.isfinite(singles.violation)
    singles = singles[defined]
    return Effects(columns[defined], values[defined], singles.f - parent.f, singles.g - parent.g, singles.h - parent.h)


def _choose_changes(
    parent: Points, effects: Effects, scale: Array, objective: int, most_changes: int, budget: Budget
) -> Mask:
    """The feasible set that gains in one `objective` at the least loss in the others. No change if none is found."""
    count = len(effects.columns)
    y = effects.f / scale
    weights = np.where(np.arange(len(scale)) == objective, _TIE, 1.0)
    one_a_variable = np.unique(effects.columns)[:, None] == effects.columns
    gain = -_LEAST_GAIN if parent.violation[0] == 0 else np.inf
    # Each block of rows, with its lower and its upper limits.
    blocks = [
        (effects.g.T, -np.inf, FEASIBLE / 2 - parent.g[0]),
        (effects.h.T, -parent.h[0], -parent.h[0]),
        (one_a_variable[one_a_variable.sum(axis=1) > 1], -np.inf, 1),
        (np.ones((1, count)), -np.inf, most_changes),
        (y.T[objective : objective + 1], -np.inf, gain),
    ]
    matrix = sparse.csr_array(np.vstack([rows for rows, _, _ in blocks]))
    lower = np.concatenate([np.broadcast_to(limits, len(rows)) for rows, limits, _ in blocks])
    upper = np.concatenate([np.broadcast_to(limits, len(rows)) for rows, _, limits in blocks])
    return _solve_binary_program(y @ weights, matrix, lower, upper, budget)


def _solve_binary_program(costs: Array, matrix: sparse.csr_array, lower: Array, upper: Array, budget: Budget) -> Mask:
    import highspy

    count = len(costs)
    highs: Any = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_max_nodes": _MOST_NODES, "mip_allow_restart": False}
    options |= {f"mip_heuristic_run_{name}": False for name in _SLOW_HEURISTICS}
    for name, value in (options | {"time_limit": min(max(budget.seconds_left, 0.0), _MOST_SECONDS)}).items():
        highs.setOptionValue(name, value)
    columns = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, columns, costs)
    highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(budget.interruption())))
    highs.run()
    budget.require(1)
    solution = highs.getSolution()
    return np.array(solution.col_value) > 0.5 if solution.value_valid else np.zeros(count, bool)
