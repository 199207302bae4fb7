"""Designs that fill the space, while there are too few rows for models."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.observations import Observations
from mmdn.strategies.costly.feasibility import Judged, repaired

# Designs are chosen among this many random ones, and a few more for each that is wanted.
_CANDIDATES = 500
_CANDIDATES_EACH = 4
# Shares closer than this over the number of designs count as the same level of a variable.
_SAME_LEVEL = 0.5


def space_filling(
    surrogate: Surrogate, table: Observations, judged: Judged, count: int, rng: np.random.Generator
) -> Array:
    """Up to `count` new points of the box, which meet the known constraints and keep away from failed runs.

    Each in turn has the least Σ Π 1 / (difference² + ε) to all designs so far, the product being over the variables.
    That is the maximum projection criterion: the plan stays even in whichever few variables turn out to matter.
    """
    variables = surrogate.variables
    x = variables.at(rng.random((_CANDIDATES + _CANDIDATES_EACH * count, len(variables.lower))))
    x = repaired(surrogate, x, np.zeros(len(x)))
    forecast = surrogate.forecast(x)
    tried = variables.encoded(table.x)
    crowding = np.full(len(x), -np.inf)
    shares = variables.shares(x)
    fresh = judged.meet_the_known(surrogate, forecast.values)
    levels = np.where(variables.discrete, variables.unit, np.inf)
    blur = (_SAME_LEVEL / np.minimum(levels, len(tried) + count)) ** 2

    def keep_away_from(design: Array) -> None:
        differences = np.where(variables.unordered, x != design, shares - variables.shares(design))
        np.logaddexp(crowding, -np.log(differences**2 + blur).sum(axis=1), out=crowding)
        fresh[~differences.any(axis=1)] = False

    for design in tried:
        keep_away_from(design)
    chosen: list[int] = []
    while len(chosen) < count and fresh.any():
        # Crowding is a sum over the variables, so the chance of success counts once for each.
        costs = np.nan_to_num(crowding, neginf=0) - forecast.log_success * x.shape[1]
        chosen.append(int(np.where(fresh, costs, np.inf).argmin()))
        keep_away_from(x[chosen[-1]])
    return x[chosen]
