"""A design's trade-off rates and its constraints' prices, as far as they hold over a step that someone could take.

With the objectives y minimised and in shares of their ranges, a design has a unit normal w and multipliers λ. Relaxing
a constraint by ε moves the front so that w·dy = −λ ε. With the other objectives held, objective j then gains λ ε / wⱼ.
That gain comes from a design further along the front, so it is true only if w and λ are much the same there. Near an
end of the front they are not: wⱼ goes to 0, and the slope grows without bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mmdn.core.arrays import TINY, Array, Index, Mask
from mmdn.results.columns import ranges
from mmdn.results.fields import ResultFields

Rate = float | None

# A slope is given if the neighbouring designs confirm it over its step to within this share.
_AGREEMENT = 0.1
# A step is a round number of at most this share of a constraint's limit, or of an objective's range.
_OF_THE_LIMIT = 0.025
_OF_THE_RANGE = 0.01
# A share of the normal below this is rounding noise in it. So is a limit below this share of its constraint's values.
_NEGLIGIBLE = 1e-9
# A step that moves another objective by over this share of its range is beyond what the neighbours can confirm.
_FURTHEST = 0.25
# On a surface, a design lies in a direction if the cosine between the two is above this.
_IN_LINE = 0.7
# A price falls to 0 as its constraint lets go. It holds over a step if that takes at least this many.
_STEPS_TO_LET_GO = 5
# How quickly a constraint's slack grows is read from so many of the nearest designs that have some.
_SLACK_DESIGNS = 3
# Checking a price takes a fraction of a millisecond. Of more active constraints, the dearest get one.
_MOST_PRICED = 500

_AT_AN_END = "The design is at an end or a corner of the front, where a slope is no guide."
_BENDS = "The front bends too sharply here, or ends too soon, for a slope to hold over that step."
_LETS_GO = "The constraint stops binding nearby, so a slope would overstate the gain."
_SHARED = "Another limit or bound holds back the same move, so relaxing this one alone may gain nothing."


class Rates(NamedTuple):
    """As the fields of these names in a `Choice`."""

    tradeoffs: list[list[Rate]]
    gains: dict[str, list[Rate]]
    steps: dict[str, float]
    caveats: dict[str, str]


def find_rates(result: ResultFields, index: int, active: Mask, sizes: Array) -> Rates:
    """`active` (m, c) says which constraints each design lies on.

    `sizes` (c,) has the size of the sides of each element of a constraint over tables, and NaN for other constraints.
    """
    names = [*result.inequalities, *result.equalities]
    k = len(result.objectives)
    rates = Rates(
        [[None] * k for _ in range(k)], {names[at]: [None] * k for at in np.flatnonzero(active[index])}, {}, {}
    )
    if result.normals is None or not result.normals[index].any():
        return rates
    place = _Place.of(result, index, active)
    for i, name in enumerate(result.objectives):
        step = rates.steps[name] = _round_down(_OF_THE_RANGE * abs(place.scale[i]))
        rates.tradeoffs[i] = [1.0 if i == j else place.find_tradeoff(i, j, step) for j in range(k)]
        if None in rates.tradeoffs[i]:
            rates.caveats[name] = _AT_AN_END if place.is_corner else _BENDS
    # One element is a small part of the whole, so only its own size tells what step could be taken in it.
    binding = np.flatnonzero(active[index] & (sizes != 0))
    worth = abs(place.multipliers[0]) * np.nan_to_num(sizes, nan=1)
    dearest = binding[np.lexsort((-worth[binding], ~np.isnan(sizes[binding])))[:_MOST_PRICED]]
    shared = {at for row, at in result.posed.shared if row == index} if result.posed else set()
    for at in np.sort(dearest).tolist() if result.multipliers is not None else ():
        name = names[at]
        if np.isnan(sizes[at]):
            step = _choose_step(result, name, index, place.multipliers[:, at])
        else:
            step = _round_down(_OF_THE_LIMIT * sizes[at])
        rates.steps[name] = step
        if place.is_corner:
            rates.caveats[name] = _AT_AN_END
        elif at in shared:
            rates.caveats[name] = _SHARED
        elif place.estimate_excess(at) < _STEPS_TO_LET_GO * step:
            rates.caveats[name] = _LETS_GO
        else:
            rates.gains[name] = [place.find_gain(at, j, step) for j in range(k)]
            if None in rates.gains[name]:
                rates.caveats[name] = _BENDS
    return rates


@dataclass(frozen=True)
class _Place:
    """A design among its peers: those with a normal and the same discrete values. It is each array's first row.

    `offsets` (m, k) are from it, nearest first. `slacks` (m, c) are 0 for active constraints. `scale` (k,) turns y into
    the user's units and signs. At a corner, the normal is any of many.
    """

    offsets: Array
    normals: Array
    multipliers: Array
    slacks: Array
    scale: Array
    is_corner: bool

    @classmethod
    def of(cls, result: ResultFields, index: int, active: Mask) -> "_Place":
        assert result.normals is not None
        scale = ranges(result.f) * np.where(result.maximize, -1, 1)
        discrete = result.x[:, [at for at, kind in enumerate(result.kinds or ()) if kind.discrete]]
        offsets = (result.f - result.f[index]) / scale
        is_peer = result.normals.any(axis=1) & (discrete == discrete[index]).all(axis=1) & offsets.any(axis=1)
        peers = np.flatnonzero(is_peer)
        rows = np.r_[index, peers[np.argsort(np.linalg.norm(offsets[peers], axis=1))]].astype(int)
        normals = result.normals[rows] * scale
        sizes = np.linalg.norm(normals, axis=1, keepdims=True)
        normals = np.where(abs(normals) > _NEGLIGIBLE * sizes, normals / sizes, 0)
        multipliers = active[rows] * 0.0 if result.multipliers is None else result.multipliers[rows] / sizes
        is_end = bool((offsets[rows] >= 0).all(axis=0).any())
        lies_on_more = bool((active[index] & ~active[rows[1:3]].any(axis=0)).any())
        slacks = np.zeros_like(multipliers)
        if result.g is not None:
            slacks[:, : result.g.shape[1]] = -result.g[rows]
        slacks[active[rows]] = 0
        return cls(offsets[rows], normals, multipliers, slacks, scale, len(rows) > 1 and (is_end or lies_on_more))

    def find_tradeoff(self, i: int, j: int, step: float) -> Rate:
        """The change in objective j for each unit more of i, if it holds for a `step` either way."""
        own = self.normals[0]
        if self.is_corner or abs(own[i] * step / self.scale[i]) >= _FURTHEST * abs(own[j]):
            return None
        along = np.zeros(len(own))
        along[[i, j]] = own[j], -own[i]
        for sense in (1, -1):
            rows, shares = self._look(sense * along, i, step / abs(self.scale[i]))
            is_more = sense * self.scale[i] > 0
            if is_more and len(self.offsets) > 1 and not (shares < 1).any():
                return None  # The front ends within the step.
            mean = own + shares[:, None] * (self.normals[rows] - own) / 2
            if not _agree(mean[:, i] * own[j], own[i] * mean[:, j]):
                return None
        return 0.0 - float(own[i] / own[j] * self.scale[j] / self.scale[i])

    def find_gain(self, constraint: int, j: int, step: float) -> Rate:
        """The change in objective j for each unit by which the constraint is relaxed, if it holds for `step` units."""
        own = self.normals[0]
        multiplier = self.multipliers[0, constraint]
        if not own[j]:
            return None
        # Along the front, the way in which objective j moves as it would by the gain.
        along = (own[j] * own - np.eye(len(own))[j]) * np.sign(multiplier)
        rows, shares = self._look(along, j, abs(multiplier * step / own[j]))
        reached = multiplier + shares * (self.multipliers[rows, constraint] - multiplier)
        mean = own[j] + shares * (self.normals[rows, j] - own[j]) / 2
        if not _agree(reached * own[j], multiplier * mean):
            return None
        return 0.0 - float(multiplier / own[j] * self.scale[j])

    def estimate_excess(self, constraint: int) -> float:
        """How far the design would pass the constraint without it. Its slack elsewhere is taken to grow evenly."""
        slacks = self.slacks[:, constraint]
        free = np.flatnonzero(slacks > 0)[:_SLACK_DESIGNS]
        if not len(free):
            return math.inf
        to_bound = np.linalg.norm(self.offsets[free, None] - self.offsets[slacks <= 0], axis=2).min(axis=1)
        return float(np.max(slacks[free] / (to_bound + TINY)) * np.linalg.norm(self.offsets[free[0]]))

    def _look(self, direction: Array, j: int, reach: float) -> tuple[Index, Array]:
        """The peers in a direction until objective j has moved by `reach`, and how much of the way to each is gone."""
        advance = self.offsets[:, j] * np.sign(direction[j])
        is_ahead = advance > 0
        if len(direction) > 2:
            lengths = np.linalg.norm(self.offsets, axis=1) * np.linalg.norm(direction)
            is_ahead &= self.offsets @ direction > _IN_LINE * lengths
        rows = np.flatnonzero(is_ahead)
        beyond = np.flatnonzero(advance[rows] > reach)
        rows = rows[: beyond[0] + 1] if len(beyond) else rows
        return rows, np.minimum(reach / advance[rows], 1)


def _agree(values: Array, references: Array) -> bool:
    return bool((abs(values - references) <= _AGREEMENT * abs(references)).all())


def _choose_step(result: ResultFields, name: str, index: int, multipliers: Array) -> float:
    """By the constraint's limit. Where that is 0 or unknown, by how far the step moves the front."""
    sides = (result.sides or {}).get(name)
    if sides:
        limit = abs(sides.right[index] or 0)
        if limit > _NEGLIGIBLE * max(abs(value or 0) for value in (*sides.left, *sides.right, 1)):
            return _round_down(_OF_THE_LIMIT * limit)
    pulls = abs(multipliers[multipliers != 0])
    return _round_down(_OF_THE_RANGE / float(np.median(pulls))) if len(pulls) else 1.0


def _round_down(size: float) -> float:
    """To 1, 2 or 5 times a power of ten. A size that misses one only by rounding counts as that."""
    digits, power = f"{size:.3e}".split("e")
    leading = max(each for each in (1, 2, 5) if each <= math.floor(float(digits)))
    return float(f"{leading}e{power}")
