"""What a problem's definitions, and the sides of its constraints, come to at given designs."""

from typing import Any

import numpy as np
from scipy import special

from mmdn.core.arrays import Array
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.tree import Node, apply


def explained(spec: FormulaProblem, x: Array) -> dict[str, Any]:
    """A result's `definitions` and `sides`, for rows x (m, n) of the user's values. None stands for no finite number.

    The values of the problem's `outputs` may follow as further columns. Without them, what depends on them is None.
    """
    program = parse_problem(spec)
    columns = np.full((len(spec.variables) + len(spec.outputs), len(x)), np.nan)
    if len(x):
        columns[: np.shape(x)[1]] = np.transpose(x)
    defined: dict[str, Array] = {}

    def value(node: Node) -> Any:
        match node.operation:
            case "number":
                return np.float64(node.detail)
            case "variable":
                return columns[node.detail]
            case "definition":
                return defined[node.detail]
            case "lookup":
                return node.detail.table[np.rint(columns[node.detail.variable]).astype(int)]
        operands = [value(operand) for operand in node.operands]
        return apply(node, operands, np, special)

    def listed(values: Any) -> list[float | None]:
        return np.where(np.isfinite(values), np.broadcast_to(values, len(x)), np.array(None)).tolist()

    with np.errstate(all="ignore"):
        for field, tree in program.definitions.items():
            defined[field] = value(tree)
        return {
            "definitions": {name: listed(defined[f"definitions.{name}"]) for name in spec.definitions},
            "sides": {
                name: {"left": listed(value(left)), "right": listed(value(right))}
                for name, (left, right) in program.sides.items()
            },
        }
