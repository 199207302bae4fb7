"""What the result keeps of the problem. Nothing is evaluated."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.evaluation.model import Model
from mmdn.problems.formulas.usage import mark_used_variables
from mmdn.problems.sparsity.usage import mark_read_variables
from mmdn.results.posed import BoundMultipliers, Posed, Side
from mmdn.results.result import Result
from mmdn.settings import Settings
from mmdn.strategies.outcome import Sensitivities

# So many bounds keep their multipliers. All of them would be as large as the designs themselves.
_MOST_BOUNDS = 12
# A design lies on a bound within this share of it.
_ON_BOUND = 1e-7


def list_own_settings(filled: Settings, fill: Callable[[Settings], Settings]) -> dict[str, Any]:
    """Those that `fill` would not put back if they were left out."""
    wanted = filled.model_dump(mode="json", exclude_none=True)
    kept = wanted
    for name in wanted:
        fewer = {other: value for other, value in kept.items() if other != name}
        with suppress(InputError):
            if fill(Settings(**fewer)).model_dump(mode="json", exclude_none=True) == wanted:
                kept = fewer
    return kept


def describe_posed(
    model: Model,
    result: Result,
    sensitivities: Sensitivities | None,
    *,
    builtin: str | None,
    settings: dict[str, Any],
    inputs: list[str],
) -> Posed:
    is_used = _mark_used(model)
    slopes = _find_slopes(model, result, sensitivities)
    measured = sensitivities.slopes if sensitivities else None
    return Posed(
        builtin=builtin,
        bounds=model.description.bounds,
        settings=settings,
        inputs=inputs,
        unused=None if is_used is None else np.flatnonzero(~is_used).tolist(),
        flat=np.flatnonzero(measured.is_flat).tolist() if measured else [],
        sway=measured.sway.tolist() if measured else None,
        shared=_list_shared(result, measured.is_shared) if measured else [],
        bound_multipliers=[] if slopes is None else _list_dearest_bounds(model, result.x, slopes),
    )


def _list_shared(result: Result, is_shared: Mask) -> list[tuple[int, int]]:
    """Only those that have a multiplier, which would otherwise be taken for a price."""
    if result.multipliers is None:
        return []
    is_priced = result.multipliers != 0
    rows, constraints = np.nonzero(is_shared[:, : is_priced.shape[1]] & is_priced)
    return list(zip(rows.tolist(), constraints.tolist(), strict=True))


def _mark_used(model: Model) -> Mask | None:
    """None if the functions' operations do not tell. An output or a statistic may depend on any variable."""
    description = model.description
    if description.outputs or (model.formulas and description.scatter):
        return None
    if form := model.linearity.form:
        owners = form.columns.owners[form.matrix.indices[form.matrix.data != 0]]
        return np.isin(np.arange(description.n_var), owners)
    if model.formulas:
        return mark_used_variables(model.formulas)
    trace = model.structure.trace
    return mark_read_variables(trace.program) if trace else None


def _find_slopes(model: Model, result: Result, sensitivities: Sensitivities | None) -> Array | None:
    """Those (m, n) of the Lagrangian, for each unit of the user's values. Only a bound can balance them."""
    if sensitivities is None or result.normals is None:
        return None
    if sensitivities.slopes is not None:
        return sensitivities.slopes.lagrangian / np.where(model.variables.logarithmic, result.x, 1)
    form = model.linearity.form
    if form is None or model.description.scatter:
        return None
    weights = result.normals if result.multipliers is None else np.hstack([result.normals, result.multipliers])
    return (form.matrix.T @ weights.T).T[:, : model.description.n_var]


def _list_dearest_bounds(model: Model, x: Array, slopes: Array) -> list[BoundMultipliers]:
    """By what a share of the bound is worth. One at 0 has no share, and can seldom be moved."""
    box = model.variables
    lower, upper = np.nan_to_num(box.given)
    sides: list[tuple[Side, Array, int]] = [("lower", lower, 1), ("upper", upper, -1)]
    candidates = []
    for side, bounds, sign in sides:
        is_held = (abs(x - bounds) < _ON_BOUND * abs(bounds)) & (box.width > 0) & np.isfinite(slopes)
        multipliers = np.where(is_held, np.maximum(sign * slopes, 0), 0)
        worth = multipliers.mean(axis=0) * abs(bounds)
        for column in np.argsort(-worth, kind="stable")[:_MOST_BOUNDS]:
            entry = BoundMultipliers(variable=int(column), side=side, values=multipliers[:, column].tolist())
            candidates.append((worth[column], entry))
    candidates.sort(key=lambda candidate: -candidate[0])
    return [entry for worth, entry in candidates[:_MOST_BOUNDS] if worth > 0]
