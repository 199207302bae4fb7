"""Checking a user's Jacobians against central differences along a few directions.

A row is called wrong only if differences over two steps agree with each other far better than with it. So noise, kinks
and single precision, which spoil differences, do not count against it.
"""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.python.calls import Calls
from mmdn.problems.python.jacobians import Jacobians
from mmdn.problems.python.mistakes import Failure, is_out_of_memory
from mmdn.problems.python.samples import sample_box
from mmdn.problems.variables import Variables

# So many points are checked, of at most so many that are tried, since the functions may be undefined at some.
_CHECKED = 3
_TRIED = 24
# In widths of the window. A longer step is taken only while some row is in doubt.
_STEPS = (1e-5, 1e-4, 1e-3, 1e-2)
# A slope may be off by this share of its terms' size, as that of an adjoint on a coarse grid is.
_TOLERANCE = 0.01
# Differences are believed if two of them differ by less than this share of their distance from the given slope.
_AGREEMENT = 0.1
# A change below this share of a value may be lost to rounding in single precision.
_ROUNDING = 1e-6


def check_jacobians(jacobians: Jacobians, calls: Calls, description: Description) -> Jacobians:
    """The `jacobians` of these `calls`, as they must be called. Raises InputError for the first fault."""
    for name, size in zip(jacobians.names, description.sizes, strict=True):
        if name and not size:
            raise InputError(f"{name} is given, but there are no such functions. Leave it out.", field=name)
    if calls.vectorized and not jacobians.vectorized:
        # Beside vectorized functions they may take rows of points too, or else one point, as a sparse one must.
        try:
            return check_jacobians(replace(jacobians, vectorized=True), calls, description)
        except _WrongSlope:
            raise
        except InputError:
            pass
    _compare_at_samples(jacobians, calls, description)
    return jacobians


class _WrongSlope(InputError):
    """A Jacobian of the right shape disagrees with the values."""


def _compare_at_samples(jacobians: Jacobians, calls: Calls, description: Description) -> None:
    variables = Variables.of(description)
    entries = jacobians.as_calls(calls, description.sizes, variables)
    is_covered = np.repeat([name is not None for name in jacobians.names], description.sizes)
    rng = np.random.default_rng(0)
    errors = []
    n_checked = 0

    def evaluate(point: Array) -> Array:
        values = _try_call(calls, point)
        is_usable = isinstance(values, np.ndarray) and len(values) == len(is_covered)
        return np.asarray(values)[is_covered] if is_usable else np.full(is_covered.sum(), np.nan)

    for point in sample_box(description, 2 * _TRIED)[::2]:
        values = evaluate(point)
        if not np.isfinite(values).all():
            continue
        matrix = _try_call(entries, point)
        if isinstance(matrix, InputError):
            errors.append(matrix)
            if len(errors) == _CHECKED:
                break
            continue
        room = np.minimum(point - variables.lower, variables.upper - point)
        direction = np.minimum(variables.width, room / _STEPS[-1]) * rng.uniform(-1, 1, len(point))
        terms = matrix.reshape(len(values), -1) * direction
        slopes = []
        for step in _STEPS:
            ahead = evaluate(variables.clip(point + step * direction))
            behind = evaluate(variables.clip(point - step * direction))
            slopes.append((ahead - behind) / (2 * step))
            if not _find_doubtful(terms, np.array(slopes), values).any():
                break
        _refuse_wrong_rows(terms, np.array(slopes), values, jacobians, description)
        n_checked += 1
        if n_checked == _CHECKED:
            break
    if errors and not n_checked:
        first = errors[0]
        names = [name for name in jacobians.names if name]
        message = first.message if first.field in names else f"Calling {' and '.join(names)} failed. {first.message}"
        raise InputError(message, field=first.field or names[0], line=first.line)


def _try_call(calls: Calls, point: Array) -> Array | InputError:
    try:
        with np.errstate(all="ignore"):
            return calls.at(point).values[0]
    except (Exception, SystemExit) as error:
        if is_out_of_memory(error):
            raise
        return Failure.of(error).error()


def _find_doubtful(terms: Array, slopes: Array, values: Array) -> Array:
    """Which rows, whose slopes are the sums of `terms` (r, n), match none of the `slopes` (s, r) by differences."""
    allowed = _TOLERANCE * np.linalg.norm(terms, axis=1) + _ROUNDING * abs(values) / _STEPS[-1]
    return ~(abs(slopes - terms.sum(axis=1)) <= allowed).any(axis=0)


def _refuse_wrong_rows(
    terms: Array, slopes: Array, values: Array, jacobians: Jacobians, description: Description
) -> None:
    given = terms.sum(axis=1)
    distances = abs(slopes[1:] - np.nan_to_num(given, posinf=0, neginf=0))
    # Rounded values do not change over short steps.
    is_resolved = (slopes[1:] != 0) | (slopes[-1] == 0)
    is_believed = is_resolved & (abs(np.diff(slopes, axis=0)) < _AGREEMENT * distances)
    wrong = np.flatnonzero(_find_doubtful(terms, slopes, values) & is_believed.any(axis=0))
    if not len(wrong):
        return
    groups = (description.objectives, description.inequalities, description.equalities)
    rows = [
        (name, row, function)
        for name, group in zip(jacobians.names, groups, strict=True)
        for row, function in enumerate(group if name else ())
    ]
    first = wrong[0]
    name, row, function = rows[first]
    measured = slopes[is_believed[:, first].argmax(), first]
    others = f" Of all rows, {len(wrong):,} disagree." if len(wrong) > 1 else ""
    raise _WrongSlope(
        f"{name} is wrong in row {row}, that of {function!r}: along a test direction it gives the slope "
        f"{given[first]:.6g}, but differences of the values give {measured:.6g}.{others} Correct it, or leave it out.",
        field=name,
    )
