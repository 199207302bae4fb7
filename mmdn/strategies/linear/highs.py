"""One copy of a program in HiGHS. Its first k rows are the objectives, so that any of them can be capped."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, cast

import highspy
import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.strategies.linear.program import LinearProgram

Status = Literal["optimal", "stopped", "infeasible", "unbounded", "failed"]
# Whether to stop, from the best value so far, the proven bound and the number of nodes.
StopRule = Callable[[float, float, int], bool]

_STATUSES: dict[Any, Status] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInterrupt: "stopped",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kUnbounded: "unbounded",
    highspy.HighsModelStatus.kUnboundedOrInfeasible: "unbounded",
}
_ALWAYS = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "small_matrix_value": 1e-12}
# HiGHS's heuristics and restarts pay on a hard program. On the many easy ones of a front they take half of the time.
_FOR_HARD_PROGRAMS = (
    "mip_heuristic_run_feasibility_jump",
    "mip_heuristic_run_rins",
    "mip_heuristic_run_rens",
    "mip_heuristic_run_root_reduced_cost",
    "mip_allow_restart",
)
# How nearly whole a value must be, once the usual 1e-6 has proved too loose. At 1e-8 and below, HiGHS loses the
# optimum of about one program in two hundred.
_STRICT_TOLERANCE = 1e-7
_CHOOSE_SIMPLEX = 0


@dataclass(frozen=True)
class RawSolution:
    """`z` is the best that was found, and no design is better than `bound`. Only continuous programs have the rest."""

    status: Status
    z: Array | None = None
    bound: float = -np.inf
    duals: Array | None = None
    reduced_costs: Array | None = None
    basis: Any = None


class Highs:
    """Without `whole`, all columns are continuous. Each run starts from where the last one ended."""

    def __init__(self, program: LinearProgram, whole: Mask | None = None) -> None:
        self._highs = cast(Any, highspy.Highs())  # Its stubs lack much of what it has.
        self._is_continuous = whole is None
        self._n_obj = program.n_obj
        self._columns = np.arange(len(program.lower), dtype=np.int32)
        self._set_options(_ALWAYS | ({"simplex_strategy": _CHOOSE_SIMPLEX} if whole is None else {}))
        self.expect_hard_programs(False)
        rows = sparse.vstack([sparse.csr_array(program.costs), program.rows], format="csr")
        free = np.full(program.n_obj, np.inf)
        status = self._highs.passModel(
            *rows.shape[::-1],
            rows.nnz,
            highspy.MatrixFormat.kRowwise,
            highspy.ObjSense.kMinimize,
            0.0,
            np.zeros(rows.shape[1]),
            program.lower,
            program.upper,
            np.r_[-free, program.row_lower],
            np.r_[free, program.row_upper],
            rows.indptr,
            rows.indices,
            rows.data,
            np.zeros(rows.shape[1], np.int32) if whole is None else whole.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise InputError("The model's coefficients are too far apart in size. Choose units that bring them nearer.")

    def expect_hard_programs(self, is_hard: bool) -> None:
        self._set_options(dict.fromkeys(_FOR_HARD_PROGRAMS, is_hard) | {"mip_pscost_minreliable": 8 * is_hard})

    def be_strict(self) -> None:
        """For a model in which a value that is nearly whole has opened a constraint."""
        self._set_options({"mip_feasibility_tolerance": _STRICT_TOLERANCE})

    def bound_columns(self, lower: Array, upper: Array) -> None:
        self._highs.changeColsBounds(len(self._columns), self._columns, lower, upper)

    def bound_rows(self, lower: Array, upper: Array) -> None:
        """The program's own rows."""
        rows = self._n_obj + np.arange(len(lower), dtype=np.int32)
        self._highs.changeRowsBounds(len(rows), rows, lower, upper)

    def minimise(
        self, cost: Array, caps: Array, stop: StopRule, start: Array | None = None, basis: Any = None
    ) -> RawSolution:
        """The least `cost` @ z with the objectives at most `caps`. `start` is a feasible z, and `basis` an answer's."""
        highs = self._highs
        highs.changeColsCost(len(self._columns), self._columns, cost)
        for objective, cap in enumerate(caps):
            highs.changeRowBounds(objective, -np.inf, cap)
        if self._is_continuous and basis is not None:
            highs.setBasis(basis)
        if not self._is_continuous:
            highs.clearSolver()
            if start is not None:
                highs.setSolution(len(self._columns), self._columns, start)
        status = self._run(stop)
        if status == "failed":  # A warm start can leave the simplex method lost in rounding.
            highs.clearSolver()
            status = self._run(stop)
        return self._read_answer(status)

    def _run(self, stop: StopRule) -> Status:
        def poll(event: Any) -> None:
            if self._is_continuous:
                event.interrupt(stop(np.inf, -np.inf, 0))
            else:
                state = event.data_out
                event.interrupt(stop(state.mip_primal_bound, state.mip_dual_bound, state.mip_node_count))

        polls = self._highs.cbSimplexInterrupt if self._is_continuous else self._highs.cbMipInterrupt
        polls.subscribe(poll)
        try:
            self._highs.run()
        finally:
            polls.unsubscribe(poll)
        return _STATUSES.get(self._highs.getModelStatus(), "failed")

    def _read_answer(self, status: Status) -> RawSolution:
        info = self._highs.getInfo()
        has_design = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        if not (status == "optimal" or (status == "stopped" and has_design and not self._is_continuous)):
            return RawSolution(status)
        solution = self._highs.getSolution()
        z = np.array(solution.col_value)
        if not self._is_continuous:
            return RawSolution(status, z, info.mip_dual_bound)
        duals = -np.array(solution.row_dual), np.array(solution.col_dual)
        return RawSolution(status, z, info.objective_function_value, *duals, self._highs.getBasis())

    def _set_options(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
