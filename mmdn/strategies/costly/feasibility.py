"""Judging observed rows by the constraints, and moving new designs to their safe side."""

from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.core.dominance import nondominated
from mmdn.core.points import FEASIBLE
from mmdn.core.sampling import cube
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations

# A measurement never meets an equality exactly, nor does a rounded setting. It is met within this share of its usual
# size, which is found at so many points of the box.
_EQUAL = 0.01
_SAMPLE = 64
# The Gauss-Newton steps of a repair, twice as many with equalities. It aims this share of the box inside an inequality.
_STEPS = 4
_INSIDE = 1e-10
# A variable on a bound takes this share of its part in a step, since the front mostly keeps it there.
_RELUCTANCE = 0.1
# Rows whose gradients are this nearly parallel count as one.
_DEPENDENT = 1e-6


@dataclass(frozen=True)
class Judged:
    """A table's functions (m, c), NaN where an output is lacking. `sizes` (c,) are their usual ones in the box."""

    values: Array
    sizes: Array
    allowed: Mask
    feasible: Mask
    best: Mask

    @classmethod
    def of(cls, surrogate: Surrogate, table: Observations) -> "Judged":
        problem = surrogate.problem
        formulas = surrogate.formulas
        k = surrogate.problem.n_obj
        values = formulas.values(np.hstack([table.x, table.y]))
        values[~table.complete[:, None] & formulas.measured] = np.nan
        sample = surrogate.forecast(surrogate.variables.at(cube(_SAMPLE, problem.n_var))).values
        if not surrogate.processes and table.complete.any():
            sample[:, formulas.measured] = np.resize(values[table.complete], sample.shape)[:, formulas.measured]
        sizes = np.median(np.nan_to_num(abs(sample), posinf=0), axis=0)
        equality = np.arange(len(sizes)) >= k + len(problem.inequalities)
        tolerance = sizes * np.where(equality, _EQUAL, FEASIBLE * ~formulas.measured)
        met = (np.where(equality, abs(values), values) <= tolerance)[:, k:].all(axis=1)
        allowed = table.allowed(problem)
        feasible = allowed & table.complete & met & np.isfinite(values).all(axis=1)
        best = feasible.copy()
        best[feasible] = nondominated(values[feasible, :k])
        return cls(values, sizes, allowed, feasible, best)

    def meet_the_known(self, surrogate: Surrogate, values: Array) -> Mask:
        """Which rows of functions (m, c) meet the constraints that need no output."""
        k = surrogate.problem.n_obj
        q = len(surrogate.problem.inequalities)
        met = np.hstack([values[:, k : k + q] <= 0, abs(values[:, k + q :]) <= FEASIBLE * self.sizes[k + q :]])
        return np.asarray((met | surrogate.formulas.measured[k:]).all(axis=1))


def repaired(surrogate: Surrogate, x: Array, caution: Array) -> Array:
    """The designs, moved as little as can be to meet the predicted constraints with `caution` (m,) deviations to spare.

    Without models, only the constraints that need no output count.
    """
    variables = surrogate.variables
    problem = surrogate.problem
    k = surrogate.problem.n_obj
    counted = k + np.flatnonzero(~surrogate.formulas.measured[k:] | bool(surrogate.processes))
    if not (len(counted) and len(x) and variables.width.any()):
        return x
    equality = counted >= k + len(problem.inequalities)
    margins = caution[:, None] * surrogate.forecast(x).above[:, counted] * ~equality
    counted = counted + equality * bool(surrogate.success)
    x, rows = x.copy(), np.arange(len(x))
    active = np.tile(equality, (len(x), 1))
    freedom = np.where((x > variables.lower) & (x < variables.upper), 1, _RELUCTANCE)
    for _ in range(_STEPS * (2 if equality.any() else 1)):
        excess = np.nan_to_num(surrogate.functions(x[rows])[:, counted] + margins[rows], posinf=0, neginf=0)
        # A margin that is nearly reached will do.
        unmet = np.where(equality, abs(excess) > _INSIDE, excess > margins[rows] / 2).any(axis=1)
        rows = rows[unmet]
        excess = excess[unmet]
        if not len(rows):
            break
        active[rows] |= excess > 0
        used = active[rows].any(axis=0)
        slopes = surrogate.jacobians(x[rows], variables)[:, counted[used]] * variables.width
        slopes = np.nan_to_num(slopes, posinf=0, neginf=0) * active[rows][:, used, None]
        norms = np.linalg.norm(slopes, axis=2) + TINY
        distances = np.where(norms > 2 * TINY, excess[:, used] / norms + _INSIDE * ~equality[used], 0)
        inverse = np.linalg.pinv(slopes / norms[:, :, None] * freedom[rows, None], rcond=_DEPENDENT)
        moved = x[rows] - np.einsum("mnc,mc->mn", inverse, distances) * freedom[rows] * variables.width
        x[rows] = variables.clip(moved)
        freedom[rows] *= x[rows] == moved
    return x
