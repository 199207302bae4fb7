"""A parsed formula, and the allow-list of what it may compute."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

from mmdn.core.arrays import Array
from mmdn.problems.formulas import steps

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
# The `detail` of an operation that follows a spreadsheet in what it leaves undefined.
STRICT = "strict"


@dataclass(frozen=True, eq=False)
class Lookup:
    """A number for each option of the choice that is variable number `variable`."""

    variable: int
    table: Array


@dataclass(slots=True, eq=False)
class Node:
    """An operation on operands, or a leaf.

    `detail` is a `number`'s value, a `variable`'s index, a `definition`'s field, a `lookup`'s Lookup, an
    `integer_power`'s exponent, a `multiple`'s direction, STRICT, or the * or / before each later factor of a `product`.
    Sums and products take any number of operands, so that a long formula is not a deep one. Nodes of equal `shape`
    differ only in their leaves' details. The leaf `unknown` stands for a mistake, and is in no tree that gets computed.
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
        case "minimum" | "maximum" | "hypot":
            return reduce(getattr(numpy, node.operation), values)
        case "floor" | "ceil" | "round":
            return steps.round_to_whole(values[0], node.operation, numpy)
        case "multiple":
            return steps.round_to_multiple(values[0], values[1], node.detail, numpy)
        case "mod" | "fmod":
            return steps.take_remainder(values[0], values[1], node.operation, node.detail == STRICT, numpy)
        case "sind":
            return steps.take_sine_of_degrees(values[0], numpy)
        case "logical_and" | "logical_or" | "logical_not":
            return steps.join_conditions(values, node.operation, node.detail == STRICT, numpy)
        case "where":
            return steps.choose_case(values[0], values[1], values[2], numpy)
    if node.operation in CONDITIONS.values():
        return steps.compare(values[0], values[1], node.operation, numpy)
    return getattr(special if node.operation in SPECIAL else numpy, node.operation)(*values)
