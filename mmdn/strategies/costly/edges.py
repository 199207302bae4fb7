"""Models promise most at the edges of the box and of an objective's range. Not all runs should go there."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.feasibility import Judged, repaired

# So many designs tie at an objective's best value if they miss it by less than this share of what the median does.
_TIES = 3
_TIE = 1e-9
# Models are unsure while one leaves this share of its output's variance unexplained, noise apart.
_UNSURE = 0.02
# A variable that is taken off its bound lands between these shares of its range.
_INNER = (0.15, 0.85)


def floors_of(surrogate: Surrogate, table: Observations, judged: Judged) -> Array:
    """Each objective's best observed value if several designs tie at it, and else -inf.

    That is the mark of a natural limit, such as an error of 0. A model overshoots it, and would promise gains there for
    ever. Discrete variables make ties at any value.
    """
    k = surrogate.problem.n_obj
    f = judged.values[np.unique(table.x, axis=0, return_index=True)[1], :k]
    f = f[np.isfinite(f).all(axis=1)]
    if not len(f) or surrogate.variables.has_discrete:
        return np.full(k, -np.inf)
    least = f.min(axis=0)
    ties = (f - least <= _TIE * (np.median(f, axis=0) - least)).sum(axis=0)
    # If most designs tie, that is a plateau, and better values may lie anywhere.
    natural = (ties >= _TIES) & (ties < len(f) / 2) & surrogate.formulas.measured[:k]
    return np.where(natural, least, -np.inf)


def is_unsure(surrogate: Surrogate) -> bool:
    return any(process.unexplained > _UNSURE for process in surrogate.processes)


def inward(surrogate: Surrogate, x: Array, rng: np.random.Generator) -> Array:
    """The designs (m, n), with the continuous variables that lie on a bound drawn from inside the box.

    Runs on the bounds alone cannot show an optimum between them: a bowl looks like a plane.
    """
    variables = surrogate.variables
    on_bound = ((x <= variables.lower) | (x >= variables.upper)) & ~variables.discrete
    return repaired(surrogate, np.where(on_bound, variables.at(rng.uniform(*_INNER, x.shape)), x), np.ones(len(x)))
