"""Whether differences of plain functions mean anything, and over which step.

Along one direction from a known point, the slope is taken over ever longer steps. A smooth function gives the same
slope over two of them. One with rounded values or an inner solver's error does so only over long steps. A step
function has no slope, and noise has a different one each time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.problems.variables import Variables

# In widths of the window. Over the shortest, rounding and curvature each spoil about the seventh digit of a slope.
STEPS = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
# Two slopes that differ by less than this share need no longer step.
_SHARP = 1e-3
# Within this share they are still of use.
_USABLE = 0.03
# In widths of the window. A function that stays the same over such a move does not depend on the continuous variables.
_FAR = 0.5
# One point alone may lie on a kink, or where an objective is flat, so at least this many are probed.
_LEAST_PROBES = 2
# Each probe costs several calls, so there are at most this many.
_MOST_PROBES = 4
# A repeated call that differs by this share of a function's spread is noisy. Less may come from threads that add up
# in another order.
_NOISY = 1e-7


@dataclass(frozen=True)
class Smoothness:
    """The `step` for differences, and which of the functions (c,) are `noisy`, or `rough`: without a usable slope."""

    step: float
    noisy: Mask
    rough: Mask


def probe(call: Callable[[Array], Array], x: Array, values: Array, variables: Variables, n_obj: int) -> Smoothness:
    """Try `call` near some of the points x (m, n), the latest last, whose finite `values` (m, c) are known."""
    rng = np.random.default_rng(0)
    spread = np.subtract(*np.quantile(values, [0.75, 0.25], axis=0))
    # A constraint may be a step, as a flag for failure is. The line search keeps to it all the same.
    is_objective = np.arange(values.shape[1]) < n_obj
    may_vary = (np.ptp(values, axis=0) > 0) | (len(x) == 1)
    needed = is_objective & may_vary
    noisy = np.zeros(values.shape[1], bool)
    sloped = np.zeros(values.shape[1], bool)
    # In a mixed problem an objective may vary with the discrete variables alone. It has no slope, and hides none.
    moves = np.full(values.shape[1], not variables.has_discrete)
    steps = []
    rows = np.linspace(len(x) - 1, 0, _MOST_PROBES).astype(int)
    for number, row in enumerate(rows, 1):
        repeat = call(x[row, None])[0]
        noisy |= abs(repeat - values[row]) > _NOISY * np.maximum(spread, _NOISY * abs(values[row]))
        inwards = np.where(variables.upper - x[row] > x[row] - variables.lower, 1, -1)
        direction = inwards * variables.width * rng.uniform(0.5, 1, x.shape[1])
        errors = _measure_disagreements(call, x[row], values[row], direction, variables, needed)
        usable = errors.min(axis=0) < _USABLE
        sloped |= usable
        if usable.any():
            # The shortest step that is sharp, or else the sharpest.
            worst_errors = np.maximum(errors[:, usable].max(axis=1), _SHARP)
            steps.append(STEPS[int(worst_errors.argmin())])
        if (needed & ~sloped & ~moves).any():
            moves |= call(variables.clip(x[row] + _FAR * direction)[None])[0] != values[row]
        if (number >= _LEAST_PROBES and sloped[needed].all()) or (noisy & ~sloped).any():
            break
    step = sorted(steps)[len(steps) // 2] if steps else STEPS[-2]
    return Smoothness(step, noisy, ((needed & moves) | noisy) & ~sloped)


def _measure_disagreements(
    call: Callable[[Array], Array], x: Array, values: Array, direction: Array, variables: Variables, needed: Mask
) -> Array:
    """For each step (s, c), by what share the slope over the next one differs. It is 1 where there is no slope."""
    slopes: list[Array] = []
    errors: list[Array] = []
    for step in STEPS:
        trial = variables.clip(x + step * direction)
        slopes.append((call(trial[None])[0] - values) / step)
        if len(slopes) > 1:
            size = np.maximum(abs(slopes[-1]), abs(slopes[-2]))
            errors.append(np.where(size > 0, abs(slopes[-1] - slopes[-2]) / (size + TINY), 1.0))
            if (errors[-1][needed | (size > 0)] < _SHARP).all():
                break
    return np.nan_to_num(errors, nan=1.0)
