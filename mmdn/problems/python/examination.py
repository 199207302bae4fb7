"""Finding out how a user's functions must be run: traced by JAX, or as plain Python.

Tracing can succeed and be wrong. `try/except` swallows JAX's error, an f-string prints a tracer, a random number is
drawn once, and a closure keeps its old value. So a trace counts only if plain calls agree with it.
"""

from dataclasses import dataclass, replace
from math import inf
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.problems.python.calls import Answer, Calls, Sample, Sizes
from mmdn.problems.python.indexing import IndexWatch, PastTheEnd
from mmdn.problems.python.mistakes import Failure, explain, is_out_of_memory, needs_a_value, needs_jax_arrays
from mmdn.problems.python.tracing import TooLong, Trace

# Code without JAX in it runs plainly once its trace passes this many operations, and so many for each variable.
# Those are unrolled loops, whose second derivatives would take minutes to compile.
_MOST_OPERATIONS = 3000
_OPERATIONS_A_VARIABLE = 50
# Points at which a trace is compared, and how many if an output is the same at all of those, as a penalty would be.
_COMPARED = 3
_COMPARED_IF_CONSTANT = 24
# Points at which computed indices are checked.
_INDEXED = 5
# Relative differences from a trace: one of plain rounding, one of rounding in a sum that JAX has reordered, and one
# that compiled or single-precision JAX code may show against itself.
_ROUNDED = 1e-10
_REORDERED = 1e-6
_FUSED = 1e-3
# Values below this are all that is left of terms that cancel.
_CANCELLED = 1e-13
# The search for a call that works ends after this long, but not before so many calls have failed. A return of the
# wrong form is seldom the point's fault, so fewer of those suffice.
_PATIENCE_SECONDS = 2.0
_LEAST_FAILURES = 20
_LEAST_MISSHAPEN = 5
# One value may be a penalty in place of several objectives, until so many different ones below this size are seen.
_LONE_VALUES = 3
_PENALTY = 1e6
# The most calls that one comparison takes: the trace, a repeat, and up to three with either kind of array.
_CALLS_A_COMPARISON = 5

_PLAINLY = "The functions run as plain Python, with numerical derivatives."
_DISAGREES = (
    "JAX's trace of the functions disagrees with calling them, as happens with try/except, with a value formatted as "
    f"text, or with a value that is remembered between calls. {_PLAINLY}"
)
_UNROLLED = f"{_PLAINLY} For exact ones, write the long loop with jax.lax.scan."
_RANDOM = f"{_PLAINLY} They give different values for the same point."


@dataclass(frozen=True)
class Findings:
    """Values come from the `trace` if there is one, and else from `calls`. Without a `hint`, derivatives are exact.

    There is a `sample` of plain functions that may be linear: those whose trace ended at NumPy, or for its length.
    """

    calls: Calls
    sizes: Sizes
    trace: Trace | None = None
    hint: str | None = None
    two_lists: bool = False
    noisy: bool = False
    sample: Sample | None = None

    @property
    def disagreement(self) -> str | None:
        return self.hint if self.hint == _DISAGREES else None


class Examination:
    """Looks at `calls` at the first of `points`. `count` is at how many they ran, which stays within `allowance`."""

    def __init__(self, calls: Calls, points: Array, is_continuous: bool, allowance: float = inf) -> None:
        self._is_continuous = is_continuous
        self.count = 0
        self._calls = calls
        self._points = points
        self._allowance = allowance
        self._watch = IndexWatch()
        self._latest: Sample | None = None

    def first(self) -> Findings:
        """Raises InputError if the functions cannot be used at all."""
        findings = self._findings(None)
        if findings.trace:
            self._watch.check_computed(findings.trace.function, self._points[::2][:_INDEXED])
        return findings

    def again(self, known: Findings, point: Array) -> Findings:
        """`known` if its trace still holds, here and at the fresh `point`, and otherwise what holds now."""
        assert known.trace
        try:
            same = Trace(self._calls, len(point)).digest == known.trace.digest
        except (Exception, SystemExit):
            same = False
        if same and (known.trace.compiles_when_called or not self._fault(known.trace, point[None])):
            return known
        self._points = np.vstack([point, self._points])
        return self._findings(known.sizes)

    def _findings(self, sizes: Sizes | None) -> Findings:
        try:
            try:
                trace = self._trace(_MOST_OPERATIONS + _OPERATIONS_A_VARIABLE * self._points.shape[1])
            except TooLong:
                if (answer := self._working_call(sizes)) and not answer.from_jax:
                    return replace(self._plain(_UNROLLED, answer, sizes), sample=self._latest)
                trace = self._trace(None)
            hint = self._fault(trace, self._points)
        except (Exception, SystemExit) as refusal:
            if is_out_of_memory(refusal) or isinstance(refusal, Unusable):
                raise
            return self._untraced(refusal, sizes)
        if hint:
            return self._plain(hint, self._working_call(sizes), sizes)
        _ = trace.digest  # taken now, before the user can change an array that the trace shares
        findings = Findings(self._calls, trace.sizes, trace, two_lists=trace.two_lists)
        try:
            trace.check_derivatives()
        except (TypeError, ValueError, NotImplementedError) as lack:
            return replace(findings, hint=f"The derivatives are numerical. {explain(lack).message}")
        return findings

    def _trace(self, most_operations: int | None) -> Trace:
        with self._watch.watching():
            return Trace(self._calls, self._points.shape[1], most_operations, is_continuous=self._is_continuous)

    def _untraced(self, refusal: BaseException, sizes: Sizes | None) -> Findings:
        try:
            answer = self._working_call(sizes)
        except Unusable:
            if isinstance(refusal, PastTheEnd):
                raise refusal from None
            raise
        if isinstance(refusal, PastTheEnd) and answer and answer.from_jax:
            raise refusal
        why = explain(refusal)
        place = f", mend line {why.line}" if why.line else ", let JAX trace them"
        findings = self._plain(f"{_PLAINLY} For exact ones{place}. {why.message}", answer, sizes)
        may_be_linear = answer and not answer.from_jax and not needs_a_value(refusal)
        return replace(findings, sample=self._latest) if may_be_linear else findings

    def take_sample(self, point: Array) -> Sample | None:
        """One plain call. None if it fails."""
        self._attempt(point)
        return self._latest

    def _plain(self, hint: str, answer: Answer | None, sizes: Sizes | None) -> Findings:
        two_lists = bool(answer and answer.two_lists)
        return Findings(self._calls, answer.sizes if answer else sizes or (), None, hint, two_lists, hint == _RANDOM)

    def _fault(self, trace: Trace, points: Array) -> str | None:
        """Why the trace cannot stand for the functions, if plain calls show a reason."""
        enough = 1 if trace.compiles_when_called else _COMPARED
        seen: list[Array] = []
        for point in points[:_COMPARED_IF_CONSTANT]:
            if self.count + _CALLS_A_COMPARISON > self._allowance:
                break
            self.count += 1
            seen.append(trace.at(point))
            if fault := self._fault_at(point, seen[-1]):
                return fault
            if len(seen) >= enough and (len(seen) == 1 or (np.ptp(np.nan_to_num(seen), axis=0) > 0).all()):
                break
        return None

    def _fault_at(self, point: Array, traced: Array) -> str | None:
        answer = self._attempt(point)
        if _agree(answer, traced, _ROUNDED):
            return None
        if isinstance(answer, Answer):
            if not _agree(self._attempt(point), answer.values[0], _ROUNDED):
                return _RANDOM
            if _agree(answer, traced, _FUSED if answer.from_jax else _REORDERED):
                return None
            if not answer.from_jax:
                return _DISAGREES
        # Code for JAX may count on its arrays, which differ from NumPy's in `+=`, `sort` and reads past the end.
        before = self._calls
        self._calls = replace(self._calls, jax_arrays=True)
        if _agree(self._attempt(point), traced, _FUSED):
            return None
        self._calls = before
        return _DISAGREES

    def _working_call(self, sizes: Sizes | None) -> Answer | None:
        """An answer with all the objectives, finite if any is. Where `sizes` are known already, one try."""
        if sizes:
            answer = self._attempt(self._points[0]) if self.count + 2 <= self._allowance else None
            return answer if isinstance(answer, Answer) and answer.sizes[0] >= min(sizes[0], 2) else None
        began = perf_counter()
        fallback = None
        errors = []
        lone_values = set()
        for tried, point in enumerate(self._points, 1):
            answer = self._attempt(point)
            if isinstance(answer, BaseException):
                errors.append(answer)
            elif answer.sizes[0] >= 2 and np.isfinite(answer.values).all():
                return answer
            elif answer.sizes[0] == 1 and np.isfinite(answer.values).all() and abs(answer.values[0, 0]) < _PENALTY:
                lone_values.add(answer.values[0, 0])
                fallback = answer if fallback is None or fallback.sizes[0] < 2 else fallback
                if len(lone_values) == _LONE_VALUES:
                    break
            elif fallback is None or answer.sizes > fallback.sizes:
                fallback = answer
            misshapen = isinstance(answer, InputError) or (isinstance(answer, Answer) and answer.sizes[0] < 2)
            if tried >= (_LEAST_MISSHAPEN if misshapen else _LEAST_FAILURES) and (
                perf_counter() - began > _PATIENCE_SECONDS
            ):
                break
        if fallback:
            return fallback
        preface = "" if isinstance(errors[0], InputError) else f"All {len(errors):,} calls failed. "
        raise Unusable.of(errors[0], preface) from errors[0]

    def _attempt(self, point: Array) -> Answer | BaseException:
        """The answer at one point, or what the functions raised. Switches to JAX's arrays if they need those."""
        self.count += 1
        self._latest = None
        began = perf_counter()
        try:
            with np.errstate(all="ignore"):
                answer = self._calls.at(point)
            self._latest = Sample(point, answer.values[0], perf_counter() - began)
            return answer
        except (Exception, SystemExit) as error:
            if is_out_of_memory(error):
                raise
            if isinstance(error, PermissionError):
                raise Unusable.of(error) from error
            if not needs_jax_arrays(error) or self._calls.jax_arrays:
                return error
        self._calls = replace(self._calls, jax_arrays=True)
        return self._attempt(point)


class Unusable(InputError):
    """The functions cannot be called at all."""

    @classmethod
    def of(cls, error: BaseException, preface: str = "") -> "Unusable":
        fault = Failure.of(error).error(preface)
        return cls(fault.message, field=fault.field, line=fault.line)


def _agree(answer: Answer | BaseException, values: Array, tolerance: float) -> bool:
    """Whether both leave the point undefined, or give it the same values."""
    if isinstance(answer, BaseException) or not np.isfinite(answer.values).all():
        return not np.isfinite(values).all()
    return sum(answer.sizes) == len(values) and np.allclose(answer.values[0], values, tolerance, _CANCELLED)
