"""Checks on the rows of points that a run may be given. The API makes them too, so they do not need JAX."""

from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask, check_matrix
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.kinds import Kind, find_permutations

# A spreadsheet that rounds may put a point that lay on a bound just past it: by this share of the variable's range, or
# of its only bound. A fixed variable has no range, and may miss by the last digits of its value.
_ROUNDED = 1e-6
_LAST_DIGITS = 1e-12
# Cut to six digits, a catalogue's value or a logarithmic variable's bound misses by up to this share of itself.
_SIX_DIGITS = 1e-5
_MOST_LISTED = 12

# The fields whose rows are variables. Those of the others are objectives.
OF_VARIABLES = ("start", "designs")
# Each tried design is a row of the result, and may take thousands of samples.
MOST_DESIGNS = 2000
UNTRIABLE = "This problem's outputs come from a table, so designs cannot be evaluated. Measure them, and add the rows."


def check_points(rows: Any, field: str, problem: Description) -> Array:
    """`rows` as an array: legal values of the variables if `field` holds those, and otherwise objectives."""
    if field == "reference_set" and problem.n_obj == 1:
        raise InputError("A reference_set is for a front, but there is one objective. Leave it out.", field=field)
    kind, names = ("variables", problem.variables) if field in OF_VARIABLES else ("objectives", problem.objectives)
    for number, row in enumerate(rows if isinstance(rows, list | tuple | np.ndarray) else (), 1):
        if hasattr(row, "__len__") and len(row) != len(names):
            message = f"Row {number} of {field} has length {len(row)}, but the problem has {len(names)} {kind}."
            raise InputError(message, field=field)
    points = check_matrix(rows, field)
    if not len(points) or points.shape[1] != len(names):
        raise InputError(f"{field} needs rows of {len(names)} {kind}, but has shape {points.shape}.", field=field)
    if field not in OF_VARIABLES:
        return points
    if field == "designs" and len(points) > MOST_DESIGNS:
        raise InputError(
            f"designs has {len(points):,} rows, and the limit is {MOST_DESIGNS:,}. Split them.", field=field
        )
    return _check_bounds(_check_kinds(points, problem, field), problem, field)


def relabel(x: Array, kinds: list[Kind] | None, problem: Description, field: str = "start") -> Array:
    """Rows of a result with these `kinds` as a start for `problem`, whose options may stand in another order."""
    if not kinds or not problem.kinds or len(kinds) != problem.n_var:
        return x
    x = x.copy()
    for column, (name, old, new) in enumerate(zip(problem.variables, kinds, problem.kinds, strict=True)):
        if not (old.labels and new.labels):
            continue
        positions = {label: position for position, label in enumerate(new.labels)}
        for row, label in enumerate(old.labels[int(position)] for position in x[:, column]):
            if label not in positions:
                message = f"Row {row + 1} of {field} has {name} = {label!r}, which is not an option of this problem."
                raise InputError(message, field=field)
            x[row, column] = positions[label]
    return x


def round_to_legal(values: Array, kind: Kind) -> Array:
    """For each of one variable's values, the nearest of its kind. A whole number's bounds play no part."""
    if kind.values:
        sizes = np.array(kind.values)
        above = np.searchsorted(sizes, values).clip(max=len(sizes) - 1)
        low = sizes[(above - 1).clip(min=0)]
        high = sizes[above]
        return np.where(values - low < high - values, low, high)
    whole = np.rint(values) + 0.0  # + 0.0 turns -0.0 into 0.0
    return whole.clip(0, len(kind.labels) - 1) if kind.labels else whole if kind.discrete else values


def are_permutations(rows: Array) -> Mask:
    return np.asarray((np.sort(np.rint(rows), axis=1) == np.arange(rows.shape[1])).all(axis=1))


def are_nearly_legal(x: Array, problem: Description) -> Mask:
    """Which rows of the user's values are within the bounds and of their kinds, or would be but for rounding."""
    _, _, least, most = _widen_bounds(problem)
    legal = np.ones(len(x), bool)
    for values, kind, low, high in zip(x.T, problem.variable_kinds, least, most, strict=True):
        nearest = round_to_legal(values, kind)
        legal &= (abs(values - nearest) <= _slack(nearest, kind)) & (nearest >= low) & (nearest <= high)
    for columns in find_permutations(problem.kinds):
        legal &= are_permutations(x[:, columns])
    return legal


def _slack(legal: Array, kind: Kind) -> Array | float:
    return _SIX_DIGITS * abs(legal) if kind.values else _ROUNDED


def _check_kinds(x: Array, problem: Description, field: str) -> Array:
    for column, kind in enumerate(problem.kinds or ()):
        values = x[:, column]
        legal = round_to_legal(x[:, column], kind)
        for row in np.flatnonzero(abs(values - legal) > _slack(legal, kind))[:1]:
            fact = f"Row {row + 1} of {field} has {problem.variables[column]} = {values[row]:.15g}"
            raise InputError(f"{fact}, {_describe_expected(kind, legal[row])}.", field=field)
        x[:, column] = legal
    for columns in find_permutations(problem.kinds):
        for row in np.flatnonzero(~are_permutations(x[:, columns]))[:1]:
            names = f"{problem.variables[columns[0]]} to {problem.variables[columns[-1]]}"
            message = f"In row {row + 1} of {field}, {names} must hold the numbers 0 to {len(columns) - 1}, once each."
            raise InputError(message, field=field)
    return x


def _describe_expected(kind: Kind, nearest: float) -> str:
    if kind.labels:
        options = [f"{position} for {label[:40]!r}" for position, label in enumerate(kind.labels[:_MOST_LISTED])]
        more = ", …" * (len(kind.labels) > _MOST_LISTED)
        return f"but a choice is its option's position: {', '.join(options)}{more}"
    if kind.values:
        return f"which is not in its catalogue. The nearest value is {nearest:.15g}"
    return "but it must be 0 or 1" if kind.type == "binary" else "but it must be a whole number"


def _widen_bounds(problem: Description) -> tuple[Array, Array, Array, Array]:
    """The lower and upper bounds, and the same widened by what rounding may do."""
    given = np.array(problem.bounds, dtype=float)
    lower, upper = np.where(np.isnan(given), [-np.inf, np.inf], given).T
    size = np.nan_to_num(abs(given)).max(axis=1)
    slack = _ROUNDED * np.where(np.isfinite(upper - lower), upper - lower, size) + _LAST_DIGITS * size
    least = lower - slack
    most = upper + slack
    for column, kind in enumerate(problem.kinds or ()):
        if kind.type != "continuous":
            share = 0 if kind.discrete else _SIX_DIGITS
            least[column] = lower[column] * (1 - share)
            most[column] = upper[column] * (1 + share)
    return lower, upper, least, most


def _check_bounds(x: Array, problem: Description, field: str) -> Array:
    lower, upper, least, most = _widen_bounds(problem)
    for row, column in np.argwhere((x < least) | (x > most))[:1]:
        raise InputError(
            f"Row {row + 1} of {field} has {problem.variables[column]} = {x[row, column]:.10g}, outside its bounds "
            f"[{lower[column]:.10g}, {upper[column]:.10g}].",
            field=field,
        )
    return np.clip(x, lower, upper)
