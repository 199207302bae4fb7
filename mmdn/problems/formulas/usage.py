"""Which of a problem's outputs and variables its objectives and constraints depend on."""

import numpy as np

from mmdn.core.arrays import Mask
from mmdn.problems.formulas.axes import count_elements
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.tree import Node, walk


def list_dependencies(spec: FormulaProblem) -> list[set[str]]:
    """For each objective, inequality and equality, the outputs that it uses."""
    program = parse_problem(spec)
    n_var = program.description.n_var
    definitions: dict[str, set[str]] = {}

    def find(node: Node) -> set[str]:
        if node.operation == "variable":
            return {spec.outputs[node.detail - n_var]} if node.detail >= n_var else set()
        if node.operation == "definition":
            return definitions[node.detail]
        return set().union(*map(find, node.operands))

    for field, tree in program.definitions.items():
        definitions[field] = find(tree)
    dependencies: list[set[str]] = []
    for tree in (*program.objectives, *program.inequalities, *program.equalities):
        dependencies += [find(tree)] * count_elements(tree.over)
    return dependencies


def mark_used_variables(spec: FormulaProblem) -> Mask:
    """For formulas without outputs or scatter, a mask (n,). An indexed variable counts as a whole."""
    program = parse_problem(spec)
    is_used = np.zeros(program.description.n_var, bool)
    for node in walk([*program.objectives, *program.inequalities, *program.equalities], program.definitions):
        if node.operation in ("variable", "variables"):
            is_used[node.detail] = True
        elif node.operation == "lookup":
            is_used[node.detail.variable] = True
    return is_used


def find_used_outputs(spec: FormulaProblem) -> list[str]:
    used = set().union(*list_dependencies(spec))
    return [name for name in spec.outputs if name in used]
