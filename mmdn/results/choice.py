"""Picks one design from a front, and says what moving away from it would cost."""

from collections.abc import Sequence
from itertools import compress
from typing import Literal, get_args

import numpy as np
from pydantic import Field

from mmdn.core.arrays import Array, Index
from mmdn.core.errors import InputError, near_miss
from mmdn.core.points import FEASIBLE
from mmdn.core.record import Record
from mmdn.results.result import Result

Method = Literal["knee", "weights", "target"]
PerObjective = Sequence[float | None]

# A front that bulges towards the ideal point by less than this share of its range has no knee.
_LEAST_BULGE = 0.01
# Relative sizes below this are rounding noise.
_NEGLIGIBLE = 1e-9


class Choice(Record):
    """One row of a result, in the user's units and signs."""

    method: Method
    index: int = Field(description="The row of the result, counting from 0.")
    x: list[float]
    labels: dict[str, str] = Field({}, description="For each variable that is a choice, the chosen option's label.")
    f: list[float]
    g: list[float] | None = Field(description="The inequalities' values. Null if there are none.")
    h: list[float] | None = Field(description="The equalities' values. Null if there are none.")
    variables: list[str]
    objectives: list[str]
    active: list[str] = Field(description="The constraints that the point lies on: met, with no slack.")
    violated: list[str] = Field(description="The constraints that it fails. Empty if the result is feasible.")
    tradeoffs: list[list[float | None]] = Field(
        description="Entry [i][j] is the change in objective j for one unit more of objective i along the front, "
        "with the other objectives and any discrete variables held. Null where that is undefined, or no derivative "
        "was taken."
    )


def choose(
    result: Result,
    method: Method = "knee",
    *,
    weights: PerObjective | None = None,
    target: PerObjective | None = None,
    lower: PerObjective | None = None,
    upper: PerObjective | None = None,
    normalize: bool = True,
) -> Choice:
    """One point of `result` among those whose objectives lie within `lower` and `upper`.

    `knee` takes the point that bulges furthest towards the ideal, or the most balanced one if the front is flat or
    concave. `weights` minimises the largest weighted shortfall from each objective's best value, which, unlike a
    weighted sum, can reach every point of a concave front. `target` takes the point nearest to the given values.
    Each list has one entry an objective, and None leaves it open. With `normalize`, weights and distances apply to
    objectives scaled to the front's range; the knee is always found so, among the points within the limits.
    """
    _check_method(method, weights=weights, target=target)
    rows = _within_limits(result, lower, upper)
    costs = result.f * np.where(result.maximize, -1.0, 1.0)
    scale = _ranges(costs) if normalize else np.ones(costs.shape[1])
    if weights is not None:
        best = _least_shortfall((costs - costs.min(axis=0))[rows] / scale * _checked_weights(result, weights))
    elif target is not None:
        best = _nearest(result.f[rows], _per_objective(result, target, "target"), scale)
    else:
        best = _knee(costs[rows])
    index = int(rows[best])
    active, violated = _constraint_states(result, index)
    return Choice(
        method=method,
        index=index,
        x=result.x[index].tolist(),
        labels=_labels(result, index),
        f=result.f[index].tolist(),
        g=None if result.g is None else result.g[index].tolist(),
        h=None if result.h is None else result.h[index].tolist(),
        variables=result.variables,
        objectives=result.objectives,
        active=active,
        violated=violated,
        tradeoffs=_tradeoffs(result, index),
    )


def _labels(result: Result, index: int) -> dict[str, str]:
    columns = zip(result.variables, result.kinds or (), result.x[index], strict=False)
    return {name: kind.labels[int(position)] for name, kind, position in columns if kind.labels}


def _check_method(method: str, **arguments: PerObjective | None) -> None:
    if method not in get_args(Method):
        hint = near_miss(method, get_args(Method)) or " Choose knee, weights or target."
        raise InputError(f"Unknown method {method!r}.{hint}", field="method")
    for name, values in arguments.items():
        if method == name and values is None:
            raise InputError(f"The method {name!r} needs {name}: one number an objective.", field=name)
        if method != name and values is not None:
            raise InputError(f"The method {method!r} takes no {name}. Set method to {name!r}.", field=name)


def _per_objective(result: Result, values: PerObjective, field: str) -> Array:
    """`values` as an array, with NaN for None."""
    if len(values) != len(result.objectives):
        wanted = f"{len(result.objectives)} values, for {', '.join(result.objectives)}"
        raise InputError(f"{field} needs {wanted}, but has {len(values)}.", field=field)
    if not all(value is None or np.isfinite(value) for value in values):
        raise InputError(f"{field} must hold finite numbers.", field=field)
    return np.array(values, dtype=float)


def _checked_weights(result: Result, weights: PerObjective) -> Array:
    values = np.nan_to_num(_per_objective(result, weights, "weights"))
    if values.min() < 0 or values.max() == 0:
        raise InputError(
            "weights must be 0 or more, and not all 0. A maximised objective takes a positive weight too.",
            field="weights",
        )
    return values / values.max()


def _within_limits(result: Result, lower: PerObjective | None, upper: PerObjective | None) -> Index:
    rows = np.arange(len(result.f))
    for field, limits, beyond, side in (("lower", lower, np.less, "least"), ("upper", upper, np.greater, "most")):
        for objective, limit in enumerate([] if limits is None else _per_objective(result, limits, field)):
            values = result.f[rows, objective]
            outside = beyond(values, limit)
            if outside.all():
                where = "On the front" if len(rows) == len(result.f) else "Within the other limits"
                raise InputError(
                    f"No point has {result.objectives[objective]!r} at {side} {limit:g}. "
                    f"{where}, it runs from {values.min():.6g} to {values.max():.6g}.",
                    field=field,
                )
            rows = rows[~outside]
    return rows


def _ranges(f: Array) -> Array:
    """Each objective's range. A constant one gets its size instead, so that its rounding noise stays small."""
    ranges, sizes = np.ptp(f, axis=0), abs(f).max(axis=0)
    return np.where(ranges > 1e-13 * sizes, ranges, np.where(sizes > 0, sizes, 1.0))


def _knee(costs: Array) -> int:
    unit = (costs - costs.min(axis=0)) / _ranges(costs)
    heights = unit.sum(axis=1)
    varying = unit[:, unit.max(axis=0) > 0.5]
    ends = np.concatenate([varying.argmin(axis=0), varying.argmax(axis=0)])
    if len(ends) and heights.min() < heights[ends].min() - _LEAST_BULGE:
        return int(heights.argmin())
    return _least_shortfall(unit)


def _least_shortfall(shortfalls: Array) -> int:
    return int(np.lexsort((shortfalls.sum(axis=1), shortfalls.max(axis=1)))[0])


def _nearest(f: Array, target: Array, scale: Array) -> int:
    given = ~np.isnan(target)
    if not given.any():
        raise InputError("target needs a value for at least one objective.", field="target")
    # Far beyond the front, every point's distance would round to the same number.
    reach = scale / np.sqrt(_NEGLIGIBLE)
    target = np.clip(target, f.min(axis=0) - reach, f.max(axis=0) + reach)
    return int(np.linalg.norm(((f - target) / scale)[:, given], axis=1).argmin())


def _constraint_states(result: Result, index: int) -> tuple[list[str], list[str]]:
    """The names of the active constraints, and of the violated ones."""
    names, none = [*result.inequalities, *result.equalities], np.empty((len(result.f), 0))
    excess = np.hstack([none if result.g is None else result.g, none if result.h is None else abs(result.h)])
    tolerances = FEASIBLE if result.tolerances is None else np.array(result.tolerances)
    # A stress in pascals is on its limit well before its slack is as small as the tolerance.
    slack = np.maximum(tolerances, FEASIBLE * abs(excess).max(axis=0))
    violated = excess[index] > tolerances
    return list(compress(names, ~violated & (excess[index] >= -slack))), list(compress(names, violated))


def _tradeoffs(result: Result, index: int) -> list[list[float | None]]:
    """Along the front Σ wᵢ dfᵢ = 0, so with the other objectives held, dfⱼ / dfᵢ = -wᵢ / wⱼ."""
    count = len(result.objectives)
    normal = np.zeros(count) if result.normals is None else result.normals[index]
    shares = abs(normal) * _ranges(result.f)
    normal = np.where(shares > _NEGLIGIBLE * shares.max(), normal, 0.0)

    def rate(i: int, j: int) -> float | None:
        if i == j:
            return 1.0 if normal.any() else None
        return 0.0 - float(normal[i] / normal[j]) if normal[j] else None

    return [[rate(i, j) for j in range(count)] for i in range(count)]
