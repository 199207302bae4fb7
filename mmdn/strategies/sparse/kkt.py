"""The linear system of a Newton step, by a sparse LDLᵀ factorisation.

    ⎡ H + Σ   Jᵀ   Bᵀ ⎤ ⎡ step        ⎤
    ⎢ J      -D    0  ⎥ ⎢ multipliers ⎥
    ⎣ B       0   -I  ⎦ ⎣ ·           ⎦

H is the Lagrangian's sparse Hessian, and J the constraints' Jacobian. The aim's own curvature BᵀB is dense but of rank
below k, so it stands as k rows. The diagonals Σ and D say how firmly bounds and inequalities hold.

QDLDL does not pivot, so its ordering is found once, and puts dense rows last. The price is a small shift of the
diagonal, which a few steps of a Krylov method undo.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import qdldl
from scipy import sparse

from mmdn.core.arrays import Array

# On the diagonal, this holds a variable still, or takes a row out of the system.
RIGID = 1e20
# The diagonal's shifts in the factors. Smaller ones let rounding grow. That of the rows is the smaller, since a long
# chain of equalities is close to singular. The last is what is left of both in the system that is solved.
_COLUMN_SHIFT = 1e-7
_ROW_SHIFT = 1e-11
_RESIDUAL_SHIFT = 1e-13
# A solution is refined until its residual has fallen to this share of the right-hand side, in at most so many steps.
_ACCURACY = 1e-6
_MOST_REFINEMENTS = 6
# The first multiple of the identity that is added to an indefinite Hessian, its growth, and its limit.
_FIRST_DAMPING = 1e-4
_DAMPING_GROWTH = 8
_MOST_DAMPING = 1e20


@dataclass(frozen=True)
class Quadratic:
    """The entries of H and of J, each in its pattern's order, and B (k, n)."""

    hessian: Array
    jacobian: Array
    bending: Array


class Sides(NamedTuple):
    """A vector of the system, in its three parts: (n,), (m,) and (k,)."""

    columns: Array
    rows: Array
    bends: Array


class KktSystem:
    """It holds the factors of the last matrix that it was given."""

    def __init__(self, hessian: sparse.csr_array, jacobian: sparse.csr_array, objectives: sparse.csr_array) -> None:
        """The arguments are patterns."""
        m, n = jacobian.shape
        k = objectives.shape[0]
        size = n + m + k
        hessian_rows, hessian_columns = hessian.tocoo().coords
        jacobian_rows, jacobian_columns = jacobian.tocoo().coords
        self._n = n
        self._m = m
        self._above = np.flatnonzero(hessian_rows < hessian_columns)
        self._on_diagonal = np.flatnonzero(hessian_rows == hessian_columns)
        self._curved = hessian_rows[self._on_diagonal]
        self._bent = np.unique(objectives.indices)
        self._signs = np.where(np.arange(size) < n, 1.0, -1.0)
        self._shifts = np.where(np.arange(size) < n, _COLUMN_SHIFT, -_ROW_SHIFT)
        blocks = [
            (np.arange(size), np.arange(size)),
            (hessian_rows[self._above], hessian_columns[self._above]),
            (jacobian_columns, n + jacobian_rows),
            (np.tile(self._bent, k), np.repeat(n + m + np.arange(k), len(self._bent))),
        ]
        rows, columns = np.hstack(blocks)
        self._upper = sparse.csc_array((np.arange(1.0, len(rows) + 1), (rows, columns)), shape=(size, size))
        self._order = self._upper.data.astype(np.intp) - 1
        self._diagonal_places = np.argsort(self._order)[:size]
        self._diagonal = np.ones(size)
        self._curvatures = np.zeros(n)
        self._upper.data[:] = np.pad(self._signs, (0, len(rows) - size))[self._order]
        self._factors = qdldl.Solver(self._upper, upper=True)
        self._lower = self._upper.T  # It shares the entries.

    def factor(self, model: Quadratic, stiffness: Array, softness: Array) -> bool:
        """With Σ = `stiffness` and D = `softness`. Returns whether the step leads to a minimum, by the inertia."""
        self._curvatures[self._curved] = model.hessian[self._on_diagonal]
        diagonal = np.concatenate([self._curvatures + stiffness, -softness, -np.ones(len(model.bending))])
        self._diagonal = diagonal + _RESIDUAL_SHIFT * self._signs
        shifted = diagonal + self._shifts
        entries = [shifted, model.hessian[self._above], model.jacobian, model.bending[:, self._bent].ravel()]
        np.concatenate(entries).take(self._order, out=self._upper.data)
        self._factors.update(self._upper, upper=True)
        self._upper.data[self._diagonal_places] = 0
        pivots = self._factors.factors()[1]
        return np.count_nonzero(pivots > 0) == self._n and np.count_nonzero(pivots < 0) == len(pivots) - self._n

    def factor_damped(self, model: Quadratic, stiffness: Array, softness: Array, last_damping: float) -> float:
        """Add to Σ until the step leads to a minimum. Returns what was added, or inf if nothing would do."""
        damping = 0.0
        while not self.factor(model, stiffness + damping, softness):
            damping = damping * _DAMPING_GROWTH or last_damping / 3 or _FIRST_DAMPING
            if damping > _MOST_DAMPING:
                return np.inf
        return damping

    def solve(self, right: Sides) -> Sides:
        """By the generalised conjugate residual method, with the factors as its preconditioner."""
        residual = np.concatenate(right)
        weights = 1 / np.maximum(abs(self._diagonal), 1)  # or a stiff row's rounding would hide all other errors
        residual *= weights
        enough = _ACCURACY * np.linalg.norm(residual)
        solution = np.zeros(len(residual))
        earlier: list[tuple[Array, Array]] = []
        while len(earlier) < _MOST_REFINEMENTS and np.linalg.norm(residual) > enough:
            direction = self._factors.solve(residual / weights)
            image = weights * (self._multiply_off_diagonal(direction) + self._diagonal * direction)
            for earlier_direction, earlier_image in earlier:
                overlap = earlier_image @ image
                direction -= overlap * earlier_direction
                image -= overlap * earlier_image
            length = np.linalg.norm(image)
            if not 0 < length < np.inf:
                break
            direction /= length
            image /= length
            earlier.append((direction, image))
            share = image @ residual
            solution += share * direction
            residual -= share * image
        return self._split(solution)

    def subtract_response(self, right: Sides, solution: Sides) -> Sides:
        """What the solution leaves of the right-hand side, if Σ and D are taken as 0: the forces that they bear."""
        response = self._split(self._multiply_off_diagonal(np.concatenate(solution)))
        columns = right.columns - response.columns - self._curvatures * solution.columns
        return Sides(columns, right.rows - response.rows, right.bends - response.bends + solution.bends)

    def _multiply_off_diagonal(self, vector: Array) -> Array:
        return self._upper @ vector + self._lower @ vector

    def _split(self, vector: Array) -> Sides:
        return Sides(vector[: self._n], vector[self._n : self._n + self._m], vector[self._n + self._m :])
