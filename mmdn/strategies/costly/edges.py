"""Surrogates promise most at the edges of the box and of an objective's range. Not all runs should go there."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.problems.variables import Variables
from mmdn.strategies.costly.feasibility import TableValues

# An objective has a natural limit if this many designs tie at its best value.
_LEAST_TIES = 3
# A design ties with the best if it misses that by less than this share of what the median does.
_TIE = 1e-9
# Surrogates are unsure while one leaves this share of its output's variance unexplained, noise apart.
_UNSURE = 0.02
# A variable that is taken off its bound lands between these shares of its range.
_INNER = (0.15, 0.85)
# That begins at this many rows for each variable. Before, any model is unsure, and the first plan's rows are inside.
_LEAST_ROWS_EACH = 4
# If less than this share of the best rows lies inside, the bounds have beaten the inside so far.
_SOME_BEST = 0.2
# Then only one of this many runs tries it again.
_ROWS_A_RETRY = 10


def find_floors(surrogate: Surrogate, table: Observations, assessment: TableValues) -> Array:
    """Each objective's best observed value if several designs tie at it, and else -inf.

    That is the mark of a natural limit, such as an error of 0. A surrogate overshoots it, and would promise gains there
    for ever. Discrete variables make ties at any value.
    """
    k = surrogate.problem.n_obj
    distinct_rows = np.unique(table.x, axis=0, return_index=True)[1]
    f = assessment.values[distinct_rows, :k]
    f = f[np.isfinite(f).all(axis=1)]
    if not len(f) or surrogate.variables.has_discrete:
        return np.full(k, -np.inf)
    least = f.min(axis=0)
    tolerance = _TIE * (np.median(f, axis=0) - least)
    n_ties = (f - least <= tolerance).sum(axis=0)
    # If most designs tie, that is a plateau, and better values may lie anywhere.
    has_floor = (n_ties >= _LEAST_TIES) & (n_ties < len(f) / 2) & surrogate.formulas.measured[:k]
    return np.where(has_floor, least, -np.inf)


def is_unsure(surrogate: Surrogate, n_rows: int) -> bool:
    if n_rows < _LEAST_ROWS_EACH * np.count_nonzero(surrogate.variables.span):
        return False
    return any(process.unexplained > _UNSURE for process in surrogate.processes)


def is_inside_promising(variables: Variables, x: Array, best_rows: Array, n_rows: int) -> bool:
    """Whether to take the design x (n,) off its bounds, going by where the best rows have those variables."""
    on_bound = ((x <= variables.lower) | (x >= variables.upper)) & ~variables.discrete
    if not on_bound.any() or not len(best_rows) or n_rows % _ROWS_A_RETRY == 0:
        return True
    is_inside = (best_rows > variables.lower) & (best_rows < variables.upper)
    is_mostly_inside = is_inside[:, on_bound].mean(axis=1) > 0.5
    return bool(is_mostly_inside.mean() > _SOME_BEST)


def move_inward(surrogate: Surrogate, x: Array, rng: np.random.Generator) -> Array:
    """The designs (m, n), with the continuous variables that lie on a bound drawn from inside the box.

    Runs on the bounds alone cannot show an optimum between them: a bowl looks like a plane.
    """
    variables = surrogate.variables
    on_bound = ((x <= variables.lower) | (x >= variables.upper)) & ~variables.discrete
    inner = variables.at(rng.uniform(*_INNER, x.shape))
    return np.where(on_bound, inner, x)
