"""A model with sparse derivatives, as the Newton solvers see it: scaled so that slopes and multipliers are near 1."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmdn.core.arrays import Array, Mask
from mmdn.evaluation.single import SingleFunctions, SparseDerivatives
from mmdn.problems.variables import Variables
from mmdn.strategies.sparse.aims import LEAST_WEIGHT, Aim
from mmdn.strategies.sparse.kkt import KktSystem, Quadratic

# Steeper slopes, as of a root at 0, count as this. A step then moves off the bound, and no product overflows.
_STEEPEST = 1e30
# The logarithm of the largest factor by which a share falls in one step, and the least share.
_STEEPEST_FALL = 10
_LEAST_SHARE = 1e-200


@dataclass(frozen=True)
class Point:
    """x and its `values` in the user's units, with the aim's `merit` and the `constraints` (m,) scaled.

    Where any function is undefined, the merit is inf.
    """

    x: Array
    values: Array
    merit: float
    constraints: Array


@dataclass(frozen=True)
class Slopes:
    """The merit's `gradient`, which is the `objectives`' Jacobian times `weights` (k,), for the aim's `shares`."""

    gradient: Array
    shares: Array
    weights: Array
    objectives: Array
    jacobian: sparse.csr_array


@dataclass(frozen=True)
class Iterate:
    """A point, its slopes, and the scaled multipliers (m,) of the rows."""

    point: Point
    slopes: Slopes
    multipliers: Array
    has_converged: bool


class Program:
    """Its columns are the variables and the cut sums. Its rows are the inequalities, the equalities and the cuts.

    A step is in shares of each variable's window. A fixed variable has the unit 0, and so a column of zeros. The merit
    is the aim's value times `gain`. Rows get their units from their slopes at the point `x`.
    """

    def __init__(
        self, functions: SingleFunctions, derivatives: SparseDerivatives, box: Variables, k: int, q: int, x: Array
    ) -> None:
        self._functions = functions
        self._derivatives = derivatives
        self._box = box
        self._k = k
        self.n_inequalities = q
        self.gain = float(np.count_nonzero(box.width) or 1)
        pattern = derivatives.patterns.jacobian
        self._rows, self._columns = pattern.tocoo().coords
        self._n_objective_entries = pattern.indptr[k]
        self._constraints = pattern[k:]

        is_bounded = np.pad(~box.missing & (box.width > 0), [(0, 0), (0, derivatives.n_cuts)])
        self.has_lower, self.has_upper = is_bounded
        self.fit_units(x)
        self.system = KktSystem(derivatives.patterns.hessian, self._constraints, pattern[:k])

    def fit_units(self, x: Array) -> None:
        """To the slopes at x. Points and multipliers in the former units must be made again."""
        k = self._k
        pattern = self._derivatives.patterns.jacobian
        slopes = sparse.csr_array((self._compute_jacobian(x), pattern.indices, pattern.indptr), pattern.shape)
        self.column_units = _find_column_units(slopes, self._box.width)
        steepest = abs(slopes[k:] * self.column_units).max(axis=1).toarray() if slopes.shape[0] > k else np.zeros(0)
        self.row_units = np.where(steepest > 0, steepest, 1)
        self._entry_scales = self.column_units[self._columns] / np.r_[np.ones(k), self.row_units][self._rows]
        hessian_rows, hessian_columns = self._derivatives.patterns.hessian.tocoo().coords
        self._hessian_scales = self.column_units[hessian_rows] * self.column_units[hessian_columns]

    @property
    def n_columns(self) -> int:
        return len(self.column_units)

    @property
    def n_rows(self) -> int:
        return len(self.row_units)

    def evaluate(self, aim: Aim, x: Array) -> Point:
        return self.make_point(aim, x, self._functions.evaluate(x))

    def make_point(self, aim: Aim, x: Array, values: Array) -> Point:
        merit = self.gain * aim.weigh(values[: self._k])[0] if np.isfinite(values).all() else np.inf
        constraints = np.concatenate([values[self._k :], np.zeros(self._derivatives.n_cuts)]) / self.row_units
        return Point(x, values, float(merit), constraints)

    def linearize(self, aim: Aim, point: Point, shares: Array | None = None) -> Slopes:
        """With the objectives' own `shares` of the aim, unless others are given."""
        entries = self._compute_jacobian(point.x) * self._entry_scales
        split = self._n_objective_entries
        objectives = np.zeros((self._k, self.n_columns))
        objectives[self._rows[:split], self._columns[:split]] = entries[:split]
        pattern = self._constraints
        jacobian = sparse.csr_array((entries[split:], pattern.indices, pattern.indptr), pattern.shape)
        shares = aim.find_shares(point.values[: self._k]) if shares is None else shares
        weights = self.gain * np.maximum(shares, LEAST_WEIGHT) / aim.frame.scale
        return Slopes(weights @ objectives, shares, weights, objectives, jacobian)

    def expand(self, aim: Aim, point: Point, slopes: Slopes, multipliers: Array) -> Quadratic:
        """The second-order model of the Lagrangian."""
        weights = np.concatenate([slopes.weights, multipliers / self.row_units])
        hessian = _tame(self._derivatives.compute_hessian(point.x, weights)) * self._hessian_scales
        root = np.sqrt(self.gain) * aim.factor_curvature(slopes.shares) / aim.frame.scale
        return Quadratic(hessian, slopes.jacobian.data, root @ slopes.objectives)

    def flatten(self, slopes: Slopes) -> Quadratic:
        """The model without any curvature, for least squares."""
        return Quadratic(0 * self._hessian_scales, slopes.jacobian.data, 0 * slopes.objectives)

    def measure_bends(self, aim: Aim, point: Point, shares: Array) -> Array:
        """The right-hand side of the aim's rows, for `shares` that are not the point's own."""
        return -np.sqrt(self.gain) * aim.factor_curvature(shares) @ aim.measure_misfit(point.values[: self._k], shares)

    def move_shares(self, aim: Aim, shares: Array, bends: Array) -> Array:
        """By the solution of the aim's rows. A share that would fall a lot falls by a factor, and so stays positive."""
        growth = bends @ aim.factor_curvature(shares) / np.sqrt(self.gain) / shares
        shares = shares * np.where(growth > -0.5, 1 + growth, np.exp(np.clip(2 * growth + 1, -_STEEPEST_FALL, 0)) / 2)
        return np.maximum(shares / shares.sum(), _LEAST_SHARE)

    def measure_room(self, x: Array) -> tuple[Array, Array]:
        """For each column, the distance to its lower and to its upper bound. It is inf where there is none."""
        box = self._box
        cuts = np.zeros(self._derivatives.n_cuts)
        below = np.concatenate([(x - box.lower) / box.unit, cuts])
        above = np.concatenate([(box.upper - x) / box.unit, cuts])
        return np.where(self.has_lower, below, np.inf), np.where(self.has_upper, above, np.inf)

    def measure_leash(self, x: Array) -> Array:
        """For each column that lacks a bound, the curvature that a barrier would have at a distance of its own size."""
        box = self._box
        sizes = np.maximum(abs(x) / box.unit, 1)
        return np.pad(box.missing.any(axis=0) / sizes**2, (0, self._derivatives.n_cuts))

    def move(self, x: Array, step: Array) -> Array:
        """The cut sums need no moving: they are what the new point makes them."""
        return np.clip(x + step[: len(x)] * self._box.width, self._box.lower, self._box.upper)

    def move_onto_bounds(self, x: Array, at_lower: Mask, at_upper: Mask) -> Array:
        return np.where(at_lower[: len(x)], self._box.lower, np.where(at_upper[: len(x)], self._box.upper, x))

    def measure_excess(self, point: Point) -> Array:
        """By how much each row fails, with its sign."""
        excess = point.constraints.copy()
        excess[: self.n_inequalities] = np.maximum(excess[: self.n_inequalities], 0)
        return excess

    def _compute_jacobian(self, x: Array) -> Array:
        return _tame(self._derivatives.compute_jacobian(x))


def _tame(entries: Array) -> Array:
    """A derivative that is undefined, as a norm's is at 0, counts as 0."""
    if np.vdot(entries, entries) < _STEEPEST:
        return entries
    return np.nan_to_num(entries).clip(-_STEEPEST, _STEEPEST)


def _find_column_units(jacobian: sparse.csr_array, width: Array) -> Array:
    """A cut sum's unit is how far a step of length 1 moves it. It may sum earlier ones."""
    units = np.pad(width, (0, jacobian.shape[1] - len(width)))
    for cut in range(len(width) - jacobian.shape[1], 0):
        units[cut] = np.linalg.norm(jacobian[[cut]].toarray() * units) or 1
    return units
