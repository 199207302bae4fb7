"""What a problem's definitions, and the sides of its constraints, come to at given designs."""

from typing import Any

import numpy as np
from scipy import special

from mmdn.core.arrays import Array
from mmdn.problems.formulas.flaws import SOUND
from mmdn.problems.formulas.program import FormulaProgram, parse_problem
from mmdn.problems.formulas.sampled import SampledFormulas
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.tree import Node, apply


class DesignValues:
    """The values of a program's trees, by NumPy, at rows x (m, n) of the user's values.

    The values of the problem's `outputs` may follow as further columns. Without them, what depends on them is NaN.
    """

    def __init__(self, program: FormulaProgram, x: Array) -> None:
        description = program.description
        self._columns = np.full((description.n_var + len(description.outputs), len(x)), np.nan)
        if len(x):
            self._columns[: np.shape(x)[1]] = np.transpose(x)
        self._defined: dict[str, Array] = {}
        with np.errstate(all="ignore"):
            if program.scattered:
                self._columns = SampledFormulas(program.scattered, description.n_var).tabulate(self._columns.T).T
            for field, tree in program.definitions.items():
                self._defined[field] = self._compute(tree)

    def evaluate(self, tree: Node) -> Array:
        """The tree's value, with one more axis for the designs: (*dimensions, m)."""
        with np.errstate(all="ignore"):
            value = self._compute(tree)
        for flaw in tree.flaws:
            value = np.where(flaw.origins[..., None] == SOUND, value, np.nan)
        return np.broadcast_to(value, (*tree.dimensions, self._columns.shape[1]))

    def _compute(self, node: Node) -> Any:
        match node.operation:
            case "number":
                return np.float64(node.detail)
            case "array":
                return node.detail[..., None]
            case "variable" | "variables":
                return self._columns[node.detail]
            case "definition":
                return self._defined[node.detail]
            case "lookup":
                return node.detail.table[np.rint(self._columns[node.detail.variable]).astype(int)]
        return apply(node, [self._compute(operand) for operand in node.operands], np, special)


def evaluate_functions(program: FormulaProgram, x: Array) -> Array:
    """The objectives, inequalities and equalities (m, c), for x as in `DesignValues`."""
    designs = DesignValues(program, x)
    trees = [*program.objectives, *program.inequalities, *program.equalities]
    return np.hstack([designs.evaluate(tree).reshape(-1, len(x)).T for tree in trees], dtype=float)


def explain_designs(spec: FormulaProblem, x: Array) -> dict[str, Any]:
    """A result's `definitions` and `sides`, for x as in `DesignValues`. None stands for no finite number.

    Those over tables are left out. They would be many times the size of x, and are computed for a chosen design.
    """
    program = parse_problem(spec)
    designs = DesignValues(program, x)

    def list_values(tree: Node) -> list[float | None]:
        values = designs.evaluate(tree)
        return np.where(np.isfinite(values), values, np.array(None)).tolist()

    definitions = {name: program.definitions[f"definitions.{name}"] for name in spec.definitions}
    return {
        "definitions": {name: list_values(tree) for name, tree in definitions.items() if not tree.over},
        "sides": {
            name: {"left": list_values(left), "right": list_values(right)}
            for name, (left, right) in program.sides.items()
            if not (left.over or right.over)
        },
    }
