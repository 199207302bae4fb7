"""Operations that jump: rounding, remainders and conditions. `numpy` is NumPy, or its twin in JAX.

In binary, 4.35 × 100 falls just short of 435, and 10.3 - 10 misses 0.3 in its 15th digit. So a value is on a step if it
agrees with that to 12 digits. A condition is 1 or 0, or NaN if it compares something undefined.
"""

import math
from collections.abc import Sequence
from functools import reduce
from types import ModuleType
from typing import Any

# The share by which a few operations may round a value: nine units of its last binary digit.
_LAST_DIGITS = 2e-15
# The same after a subtraction has cancelled three or four digits. It holds only up to a distance, so that large values
# keep their fractions.
_CANCELLED = 1e-12
_FARTHEST = 1e-9


def snap_to_whole(value: Any, numpy: ModuleType) -> Any:
    """The value, or the whole number that it misses only by rounding."""
    whole = numpy.rint(value)
    return numpy.where(_are_equal(value, whole, numpy), whole, value)


def round_to_whole(value: Any, direction: str, numpy: ModuleType) -> Any:
    """By `floor` or `ceil`, `inwards` or `outwards`, or to the nearest: halves go outwards, or with `round` to even."""
    parts = 2 if direction in ("round", "nearest") else 1  # These jump at the halves.
    value = snap_to_whole(parts * value, numpy) / parts
    if direction in ("floor", "ceil", "round"):
        return getattr(numpy, direction)(value)
    sign = numpy.sign(value)
    size = sign * value
    if direction == "outwards":
        return sign * numpy.ceil(size)
    whole = numpy.floor(size)
    return sign * (whole + (size - whole >= 0.5) if direction == "nearest" else whole)


def round_to_multiple(value: Any, step: Any, direction: str, numpy: ModuleType) -> Any:
    """A whole number of steps, with a spreadsheet's rules for a step of 0 or of the other sign.

    `direction` may also be `mround`, which is to the nearest, but takes no step of the other sign.
    """
    count = round_to_whole(value / step, "nearest" if direction == "mround" else direction, numpy)
    multiple = numpy.where(step * step < 1, count / (1 / step), count * step)  # 3/10 is 0.3, and 3*0.1 is not
    is_zero = (step == 0) & ((value == 0) | (direction != "floor"))
    is_opposed = ((value > 0) & (step < 0)) | ((value < 0) & (step > 0) & (direction == "mround"))
    return numpy.where(is_zero, 0 * value, numpy.where(is_opposed, math.nan, multiple))


def take_remainder(dividend: Any, divisor: Any, operation: str, is_strict: bool, numpy: ModuleType) -> Any:
    """By `mod` or `fmod`. MATLAB's mod(a, 0) is a. It is undefined if `is_strict`, as in a spreadsheet."""
    is_by_zero = (divisor == 0) & (operation == "mod" and not is_strict)
    divisor = numpy.where(is_by_zero, 1.0, divisor)
    remainder = getattr(numpy, operation)(dividend, divisor)
    quotient = dividend / divisor
    # An exact 0 stays as it is, and so keeps its slope.
    is_rounding = (remainder != 0) & (quotient != 0) & _are_equal(quotient, numpy.rint(quotient), numpy)
    is_rounding &= ~_are_whole(dividend, divisor, numpy)
    return numpy.where(is_by_zero, dividend, numpy.where(is_rounding, 0.0, remainder))


def take_sine_of_degrees(angle: Any, numpy: ModuleType) -> Any:
    """Exactly 0 at each half turn."""
    half_turns = numpy.rint(angle / 180)
    return (1 - 2 * numpy.mod(half_turns, 2)) * numpy.sin(numpy.radians(angle - 180 * half_turns))


def compare(left: Any, right: Any, operation: str, numpy: ModuleType) -> Any:
    """`operation` is NumPy's name, such as `less`."""
    tied = float(operation in ("less_equal", "greater_equal", "equal"))
    truth = numpy.where(_are_equal(left, right, numpy), tied, 1.0 * getattr(numpy, operation)(left, right))
    return numpy.where(numpy.isnan(left) | numpy.isnan(right), math.nan, truth)


def join_conditions(truths: Sequence[Any], operation: str, is_strict: bool, numpy: ModuleType) -> Any:
    """In `x > 0 and ln(x) > 1`, one part can settle it. If `is_strict`, all must be defined."""
    if operation == "logical_not":
        return 1 - truths[0]
    settling = float(operation == "logical_or")
    is_settled = reduce(numpy.logical_or, [truth == settling for truth in truths])
    undefined = 0 * sum(truths)
    return numpy.where(is_settled, settling + undefined if is_strict else settling, 1 - settling + undefined)


def choose_case(truth: Any, then: Any, otherwise: Any, numpy: ModuleType) -> Any:
    return numpy.where(numpy.isnan(truth), math.nan, numpy.where(numpy.greater(truth, 0), then, otherwise))


def _are_equal(one: Any, other: Any, numpy: ModuleType) -> Any:
    """Without `abs`, which would count as a kink. Whole numbers are exact, however large."""
    difference = one - other
    distance = difference * numpy.sign(difference)
    size = one * numpy.sign(one)
    is_near = (distance < _LAST_DIGITS * size) | ((distance < _CANCELLED * size) & (distance < _FARTHEST))
    return (one == other) | (is_near & ~_are_whole(one, other, numpy))


def _are_whole(one: Any, other: Any, numpy: ModuleType) -> Any:
    return (one == numpy.rint(one)) & (other == numpy.rint(other))
