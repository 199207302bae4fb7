"""Turning an exception from a user's Python into a message with its line and the remedy."""

import errno
import re
import traceback
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.python.data import AS_DATA
from mmdn.problems.python.frames import LOADED, Place, culprit, find_helper, is_users, places_of
from mmdn.problems.python.other_libraries import advise_on_import
from mmdn.problems.shapes import ArrayShape

_BRANCH = (
    "Python's if, while, and, or, not, min and max cannot decide on a value that depends on x. Use "
    "jnp.where(condition, a, b), & and |, jnp.minimum and jnp.maximum, or jax.lax.while_loop."
)
_NUMPY = (
    "NumPy and SciPy cannot work on a value that depends on x. Use jax.numpy (import jax.numpy as jnp) or jax.scipy "
    "instead, as in jnp.sin(x[0]), and make a table jnp.array(table) before indexing it."
)
_INTEGER = (
    "A value that depends on x, or a jax.lax loop's counter, cannot index a list or bound a range. Index "
    "jnp.array(table) instead, or loop with jax.lax.fori_loop."
)
_MASK = "A mask that depends on x cannot select elements. Use jnp.where(mask, values, 0) instead."
_NUMBER = (
    "The math module, float() and int() cannot work on a value that depends on x, and it cannot be stored in a NumPy "
    "array or set an array's size. Use jax.numpy instead, as in jnp.sqrt(x[0]), and leave out float()."
)
_ASSIGNMENT = "JAX arrays cannot be changed in place. Write y = y.at[i].set(value) instead of y[i] = value."
_STORING = (
    "A value that depends on x cannot be stored in a NumPy array. Start from jnp.zeros(n) and write "
    "y = y.at[i].set(value), or return a list."
)
_DERIVATIVE = (
    "JAX cannot take the first and second derivatives that the refinement needs ({cause}). Write this step with "
    "jax.numpy or jax.scipy, or give it a rule with jax.custom_jvp."
)
_NO_RULE = re.compile(
    r"differentiation rule|not support (JVP|transpose)|-mode (autodiff|differentiation)|gradient .* not supported",
    re.IGNORECASE,
)

_POPULATION = (
    "Note that x is one point, not a population. For functions that take rows of points, set vectorized = True."
)
_BOUNDS = "Note that x has one entry for each pair in bounds."
_DICTIONARY = "Note that bounds is a dictionary, so the functions get one too."
# What Python, NumPy and JAX say when a dictionary, or its keys, are taken for an array or its numbers.
_AS_AN_ARRAY = re.compile(r"\b(dict|str|slice|ellipsis)\b|values to unpack|convert string")
_NO_SOLVER = 'A Pyomo model needs no solver here. Put all that solves it under if __name__ == "__main__".'
_POWER = "In Python, a power is written ** and not ^."
_REFUSED = (
    " A service lets a problem start no program, write no file and use no network. Run such a problem on your own "
    "machine, with mmdn run FILE or mmdn.solve."
)
_NO_FILE = f" A file that the problem reads must be sent along with it, {AS_DATA}."

# What to add to a message from Python, NumPy or JAX that holds these words.
_HINTS = {
    "values to unpack": _BOUNDS,
    "unavailable solver": _NO_SOLVER,
    "No executable found for solver": _NO_SOLVER,
    "multiple active objectives": _NO_SOLVER,
    "xor does not accept": _POWER,
    "ufunc 'bitwise_xor'": _POWER,
    "Tracer.__format__": "A value that depends on x cannot be formatted. Remove the print, or use jax.debug.print.",
    "array is 1-dimensional, but 2 were indexed": _POPULATION,
    "axis 1 is out of bounds for array of dimension 1": _POPULATION,
    "invalid index to scalar variable": _POPULATION,
}

# JAX's errors, by name: workers import this module, and need no JAX. Subclasses come before ConcretizationTypeError.
_REMEDIES = {
    "TracerBoolConversionError": _BRANCH,
    "TracerArrayConversionError": _NUMPY,
    "TracerIntegerConversionError": _INTEGER,
    "NonConcreteBooleanIndexError": _MASK,
    "ConcretizationTypeError": _NUMBER,
}

# A traceback in a warning keeps its first and its last few frames.
_FRAMES_AT_EACH_END = 3


@dataclass(frozen=True)
class Failure:
    """An exception as plain data, which a worker can send. A `refusal` is the sandbox's, and no fault of the point."""

    message: str
    places: list[Place]
    field: str | None = None
    refusal: bool = False

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError):
            return cls(error.message, [], error.field)
        refusal = isinstance(error, PermissionError) and error.errno == errno.EPERM
        return cls(_printable(_remedy(error)), places_of(error), refusal=refusal)

    @property
    def traceback(self) -> str:
        places = self.places
        if len(places) > 2 * _FRAMES_AT_EACH_END:
            places = places[:_FRAMES_AT_EACH_END] + places[-_FRAMES_AT_EACH_END:]
        return "\n".join([*map(str, places), self.message])

    def error(self, preface: str = "") -> InputError:
        place = culprit(self.places)
        code = f" The line is: {place.code}" if place and place.code else ""
        line = place.line if place and place.filename.startswith(LOADED) else None
        if helper := find_helper(self.places):
            code = f" That is in {Path(helper.filename).name}, line {helper.line}: {helper.code}"
            code += f"\nIt is reached from line {line} of the problem's file." if line else ""
        return InputError(preface + self.message + code, field=self.field, line=line)


def is_out_of_memory(error: BaseException) -> bool:
    from_jax = isinstance(error, RuntimeError | ValueError) and "RESOURCE_EXHAUSTED" in str(error)
    return from_jax or isinstance(error, MemoryError)


def needs_jax_arrays(error: BaseException) -> bool:
    """Whether JAX code raised this because its argument was a NumPy array."""
    lacks_method = isinstance(error, AttributeError) and error.name in ("at", "block_until_ready")
    return lacks_method or _is(error, "TracerArrayConversionError")


def needs_a_value(error: BaseException) -> bool:
    """Whether a trace ended because the code decided on a number, or converted one."""
    kinds = ("ConcretizationTypeError", "TracerIntegerConversionError")
    return any(_is(error, kind) for kind in kinds)


def note_dictionary(error: Exception, shapes: Sequence[ArrayShape]) -> None:
    """Add the remedy to an error of a function that seems to misread its dictionary of arrays."""
    if not isinstance(error, KeyError) and not _AS_AN_ARRAY.search(str(error)):
        return
    key = error.args[0] if isinstance(error, KeyError) and error.args else None
    hint = (
        hint_near_miss(key, {part for array in shapes for part in array.path} - {key}) if isinstance(key, str) else ""
    )
    first = "".join(f"[{part!r}]" for part in shapes[0].path)
    error.add_note(f"{_DICTIONARY} Read its arrays by name, as in x{first}.{hint}")


def line_of(error: BaseException) -> int | None:
    """The innermost line of a loaded file that led to `error`."""
    place = culprit(places_of(error))
    return place.line if place and place.filename.startswith(LOADED) else None


def explain(error: BaseException) -> InputError:
    if isinstance(error, InputError):
        return InputError(error.message, field=error.field, line=error.line or line_of(error), column=error.column)
    return Failure.of(error).error()


def _is(error: BaseException | None, kind: str) -> bool:
    return any(base.__name__ == kind for base in type(error).__mro__)


def _printable(text: str) -> str:
    return text.replace("\0", "").encode(errors="replace").decode()


def _remedy(error: BaseException) -> str:
    for kind, remedy in _REMEDIES.items():
        if _is(error, kind):
            return remedy
    said = str(error).strip().partition("\n")[0][:400].rstrip(".")
    if isinstance(error, ValueError) and _is(error.__cause__, "ConcretizationTypeError"):
        return _STORING
    if isinstance(error, TypeError) and "JAX arrays are immutable" in said:
        return _ASSIGNMENT
    if _NO_RULE.search(said):
        return _DERIVATIVE.format(cause=said.partition(". ")[0])
    if isinstance(error, ModuleNotFoundError):
        return advise_on_import(error.name or "") or (
            f"The package {error.name!r} is not installed here. A service has jax, numpy, scipy, pandas, "
            f"scikit-learn, pymoo and the standard library.{_NO_FILE.replace('reads', 'imports')}"
        )
    if isinstance(error, SystemExit):
        return 'The code exits. Put its script part under if __name__ == "__main__":.'
    return f"{type(error).__name__}: {said}.{_hint(error)}" if said else f"{type(error).__name__} was raised."


def _hint(error: BaseException) -> str:
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__) if is_users(frame.f_code.co_filename)]
    if isinstance(error, NameError) and error.name:
        imports = {"jnp": "import jax.numpy as jnp", "np": "import numpy as np", "jax": "import jax"}
        if error.name in imports:
            return f" Add: {imports[error.name]}."
        return hint_near_miss(
            error.name, [name for frame in frames[-1:] for name in (*frame.f_locals, *frame.f_globals)]
        )
    for note in getattr(error, "__notes__", ()):
        if str(note).startswith(_DICTIONARY):
            return f" {note}"
    # Only a loaded file may be running on a service.
    if any(frame.f_code.co_filename.startswith(LOADED) for frame in frames):
        if isinstance(error, PermissionError | EOFError):
            return _REFUSED
        if isinstance(error, FileNotFoundError):
            return _NO_FILE
    return "".join(f" {hint}" for words, hint in _HINTS.items() if words in str(error))
