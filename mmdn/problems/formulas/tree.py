"""A parsed formula, and the allow-list of what it may compute.

The contract of trees over tables, on which every walk of them relies:

- A node's `dimensions` are its NumPy shape: `()` for a single value, and otherwise one axis for each table of the
  problem, of size 1 where it does not run over that table. So operations on elements need only broadcasting.
- The leaf `array` has finite floats of that shape as its detail. Constant parts fold into it, as they do into a
  `number`. The leaf `variables` has positions in x of that shape, and so may a `Lookup.variable`.
- `take` has one operand. Its detail has the node's shape, and holds flat positions in the operand's value.
- `reduce` has one operand. Its detail is `(operation, axes)`, with `sum`, `product`, `minimum` or `maximum`. Those axes
  get size 1, or the result is a single value if no table is left.
- `previous(e, hours, 50)` is a `where` whose condition is an `array`, as is an `if` on a column.
- A program's objectives are single values. The values of its inequalities, each raveled and then joined, match the
  description's names, and so do those of its equalities.
- Each operation has a `term`, which says where it was written.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import reduce
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from mmdn.core.arrays import Array, Index
from mmdn.core.errors import InputError
from mmdn.problems.formulas import steps
from mmdn.problems.formulas.axes import Element, Over, measure_dimensions
from mmdn.problems.formulas.flaws import STAND_IN, Flaw
from mmdn.problems.formulas.source import Term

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
# The names of a `reduce`'s operations in NumPy and JAX.
REDUCTIONS = {"sum": "sum", "product": "prod", "minimum": "min", "maximum": "max"}


@dataclass(frozen=True, eq=False)
class Lookup:
    """A number for each option of the choice that is variable number `variable`, or of each of an array of them."""

    variable: int | Index
    table: Array


@dataclass(slots=True, eq=False)
class Node:
    """An operation on operands, or a leaf.

    `detail` is a `number`'s value, a `variable`'s index, a `definition`'s field, a `lookup`'s Lookup, an
    `integer_power`'s exponent, a `multiple`'s direction, STRICT, or the * or / before each later factor of a `product`.
    Sums and products take any number of operands, so that a long formula is not a deep one. Nodes of equal `shape`
    differ only in their leaves' details. The leaf `unknown` stands for a mistake, and is in no tree that gets computed.

    `over` has the tables that it runs over. It `uses_tables` if any part of it does, even if it is a single value.
    """

    operation: str
    operands: Sequence["Node"] = ()
    detail: Any = None
    over: Over = ()
    term: Term | None = field(default=None, repr=False)
    flaws: tuple[Flaw, ...] = field(default=(), repr=False)
    shape: str = field(init=False, repr=False)
    dimensions: tuple[int, ...] = field(init=False, repr=False)
    uses_tables: bool = field(init=False, repr=False)

    def __post_init__(self) -> None:
        self.dimensions = measure_dimensions(self.over)
        self.uses_tables = bool(self.over) or any(operand.uses_tables for operand in self.operands)
        inner = ",".join(operand.shape for operand in self.operands)
        detail = self.dimensions if self.operation == "take" else self.detail
        self.shape = f"{self.operation}[{detail}]({inner})" if self.operands else self.operation

    @property
    def is_constant(self) -> bool:
        return self.operation in ("number", "array")

    @property
    def is_unknown(self) -> bool:
        """Whether any part of it stands for a mistake."""
        return "unknown" in self.shape


def walk(trees: Iterable[Node], definitions: dict[str, Node], closed: tuple[str, ...] = ()) -> Iterator[Node]:
    """Each node once, but for those below an operation that is `closed`."""
    seen = set()
    pending = list(trees)
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        yield node
        if node.operation == "definition":
            pending.append(definitions[node.detail])
        elif node.operation not in closed:
            pending.extend(node.operands)


def make_array(values: Array, over: Over, explain: Callable[[Element], InputError]) -> Node:
    """A leaf of these values. `explain` gives the error for an element that is not finite, should that one count."""
    is_flawed = ~np.isfinite(values)
    if not is_flawed.any():
        return Node("array", detail=values, over=over)
    flaw = Flaw.of(is_flawed, over, explain)
    return Node("array", detail=np.where(is_flawed, STAND_IN, values), over=over, flaws=(flaw,))


def apply(node: Node, values: Sequence[Any], numpy: ModuleType, special: ModuleType) -> Any:
    """The node's operation on its operands' values, by `numpy` and `scipy.special` or by their twins in JAX.

    The values may have further axes after their nodes' dimensions, as for many designs at once.
    """
    match node.operation:
        case "take":
            further = values[0].shape[len(node.operands[0].dimensions) :]
            return values[0].reshape(math.prod(node.operands[0].dimensions), *further)[node.detail]
        case "reduce":
            operation, axes = node.detail
            further = values[0].shape[len(node.operands[0].dimensions) :]
            return getattr(numpy, REDUCTIONS[operation])(values[0], axis=axes).reshape((*node.dimensions, *further))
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
