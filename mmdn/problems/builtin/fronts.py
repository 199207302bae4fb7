"""Dense true fronts of the built-in problems, from their formulas. Only metrics may use them."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from mmdn.core import sampling
from mmdn.core.arrays import Array, Mask
from mmdn.problems.builtin.catalog import BUILTINS, describe

CURVE_POINTS = 10_000
SURFACE_POINTS = 40_000

_TRACE_POINTS = 100_001
# A step of a traced curve that is longer than this share of the front's extent crosses a gap.
_GAP = 2e-3
_ZDT6_LEAST_F1 = 0.28077531881537

Trace = tuple[Array, Array]


def true_front(id: str, n_obj: int | None = None) -> Array | None:
    """Read-only points of the front, even by length or area, or None where the front is not known.

    For a problem that is normalised by default, they are even with each objective scaled to its range.
    """
    return _front(id, describe(id, n_obj=n_obj).n_obj)


@lru_cache(maxsize=32)
def _front(id: str, k: int) -> Array | None:
    if id in _CURVES and k == 2:
        front = _even_curve(*_CURVES[id](np.linspace(0, 1, _TRACE_POINTS)), scaled=BUILTINS[id].normalize)
    elif id in ("dtlz5", "dtlz6") and k <= 3:
        front = sampling.sphere(CURVE_POINTS, 2)
        if k == 3:
            front = front[:, [0, 0, 1]] * [0.5**0.5, 0.5**0.5, 1]
    elif id == "dtlz1":
        front = 0.5 * sampling.simplex(CURVE_POINTS if k == 2 else SURFACE_POINTS, k)
    elif id in ("dtlz2", "dtlz3", "dtlz4"):
        front = sampling.sphere(CURVE_POINTS if k == 2 else SURFACE_POINTS, k)
    elif id == "dtlz7":
        front = _dtlz7_surface(k)
    else:
        return None
    front.flags.writeable = False
    return front


def _even_curve(f1: Array, f2: Array, *, scaled: bool) -> Array:
    """Equal steps along the non-dominated part of a finely traced curve."""
    order = np.argsort(f1, kind="stable")
    order = order[_new_lows(f2[order])]
    f1, f2 = f1[order], f2[order]
    across, down = np.diff(f1), np.diff(f2)
    shares = np.hypot(across / np.ptp(f1), down / np.ptp(f2))
    steps = np.where(shares > _GAP, 0, shares if scaled else np.hypot(across, down))
    length = np.r_[0, np.cumsum(steps)]
    stations = np.linspace(0, length[-1], CURVE_POINTS)
    return np.column_stack([np.interp(stations, length, f1), np.interp(stations, length, f2)])


def _new_lows(values: Array) -> Mask:
    return np.r_[True, values[1:] < np.minimum.accumulate(values)[:-1]]


def _dtlz7_drop(t: Array) -> Array:
    return t * (1 + np.sin(3 * np.pi * t))


def _dtlz7_surface(k: int) -> Array:
    """The last objective is a sum of one term for each other one, so the front lies over a product of intervals."""
    t = np.linspace(0, 1, _TRACE_POINTS)
    t = t[_new_lows(-_dtlz7_drop(t))]
    drop = _dtlz7_drop(t)
    steepness = (1 + np.sin(3 * np.pi * t) + 3 * np.pi * t * np.cos(3 * np.pi * t)) ** 2
    draws = sampling.cube(2 * SURFACE_POINTS, k)
    cells = (draws[:, :-1] * len(t)).astype(np.intp)
    area = np.sqrt(1 + steepness[cells].sum(axis=1))
    cells = cells[draws[:, -1] * area.max() < area]
    return np.column_stack([t[cells], 2 * k - drop[cells].sum(axis=1)])


def _zdt6(t: Array) -> Trace:
    f1 = _ZDT6_LEAST_F1 + (1 - _ZDT6_LEAST_F1) * t
    return f1, 1 - f1**2


def _bnh(t: Array) -> Trace:
    x1, x2 = 5 * t, np.minimum(5 * t, 3)
    return 4 * (x1**2 + x2**2), (x1 - 5) ** 2 + (x2 - 5) ** 2


def _tnk(t: Array) -> Trace:
    angle = t * np.pi / 2
    radius = np.sqrt(1 + 0.1 * np.cos(16 * angle))
    x1, x2 = radius * np.sin(angle), radius * np.cos(angle)
    allowed = (x1 - 0.5) ** 2 + (x2 - 0.5) ** 2 <= 0.5
    return x1[allowed], x2[allowed]


def _osy(t: Array) -> Trace:
    # Five segments in (x1, x2, x3, x5), with x4 = x6 = 0. The third and fourth cross, and run on past the front.
    starts = np.array([(5, 1, 5, 5), (5, 1, 5, 1), (5, 1, 1, 1), (0, 2, 5, 1), (0, 2, 1, 1)])
    ends = np.array([(5, 1, 1, 5), (5, 1, 1, 1), (3.5, 0.5, 1, 1), (0, 2, 1, 1), (1, 1, 1, 1)])
    x1, x2, x3, x5 = (starts.T[..., None] + (ends - starts).T[..., None] * t[::5]).reshape(4, -1)
    return -(25 * (x1 - 2) ** 2 + (x2 - 2) ** 2 + (x3 - 1) ** 2 + 16 + (x5 - 1) ** 2), x1**2 + x2**2 + x3**2 + x5**2


# Each traces, for t from 0 to 1, a curve whose non-dominated part is the front.
_CURVES: dict[str, Callable[[Array], Trace]] = {
    "zdt1": lambda t: (t**2, 1 - t),
    "zdt2": lambda t: (t, 1 - t**2),
    "zdt3": lambda t: (t**2, 1 - t - t**2 * np.sin(10 * np.pi * t**2)),
    "zdt4": lambda t: (t**2, 1 - t),
    "zdt6": _zdt6,
    "dtlz7": lambda t: (t, 4 - _dtlz7_drop(t)),
    "two_spheres": lambda t: (8 * t**2, 8 * (1 - t) ** 2),
    "bnh": _bnh,
    "tnk": _tnk,
    "osy": _osy,
}
