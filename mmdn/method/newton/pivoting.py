"""Block pivoting: solve each program for a guess of what is active, and flip all that the answer contradicts."""

from ctypes import Structure, byref, c_ssize_t, c_void_p
from typing import Any

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.native import floats, kernel, mask, words
from mmdn.method.newton.curvature import Dense
from mmdn.method.newton.programs import Programs, Solution

# After this many pivots, flipping in blocks is likely to cycle.
BLOCK_PIVOTS = 4
# A guess is crowded if it has more active inequalities than this many for each variable. Their system would cost the
# cube of that number, and most of them cannot hold together anyway.
_CROWDED = 2
# Up to this many are cheap, and never a crowd.
_FEW_ROWS = 12

_SIZES = ("n", "rank", "r", "own", "crowd", "any_stiff")
_FLOATS = ("level", "basis", "core", "own_rows", "shared_rows", "gradient", "lower", "upper", "offsets", "compliance")
_NONE: Array = np.zeros(0)
_pivot = kernel("pivot")
_respond = kernel("respond")


class _NativePrograms(Structure):
    """`Programs` of programs.h."""

    _fields_ = [(name, c_ssize_t) for name in _SIZES] + [(name, c_void_p) for name in ("order", *_FLOATS, "two_sided")]

    def __init__(self, programs: Programs) -> None:
        curvature = programs.curvature
        rows = programs.rows
        n = programs.gradient.shape[1]
        if isinstance(curvature, Dense):
            order = np.ascontiguousarray(curvature.order, np.intp)
            core = curvature.matrices
            factors = (_NONE, _NONE)
        else:
            order = None
            core = curvature.core
            factors = (curvature.level, curvature.basis)
        vectors = programs.gradient, programs.lower, programs.upper, programs.offsets, programs.compliance
        numbers = [np.ascontiguousarray(each, float) for each in (*factors, core, rows.own, rows.shared, *vectors)]
        self._arrays = order, *numbers, np.ascontiguousarray(programs.two_sided, bool)  # They must outlive the call.
        crowd = max(_CROWDED * n, _FEW_ROWS)
        sizes = n, core.shape[1], programs.offsets.shape[1], rows.own.shape[1], crowd
        addresses = [None if array is None else array.ctypes.data for array in self._arrays]
        super().__init__(*sizes, bool(programs.stiff.any()), *addresses)

    def room(self, rows: int, columns: int) -> Any:
        """Working memory for systems of at most so many active rows, with so many right-hand sides."""
        n = self.n
        rank = self.rank
        width = min(rows, self.r if self.any_stiff else self.crowd) + columns
        return words(width * (n + width + 2 * rank + 1) + 2 * rank * (rank + 1) + (n + self.r) * (2 * columns + 7))


def pivot(programs: Programs, side: Array, active: Mask, expected: Array, most: int) -> tuple[Solution, Mask]:
    """Where each point stands after at most `most` pivots, and whether that is its minimiser."""
    native = _NativePrograms(programs)
    two_sided = programs.two_sided
    m = len(side)
    side = np.array(side, float, order="C")
    active = np.ascontiguousarray(active | two_sided)
    most_rows = native.r
    if native.any_stiff and native.r > native.crowd:
        # A crowded guess starts without its inequality constraints.
        has_room = (active & ~two_sided).sum(axis=1) <= native.crowd
        active &= ~programs.stiff | two_sided | has_room[:, None]
        n_rows = np.maximum(active.sum(axis=1), native.crowd + two_sided.sum(axis=1))
        most_rows = int(n_rows.max(initial=0))
    expected = np.array(expected, float, order="C")
    step = np.empty(side.shape)
    multipliers = np.empty(active.shape)
    solved = np.empty(m, bool)
    outputs = floats(step), floats(multipliers), floats(side), mask(active), mask(solved)
    _pivot(byref(native), m, floats(expected), BLOCK_PIVOTS, most, *outputs, native.room(most_rows, 1))
    return Solution(step, multipliers, side, active), solved


def solve_response(programs: Programs, solution: Solution, forces: Array) -> Array:
    """By how much (m, n, k) the step falls for each column of `forces` added to the gradient."""
    native = _NativePrograms(programs)
    fall = np.empty(forces.shape)
    m, _, k = forces.shape
    most_rows = int(solution.active.sum(axis=1).max(initial=0))
    inputs = floats(solution.side), mask(solution.active), floats(np.array(forces, float, order="C"))
    _respond(byref(native), m, *inputs, k, floats(fall), native.room(most_rows, k))
    return fall
