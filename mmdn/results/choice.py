"""Picks one design from a front."""

from collections.abc import Mapping
from typing import Any, get_args

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.errors import InputError, hint_near_miss
from mmdn.results.columns import Column, column_named, objective_columns, ranges
from mmdn.results.design import Choice, Method, design_at
from mmdn.results.fields import ResultFields, Values

# A front that bulges towards the ideal point by less than this share of its range has no knee.
_LEAST_BULGE = 0.01
# A target further off than so many ranges would round every point's distance to the same number.
_FURTHEST = 3e4


def choose(
    result: ResultFields,
    method: Method | None = None,
    *,
    weights: Values | None = None,
    target: Values | None = None,
    index: int | None = None,
    lower: Values | None = None,
    upper: Values | None = None,
    rows: Any = None,
    normalize: bool = True,
) -> Choice:
    """One point of `result`, among those of `rows` (positions or a mask) that lie within `lower` and `upper`.

    `knee` takes the point that bulges furthest towards the ideal, or the most balanced one if the front is flat or
    concave. `weights` minimises the largest weighted shortfall from each objective's best value, which, unlike a
    weighted sum, can reach every point of a concave front. `target` takes the point nearest to the given values.
    With `normalize`, weights and distances apply to objectives scaled to the front's range; the knee is always found
    so, among the points within the limits.
    """
    method = _method(method, weights=weights, target=target, index=index)
    if not len(result.f):
        raise InputError("The result has no designs to choose from. Run its suggestions, and add them to the table.")
    allowed = _within_limits(result, list_positions(result, rows, "rows"), lower, upper)
    costs = result.f * np.where(result.maximize, -1.0, 1.0)
    scale = ranges(costs) if normalize else np.ones(costs.shape[1])
    if index is not None:
        if (row := list_positions(result, [index], "index")[0]) not in allowed:
            raise InputError(f"Row {index} is not within the limits.", field="index")
        return design_at(result, int(row), method)
    if weights is not None:
        best = _least_shortfall((costs - costs.min(axis=0))[allowed] / scale * _checked_weights(result, weights))
    elif target is not None:
        best = _nearest(result.f[allowed], _per_objective(result, target, "target"), scale)
    else:
        best = _knee(costs[allowed])
    return design_at(result, int(allowed[best]), method)


def find_knee(result: ResultFields) -> int:
    """The row that `choose` takes by default."""
    return _knee(result.f * np.where(result.maximize, -1.0, 1.0))


def _method(method: Any, **arguments: object) -> Method:
    """`method`, or else the one whose argument is given."""
    if method is None:
        method = next((name for name, values in arguments.items() if values is not None), "knee")
    if method not in get_args(Method):
        hint = hint_near_miss(str(method), get_args(Method)) or " Choose knee, weights, target or index."
        raise InputError(f"Unknown method {method!r}.{hint}", field="method")
    for name, values in arguments.items():
        if method == name and values is None:
            wanted = "a row, counting from 0" if name == "index" else "one number an objective"
            raise InputError(f"The method {name!r} needs {name}: {wanted}.", field=name)
        if method != name and values is not None:
            raise InputError(f"The method {method!r} takes no {name}. Set method to {name!r}.", field=name)
    return method


def list_positions(result: ResultFields, rows: Any, field: str) -> Index:
    """From positions or a mask, in rising order. Raises InputError for `field`."""
    count = len(result.f)
    given = np.arange(count) if rows is None else np.asarray(rows)
    if given.dtype == bool and given.shape == (count,) and field != "index":
        given = np.flatnonzero(given)
    if not given.size:
        raise InputError("rows leaves no design to choose from.", field=field)
    if given.ndim != 1 or given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= count:
        raise InputError(f"{field} must be among the result's rows, 0 to {count - 1}.", field=field)
    return np.unique(given)


def _numbers(values: Any, field: str) -> Array:
    """`values` as an array, with NaN for None."""
    try:
        if all(value is None or np.isfinite(value) for value in values):
            return np.array(list(values), dtype=float)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{field} must hold finite numbers: one an objective, or a dictionary by name.", field=field)


def _per_objective(result: ResultFields, values: Values, field: str) -> Array:
    if isinstance(values, Mapping):
        for name in (name for name in values if name not in result.objectives):
            hint = hint_near_miss(str(name), result.objectives) or f" They are {', '.join(result.objectives)}."
            raise InputError(f"{field}: {name!r} is not an objective.{hint}", field=field)
        values = [values.get(name) for name in result.objectives]
    numbers = _numbers(values, field)
    if numbers.shape != (len(result.objectives),):
        wanted = f"{len(result.objectives)} values, for {', '.join(result.objectives)}"
        raise InputError(f"{field} needs {wanted}, but has {numbers.size}.", field=field)
    return numbers


def _checked_weights(result: ResultFields, weights: Values) -> Array:
    values = np.nan_to_num(_per_objective(result, weights, "weights"))
    if values.min() < 0 or values.max() == 0:
        raise InputError(
            "weights must be 0 or more, and not all 0. A maximised objective takes a positive weight too.",
            field="weights",
        )
    return values / values.max()


def _limits(result: ResultFields, given: Values | None, field: str) -> list[tuple[Column, float]]:
    if given is None:
        return []
    if isinstance(given, Mapping):
        columns, limits = [column_named(result, name, field) for name in given], _numbers(given.values(), field)
    else:
        columns, limits = objective_columns(result), _per_objective(result, given, field)
    return [(column, limit) for column, limit in zip(columns, limits, strict=True) if not np.isnan(limit)]


def _within_limits(result: ResultFields, rows: Index, lower: Values | None, upper: Values | None) -> Index:
    sides = ("lower", lower, np.greater_equal, "least"), ("upper", upper, np.less_equal, "most")
    for field, given, within, side in sides:
        for column, limit in _limits(result, given, field):
            values = column.values[rows]
            if not (inside := within(values, limit)).any():
                where = "On the front" if len(rows) == len(result.f) else "Within the other limits"
                raise InputError(
                    f"No point has {column.name!r} at {side} {limit:g}. "
                    f"{where}, it runs from {np.fmin.reduce(values):.6g} to {np.fmax.reduce(values):.6g}.",
                    field=field,
                )
            rows = rows[inside]
    return rows


def _knee(costs: Array) -> int:
    unit = (costs - costs.min(axis=0)) / ranges(costs)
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
    reach = scale * _FURTHEST
    target = np.clip(target, f.min(axis=0) - reach, f.max(axis=0) + reach)
    return int(np.linalg.norm(((f - target) / scale)[:, given], axis=1).argmin())
