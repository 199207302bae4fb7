"""The search's inner loops, in C. On arrays as small as a population, NumPy spends its time on the calls.

A kernel is a plain C function that keeps nothing and allocates nothing. Its arrays are checked for type and order
here; their shapes are the business of the one Python function that calls it.
"""

from collections.abc import Callable
from ctypes import PyDLL, byref, c_bool, c_char, c_double, c_ssize_t, c_void_p
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from mmdn.core.arrays import Array
from mmdn.core.native.compiling import build, library

# The most 8-byte words of working memory that a kernel takes for each point, and for each objective.
_ROOM_A_POINT = 16

_PATH = library()
# A wheel brings the library. A checkout builds it when the C files have changed.
# PyDLL keeps the GIL, which would take longer to get back than a kernel runs.
_LIBRARY = PyDLL(str(_PATH if _PATH.exists() else build()))


class _ArrayOf:
    """Passes an array's address, several times as fast as NumPy's `ndpointer`."""

    def __init__(self, dtype: DTypeLike) -> None:
        self._dtype = np.dtype(dtype)

    def from_param(self, array: Any) -> Any:
        if array.dtype is not self._dtype and array.dtype != self._dtype:
            raise TypeError(f"Expected an array of {self._dtype}, but got {array.dtype}.")
        try:
            return byref(c_char.from_buffer(array))
        except (TypeError, ValueError):  # it is read-only, empty or not in C order
            if not array.flags.c_contiguous:
                raise
            return c_void_p(array.ctypes.data)


class _Generator:
    """Passes a generator's `bitgen_t`, so that a kernel draws from the run's one random stream."""

    @staticmethod
    def from_param(rng: np.random.Generator) -> Any:
        return rng.bit_generator.ctypes.bit_generator


FLOATS, INDICES, MASK, GENERATOR = _ArrayOf(np.float64), _ArrayOf(np.intp), _ArrayOf(np.bool_), _Generator
COUNT, FLOAT, TRUTH = c_ssize_t, c_double, c_bool


def kernel(name: str, *arguments: Any, returns: Any = None) -> Callable[..., Any]:
    """The C function of this name, which takes these kinds of `arguments`."""
    function = _LIBRARY[name]
    function.argtypes, function.restype = arguments, returns
    return function


def room(m: int, k: int) -> Array:
    """Working memory for a kernel on m points of k objectives."""
    return np.empty(_ROOM_A_POINT * (m + k))
