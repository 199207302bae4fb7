"""Where each design is most likely to fail: the nearest points of each limit's boundary, as FORM finds them.

A limit may have several, as `abs(gap) <= 0.1` has one on each side. Far probes look for those that the first missed.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import FAR, TINY, Array, Index
from mmdn.core.batch import Batch

# The inequalities (M, s, L) of the designs of these numbers (M,), at u (M, s, d).
Measure = Callable[[Index, Array], Array]

# Slopes are differences over so many deviations, which rounding and a simulation's noise do not disturb.
STEP = 0.02
# No point is sought further out than this, where a chance is 1e-12.
FURTHEST = 7.0
# Probes lie so far beyond the nearest failure. Limits that are further off add under 1% to the chance.
_PROBE_REACH = 2.0
# A failing probe belongs to a known mode if it lies no further than this before that one's half-space.
_BELONGS = 0.5
# Two modes of a limit are one if the cosine between them is above this.
_SAME_DIRECTION = 0.9
_BISECTIONS = 6


@dataclass(frozen=True)
class Thoroughness:
    """How hard to look. `margin` is how far behind the nearest limit, by its first slope, another is still followed."""

    most_limits: int
    margin: float
    iterations: int
    tolerance: float
    random_probes: int
    probe_rounds: int


THOROUGH = Thoroughness(most_limits=16, margin=4.0, iterations=60, tolerance=0.01, random_probes=256, probe_rounds=5)
FRUGAL = Thoroughness(most_limits=8, margin=2.0, iterations=15, tolerance=0.1, random_probes=0, probe_rounds=2)


@dataclass(frozen=True)
class Modes(Batch):
    """One row for each way to fail: the half-space `direction`·u > `index`, from the limit's `slope` at `anchor`."""

    design: Index
    limit: Index
    anchor: Array
    direction: Array
    slope: Array
    index: Array


@dataclass(frozen=True)
class NominalLimits(Batch):
    """Each design's limits (m, L) as they look from u = 0."""

    index: Array
    slope: Array
    direction: Array


def find_origins(values: Array) -> NominalLimits:
    """From the limits (m, 1 + d, L) at the points of `surround`."""
    gradients = np.nan_to_num((values[:, 1:] - values[:, :1]).mT / STEP, posinf=0, neginf=0)
    slopes = np.linalg.norm(gradients, axis=2)
    level = np.nan_to_num(values[:, 0], nan=FAR)
    index = np.where(slopes > 0, np.clip(-level / (slopes + TINY), -FAR, FAR), np.where(level > 0, -FAR, FAR))
    return NominalLimits(index, slopes, gradients / (slopes[..., None] + TINY))


def surround(u: Array) -> Array:
    """Each point (..., d), and its neighbours along every axis: (..., 1 + d, d)."""
    dimension = u.shape[-1]
    return u[..., None, :] + STEP * np.eye(dimension + 1, dimension, k=-1)


def find_modes(
    measure: Measure, origins: NominalLimits, radii: tuple[float, float], effort: Thoroughness, rng: np.random.Generator
) -> Modes:
    """Anchors keep within `radii`. Beyond those, an index is extrapolated from the anchor's slope."""
    nearest = np.clip(origins.index.min(axis=1), radii[0], radii[1])
    rank = origins.index.argsort(axis=1).argsort(axis=1)
    is_followed = (origins.index < nearest[:, None] + effort.margin) & (rank < effort.most_limits) & (origins.slope > 0)
    design, limit = np.nonzero(is_followed)
    direction = origins.direction[design, limit]
    index = origins.index[design, limit]
    start = direction * np.clip(index, *radii)[:, None]
    modes = Modes(design, limit, 0 * start, direction, origins.slope[design, limit], index)
    modes = _descend(measure, modes, start, radii, effort)
    return _add_hidden_modes(measure, modes, origins, radii, effort, rng)


def _descend(measure: Measure, modes: Modes, start: Array, radii: tuple[float, float], effort: Thoroughness) -> Modes:
    """Hasofer and Lind's iteration from `start`. Its steps are scaled by secants, without which it often cycles."""
    modes = modes.join()
    u = start.copy()
    last_residual = np.zeros_like(u)
    rows = np.arange(len(u))
    for iteration in range(effort.iterations):
        if not len(rows):
            break
        values = measure(modes.design[rows], surround(u[rows]))[np.arange(len(rows)), :, modes.limit[rows]]
        gradient = (values[:, 1:] - values[:, :1]) / STEP
        slope = np.linalg.norm(gradient, axis=1)
        is_usable = np.isfinite(slope) & (slope > 0)
        lost = rows[~is_usable]
        u[lost] = (u[lost] + modes.anchor[lost]) / 2
        lost = lost[np.linalg.norm(u[lost] - modes.anchor[lost], axis=1) > effort.tolerance]

        rows = rows[is_usable]
        moved = u[rows] - modes.anchor[rows]
        modes.anchor[rows] = u[rows]
        modes.slope[rows] = slope[is_usable]
        modes.direction[rows] = gradient[is_usable] / slope[is_usable, None]
        modes.index[rows] = (modes.direction[rows] * u[rows]).sum(axis=1) - values[is_usable, 0] / slope[is_usable]
        residual = modes.direction[rows] * np.clip(modes.index[rows], *radii)[:, None] - u[rows]
        change = residual - last_residual[rows]
        secant = -(moved * change).sum(axis=1) / ((change**2).sum(axis=1) + TINY)
        share = np.where(secant > 0, np.clip(secant, 0.03, 1.5), 1.0) if iteration else np.ones(len(rows))
        last_residual[rows] = residual
        u[rows] += share[:, None] * residual
        rows = np.r_[rows[np.linalg.norm(residual, axis=1) > effort.tolerance], lost]
    return modes


def _add_hidden_modes(
    measure: Measure,
    modes: Modes,
    origins: NominalLimits,
    radii: tuple[float, float],
    effort: Thoroughness,
    rng: np.random.Generator,
) -> Modes:
    """Follow each probe that fails where no known mode says that it should."""
    nearest = origins.index.copy()
    nearest[modes.design, modes.limit] = modes.index
    designs = np.flatnonzero(np.maximum(nearest.min(axis=1), radii[0]) > _BELONGS)
    if not len(designs):
        return modes
    reach = np.clip(nearest.min(axis=1), *radii) + _PROBE_REACH
    probes = _aim_probes(origins, effort, rng) * reach[:, None, None]
    values = np.full((*probes.shape[:2], nearest.shape[1]), -FAR)
    values[designs] = np.nan_to_num(measure(designs, probes[designs]), nan=FAR)
    is_hidden = (values > 0) & (origins.index > 0)[:, None]
    is_unfollowed = np.ones(nearest.shape, bool)
    is_unfollowed[modes.design, modes.limit] = False
    is_foreseen = probes @ origins.direction.mT > origins.index[:, None] - _BELONGS
    is_hidden &= ~(is_foreseen & is_unfollowed[:, None])

    new = modes
    for _ in range(effort.probe_rounds):
        belongs = (probes[new.design] * new.direction[:, None]).sum(axis=2) > new.index[:, None] - _BELONGS
        np.logical_and.at(is_hidden.transpose(0, 2, 1), (new.design, new.limit), ~belongs)
        is_open = is_hidden.any(axis=1)
        design, limit = np.nonzero(is_open & (is_open.cumsum(axis=1) <= effort.most_limits))
        if not len(design):
            break
        worst = np.where(is_hidden, values, -FAR).argmax(axis=1)[design, limit]
        new = _bisect(measure, design, limit, probes[design, worst])
        descended = _descend(measure, new, new.anchor, radii, effort)
        # At a step, or where the limit is undefined, a slope leads nowhere. The point that is known to fail stands.
        is_better = descended.index < new.index + effort.tolerance + STEP
        modes = _join_distinct(modes, new.replaced(is_better, descended[is_better]))
        new = new.join(descended[is_better])
    return modes


def _aim_probes(origins: NominalLimits, effort: Thoroughness, rng: np.random.Generator) -> Array:
    """Directions (m, s, d): along each axis, away from the nearest limits, and at random."""
    n_designs, _, dimension = origins.direction.shape
    random = rng.standard_normal((effort.random_probes, dimension))
    common = np.vstack([np.eye(dimension), -np.eye(dimension), random / np.linalg.norm(random, axis=1, keepdims=True)])
    nearest = origins.index.argsort(axis=1)[:, : effort.most_limits]
    opposite = -np.take_along_axis(origins.direction, nearest[..., None], axis=1)
    return np.concatenate([np.broadcast_to(common, (n_designs, *common.shape)), opposite], axis=1)


def _bisect(measure: Measure, design: Index, limit: Index, probes: Array) -> Modes:
    """Modes at which the way from the origin to each failing probe leaves the limit. They have no slope yet."""
    reach = np.linalg.norm(probes, axis=1)
    direction = probes / reach[:, None]
    inner = np.zeros(len(design))
    outer = reach
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        holds = measure(design, (direction * middle[:, None])[:, None])[np.arange(len(design)), 0, limit] <= 0
        inner = np.where(holds, middle, inner)
        outer = np.where(holds, outer, middle)
    return Modes(design, limit, direction * inner[:, None], direction, np.zeros(len(design)), outer)


def _join_distinct(modes: Modes, new: Modes) -> Modes:
    is_distinct = np.ones(len(new), bool)
    for row in range(len(new)):
        alike = np.flatnonzero((modes.design == new.design[row]) & (modes.limit == new.limit[row]))
        is_parallel = modes.direction[alike] @ new.direction[row] > _SAME_DIRECTION
        is_distinct[row] = not (is_parallel & (modes.index[alike] < new.index[row] + _BELONGS)).any()
    return modes.join(new[is_distinct])
