"""The chance that one design fails, by importance sampling.

Samples come from a mixture of unit normal distributions, one on each mode, and a wide one at the origin for whatever
the modes miss. Failures are only counted, so the estimate is unbiased whatever the limits' shape, and poor modes cost
only precision. Independent replicates of scrambled Sobol points tell the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr

from mmdn.core.arrays import TINY, Array
from mmdn.problems.scatter.rules import draw_normal
from mmdn.reliability.modes import FURTHEST

REPLICATES = 8
# If failures are at least this common, plain samples find them as well as aimed ones.
COMMON = 0.15

_WIDE_SHARE = 0.125
# Modes get samples by this power of their chance. It favours the lesser ones, whose chances may be underrated.
_SHARE_POWER = 0.7
_MOST_CENTRES = 64
# A mode with a lesser share of a replicate's samples than half a sample gets none.
_LEAST_SAMPLES = 0.5


@dataclass(frozen=True)
class Estimate:
    """The chance of any `failure`, its standard `error`, and the chance (L,) that each limit fails."""

    failure: float
    error: float
    by_limit: Array


class Draws:
    """Standard normal points, for all designs of one assessment. Each size has its own, independent of the others."""

    def __init__(self, dimension: int, rng: np.random.Generator) -> None:
        self.dimension = dimension
        self._rng = rng
        self._drawn: dict[int, Array] = {}

    def get(self, size: int) -> Array:
        """(REPLICATES, size, d). The first points of a replicate lie evenly too, if their count is a power of 2."""
        if size not in self._drawn:
            self._drawn[size] = np.stack([draw_normal(size, self.dimension, self._rng) for _ in range(REPLICATES)])
        return self._drawn[size]


def estimate_failure(
    measure: Callable[[Array], Array], indices: Array, directions: Array, draws: Draws, size: int, is_wide: bool = False
) -> Estimate:
    """`measure` gives the limits (s, L) at u (s, d). The modes are half-spaces. A replicate has at most `size` points.

    If `is_wide`, the modes are doubted, and half of the points go to the wide distribution.
    """
    order = indices.argsort()[:_MOST_CENTRES]
    indices = np.minimum(indices[order], FURTHEST + 1)
    directions = directions[order]
    points = draws.get(size)
    if not len(indices) or np.exp(log_ndtr(-indices)).sum() > COMMON:
        u = _turn(points, directions[0]) if len(indices) else points
        weights = np.full(u.shape[:2], 1 / size)
    else:
        u, weights = _draw_mixture(points, indices, directions, 0.5 if is_wide else _WIDE_SHARE)
    fails = ~(measure(u.reshape(-1, draws.dimension)) <= 0).reshape(*weights.shape, -1)
    fails_any = fails.any(axis=2)
    replicates = (weights * fails_any).sum(axis=1)
    error = replicates.std(ddof=1) / np.sqrt(REPLICATES)
    if not fails_any.any() or fails_any.all():
        error = np.median(weights) / REPLICATES
    by_limit = weights[fails_any] @ fails[fails_any] / REPLICATES
    return Estimate(min(float(replicates.mean()), 1.0), float(error), np.minimum(by_limit, 1.0))


def _draw_mixture(points: Array, indices: Array, directions: Array, wide_share: float) -> tuple[Array, Array]:
    """Samples (REPLICATES, s, d), and the chance (REPLICATES, s) that each stands for."""
    size, dimension = points.shape[1:]
    shares = np.exp(_SHARE_POWER * (log_ndtr(-indices) - log_ndtr(-indices[0])))
    counts = _share_out(np.r_[(1 - wide_share) * shares / shares.sum(), wide_share], size)
    n_wide = counts[-1]
    used = np.flatnonzero(counts[:-1])
    centres = directions[used] * indices[used, None]
    # The wide distribution has its typical point as far out as a typical failure, if those lie all around.
    spread = np.sqrt(1 + indices[0] ** 2 / dimension)
    parts = [_turn(points[:, : counts[mode]], directions[mode]) + directions[mode] * indices[mode] for mode in used]
    u = np.concatenate([*parts, spread * points[:, :n_wide]], axis=1)
    # Each density is taken over that of the standard normal distribution.
    densities = np.exp(u @ centres.T - indices[used] ** 2 / 2) @ counts[used]
    densities += n_wide * np.exp((u**2).sum(axis=2) * (1 - spread**-2) / 2 - dimension * np.log(spread))
    return u, 1 / (densities + TINY)


def _share_out(shares: Array, size: int) -> Array:
    """Counts near `shares` of `size`, and no more than that in all. Each is 0, or a sum of a few powers of 2."""
    wanted = shares * size
    grain = 2 ** np.maximum(np.floor(np.log2(wanted + TINY)) - 1, 0)
    counts = np.where(wanted < _LEAST_SAMPLES, 0, np.maximum(wanted // grain * grain, 1)).astype(int)
    return np.where(counts.cumsum() <= size, counts, 0)


def _turn(points: Array, direction: Array) -> Array:
    """The points, mirrored so that their first axis, on which they lie most evenly, runs along the direction."""
    mirror = direction.copy()
    mirror[0] += np.copysign(1, direction[0])
    return points - (points @ mirror)[..., None] * (2 * mirror / (mirror @ mirror))
