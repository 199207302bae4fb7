"""Finding an index past the end of an array, which JAX would silently replace by the last one.

While a function is traced, the subscripts of JAX's arrays pass through a watch. It looks at just those that the user
wrote, in helpers and loops too, and leaves no trace in the code that JAX compiles for a job.
"""

import ast
import linecache
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import islice
from threading import RLock, get_ident
from types import FrameType
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.frames import LOADED, is_users

_ONE_WATCH = RLock()
# How deep in nested dictionaries an array's name is sought. They may be large, or hold themselves.
_LEVELS_SEARCHED = 3


class PastTheEnd(InputError):
    """An index lies outside its array."""


class IndexWatch:
    """Constant indices are checked whenever code is traced under the watch; computed ones only in `check_computed`."""

    def __init__(self) -> None:
        self._met_computed = False
        self._faults: list[PastTheEnd] | None = None

    @contextmanager
    def watching(self) -> Iterator[None]:
        thread = get_ident()

        def watched(read: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
            def subscript(array: Any, key: Any) -> Any:
                if get_ident() == thread and is_users((frame := sys._getframe(1)).f_code.co_filename):
                    self._check(array, key, frame)
                return read(array, key)

            return subscript

        with _ONE_WATCH:
            kinds: list[Any] = [jax.core.Tracer, _concrete_array()]
            originals = [kind.__getitem__ for kind in kinds]
            try:
                for kind, read in zip(kinds, originals, strict=True):
                    kind.__getitem__ = watched(read)
                yield
            finally:
                for kind, read in zip(kinds, originals, strict=True):
                    kind.__getitem__ = read

    def check_computed(self, function: Callable[[jax.Array], jax.Array], points: Array) -> None:
        """Run `function`, which has been traced under the watch before, at `points`, and raise the first fault."""
        if not self._met_computed:
            return
        faults = self._faults = []
        jax.clear_caches()  # JAX keeps the traces of loop bodies and jitted helpers: here without checks, below with
        try:
            # One point at a time: under vmap, both branches of a lax.cond would run.
            compiled = jax.jit(function)
            for point in points:
                with self.watching():
                    compiled(point).block_until_ready()
                jax.effects_barrier()
                if faults:
                    raise faults[0]
        finally:
            self._faults = None
            jax.clear_caches()

    def _check(self, array: Any, key: Any, frame: FrameType) -> None:
        for index, size in _integer_indices(key, array.shape):
            if not isinstance(index, jax.core.Tracer):
                if len(outside := _outside(index, size)) and not (np.ndim(index) and _guarded(frame)):
                    raise _fault(array, size, frame)(outside[0])
            elif isinstance(array, jax.core.Tracer) and not _guarded(frame):
                self._met_computed = True
                if self._faults is not None:
                    _watch_computed(index, size, _fault(array, size, frame), self._faults)


@lru_cache(maxsize=1)
def _concrete_array() -> type:
    return type(jax.device_put(0.0))


def _watch_computed(index: Any, size: int, fault: Callable[[int], PastTheEnd], faults: list[PastTheEnd]) -> None:
    def record(value: Any) -> None:
        faults.extend(map(fault, _outside(value, size)[:1]))

    wide = index.astype(jnp.int64)
    outside = jnp.any((wide >= size) | (wide < -size))
    jax.lax.cond(outside, lambda: jax.debug.callback(record, wide), lambda: None)


def _guarded(frame: FrameType) -> bool:
    """Whether the read may be discarded, as in jnp.where(i < n - 1, x[i + 1], 0). Without the source, any may."""
    spans = _choices("".join(linecache.getlines(frame.f_code.co_filename)))
    line, _, column, _ = next(islice(frame.f_code.co_positions(), frame.f_lasti // 2, None))
    return spans is None or any(first <= (line or 0, column or 0) <= last for first, last in spans)


@lru_cache(maxsize=8)
def _choices(source: str) -> list[tuple[tuple[int, int], tuple[int, int]]] | None:
    """Where each call of `where` or `select` begins and ends, as lines and columns."""
    try:
        nodes = ast.walk(ast.parse(source))
    except (SyntaxError, RecursionError):
        return None
    calls = [n for n in nodes if isinstance(n, ast.Call) and getattr(n.func, "attr", "") in ("where", "select")]
    spans = [((n.lineno, n.col_offset), (n.end_lineno or 0, n.end_col_offset or 0)) for n in calls]
    return spans if source else None


def _integer_indices(key: Any, shape: tuple[int, ...]) -> Iterator[tuple[Any, int]]:
    """Each integer index or array of them in `key`, with the length of its axis."""
    parts = [part for part in (key if isinstance(key, tuple) else (key,)) if part is not None]
    kinds = [np.dtype(bool if isinstance(part, bool) else getattr(part, "dtype", type(part))).kind for part in parts]
    if "b" in kinds or len(parts) > len(shape) + any(part is ... for part in parts):
        return
    shift = 0
    for place, (part, kind) in enumerate(zip(parts, kinds, strict=True)):
        if part is ...:
            shift = len(shape) - len(parts)
        elif kind in "iu":
            yield part, shape[place + shift]


def _outside(index: Any, size: int) -> Any:
    values = np.ravel(index)
    return values[(values >= size) | (values < -size)]


def _names_of(array: Any, frame: FrameType) -> Iterator[str]:
    """What the code calls the array: a name of its own, or else an entry of a dictionary such as x['w']."""
    for scope in frame.f_locals, frame.f_globals:
        yield from (name for name, value in scope.items() if value is array)
    for name, value in frame.f_locals.items():
        if isinstance(value, dict):
            yield from (f"{name}{keys}" for keys in _keys_of(array, value, _LEVELS_SEARCHED))


def _keys_of(array: Any, tree: dict[Any, Any], levels: int) -> Iterator[str]:
    for key, value in tree.items():
        if value is array:
            yield f"[{key!r}]"
        elif isinstance(value, dict) and levels > 1:
            yield from (f"[{key!r}]{keys}" for keys in _keys_of(array, value, levels - 1))


def _fault(array: Any, size: int, frame: FrameType) -> Callable[[int], PastTheEnd]:
    """The error for any index of this read."""
    name, line, filename = next(_names_of(array, frame), "the array"), frame.f_lineno, frame.f_code.co_filename
    remedy = "Correct the index, or add a pair to bounds" if name == "x" else "Correct the index"
    loaded = filename.startswith(LOADED)
    place = "" if loaded else f" on line {line} of {filename}"
    return lambda index: PastTheEnd(
        f"Index {index} is past the end of {name}, which has {size} entries, numbered 0 to {size - 1}. "
        f"{remedy}{place}.",
        line=line if loaded else None,
    )
