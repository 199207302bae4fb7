"""A parsed formula, and the allow-list of what it may compute."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

from mmdn.core.arrays import Array

CONSTANTS = {"pi": math.pi, "π": math.pi, "e": math.e}


class Function(NamedTuple):
    """`operation` names it in NumPy and JAX alike. `arguments` is None for two or more."""

    operation: str
    arguments: int | None = 1


SPECIAL = ("erf", "erfc", "gamma", "gammaln")
_TRIGONOMETRIC = ("sin", "cos", "tan", "sinh", "cosh", "tanh")
_PLAIN = ("sqrt", "cbrt", "exp", "expm1", "log", "log2", "log10", "log1p", "abs", "sign", "floor", "ceil", "round")

FUNCTIONS = {
    **{name: Function(name) for name in (*_PLAIN, *_TRIGONOMETRIC, *SPECIAL, "radians", "degrees")},
    **{prefix + name: Function(f"arc{name}") for name in _TRIGONOMETRIC for prefix in ("a", "arc")},
    "ln": Function("log"),
    "atan2": Function("arctan2", 2),
    "arctan2": Function("arctan2", 2),
    "pow": Function("power", 2),
    "mod": Function("mod", 2),
    "hypot": Function("hypot", None),
    "min": Function("minimum", None),
    "max": Function("maximum", None),
    "if": Function("where", 3),
}
CONDITIONS = {"<": "less", "<=": "less_equal", ">": "greater", ">=": "greater_equal", "==": "equal", "!=": "not_equal"}
# Spreadsheets round what they show, so 2.675 is a half although its float lies just below.
_LAST_DIGITS = 1e-15


@dataclass(frozen=True, eq=False)
class Lookup:
    """A number for each option of the choice that is variable number `variable`."""

    variable: int
    table: Array


@dataclass(slots=True, eq=False)
class Node:
    """An operation on operands, or a leaf.

    `detail` is a `number`'s value, a `variable`'s index, a `definition`'s field, a `lookup`'s Lookup, an
    `integer_power`'s exponent, a `multiple`'s direction, or the * or / before each later factor of a `product`. Sums
    and products take any number of operands, so that a long formula is not a deep one. Nodes of equal `shape` differ
    only in their leaves' details. The leaf `unknown` stands for a mistake, and is in no tree that gets computed.
    """

    operation: str
    operands: Sequence["Node"] = ()
    detail: Any = None
    shape: str = field(init=False, repr=False)

    def __post_init__(self) -> None:
        inner = ",".join(operand.shape for operand in self.operands)
        self.shape = f"{self.operation}[{self.detail}]({inner})" if self.operands else self.operation


def apply(node: Node, values: Sequence[Any], numpy: ModuleType, special: ModuleType) -> Any:
    """The node's operation on its operands' values, by `numpy` and `scipy.special` or by their twins in JAX."""
    match node.operation:
        case "sum":
            return sum(values[1:], values[0])
        case "product":
            total = values[0]
            for operator, value in zip(node.detail, values[1:], strict=True):
                total = total * value if operator == "*" else total / value
            return total
        case "integer_power":
            return values[0] ** node.detail
        case "multiple":
            return _multiple(values[0], values[1], node.detail, numpy)
        case "minimum" | "maximum" | "hypot" | "logical_and" | "logical_or":
            return reduce(getattr(numpy, node.operation), values)
    return getattr(special if node.operation in SPECIAL else numpy, node.operation)(*values)


def _multiple(value: Any, step: Any, direction: str, numpy: ModuleType) -> Any:
    """`value`, rounded to a whole number of steps: by floor or ceil, inwards, outwards, or to the nearest."""
    steps = value / step
    slack = _LAST_DIGITS * numpy.abs(steps)
    if direction in ("floor", "ceil"):
        whole = numpy.floor(steps + slack) if direction == "floor" else numpy.ceil(steps - slack)
    elif direction == "outwards":
        whole = numpy.sign(steps) * numpy.ceil(numpy.abs(steps) - slack)
    else:
        whole = numpy.sign(steps) * numpy.floor(numpy.abs(steps) + slack + (0.5 if direction == "nearest" else 0))
    return numpy.where(step < 1, whole / (1 / step), whole * step)  # 3/10 is 0.3, and 3*0.1 is not
