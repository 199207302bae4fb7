"""Which limit or bound costs most, and where further gain becomes dear."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mmdn.results.choice import find_knee
from mmdn.results.design import design_at
from mmdn.results.fields import CUT_SHORT, ResultFields, Sides
from mmdn.results.insights.front import STATIONARY, Front, write_number
from mmdn.results.insights.records import Statement

_MOST_PRICES = 3
# The end of a front is the design with about the first share of an objective's range left to gain, within the others.
_LAST_SHARE = 0.1
_LAST_SHARES = (0.02, 0.25)
# It is dear if it takes this many times that share of the other objective's range.
_DEAR = 2
# A front is straight if no design is further from its chord than this share of the ranges. That takes a few designs.
_STRAIGHT = 0.002
_ROWS_TO_BE_STRAIGHT = 10
# A gain below this share of an objective's range is rounding.
_NO_GAIN = 1e-9


class _Price(NamedTuple):
    """`gain` is for each unit. `limit` is the size of the constraint's right side, or 0 if it has none."""

    name: str
    objective: int
    gain: float
    limit: float
    step: float


def describe_prices(front: Front) -> Iterator[Statement]:
    """At the knee, and only those that the neighbouring designs confirm."""
    result = front.result
    if result.normals is None or result.stop_reason in CUT_SHORT or (result.metrics.stationarity or 0) > STATIONARY:
        return
    knee = find_knee(result)
    prices = _list_prices(_add_bounds_as_limits(front), knee)
    # Limits in unlike units compare by what one per cent of each is worth.
    prices.sort(key=lambda price: -abs(price.gain) * price.limit)
    are_comparable = len(prices) > 1 and all(price.limit for price in prices)
    # A linear model's knee is a corner, where the multipliers are any of many. Each still bounds the gain.
    is_linear = result.gap is not None
    rate = "a rate of up to" if is_linear else "a rate of"
    roughly = "up to" if is_linear else "about"
    dearest = "it may cost most" if is_linear else "it costs most"
    for rank, price in enumerate(_keep_one_of_each(result, prices)[:_MOST_PRICES]):
        objective = result.objectives[price.objective]
        if len(result.objectives) == 1:
            text = f"Relaxing {price.name} improves {objective} at {rate} {write_number(abs(price.gain), 3)} a unit."
        else:
            gain = write_number(abs(price.gain) * price.step, 3 if is_linear else 2)
            held = result.objectives[1 - price.objective] if front.is_curve else "the other objectives"
            text = (
                f"At the knee, where {objective} is {front.write_objective(price.objective, knee)}, relaxing "
                f"{price.name} by {write_number(price.step)} improves {objective} by {roughly} {gain}, "
                f"with {held} held."
            )
        if are_comparable and rank == 0:
            text += f" Of the {len(prices):,} limits and bounds with a price, {dearest} for each per cent."
        yield Statement(topic="limits", text=text, names=[price.name], figures={"gain": price.gain, "row": knee})


def _keep_one_of_each(result: ResultFields, prices: list[_Price]) -> list[_Price]:
    """Of the elements of a constraint or a variable over tables, the first. Their labels follow a bracket."""
    firsts: dict[str, _Price] = {}
    for price in prices:
        firsts.setdefault(price.name.rsplit("[", 1)[0] if result.tables else price.name, price)
    return list(firsts.values())


def _list_prices(result: ResultFields, row: int) -> list[_Price]:
    """In the one objective for which most are known."""
    design = design_at(result, row, "knee")
    inequalities = set(result.inequalities)
    noise = _NO_GAIN * np.ptp(result.f, axis=0)
    by_objective: list[list[_Price]] = [[] for _ in result.objectives]
    for name, gains in design.gains.items():
        limit = abs(design.sides.get(name, [0, 0])[1] or 0)
        for objective, gain in enumerate(gains):
            if gain and name in inequalities and abs(gain) * design.steps[name] > noise[objective]:
                by_objective[objective].append(_Price(name, objective, gain, limit, design.steps[name]))
    return max(by_objective, key=len)


def _add_bounds_as_limits(front: Front) -> ResultFields:
    """The result with a further inequality for each bound that has multipliers, to be checked as any other."""
    result = front.result
    if not (result.posed and result.posed.bound_multipliers):
        return result
    n_rows = len(result.f)
    n_limits = len(result.inequalities)
    sides = {}
    excesses = []
    for bound in result.posed.bound_multipliers:
        is_upper = int(bound.side == "upper")
        values = result.x[:, bound.variable]
        limit = float(front.bounds[is_upper, bound.variable])
        name = f"the {bound.side} bound of {result.variables[bound.variable]} ({write_number(limit)})"
        sides[name] = Sides.model_construct(left=values.tolist(), right=[limit] * n_rows)
        excesses.append(-abs(values - limit) * ~front.on_bounds[is_upper, :, bound.variable])
    none = np.zeros((n_rows, 0))
    own = np.zeros((n_rows, n_limits + len(result.equalities))) if result.multipliers is None else result.multipliers
    added = np.array([bound.values for bound in result.posed.bound_multipliers]).T
    tolerances = result.tolerances
    shared = [(row, at) for row, at in result.posed.shared if at < n_limits]
    changes = {
        "inequalities": [*result.inequalities, *sides],
        "g": np.column_stack([none if result.g is None else result.g, *excesses]),
        "multipliers": np.hstack([own[:, :n_limits], added, own[:, n_limits:]]),
        "tolerances": [*tolerances[:n_limits], *[0.0] * len(sides), *tolerances[n_limits:]] if tolerances else None,
        "sides": (result.sides or {}) | sides,
        "risk": None,
        "posed": result.posed.model_copy(update={"shared": shared}),
    }
    return result.model_copy(update=changes)


def describe_returns(front: Front) -> Iterator[Statement]:
    """From differences between the designs themselves, so no slope has to hold."""
    if not front.is_curve:
        return
    result = front.result
    if len(result.f) >= _ROWS_TO_BE_STRAIGHT and abs(front.shortfalls.sum(axis=1) - 1).max() < _STRAIGHT:
        first, second = result.objectives
        rate = float(np.ptp(result.f[:, 1]) / np.ptp(result.f[:, 0]))
        text = f"The front is straight: each unit gained in {first} costs {write_number(rate, 3)} of {second}."
        yield Statement(topic="returns", text=text, names=result.objectives, figures={"rate": rate})
        return
    for gained, paid in (0, 1), (1, 0):
        left = front.shortfalls[:, gained]
        row = int(abs(left - _LAST_SHARE).argmin())
        best = int(left.argmin())
        cost = 1 - front.shortfalls[row, paid]
        if not (_LAST_SHARES[0] <= left[row] <= _LAST_SHARES[1] and cost >= _DEAR * left[row]):
            continue
        names = [result.objectives[gained], result.objectives[paid]]
        text = (
            f"Gains in {names[0]} become dear beyond {front.write_objective(gained, row)}. The last {left[row]:.0%} of "
            f"its range, to {front.write_objective(gained, best)}, costs {cost:.0%} of the range of {names[1]}: from "
            f"{front.write_objective(paid, row)} to {front.write_objective(paid, best)}."
        )
        yield Statement(topic="returns", text=text, names=names, figures={"gain": left[row], "cost": cost, "row": row})
