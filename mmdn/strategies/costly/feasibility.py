"""Judging observed rows by the constraints, and moving new designs to their safe side."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.core.dominance import mark_nondominated
from mmdn.core.points import FEASIBLE
from mmdn.core.sampling import cube
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.given import are_nearly_legal
from mmdn.problems.observations import EQUAL, Observations, snap_to_bounds

# A function's usual size is its median at this many points of the box.
_SAMPLE = 64
# The Gauss-Newton steps of a repair. With equalities there are twice as many.
_STEPS = 4
# A repair aims this share of the box inside an inequality, so that rounding does not leave it outside.
_INSIDE = 1e-10
# A variable on a bound takes this share of its part in a step, since the front mostly keeps it there.
_RELUCTANCE = 0.1
# Rows whose gradients are this nearly parallel count as one.
_DEPENDENT = 1e-6


@dataclass(frozen=True)
class TableValues:
    """A table's functions (m, c), NaN where an output is lacking. `sizes` (c,) are their usual ones in the box.

    A row is `known` if it has every output that the functions use.
    """

    values: Array
    sizes: Array
    known: Mask
    allowed: Mask
    feasible: Mask
    best: Mask

    @classmethod
    def of(cls, surrogate: Surrogate, table: Observations) -> "TableValues":
        description = surrogate.problem
        formulas = surrogate.formulas
        k = description.n_obj
        values = formulas.values(np.hstack([table.x, table.y]))
        is_unknown = np.isnan(table.y) @ formulas.uses.T
        values[is_unknown] = np.nan
        known = ~is_unknown.any(axis=1) & ~table.failed & ~table.waiting
        sizes = _estimate_sizes(surrogate, values[known])

        is_equality = np.arange(len(sizes)) >= k + len(description.inequalities)
        tolerance = sizes * np.where(is_equality, EQUAL, FEASIBLE * ~formulas.measured)
        excess = np.where(is_equality, abs(values), values)
        meets_constraints = (excess <= tolerance)[:, k:].all(axis=1)
        allowed = are_nearly_legal(snap_to_bounds(table.x, description), description)
        feasible = allowed & known & meets_constraints & np.isfinite(values).all(axis=1)
        best = feasible.copy()
        best[feasible] = mark_nondominated(values[feasible, :k])
        return cls(values, sizes, known, allowed, feasible, best)

    def meets_known_constraints(self, surrogate: Surrogate, values: Array) -> Mask:
        """Which rows of functions (m, c) meet the constraints that need no output."""
        k = surrogate.problem.n_obj
        first_equality = k + len(surrogate.problem.inequalities)
        meets_inequality = values[:, k:first_equality] <= 0
        meets_equality = abs(values[:, first_equality:]) <= FEASIBLE * self.sizes[first_equality:]
        is_met = np.hstack([meets_inequality, meets_equality])
        return np.asarray((is_met | surrogate.formulas.measured[k:]).all(axis=1))


def _estimate_sizes(surrogate: Surrogate, complete_values: Array) -> Array:
    """The functions' usual sizes (c,). Until outputs can be predicted, the complete rows' values stand in."""
    measured = surrogate.formulas.measured
    x = surrogate.variables.at(cube(_SAMPLE, surrogate.problem.n_var))
    sample = surrogate.forecast(x).values
    if not surrogate.processes and len(complete_values):
        sample[:, measured] = np.resize(complete_values, sample.shape)[:, measured]
    return np.median(np.nan_to_num(abs(sample), posinf=0), axis=0)


def repair(surrogate: Surrogate, x: Array, caution: Array) -> Array:
    """The designs, moved as little as can be to meet the predicted constraints with `caution` (m,) deviations to spare.

    Without fitted models, only the constraints that need no output count.
    """
    variables = surrogate.variables
    constraints = _list_predictable_constraints(surrogate)
    if not (len(constraints) and len(x) and variables.width.any()):
        return x
    is_equality = constraints >= surrogate.problem.n_obj + len(surrogate.problem.inequalities)
    margins = caution[:, None] * surrogate.forecast(x).above[:, constraints] * ~is_equality
    # Among the surrogate's functions, the inequality for success comes before the equalities.
    columns = constraints + is_equality if surrogate.success else constraints

    x = x.copy()
    rows = np.arange(len(x))
    active = np.tile(is_equality, (len(x), 1))
    freedom = np.where((x > variables.lower) & (x < variables.upper), 1, _RELUCTANCE)
    n_steps = 2 * _STEPS if is_equality.any() else _STEPS
    for _ in range(n_steps):
        excess = np.nan_to_num(surrogate.functions(x[rows])[:, columns] + margins[rows], posinf=0, neginf=0)
        # A margin that is nearly reached will do.
        unmet = np.where(is_equality, abs(excess) > _INSIDE, excess > margins[rows] / 2).any(axis=1)
        rows = rows[unmet]
        excess = excess[unmet]
        if not len(rows):
            break
        active[rows] |= excess > 0
        used = active[rows].any(axis=0)
        slopes = surrogate.jacobians(x[rows], variables)[:, columns[used]] * variables.width
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0) * active[rows][:, used, None]
        step = _solve_gauss_newton(slopes, excess[:, used], is_equality[used], freedom[rows])
        unclipped = x[rows] - step * variables.width
        x[rows] = variables.clip(unclipped)
        # A variable that the step pushed past a bound stays on it.
        freedom[rows] *= x[rows] == unclipped
    return x


def _list_predictable_constraints(surrogate: Surrogate) -> Index:
    """Their places among the problem's functions."""
    k = surrogate.problem.n_obj
    measured = surrogate.formulas.measured
    if surrogate.processes:
        return np.arange(k, len(measured))
    return k + np.flatnonzero(~measured[k:])


def _solve_gauss_newton(slopes: Array, excess: Array, is_equality: Mask, freedom: Array) -> Array:
    """The shortest step (m, n) that adds `excess` (m, c) along `slopes` (m, c, n), in shares of the box."""
    norms = np.linalg.norm(slopes, axis=2) + TINY
    has_slope = norms > 2 * TINY
    distances = np.where(has_slope, excess / norms + _INSIDE * ~is_equality, 0)
    inverse = np.linalg.pinv(slopes / norms[:, :, None] * freedom[:, None], rcond=_DEPENDENT)
    return np.einsum("mnc,mc->mn", inverse, distances) * freedom
