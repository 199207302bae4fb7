"""Finding an index past the end of an array, which JAX would silently replace by the last one.

Each `array[index]` that a user's file reads is rewritten to `watch(array, line, name)[index]`. That sees just the
subscripts that the user wrote, in helpers and loops too, and leaves no trace in the code that JAX compiles for a job.
"""

import ast
from collections.abc import Callable, Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError

WATCH = "__watch_index__"


class Rewriter(ast.NodeTransformer):
    def __init__(self) -> None:
        self._guarded = False

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        name = node.value.id if isinstance(node.value, ast.Name) else "the array"
        self.generic_visit(node)
        if isinstance(node.ctx, ast.Load):
            details = [ast.Constant(detail) for detail in (node.lineno, name, self._guarded)]
            node.value = ast.copy_location(ast.Call(ast.Name(WATCH, ast.Load()), [node.value, *details], []), node)
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        # jnp.where(i < n - 1, x[i + 1], 0) reads past the end on purpose, and discards what it read.
        outer = self._guarded
        self._guarded |= isinstance(node.func, ast.Attribute) and node.func.attr in ("where", "select")
        self.generic_visit(node)
        self._guarded = outer
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        # The annotation stays as written, for dataclasses look for ClassVar[...] in its text.
        node.value = node.value and self.visit(node.value)
        return node


class IndexWatch:
    """Constant indices are checked whenever the file's code is traced; computed ones only in `check_computed`."""

    def __init__(self) -> None:
        self._met_computed = False
        self._faults: list[InputError] | None = None

    def __call__(self, array: Any, line: int, name: str, guarded: bool) -> Any:
        if not isinstance(array, jax.Array):
            return array

        def read(key: Any) -> Any:
            for index, size in _integer_indices(key, array.shape):
                if not isinstance(index, jax.core.Tracer):
                    if not (guarded and np.ndim(index)) and (fault := _fault(index, size, line, name)):
                        raise fault
                elif not guarded and isinstance(array, jax.core.Tracer):
                    self._watch_computed(index, size, line, name)
            return array[key]

        return _Subscriptable(read)

    def check_computed(self, function: Callable[[jax.Array], jax.Array], points: Array) -> None:
        """Run `function`, which has been traced before, at `points`, and raise the first fault."""
        if not self._met_computed:
            return
        faults = self._faults = []
        jax.clear_caches()  # JAX keeps the traces of loop bodies and jitted helpers: here without checks, below with
        try:
            # One point at a time: under vmap, both branches of a lax.cond would run.
            compiled = jax.jit(function)
            for point in points:
                compiled(point).block_until_ready()
                jax.effects_barrier()
                if faults:
                    raise faults[0]
        finally:
            self._faults = None
            jax.clear_caches()

    def _watch_computed(self, index: Any, size: int, line: int, name: str) -> None:
        self._met_computed = True
        if (faults := self._faults) is None:
            return

        def record(value: Any) -> None:
            if not faults and (fault := _fault(value, size, line, name)):
                faults.append(fault)

        wide = index.astype(jnp.int64)
        outside = jnp.any((wide >= size) | (wide < -size))
        jax.lax.cond(outside, lambda: jax.debug.callback(record, wide), lambda: None)


class _Subscriptable:
    def __init__(self, read: Callable[[Any], Any]) -> None:
        self._read = read

    def __getitem__(self, key: Any) -> Any:
        return self._read(key)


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


def _fault(index: Any, size: int, line: int, name: str) -> InputError | None:
    values = np.ravel(index)
    if not len(outside := values[(values >= size) | (values < -size)]):
        return None
    remedy = "Correct the index, or add a pair to bounds" if name == "x" else "Correct the index"
    return InputError(
        f"Index {outside[0]} is past the end of {name}, which has {size} entries, numbered 0 to {size - 1}. {remedy}.",
        line=line,
    )
