"""The forms of `bounds`: a pair for each variable, SciPy's `Bounds`, or a dictionary of named arrays."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds as ScipyBounds

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.kinds import Bounds
from mmdn.problems.shapes import MOST_AXES, ArrayShape, Path, dotted, leaves_of, variable_names

_EXAMPLE = '{"w": (np.full((2, 3), -1.0), 1.0), "b": (0, 5)}'


@dataclass(frozen=True)
class Box:
    """A (lower, upper) pair for each variable, with None for an open side. A dictionary also gives `shapes`."""

    pairs: list[Bounds]
    shapes: list[ArrayShape] | None = None


def read_bounds(bounds: Any) -> Box:
    """Raises InputError."""
    if is_named(bounds):
        return _read_named(bounds)
    limits = _read_scipy(bounds) if isinstance(bounds, ScipyBounds) else _read_pairs(bounds)
    return Box([_check_pair(lower, upper, f"bounds[{index}]") for index, (lower, upper) in enumerate(limits.tolist())])


def is_named(bounds: Any) -> bool:
    """A dictionary whose keys are themselves the pairs is read as any other collection of pairs."""
    return isinstance(bounds, Mapping) and not (bounds and len(_as_pairs(bounds)) and not _has_text_key(bounds))


def is_plain(bounds: Any) -> bool:
    """Whether `bounds` is a collection of pairs. Such a one may be an iterator, which can be read only once."""
    return not (is_named(bounds) or isinstance(bounds, ScipyBounds))


def _has_text_key(bounds: Mapping[Any, Any]) -> bool:
    return any(isinstance(key, str) for key in bounds)


def _as_pairs(bounds: Any) -> Array:
    """Rows (n, 2), with infinities for open sides. No rows if these are not pairs of numbers."""
    try:
        pairs = [(None, None) if pair is None else pair for pair in bounds]
        limits = np.array([(-np.inf if a is None else a, np.inf if b is None else b) for a, b in pairs], dtype=float)
    except (TypeError, ValueError, OverflowError):
        return np.zeros((0, 2))
    return limits if limits.ndim == 2 else np.zeros((0, 2))


def _read_pairs(bounds: Any) -> Array:
    limits = _as_pairs(bounds)
    if not len(limits):
        raise _mistake(
            "bounds must hold one (lower, upper) pair a variable, as in [(0, 5), (0, 3)], or be a dictionary of "
            f"named arrays, as in {_EXAMPLE}."
        )
    return limits


def _read_scipy(bounds: ScipyBounds) -> Array:
    lower, upper = _read_sides(bounds, "bounds")
    if lower.ndim != 1:
        raise _mistake(f'bounds has shape {lower.shape}. Flatten it, or give the array a name: {{"w": Bounds(...)}}.')
    return np.column_stack([lower, upper])


def _read_named(bounds: Mapping[Any, Any]) -> Box:
    if not bounds:
        raise _mistake(f"bounds is empty. Give each array a name and a (lower, upper) pair, as in {_EXAMPLE}.")
    pairs: list[Bounds] = []
    shapes: list[ArrayShape] = []
    for path, leaf in leaves_of(bounds, "bounds"):
        _check_keys(path)
        lower, upper = _read_sides(leaf, f"The entry {dotted(path)!r} of bounds")
        array = ArrayShape(path=list(path), shape=list(lower.shape))
        for name, low, high in zip(array.element_names, lower.ravel().tolist(), upper.ravel().tolist(), strict=True):
            pairs.append(_check_pair(low, high, f"In bounds, the pair of {name}"))
        shapes.append(array)
    _check_distinct([array.name for array in shapes])
    _check_distinct([*variable_names(shapes), *(array.name for array in shapes if array.shape)])
    return Box(pairs, shapes)


def _check_keys(path: Path) -> None:
    for key in path:
        if not isinstance(key, str):
            raise _mistake(
                f"bounds has the key {key!r:.40}, which is not text. Write a name in quotes, as in {_EXAMPLE}."
            )
        if not key.strip() or not key.isprintable():
            raise _mistake(f"bounds has the key {key!r:.40}. A name needs visible text, and no control characters.")


def _check_distinct(names: list[str]) -> None:
    if repeated := [name for name, times in Counter(names).items() if times > 1]:
        raise _mistake(f"Two entries of bounds would both be called {repeated[0]!r}. Rename one.")


def _read_sides(leaf: Any, title: str) -> tuple[Array, Array]:
    """The lower and the upper bounds of one array, broadcast to its shape, with infinities for open sides."""
    sides = _split_pair(leaf, title)
    try:
        lower = _as_numbers(sides[0], -np.inf)
        upper = _as_numbers(sides[1], np.inf)
    except (TypeError, ValueError, OverflowError):
        raise _mistake(f"{title} must have a number, an array of numbers or None on each side.") from None
    try:
        shape = np.broadcast_shapes(lower.shape, upper.shape)
    except ValueError:
        raise _mistake(
            f"{title} has a lower bound of shape {lower.shape} and an upper one of shape {upper.shape}, which do not "
            "broadcast. Give both one shape, or make one a single number."
        ) from None
    if 0 in shape:
        raise _mistake(f"{title} has shape {shape}, and so no variables. Give it some, or leave it out.")
    if len(shape) > MOST_AXES:
        raise _mistake(f"{title} has {len(shape)} axes. Reshape it to at most {MOST_AXES}.")
    return np.broadcast_to(lower, shape), np.broadcast_to(upper, shape)


def _split_pair(leaf: Any, title: str) -> tuple[Any, Any]:
    if leaf is None:
        return None, None
    if isinstance(leaf, ScipyBounds):
        return leaf.lb, leaf.ub
    if isinstance(leaf, Mapping):
        raise _mistake(f"{title} is an empty dictionary. Give it some arrays, or leave it out.")
    entries = leaf if isinstance(leaf, list | tuple) else ()
    if any(isinstance(entry, Mapping) for entry in entries):
        raise _mistake(
            f'{title} is a list of dictionaries. Give each a name, as in {{"first": {{…}}, "second": {{…}}}}.'
        )
    # Two pairs in a list could be read either way, and the wrong way would pass in silence.
    if isinstance(leaf, list) and leaf and all(isinstance(entry, list | tuple) and len(entry) == 2 for entry in leaf):
        raise _mistake(
            f"{title} is a list of pairs. Give one tuple of all lower and all upper bounds: for [(0, 5), (1, 3)], "
            "write ([0, 1], [5, 3])."
        )
    if len(entries) != 2 and getattr(leaf, "shape", None) != (2,):
        raise _mistake(f"{title} must be a pair (lower, upper), whose sides give the shape, as in {_EXAMPLE}.")
    return leaf[0], leaf[1]


def _as_numbers(side: Any, open_side: float) -> Array:
    values = np.asarray(side)
    if values.dtype.kind == "O":
        values = np.array([open_side if value is None else value for value in values.flat]).reshape(values.shape)
    if values.dtype.kind == "c":
        raise TypeError("complex numbers have no order")
    return values.astype(float)


def _check_pair(lower: float, upper: float, title: str) -> Bounds:
    if lower > upper:
        raise _mistake(f"{title} is reversed: write ({upper}, {lower}).")
    if np.isnan(upper - lower) or (np.isinf(upper - lower) and np.isfinite([lower, upper]).all()):
        raise _mistake(f"{title} is ({lower}, {upper}). Give numbers a finite way apart, or None for no bound.")
    return None if lower == -np.inf else lower, None if upper == np.inf else upper


def _mistake(message: str) -> InputError:
    return InputError(message, field="bounds")
