"""Designs that fill the space, while there are too few rows for surrogates."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.strategies.costly.bench import Bench

# Designs are chosen among at least this many random ones.
_CANDIDATES = 500
# Each design that is wanted adds this many, so that the last of a long plan still has a choice.
_CANDIDATES_EACH = 4
# Shares closer than this over the number of designs count as the same level of a variable.
_SAME_LEVEL = 0.5


def plan_space_filling(bench: Bench, tried: Array, count: int, rng: np.random.Generator) -> Array:
    """Up to `count` new points of the box, which meet the known constraints and keep away from failed runs."""
    candidates = _draw_candidates(bench, count, rng)
    if not bench.shared.any():
        return candidates[select_apart(bench, candidates, tried, count)]
    first = candidates[select_apart(bench, candidates, tried, min(count, 1))]
    if not len(first):
        return first
    candidates = _draw_candidates(bench.hold_shared(first[0]), count, rng)
    return np.vstack([first, candidates[select_apart(bench, candidates, np.vstack([tried, first]), count - 1)]])


def _draw_candidates(bench: Bench, count: int, rng: np.random.Generator) -> Array:
    variables = bench.surrogate.variables
    x = variables.at(rng.random((_CANDIDATES + _CANDIDATES_EACH * count, len(variables.lower))))
    return bench.prepare(x, np.zeros(len(x)), rng)


def select_apart(bench: Bench, x: Array, tried: Array, count: int) -> list[int]:
    """The positions of up to `count` of the points x, none of which was tried.

    Each in turn has the least Σ Π 1 / (difference² + ε) to all designs so far, the product being over the variables.
    That is the maximum projection criterion: the plan stays even in whichever few variables turn out to matter.
    """
    variables = bench.surrogate.variables
    log_success = bench.surrogate.forecast(x).log_success
    crowding = np.full(len(x), -np.inf)
    shares = variables.shares(x)
    eligible = bench.allows(x)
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
        costs = np.nan_to_num(crowding, neginf=0) - log_success * x.shape[1]
        chosen.append(int(np.where(eligible, costs, np.inf).argmin()))
        keep_away_from(x[chosen[-1]])
        eligible &= bench.share_with(x, x[chosen[0]])
    return chosen
