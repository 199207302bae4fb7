"""The matrix of plain Python functions, from one call of them on symbols."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter
from types import FrameType
from typing import Any

import numpy as np
from scipy import sparse

from mmdn.problems.description import Description
from mmdn.problems.linear.form import Columns, LinearForm, Linearity, check_nonzeros
from mmdn.problems.linear.symbols import NotLinear, Symbol, SymbolicCall, Symbols, Variable
from mmdn.problems.python.calls import Calls, Sample
from mmdn.problems.python.frames import is_users
from mmdn.problems.variables import Variables

# Linear arithmetic is quick. Functions that take longer than this are not called once more to find out.
_SLOWEST_CALL_SECONDS = 1.0
# The call on symbols is given up after this long, whatever it is doing. Their own count of work ends it far sooner.
_MOST_SECONDS = 30.0
# The share of its terms' sizes by which a sum may differ from the plain call's, through rounding.
_ROUNDING = 1e-9
# Errors that loops and generators raise in their usual course.
_ROUTINE = (StopIteration, GeneratorExit)


def is_worth_proving(sample: Sample) -> bool:
    return sample.seconds <= _SLOWEST_CALL_SECONDS and bool(np.isfinite(sample.values).all())


def prove_calls_linear(calls: Calls, description: Description, sample: Sample) -> Linearity:
    """Calls the functions once. Raises InputError if the matrix would be too large.

    The `sample` can only refute: it shows a random number, or code that treats symbols unlike numbers.
    """
    x = Variables.of(description).decoded(sample.point)
    attempt = SymbolicCall(x.tolist())
    try:
        with _watching(attempt):
            blocks = _call_on_symbols(calls, attempt)
    except MemoryError:
        raise
    except (NotLinear, Exception, SystemExit):
        return Linearity()
    finally:
        attempt.is_over = True
    if attempt.failed or tuple(map(len, blocks)) != description.sizes:
        return Linearity()

    functions = [entry for block in blocks for entry in block]
    matrix = _stack_slopes(functions, description.n_var)
    constants = np.array([entry.constant for entry in functions])
    with np.errstate(all="ignore"):
        tolerances = _ROUNDING * (abs(matrix) @ abs(x) + abs(constants))
        if not (np.isfinite(tolerances) & (abs(matrix @ x + constants - sample.values) <= tolerances)).all():
            return Linearity()
    columns = Columns.of(description)
    matrix = sparse.csr_array(matrix @ columns.sum_by_owner(columns.values))
    matrix.sort_indices()
    return Linearity(LinearForm(columns, matrix, constants))


def _call_on_symbols(calls: Calls, attempt: SymbolicCall) -> list[list[Symbol]]:
    """The objectives, the inequalities and the equalities."""
    entries = np.empty(len(attempt.point), object)
    for index in range(len(entries)):
        entries[index] = Variable(attempt, {index: 1.0}, 0.0)
    returned = calls.function(Symbols(attempt, entries[None] if calls.vectorized else entries))
    return [list(_flatten(values, attempt)) for values in returned]


def _flatten(values: Any, attempt: SymbolicCall) -> Iterator[Symbol]:
    if isinstance(values, Symbol):
        yield values if values.attempt is attempt else Symbol(attempt, {}, values.reveal())
    elif isinstance(values, list | tuple | Iterator):
        for value in values:
            yield from _flatten(value, attempt)
    elif isinstance(values, Symbols) or np.ndim(values) or isinstance(values, np.ndarray):
        entries = values.entries if isinstance(values, Symbols) else np.asarray(values)
        yield from _flatten(entries.ravel().tolist(), attempt)
    else:
        yield Symbol(attempt, {}, float(values))


def _stack_slopes(functions: list[Symbol], n_var: int) -> sparse.csr_array:
    pointers = np.cumsum([0, *(len(entry.slopes) for entry in functions)])
    check_nonzeros(int(pointers[-1]))
    indices = np.fromiter((index for entry in functions for index in entry.slopes), np.intp)
    slopes = np.fromiter((slope for entry in functions for slope in entry.slopes.values()), float)
    return sparse.csr_array((slopes, indices, pointers), shape=(len(functions), n_var))


@contextmanager
def _watching(attempt: SymbolicCall) -> Iterator[None]:
    """Fail the attempt when its time is up, or an error reaches the user's code.

    NumPy refuses some uses of a symbol without asking it. Code that catches this would go on by a way that numbers
    never take.
    """
    deadline = perf_counter() + _MOST_SECONDS

    def on_call(frame: FrameType, event: str, argument: Any) -> Any:
        if perf_counter() > deadline:
            attempt.fail()
        if frame.f_globals.get("__name__", "").startswith(("mmdn.", "numpy.", "scipy.sparse.")):
            return None
        frame.f_trace_lines = False
        return on_event

    def on_event(frame: FrameType, event: str, argument: Any) -> Any:
        # Libraries catch other errors in their ordinary work.
        telling = BaseException if is_users(frame.f_code.co_filename) else TypeError
        if event == "exception" and issubclass(argument[0], telling) and not issubclass(argument[0], _ROUTINE):
            attempt.fail()
        return on_event

    former = sys.gettrace()
    sys.settrace(on_call)
    try:
        yield
    finally:
        sys.settrace(former)
