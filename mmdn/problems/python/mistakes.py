"""Turning an exception from a user's Python file into a message with its line and the remedy."""

import linecache
import re
import traceback

import jax.errors

from mmdn.core.errors import InputError, near_miss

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

# What to add to a message from Python or JAX that holds these words.
_HINTS = {
    "values to unpack": "Note that x has one entry for each pair in bounds.",
    "xor does not accept": "In Python, a power is written ** and not ^.",
    "Tracer.__format__": "A value that depends on x cannot be formatted. Remove the print, or use jax.debug.print.",
}

# Subclasses come before ConcretizationTypeError.
_REMEDIES = {
    jax.errors.TracerBoolConversionError: _BRANCH,
    jax.errors.TracerArrayConversionError: _NUMPY,
    jax.errors.TracerIntegerConversionError: _INTEGER,
    jax.errors.NonConcreteBooleanIndexError: _MASK,
    jax.errors.ConcretizationTypeError: _NUMBER,
}


def is_out_of_memory(error: BaseException) -> bool:
    from_jax = isinstance(error, jax.errors.JaxRuntimeError | ValueError) and "RESOURCE_EXHAUSTED" in str(error)
    return from_jax or isinstance(error, MemoryError)


def line_of(error: BaseException, path: str) -> int | None:
    """The innermost line of the file `path` that led to `error`."""
    lines = [line for frame, line in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
    if lines:
        return lines[-1]
    # An error from transforming traced code has no frame of the file, but JAX attaches where it was traced.
    return line_of(error.__cause__, path) if error.__cause__ else None


def explain(error: BaseException, path: str) -> InputError:
    line = line_of(error, path)
    if isinstance(error, InputError):
        return InputError(error.message, field=error.field, line=error.line or line, column=error.column)
    message = _remedy(error, path)
    if line and (code := linecache.getline(path, line).strip()):
        message += f" The line is: {code[:200]}"
    return InputError(message, line=line)


def _remedy(error: BaseException, path: str) -> str:
    for kind, remedy in _REMEDIES.items():
        if isinstance(error, kind):
            return remedy
    said = str(error).strip().partition("\n")[0][:400].rstrip(".")
    if isinstance(error, ValueError) and isinstance(error.__cause__, jax.errors.ConcretizationTypeError):
        return _STORING
    if isinstance(error, TypeError) and "JAX arrays are immutable" in said:
        return _ASSIGNMENT
    if _NO_RULE.search(said):
        return _DERIVATIVE.format(cause=said.partition(". ")[0])
    if isinstance(error, ModuleNotFoundError):
        return (
            f"The package {error.name!r} is not installed here. Use jax, numpy, scipy and the standard library, and "
            "put helpers of your own into this one file."
        )
    if isinstance(error, SystemExit):
        return 'The file exits while it is read. Put its script part under if __name__ == "__main__":.'
    return f"{type(error).__name__}: {said}.{_hint(error, path)}" if said else f"{type(error).__name__} was raised."


def _hint(error: BaseException, path: str) -> str:
    if isinstance(error, NameError) and error.name:
        imports = {"jnp": "import jax.numpy as jnp", "np": "import numpy as np", "jax": "import jax"}
        if error.name in imports:
            return f" Add: {imports[error.name]}."
        frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__) if frame.f_code.co_filename == path]
        return near_miss(error.name, [name for frame in frames[-1:] for name in (*frame.f_locals, *frame.f_globals)])
    if isinstance(error, PermissionError | FileNotFoundError | EOFError):
        return " A problem must stand alone, without files, input, a network or other programs. Put its data into it."
    return "".join(f" {hint}" for words, hint in _HINTS.items() if words in str(error))
