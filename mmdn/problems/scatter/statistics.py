"""Statistics of a formula's value, as smooth functions of the design.

A `Sampler` gives the value (..., s) at points u (..., s, d). The leading axes are the designs and a table's rows.
Moments are sums over a fixed rule. Chances and percentiles use line sampling: parallel lines run in the direction in
which the value rises, and along each the normal distribution is integrated exactly between the value's crossings.
That is exact for a linear value, however far out in the tail. The moments of a value with steps or kinks use such lines
too, cut wherever a switch changes its sign: a fixed rule would only see which of its points lie beyond a step.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from mmdn.core.arrays import FAR, Array
from mmdn.problems.scatter.backend import Backend
from mmdn.problems.scatter.rules import make_rule

Sampler = Callable[[Any], Any]

# These give a deviation to about 0.5%, and a chance to about 0.002, with a dozen quantities.
_MOMENT_POINTS = 512
_LINES = 64
# Lines reach so many deviations to each side, past which lies a chance of 1e-11.
_REACH = 6.75
# The intervals of a line, by the number of quantities. With few of those there are few lines, which can be finer.
_INTERVALS = {1: 108, 2: 36}
_USUAL_INTERVALS = 18
# A moment takes four points or more in each interval, so its lines have fewer.
_MOMENT_INTERVALS = {1: 36}
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5]) / math.sqrt(3)
# The direction of the lines comes from differences over so many deviations to each side.
_DIRECTION_STEP = 1.5
# Two directions are opposed if their product is below this. It is not 0, since right angles are common.
_OPPOSED = -0.1
# The steps to a percentile. Two Newton steps that are differentiated give its exact first and second derivatives.
_BISECTIONS = 12
_FROZEN_STEPS = 2
_LIVE_STEPS = 2
# Keeps a divisor from being 0, and so does its square or cube in a derivative.
_SMALL = 1e-60


def compute_mean(sample: Sampler, switches: Sequence[Sampler], dimension: int, backend: Backend) -> Any:
    points, weights = _make_moment_rule(switches, dimension, backend)
    return (sample(points) * weights).sum(axis=-1)


def compute_deviation(sample: Sampler, switches: Sequence[Sampler], dimension: int, backend: Backend) -> Any:
    points, weights = _make_moment_rule(switches, dimension, backend)
    values = sample(points)
    offsets = values - (values * weights).sum(axis=-1, keepdims=True)
    return backend.numpy.sqrt((offsets**2 * weights).sum(axis=-1) + _SMALL)


def _make_moment_rule(switches: Sequence[Sampler], dimension: int, backend: Backend) -> tuple[Any, Any]:
    """Points (..., s, d) and weights (..., s). Each piece of a line has its exact chance, on two Gauss points."""
    if not switches:
        return make_rule(dimension, _MOMENT_POINTS)
    xp = backend.numpy
    lines = _Lines.across(switches, dimension, backend, _MOMENT_INTERVALS)
    cuts = xp.stack([lines.cross(lines.follow(switch), 0.0).place for switch in switches], axis=-1)
    cuts = xp.sort(cuts, axis=-1) if switches[1:] else cuts
    zero = 0 * cuts[..., :1]
    ends = xp.concatenate([zero + lines.grid[:-1, None], cuts, zero + lines.grid[1:, None]], axis=-1)
    masses = xp.diff(backend.special.erf(ends / math.sqrt(2)))
    distances = ends[..., :-1, None] + xp.diff(ends)[..., None] * _GAUSS_POINTS
    densities = xp.exp(-(distances**2) / 2)
    weights = masses[..., None] * densities / densities.sum(axis=-1, keepdims=True)
    weights = (weights * lines.weights[:, None, None, None]).reshape(*cuts.shape[:-3], -1)
    points = lines.locate(distances.reshape(*cuts.shape[:-2], -1))
    return points, weights / (2 * math.erf(_REACH / math.sqrt(2)))


def compute_failure(margins: Sequence[Sampler], dimension: int, backend: Backend) -> Any:
    """The chance that any margin is above 0 or undefined: the sum of the chances that each is the first to be so."""
    xp = backend.numpy
    total = 0.0
    for index, margin in enumerate(margins):
        lines = _Lines.across([margin], dimension, backend)
        crossings = lines.cross(lines.follow(margin), 0.0)
        begin, end = lines.select(crossings, is_above=True)
        for earlier in margins[:index]:
            other_begin, other_end = lines.select(lines.cross(lines.follow(earlier), 0.0), is_above=False)
            begin = xp.maximum(begin, other_begin)
            end = xp.maximum(xp.minimum(end, other_end), begin)
        total += lines.average(end - begin)
    return xp.minimum(total, 1.0)


def compute_percentile(sample: Sampler, share: float, dimension: int, backend: Backend) -> Any:
    """The value below which that share lies."""
    if share < 0.5:
        return -compute_percentile(lambda u: -sample(u), 1 - share, dimension, backend)
    xp = backend.numpy
    lines = _Lines.across([sample], dimension, backend)
    values = lines.follow(sample)
    frozen = backend.freeze(values)
    level = lines.bisect(frozen, 1 - share)
    # A step stays within the values' change over one interval, which is as far as the bisection can be off.
    longest = lines.average(xp.abs(xp.diff(frozen)) * np.diff(ndtr(lines.grid))) * 4
    for step in range(_FROZEN_STEPS + _LIVE_STEPS):
        crossings = lines.cross(frozen if step < _FROZEN_STEPS else values, level[..., None, None])
        begin, end = lines.select(crossings, is_above=True)
        tail = lines.average(end - begin) + _SMALL
        change = xp.log(tail / (1 - share)) * tail / (lines.average(crossings.density) + _SMALL)
        level = level + xp.clip(change, -longest, longest)
    return level


class _Crossings(NamedTuple):
    """For each interval of each line: whether its ends are above a level, and the `place` where it crosses that.

    `cdf` is Φ of that place, which is the interval's beginning if there is no crossing. `density` is the chance that
    crosses there as the level rises by 1.
    """

    begins_above: Any
    ends_above: Any
    place: Any
    cdf: Any
    density: Any


class _Lines(NamedTuple):
    """`points` (..., lines × grid, d) lie on lines with these `weights`, at the distances in `grid`."""

    points: Any
    weights: Array
    grid: Array
    backend: Backend

    @classmethod
    def across(
        cls, samplers: Sequence[Sampler], dimension: int, backend: Backend, intervals: dict[int, int] = _INTERVALS
    ) -> "_Lines":
        """In the direction in which the first value rises, turned so that the others change too."""
        xp = backend.numpy
        grid = np.linspace(-_REACH, _REACH, intervals.get(dimension, _USUAL_INTERVALS) + 1)
        feet, weights = make_rule(dimension - 1, _LINES)
        if dimension == 1:
            return cls(grid[:, None], weights, grid, backend)
        # The lines are laid out along a fixed direction that no formula is likely to have, and then mirrored.
        basis = np.linalg.qr(np.column_stack([np.sqrt(np.arange(2.0, dimension + 2)), np.eye(dimension)]))[0]
        fixed = basis[:, 0]
        points = ((feet @ basis[:, 1:].T)[:, None] + grid[:, None] * fixed).reshape(-1, dimension)
        total = np.zeros(dimension)
        for sample in samplers:
            values = sample(_DIRECTION_STEP * np.vstack([np.eye(dimension), -np.eye(dimension)]))
            slopes = values[..., :dimension] - values[..., dimension:]
            direction = _normalise(xp.where(xp.isfinite(slopes), slopes, 0) + _SMALL * fixed, xp)
            total = total + xp.where((total * direction).sum(axis=-1, keepdims=True) < _OPPOSED, -direction, direction)
        mirror = _normalise(_normalise(total, xp) + fixed, xp)[..., None, :]
        return cls(points - 2 * (points * mirror).sum(axis=-1, keepdims=True) * mirror, weights, grid, backend)

    def locate(self, distances: Any) -> Any:
        """The points (..., lines × s, d) at these distances (..., lines, s) along the lines."""
        firsts = self.points[..., :: len(self.grid), None, :]
        lasts = self.points[..., len(self.grid) - 1 :: len(self.grid), None, :]
        points = firsts + (lasts - firsts) * ((distances[..., None] + _REACH) / (2 * _REACH))
        return points.reshape(*distances.shape[:-2], -1, points.shape[-1])

    def follow(self, sample: Sampler) -> Any:
        """The values (..., lines, grid). An undefined one is above any level."""
        xp = self.backend.numpy
        values = sample(self.points)
        values = xp.clip(xp.where(xp.isnan(values), FAR, values), -FAR, FAR)
        return values.reshape(*values.shape[:-1], len(self.weights), len(self.grid))

    def cross(self, values: Any, level: Any) -> _Crossings:
        """A crossing is placed by the straight line between an interval's ends, corrected for the value's bend."""
        xp = self.backend.numpy
        spacing = self.grid[1] - self.grid[0]
        is_above = values > level
        begins_above = is_above[..., :-1]
        ends_above = is_above[..., 1:]
        is_crossed = begins_above != ends_above
        rises = xp.diff(values)
        padded = xp.concatenate([rises[..., :1], rises, rises[..., -1:]], axis=-1)
        rise = xp.where(is_crossed, rises, 1.0)
        # The harmonic mean of the bends at both ends is 0 unless they agree, so a kink nearby bends nothing.
        before = xp.where(is_crossed, rises - padded[..., :-2], 0) / rise
        after = xp.where(is_crossed, padded[..., 2:] - rises, 0) / rise
        agree = before * after > 0
        bend = xp.clip(xp.where(agree, before * after, 0) / xp.where(agree, before + after, 1), -0.9, 0.9)
        straight = xp.where(is_crossed, (level - values[..., :-1]) / rise, 0)
        place = self.grid[:-1] + spacing * (straight + bend * straight * (1 - straight))
        speed = spacing * (1 + bend * (1 - 2 * straight)) / xp.abs(rise)
        density = xp.where(is_crossed, speed * xp.exp(-(place**2) / 2) / math.sqrt(2 * math.pi), 0)
        cdf = (1 + self.backend.special.erf(place / math.sqrt(2))) / 2
        return _Crossings(begins_above, ends_above, place, cdf, density)

    def select(self, crossings: _Crossings, is_above: bool) -> tuple[Any, Any]:
        """Φ at the beginning and the end of that part of each interval in which the value is above, or is not."""
        xp = self.backend.numpy
        cdf = ndtr(self.grid)
        cdf[[0, -1]] = 0, 1
        is_crossed = crossings.begins_above != crossings.ends_above
        place = xp.where(is_crossed, crossings.cdf, cdf[:-1])
        begin = xp.where(crossings.begins_above == is_above, cdf[:-1], place)
        return begin, xp.where(crossings.ends_above == is_above, cdf[1:], place)

    def average(self, parts: Any) -> Any:
        """The sum over each line's intervals, averaged over the lines."""
        return (parts.sum(axis=-1) * self.weights).sum(axis=-1)

    def bisect(self, values: Any, tail: float) -> Any:
        """Roughly the level above which that share of the values lies, each standing for the line around it."""
        xp = self.backend.numpy
        masses = np.diff(np.r_[0, ndtr((self.grid[1:] + self.grid[:-1]) / 2), 1])
        low = values.min(axis=(-2, -1))
        high = xp.where(values < FAR, values, -FAR).max(axis=(-2, -1))
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_too_low = self.average((values > middle[..., None, None]) * masses) > tail
            low = xp.where(is_too_low, middle, low)
            high = xp.where(is_too_low, high, middle)
        return (low + high) / 2


def _normalise(vectors: Any, xp: Any) -> Any:
    return vectors / xp.sqrt((vectors**2).sum(axis=-1, keepdims=True) + _SMALL**3)
