"""The MMD-Newton step, solved through the Hessian's structure.

∇²MMD² + S = blockdiag(K) + Jᵀ G J, where G holds the kernel's second derivatives between different points. Each point
solves its own block under its own constraints; the coupling is then a sparse system in objective space, of size μk.
"""

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.mmd.discrepancy import Coupling, Discrepancy
from mmdn.method.newton.curvature import times
from mmdn.method.newton.driver import Step
from mmdn.method.newton.linearization import Linearization, linearize
from mmdn.method.newton.linesearch import WIDEST_RADIUS, LineSearch, line_search, update_radius
from mmdn.method.newton.pivoting import solve_response
from mmdn.method.newton.quadratic import NO_CEILING, Aim, QuadraticModel, gradient_step, push, solve_quadratic_model
from mmdn.results.result import StopReason

# ε of Algorithm 1: a point has converged when its predicted gain, as a distance, is this share of the kernel's width.
EPSILON = 1e-6
# The quadratic model of the kernel holds for moves up to this share of its width.
TRUSTED = 0.5
# The least force, over the kernel's width: a point at rest still needs a scale for its damping.
_LEAST_FORCE = 1e-3
# Conjugate gradients end at this relative residual, after this many steps, or where the coupling leaves less than this
# share of a direction's own curvature.
_CG_TOLERANCE = 1e-9
_CG_STEPS = 100
_LEAST_CURVATURE = 1e-3
# A short step shows convergence only if its damping is below this share of the force.
_UNDAMPED = 1e-2
# A step is fruitless if it gains less than this many tolerances: a full one, and one that the line search cut.
_FRUITLESS_FULL = 1e-2
_FRUITLESS_CUT = 1e2
# If the set's merit rises by more than this share of one point's, the longest move is divided, at most so many times.
_MERIT_NOISE = 1e-9
_RETREAT = 4
_RETREATS = 3
# The set has converged if this share of it has.
_MOST = 0.8
# A point is stuck after this many fruitless steps in a row, or if it is among the last few after many steps.
_FAILURES = 2
_PATIENCE = 10
_STRAGGLERS = 0.1


def newton_step(
    evaluator: Evaluator,
    points: Points,
    frame: Frame,
    discrepancy: Discrepancy,
    rows: Index,
    radius: Array,
    linear: Linearization | None = None,
) -> QuadraticModel:
    """The models of the points `rows`, solved for the Newton step of them all. MMD² is scaled by `scale_merit`.

    `linear` holds their first derivatives, if those have been taken.
    """
    derivatives = discrepancy.derivatives(frame(points.f), rows)
    merit_scale = scale_merit(discrepancy, len(points))
    slope = merit_scale * derivatives.gradient
    force = np.maximum(np.linalg.norm(slope, axis=1), _LEAST_FORCE * discrepancy.kernel.width)
    aim = Aim(slope, merit_scale * derivatives.diagonal, np.full_like(slope, NO_CEILING), force)
    linear = linear or linearize(evaluator, points[rows], frame.scale)
    model = solve_quadratic_model(evaluator, points[rows], linear, frame.scale, aim, gradient_step(linear, aim), radius)
    jacobians = model.linear.objectives
    compliance = merit_scale * jacobians @ solve_response(model.programs, model.solution, jacobians.mT)
    # A point whose step will be cut short neither pushes nor yields in full.
    share = _measure_share_within(model, TRUSTED * discrepancy.kernel.width)[:, None]
    moves = _solve_coupling(share * model.move, share[:, :, None] ** 2 * compliance, derivatives.coupling)
    return push(model, merit_scale * (derivatives.coupling @ moves))


def scale_merit(discrepancy: Discrepancy, mu: int) -> float:
    """The factor that gives MMD² a curvature of about 1 in each point's objectives."""
    return (mu * discrepancy.kernel.width) ** 2 / 8


def _measure_share_within(model: QuadraticModel, distance: float) -> Array:
    """How much of each step moves the objectives by no more than `distance`."""
    return np.minimum(1, distance / np.maximum(np.linalg.norm(model.move, axis=1), TINY))


def _solve_coupling(alone: Array, compliance: Array, coupling: Coupling) -> Array:
    """Solve Δy = alone - C G Δy by conjugate gradients, preconditioned with the points' compliance C (m, k, k).

    It stops early at a direction of negative curvature, so the result is a direction of descent.
    """
    moves = alone.copy()
    residual = -(coupling @ alone)
    dual = residual.copy()
    direction = times(compliance, residual)
    size = first = np.vdot(residual, direction)
    for _ in range(_CG_STEPS):
        image = dual + coupling @ direction
        curvature = np.vdot(direction, image)
        if not (size > _CG_TOLERANCE**2 * first and curvature > _LEAST_CURVATURE * np.vdot(direction, dual)):
            break
        moves += size / curvature * direction
        residual -= size / curvature * image
        preconditioned = times(compliance, residual)
        size, previous = np.vdot(residual, preconditioned), size
        direction = preconditioned + size / previous * direction
        dual = residual + size / previous * dual
    return moves


class StructuredNewton:
    """Steps of one set. Points that are pinned, converged or stuck are not evaluated.

    `first_linear` keeps the first derivatives of the set as it was before any step.
    """

    def __init__(self, evaluator: Evaluator, frame: Frame, pinned: Mask) -> None:
        self.converged = pinned.copy()
        self.first_linear: Linearization | None = None
        self._evaluator = evaluator
        self._frame = frame
        self._radius = np.full(len(pinned), WIDEST_RADIUS)
        self._failures = np.zeros(len(pinned), int)
        self._steps = 0

    def step(self, points: Points, discrepancy: Discrepancy) -> Step:
        """One step towards the reference set of `discrepancy`."""
        rows = self._moving()
        if not len(rows):
            return Step(points, discrepancy(self._frame(points.f)), 0.0, 0.0, self._stop_reason())
        linear = linearize(self._evaluator, points[rows], self._frame.scale)
        self.first_linear = self.first_linear or linear
        model = newton_step(self._evaluator, points, self._frame, discrepancy, rows, self._radius[rows], linear)
        searched, mmd2 = self._search(points, rows, model, discrepancy)
        self._radius[rows] = update_radius(self._radius[rows], model, searched)

        tolerance = EPSILON * discrepancy.kernel.width * model.force
        # Where an objective is flat, a vanishing step says nothing about the front.
        sound = (searched.points.violation == 0) & (abs(model.linear.objectives).max(axis=2).min(axis=1) > 0)
        self.converged[rows] = sound & (model.decrement <= tolerance) & (model.damping <= _UNDAMPED * model.force)
        failed = searched.gains <= tolerance * np.where(searched.full, _FRUITLESS_FULL, _FRUITLESS_CUT)
        self._failures[rows] = np.where(failed, self._failures[rows] + 1, 0)
        self._steps += 1
        if self._steps >= _PATIENCE and len(self._moving()) <= _STRAGGLERS * len(points):
            self._failures[:] = _FAILURES
        residual = float(np.linalg.norm(model.residual))
        length = float(searched.lengths.mean())
        return Step(points.replaced(rows, searched.points), mmd2, residual, length, self._stop_reason())

    @property
    def stuck(self) -> Mask:
        return ~self.converged & (self._failures >= _FAILURES)

    def _moving(self) -> Index:
        return np.flatnonzero(~self.converged & ~self.stuck)

    def _stop_reason(self) -> StopReason | None:
        if len(self._moving()):
            return None
        return "converged" if self.converged.mean() >= _MOST else "stalled"

    def _search(
        self, points: Points, rows: Index, model: QuadraticModel, discrepancy: Discrepancy
    ) -> tuple[LineSearch, float]:
        """Each point searches as if the others took their steps. If the set's merit rises, the long steps shrink."""
        frame = self._frame
        linear = model.linear
        y = frame(points.f)
        merit_scale = scale_merit(discrepancy, len(points))
        mmd2 = discrepancy(y)
        trusted = TRUSTED * discrepancy.kernel.width
        for _ in range(_RETREATS):
            longest = _measure_share_within(model, trusted)
            expected = y.copy()
            expected[rows] += longest[:, None] * model.move

            def merit(which: Index, f: Array, others: Array = expected) -> Array:
                return merit_scale * discrepancy.shares(others, rows[which], frame(f))

            searched = line_search(self._evaluator, points[rows], model, frame.scale, merit, longest)
            moved = y.copy()
            moved[rows] = frame(searched.points.f)
            after = discrepancy(moved)
            violation = linear.violation(linear.values_at(searched.points))
            relief = model.penalty @ (linear.violation(linear.values) - violation)
            if merit_scale * (after - mmd2) <= relief + _MERIT_NOISE * merit_scale / len(points):
                return searched, after
            trusted = np.linalg.norm(moved - y, axis=1).max() / _RETREAT
        return LineSearch(points[rows], np.zeros(len(rows)), np.zeros(len(rows), bool), np.zeros(len(rows))), mmd2
