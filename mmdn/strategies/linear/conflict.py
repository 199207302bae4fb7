"""For a model without a feasible design: the one that misses least, and a few constraints that cannot hold together."""

from dataclasses import replace
from time import perf_counter

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Index, Mask
from mmdn.evaluation.budget import Budget
from mmdn.strategies.linear.highs import Highs, StopRule
from mmdn.strategies.linear.program import LinearProgram

# After this long, each of the two searches makes do with what it has.
_PATIENCE_SECONDS = 10.0


def find_least_violation(program: LinearProgram, budget: Budget) -> Array:
    """Columns with the least sum of the amounts by which they miss the constraints."""
    n_rows, n_columns = program.rows.shape
    slack = sparse.eye_array(n_rows, format="csr")[:, : _count_constraints(program)]
    n_slacks = 2 * slack.shape[1]
    elastic = replace(
        program,
        costs=np.r_[np.zeros(n_columns), np.ones(n_slacks)][None],
        rows=sparse.hstack([program.rows, slack, -slack], format="csr"),
        lower=np.r_[program.lower, np.zeros(n_slacks)],
        upper=np.r_[program.upper, np.full(n_slacks, np.inf)],
    )
    highs = Highs(elastic, np.r_[program.whole, np.zeros(n_slacks, bool)] if program.has_whole else None)
    highs.expect_hard_programs(True)
    answer = highs.minimise(elastic.costs[0], np.array([np.inf]), _stop_in_time(budget))
    return make_any_design(program) if answer.z is None else program.clip(answer.z[:n_columns])


def make_any_design(program: LinearProgram) -> Array:
    """Legal columns: each variable as near to 0 as it can be, or at its first option."""
    columns = program.form.columns
    return program.clip(1.0 * (columns.is_option & (columns.positions == 0)))


def find_conflict(program: LinearProgram, budget: Budget) -> tuple[Index, bool]:
    """Constraints that cannot all hold within the bounds, and whether that is for the sake of whole numbers.

    Blocks of constraints are left out for as long as the rest still conflict, first large blocks and then small ones.
    Unless time runs out, each one that is left is needed.
    """
    stop = _stop_in_time(budget)

    def is_infeasible(rows: Index, whole: Mask | None) -> bool:
        rows = np.r_[rows, _count_constraints(program) : len(program.row_upper)]
        matrix = program.rows[rows]
        used = np.union1d(matrix.indices, [0])
        part = replace(
            program,
            costs=np.zeros((0, len(used))),
            rows=matrix[:, used],
            row_lower=program.row_lower[rows],
            row_upper=program.row_upper[rows],
            lower=program.lower[used],
            upper=program.upper[used],
        )
        highs = Highs(part, whole[used] if whole is not None and whole[used].any() else None)
        return highs.minimise(np.zeros(len(used)), np.zeros(0), stop).status in ("infeasible", "unbounded")

    kept = np.arange(_count_constraints(program))
    whole = None if is_infeasible(kept, None) or not program.has_whole else program.whole
    # An infeasible row's neighbours in the matrix are the likely others, so blocks are made of those.
    kept = _order_by_neighbours(program.rows[kept])
    size = len(kept)
    while size > 1:
        size = -(-min(size, len(kept)) // 2)
        for first in reversed(range(0, len(kept), size)):
            rest = np.delete(kept, slice(first, first + size))
            if not stop(np.inf, -np.inf, 0) and is_infeasible(rest, whole):
                kept = rest
    return np.sort(kept), whole is not None


def _order_by_neighbours(rows: sparse.csr_array) -> Index:
    """Rows that share columns come near each other."""
    graph = sparse.block_array([[None, rows], [rows.T, None]], format="csr")
    order = sparse.csgraph.reverse_cuthill_mckee(graph, symmetric_mode=True)
    return order[order < rows.shape[0]].astype(np.intp)


def _count_constraints(program: LinearProgram) -> int:
    """The user's own, which the rows for options follow."""
    return len(program.row_upper) - int(np.count_nonzero(program.form.columns.n_options))


def _stop_in_time(budget: Budget) -> StopRule:
    deadline = perf_counter() + _PATIENCE_SECONDS
    return lambda *_: perf_counter() > deadline or budget.interruption() is not None
