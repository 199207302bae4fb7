"""A traced program apart from its numbers, so that one compilation serves any values of them."""

import hashlib
from collections.abc import Callable, Iterator
from enum import Enum
from functools import lru_cache
from itertools import accumulate
from typing import Any

import jax
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal, Var
from jax.sharding import AbstractMesh, Mesh

Numbers = list[jax.Array]

# Each argument adds to the cost of a call, so arrays of up to this size share one. Larger ones would be copied from it.
_MOST_PACKED = 32
# An unrolled loop repeats its numbers. Past this count equal ones become one, which keeps the compilation short.
_MOST_SEPARATE = 1000
# The compiler turns these powers into products and roots, which are several times as quick.
_PLAIN_POWERS = (-1.0, -0.5, 0.5, 1.0, 2.0, 3.0)


class Skeleton:
    """The operations of `program`, which take its floating-point `numbers` as arguments.

    Programs with one `key` compute the same of the same arguments, derivatives too. It is None if a program holds code
    that cannot be compared, such as a callback or a rule for a derivative, unless it is `ours`, whose rules are fixed.
    The numbers inside a jitted function are part of the skeleton. So are all but large arrays, if `frozen`.
    """

    def __init__(self, program: ClosedJaxpr, *, ours: bool, frozen: bool) -> None:
        jaxpr = program.jaxpr
        values = dict(zip(jaxpr.constvars, program.consts, strict=True))
        fixed = {
            variable: value
            for variable, value in values.items()
            if not _is_float(variable) or (frozen and np.size(value) <= _MOST_PACKED)
        }
        merging = not ours and sum(_is_free(step, at) for step in jaxpr.eqns for at in step.invars) > _MOST_SEPARATE
        made: dict[object, Var] = {}

        def lifted(literal: Literal) -> Var:
            identity = (literal.aval, np.asarray(literal.val).tobytes()) if merging else len(made)
            variable = made.setdefault(identity, Var(literal.aval))
            values[variable] = literal.val
            return variable

        steps = [
            step if frozen else step.replace(invars=[lifted(at) if _is_free(step, at) else at for at in step.invars])
            for step in jaxpr.eqns
        ]
        free = {variable: np.array(value, float) for variable, value in values.items() if variable not in fixed}
        packed = {variable: value for variable, value in free.items() if value.size <= _MOST_PACKED}
        large = {variable: value for variable, value in free.items() if variable not in packed}
        self._fixed, self._shapes = list(fixed.values()), [value.shape for value in packed.values()]
        self._sizes = [value.size for value in packed.values()]
        inputs = [*jaxpr.invars, *fixed, *packed, *large]
        self._jaxpr = Jaxpr([], inputs, jaxpr.outvars, steps, jaxpr.effects, jaxpr.debug_info.with_unknown_names())
        vector = np.concatenate([np.zeros(0), *(value.ravel() for value in packed.values())])
        self.numbers: Numbers = [jax.device_put(value) for value in (vector, *large.values())]
        self.key = None if jaxpr.effects else _key([self._fixed, self._jaxpr], ours)

    def function(self, numbers: Numbers) -> Callable[[jax.Array], jax.Array]:
        """The program with these numbers, which may be traced."""
        vector, *large = numbers
        places = zip(accumulate(self._sizes), self._sizes, self._shapes, strict=True)
        small = [jax.lax.reshape(jax.lax.slice(vector, [end - size], [end]), shape) for end, size, shape in places]
        return lambda x: jax.core.eval_jaxpr(self._jaxpr, [], x, *self._fixed, *small, *large)[0]


def fingerprint(program: ClosedJaxpr) -> bytes:
    """Equal for two traces of the same operations on the same numbers. Code that cannot be compared is left out."""
    return hashlib.blake2b(b"".join(filter(None, _pieces(program)))).digest()


def _is_float(operand: Any) -> bool:
    return getattr(operand.aval, "dtype", None) == np.float64


def _is_free(step: Any, operand: Any) -> bool:
    if not (isinstance(operand, Literal) and _is_float(operand)):
        return False
    is_exponent = step.primitive.name == "pow" and operand is step.invars[1] and not np.ndim(operand.val)
    return not (is_exponent and float(operand.val) in _PLAIN_POWERS)


def _key(parts: list[Any], ours: bool) -> str | None:
    pieces = list(_pieces(parts))
    return hashlib.sha256(b"".join(filter(None, pieces))).hexdigest() if ours or None not in pieces else None


def _pieces(item: Any) -> Iterator[bytes | None]:
    """All that decides what a program computes, with None for what cannot be read. Its text leaves out the arrays."""
    if isinstance(item, Jaxpr):
        given = [*item.constvars, *item.invars]
        made = [*given, *(variable for step in item.eqns for variable in step.outvars)]
        names = {variable: f"v{number}" for number, variable in enumerate(made)}

        def named(operands: Any) -> list[Any]:
            return [(_typed(at.aval), at.val) if isinstance(at, Literal) else names[at] for at in operands]

        # Newer versions of JAX keep the constants here.
        yield from _pieces([getattr(item, "consts", ()), "".join(_typed(variable.aval) for variable in given)])
        for step in item.eqns:
            yield f"{step.primitive.name}[{' '.join(step.params)}]".encode()
            yield from _pieces([*named(step.invars), *step.params.values()])
        yield from _pieces(named(item.outvars))
    elif isinstance(item, ClosedJaxpr):
        yield from _pieces([item.consts, item.jaxpr])
    elif isinstance(item, list | tuple):
        yield b"("
        for entry in item:
            if entry is None or type(entry) in (str, int):  # most are, and need no call
                yield f"{entry!r},".encode()
            else:
                yield from _pieces(entry)
        yield b")"
    elif item is None or isinstance(item, str | int | float | complex | np.dtype | Enum):
        yield f"{item!r},".encode()
    elif isinstance(item, jax.core.ShapedArray):
        yield _typed(item).encode()
    elif hasattr(item, "dtype") and hasattr(item, "shape"):
        is_key = jax.dtypes.issubdtype(item.dtype, jax.dtypes.prng_key)
        yield f"{item.dtype}{item.shape}".encode() + np.asarray(jax.random.key_data(item) if is_key else item).tobytes()
    else:
        yield _setting(item)


@lru_cache(maxsize=1024)
def _typed(aval: Any) -> str:
    return f"{aval!r},"


def _setting(item: Any) -> bytes | None:
    """One of JAX's own objects, such as a sharding, by its text. An address there stands for what the text hides."""
    text = repr(item)
    told = type(item).__module__.startswith("jax") or item == frozenset()
    is_code = (callable(item) and not isinstance(item, Mesh | AbstractMesh)) or hasattr(item, "call_wrapped")
    return f"{text},".encode() if told and not is_code and "0x" not in text else None
