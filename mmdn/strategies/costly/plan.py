"""Designs that fill the space, while there are too few rows for surrogates."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.feasibility import Assessment, repair

# Designs are chosen among at least this many random ones.
_CANDIDATES = 500
# Each design that is wanted adds this many, so that the last of a long plan still has a choice.
_CANDIDATES_EACH = 4
# Shares closer than this over the number of designs count as the same level of a variable.
_SAME_LEVEL = 0.5


def plan_space_filling(
    surrogate: Surrogate, table: Observations, assessment: Assessment, count: int, rng: np.random.Generator
) -> Array:
    """Up to `count` new points of the box, which meet the known constraints and keep away from failed runs.

    Each in turn has the least Σ Π 1 / (difference² + ε) to all designs so far, the product being over the variables.
    That is the maximum projection criterion: the plan stays even in whichever few variables turn out to matter.
    """
    variables = surrogate.variables
    n_candidates = _CANDIDATES + _CANDIDATES_EACH * count
    x = variables.at(rng.random((n_candidates, len(variables.lower))))
    x = repair(surrogate, x, caution=np.zeros(len(x)))
    forecast = surrogate.forecast(x)
    tried = variables.encoded(table.x)
    crowding = np.full(len(x), -np.inf)
    shares = variables.shares(x)
    eligible = assessment.meets_known_constraints(surrogate, forecast.values)
    levels = np.where(variables.discrete, variables.unit, np.inf)
    blur = (_SAME_LEVEL / np.minimum(levels, len(tried) + count)) ** 2

    def keep_away_from(design: Array) -> None:
        differences = np.where(variables.unordered, x != design, shares - variables.shares(design))
        np.logaddexp(crowding, -np.log(differences**2 + blur).sum(axis=1), out=crowding)
        eligible[~differences.any(axis=1)] = False

    for design in tried:
        keep_away_from(design)
    chosen: list[int] = []
    while len(chosen) < count and eligible.any():
        # Crowding is a sum over the variables, so the chance of success counts once for each.
        costs = np.nan_to_num(crowding, neginf=0) - forecast.log_success * x.shape[1]
        chosen.append(int(np.where(eligible, costs, np.inf).argmin()))
        keep_away_from(x[chosen[-1]])
    return x[chosen]
