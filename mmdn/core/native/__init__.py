"""The inner loops, in C. On arrays as small as a population, NumPy spends its time on the calls.

A kernel is a plain C function that keeps nothing and allocates nothing. It takes Python's whole numbers as `int`, and
everything else through the functions here, which check an array's type and order. Shapes are the business of the one
Python function that calls it. Declared `argtypes` would convert each argument in each call, for longer than most
kernels run; this way an array that stays the same is converted once.
"""

import threading
from collections.abc import Callable
from ctypes import PyDLL, byref, c_char, c_void_p
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from mmdn.core.native.compiling import build, library

# The most 8-byte words of working memory that a kernel takes for each point, besides two for each objective.
_ROOM_A_POINT = 16
# Each thread keeps this many words, a megabyte, for all calls that need no more.
_KEPT_ROOM = 2**17

_PATH = library()
# A wheel brings the library. A checkout builds it when the C files have changed.
# PyDLL keeps the GIL, which would take longer to get back than a kernel runs.
_LIBRARY = PyDLL(str(_PATH if _PATH.exists() else build()))


def kernel(name: str, returns: Any = None) -> Callable[..., Any]:
    function = _LIBRARY[name]
    function.restype = returns
    return function


def _pointer_to(kind: DTypeLike) -> Callable[[Any], Any]:
    dtype = np.dtype(kind)
    view = (c_char * 0).from_buffer

    def pointer(array: Any) -> Any:
        """It keeps the array alive. An array that is read-only, or not in C order, raises a TypeError."""
        if array.dtype is not dtype and array.dtype != dtype:
            raise TypeError(f"Expected an array of {dtype}, but got {array.dtype}.")
        return byref(view(array))

    return pointer


floats = _pointer_to(np.float64)
indices = _pointer_to(np.intp)
mask = _pointer_to(np.bool_)


def generator(rng: np.random.Generator) -> c_void_p:
    """Its `bitgen_t`, so that a kernel draws from the run's one random stream. The caller keeps `rng` alive."""
    return rng.bit_generator.ctypes.bit_generator


class _Kept(threading.local):
    def __init__(self) -> None:
        self.room = floats(np.empty(_KEPT_ROOM))


_kept = _Kept()


def room(m: int, k: int) -> Any:
    """Working memory for one call of a kernel, on m points of k objectives."""
    return words((m + 2) * (_ROOM_A_POINT + 2 * k))


def words(count: int) -> Any:
    """Working memory of so many words, for one call."""
    return _kept.room if count <= _KEPT_ROOM else floats(np.empty(count))
