"""One iteration of Algorithm 1: precondition, solve the KKT system, and backtrack."""

import numpy as np
from scipy.linalg import solve_triangular

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.method.newton.driver import Step
from mmdn.strategies.published.constraints import constraint_values, restore_feasibility
from mmdn.strategies.published.lagrangian import Expansion, Lagrangian, block_rows
from mmdn.strategies.published.preconditioning import factorize

# The KKT residual at which the method has converged.
EPSILON = 1e-6
# A step must gain this share of what its slope predicts.
_ARMIJO = 1e-4
# After this many halvings of the step, the method has stalled.
_HALVINGS = 30
# A ridge of this share of the diagonal keeps dependent constraints from making their system singular.
_RIDGE = 1e-12
# MMD² is a difference of terms up to 2. A full step that gains less than their rounding is not refused.
_ROUNDING = 2e-15


class KktNewton:
    """The step, for a feasible set. `first` expands the set that it will be given first."""

    def __init__(self, evaluator: Evaluator, frame: Frame, discrepancy: Discrepancy, first: Expansion) -> None:
        self._evaluator = evaluator
        self._frame = frame
        self._discrepancy = discrepancy
        self._expansion = first
        self.multipliers = np.zeros_like(constraint_values(first.points))

    def __call__(self, points: Points) -> Step:
        if points is not self._expansion.points:
            self._expansion = Expansion.of(self._evaluator, points, self._frame, self._expansion.holding)
        lagrangian = Lagrangian(self._expansion, self._discrepancy, self.multipliers)
        mmd2 = self._discrepancy(self._expansion.y)
        residual = lagrangian.residual
        if residual <= EPSILON:
            return Step(points, mmd2, residual, 0.0, "converged")
        self._evaluator.meter.budget.require(0)  # The solve can take seconds.
        direction, multipliers = newton_direction(lagrangian)
        slope = lagrangian.slope(multipliers)
        for length in 0.5 ** np.arange(_HALVINGS):
            x = self._evaluator.variables.clip(points.x + length * direction)
            trial = self._move(points, x)
            trial_mmd2 = self._discrepancy(self._frame(trial.f))
            # Near a solution, drift within the constraints' tolerance outweighs the gain, so its worth is taken out.
            drift = np.clip(constraint_values(trial) - constraint_values(points), -FEASIBLE, FEASIBLE)
            change = trial_mmd2 - mmd2 + np.vdot(multipliers, drift)
            predicted = min(float(np.vdot(slope, x - points.x)), 0.0)
            allowance = _ROUNDING if length == 1 else 0
            if change <= _ARMIJO * predicted + allowance:
                self.multipliers = lagrangian.multipliers + length * (multipliers - lagrangian.multipliers)
                inequalities = self.multipliers[:, : self._evaluator.n_ineq]
                inequalities[inequalities < 0] = 0
                return Step(trial, trial_mmd2, residual, float(length))
        return Step(points, mmd2, residual, 0.0, "stalled")

    def _move(self, points: Points, x: Array) -> Points:
        """The points at x, put back on their constraints. One that is undefined or infeasible there does not move."""
        trial = restore_feasibility(self._evaluator, self._evaluator.values(x))
        lost = trial.violation > 0
        return trial.replaced(lost, points[lost])


def newton_direction(lagrangian: Lagrangian) -> tuple[Array, Array]:
    """The step d (m, n) and the new multipliers λ (m, c) with (H + τI) d + Aᵀλ = -∇MMD² and A d = -c.

    Held variables go to their bound, which leaves a system in the free ones. It is solved through H + τI = LLᵀ.
    """
    hessian = lagrangian.hessian
    to_bound = lagrangian.active.to_bound
    free = lagrangian.hessian.free
    direction = to_bound.copy()
    multipliers = np.zeros_like(lagrangian.values)
    if not free.any():
        return direction, multipliers
    factor, _ = factorize(hessian)

    def solve_factor(right: Array, trans: str = "N") -> Array:
        return solve_triangular(factor, right, trans, lower=True, overwrite_b=True, check_finite=False)

    pull = solve_factor((lagrangian.gradient + hessian.times(to_bound))[free])
    rows = lagrangian.active.rows & (lagrangian.normals * free[:, None]).any(axis=2)
    if rows.any():
        active_normals = block_rows(lagrangian.normals, rows)[:, free.ravel()].toarray()
        normals = solve_factor(active_normals.T)
        values = lagrangian.values + np.einsum("mcn,mn->mc", lagrangian.normals, to_bound)
        schur = normals.T @ normals
        schur[np.diag_indices_from(schur)] += _RIDGE * schur.diagonal() + np.finfo(float).tiny
        multipliers[rows] = np.linalg.solve(schur, values[rows] - pull @ normals)
        pull += normals @ multipliers[rows]
    direction[free] = -solve_factor(pull, "T")
    return direction, multipliers
