"""MMD-Newton on a set of optimal designs.

Each design's block of the Newton system is as large as the model, but its optimality conditions tie it to the front.
That leaves k - 1 unknowns for each: its move along the front. The set's system is solved in those, without forming it,
and each design that must move is then corrected by its own sparse system.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from mmdn.core.arrays import Array
from mmdn.method.adaptive.target import Target
from mmdn.method.mmd.discrepancy import MmdDerivatives
from mmdn.method.refined import Iterate, Reference
from mmdn.results.result import Iteration, StopReason
from mmdn.strategies.sparse.aims import Design
from mmdn.strategies.sparse.chart import Chart, project
from mmdn.strategies.sparse.layout import Layout

# In spacings: the kernel's width, the reference set's shift, the longest move, and one that is not worth a descent.
_WIDTH = 0.6
_SHIFT = 0.12
_LONGEST = 0.25
_NEGLIGIBLE = 0.03
# A block's least curvature, as a share of the greatest in the set.
_FLOOR = 0.1


@dataclass(frozen=True)
class Refinement:
    designs: list[Design]
    reference: Reference
    history: tuple[Iterate, ...]
    stop_reason: StopReason


def refine(chart: Chart, layout: Layout) -> Refinement:
    """A design whose move does not lower the MMD stays where it is, from then on."""
    run = chart.run
    frame = layout.frame
    designs = list(layout.designs)
    normals = _list_normals(designs, layout)
    target = Target.around(run, frame, layout.centres, normals, _WIDTH * layout.spacing, _SHIFT * layout.spacing)
    discrepancy = target.discrepancy
    is_free = ~layout.pinned
    history: list[Iterate] = []
    stop_reason: StopReason = "max_iterations"
    with run.surviving():
        for iteration in range(1, run.n2 + 1):
            y = frame(np.array([design.f for design in designs]))
            rows = np.flatnonzero(is_free)
            moves, residual = _find_moves(discrepancy.derivatives(y, rows), _list_normals(designs, layout)[rows])
            lengths = np.linalg.norm(moves, axis=1) / layout.spacing
            shares = np.minimum(_LONGEST / np.maximum(lengths, _NEGLIGIBLE), 1)
            is_moving = lengths > _NEGLIGIBLE
            for at, move in zip(rows[is_moving], (shares[:, None] * moves)[is_moving], strict=True):
                moved = chart.aim_at(frame, project(y[at] + move), _LONGEST * layout.spacing, designs[at])
                before, after = discrepancy.shares(y, np.array([at, at]), np.array([y[at], frame(moved.f)]))
                is_free[at] = moved.is_optimal and chart.holds(moved) and after < before
                if is_free[at]:
                    designs[at] = moved
                    y[at] = frame(moved.f)
            record = Iteration(
                iteration=iteration,
                mmd2=discrepancy(y),
                residual=residual,
                step=float(shares.mean()) if len(rows) else 0.0,
                equivalent=run.meter.evaluations.equivalent,
            )
            history.append(Iterate(record, frame.restore(y)))
            if not is_moving.any():
                stop_reason = "converged"
                break
    return Refinement(designs, target.to_reference(), tuple(history), stop_reason)


def _list_normals(designs: list[Design], layout: Layout) -> Array:
    normals = np.array([design.find_normal(layout.frame) for design in designs])
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _find_moves(derivatives: MmdDerivatives, normals: Array) -> tuple[Array, float]:
    """The Newton step (m, k) within each design's tangent plane, and the length of the gradient there."""
    m, k = normals.shape
    if not m:
        return np.zeros((0, k)), 0.0
    tangents = np.linalg.svd(normals[:, None])[2][:, 1:]  # (m, k - 1, k)
    gradient = np.einsum("mtk,mk->mt", tangents, derivatives.gradient)
    curvatures, axes = np.linalg.eigh(tangents @ derivatives.diagonal @ tangents.mT)
    curvatures = np.maximum(abs(curvatures), _FLOOR * abs(curvatures).max() or 1)
    tangents = axes.mT @ tangents / np.sqrt(curvatures)[:, :, None]  # In these, each block is the identity.

    def to_moves(flat: Array) -> Array:
        return np.einsum("mtk,mt->mk", tangents, flat.reshape(m, k - 1))

    def multiply(flat: Array) -> Array:
        return flat + np.einsum("mtk,mk->mt", tangents, derivatives.coupling @ to_moves(flat)).ravel()

    forces = -np.einsum("mtk,mk->mt", tangents, derivatives.gradient).ravel()
    solution, has_failed = cg(LinearOperator((len(forces),) * 2, multiply, dtype=float), forces, rtol=1e-3, maxiter=50)
    is_descent = not has_failed and solution @ forces > 0
    return to_moves(solution if is_descent else forces), float(np.linalg.norm(gradient))
