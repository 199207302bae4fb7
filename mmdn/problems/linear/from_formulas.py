"""The matrix of formulas, from their trees. It needs no JAX, so the API can tell at once what it is given."""

from collections import defaultdict
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
from scipy import sparse

from mmdn.problems.description import Description
from mmdn.problems.formulas.program import FormulaProgram, parse_problem
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.tree import SPECIAL, Lookup, Node, apply
from mmdn.problems.linear.affine import Affine, Algebra, FarFromLinear, add, join
from mmdn.problems.linear.form import Columns, Linearity, check_nonzeros

_LONGEST_TERM = 60
# The key of a sum's number among its slopes, which are by column.
_CONSTANT = -1


def describe_formulas(spec: FormulaProblem) -> Description:
    """As `check_formulas`, with the size of the matrix if they are linear."""
    program = parse_problem(spec)
    return program.description.model_copy(update={"nonzeros": prove_formulas_linear(program).nonzeros})


def prove_formulas_linear(program: FormulaProgram) -> Linearity:
    """Raises InputError if the matrix would be too large."""
    if program.description.outputs or (program.scattered and program.scattered.statistics):
        return Linearity()
    algebra = Algebra(Columns.of(program.description))
    walk = _Walk(algebra, program.definitions)
    try:
        with np.errstate(all="ignore"):
            trees = (*program.objectives, *program.inequalities, *program.equalities)
            functions = join([walk.compute(tree) for tree in trees])
    except FarFromLinear:
        return Linearity()
    return algebra.conclude(functions)


class _Walk:
    def __init__(self, algebra: Algebra, definitions: dict[str, Node]) -> None:
        self._algebra = algebra
        self._variables = algebra.make_variables(algebra.columns.values)
        self._definitions = definitions
        self._defined: dict[str, Affine] = {}

    def compute(self, node: Node) -> Affine:
        return self._compute(node).broadcast(node.dimensions)

    def _compute(self, node: Node) -> Affine:
        algebra = self._algebra
        match node.operation:
            case "number" | "array":
                return algebra.make_constant(node.detail)
            case "variable" | "variables":
                return self._variables.take(node.detail)
            case "definition":
                return self._recall(node.detail)
            case "lookup":
                return self._look_up(node.detail)
            case "sum":
                return self._add_up(node)

        operands = [self.compute(operand) for operand in node.operands]
        first = operands[0]
        term = partial(_name_term, node)
        function = partial(_apply_to_numbers, node)
        match node.operation:
            case "negative":
                return first.scale(-1)
            case "radians" | "degrees":
                return first.scale(function(1.0))
            case "integer_power" if node.detail == 1:
                return first
            case "product":
                for operator, factor in zip(node.detail, operands[1:], strict=True):
                    first = (algebra.multiply if operator == "*" else algebra.divide)(first, factor, term)
                return first
            case "where":
                return algebra.choose(first, operands[1], operands[2], function, term)
            case "floor" | "ceil" | "round":
                return algebra.round(first, function, term)
            case "take":
                return first.take(node.detail)
            case "reduce" if node.detail[0] == "sum":
                return first.sum(node.detail[1], node.dimensions)
            case "reduce":
                return algebra.blame(operands, node.dimensions, term)
        return algebra.apply(function, operands, term)

    def _recall(self, field: str) -> Affine:
        """Definitions are computed in their order, so that a long chain of them is not a deep one."""
        if field not in self._defined:
            for earlier in self._find_needed(field):
                self._defined[earlier] = self.compute(self._definitions[earlier])
        return self._defined[field]

    def _find_needed(self, field: str) -> list[str]:
        needed = {field}
        pending = [self._definitions[field]]
        while pending:
            node = pending.pop()
            pending.extend(node.operands)
            if node.operation == "definition" and node.detail not in needed and node.detail not in self._defined:
                needed.add(node.detail)
                pending.append(self._definitions[node.detail])
        return [each for each in self._definitions if each in needed]

    def _look_up(self, lookup: Lookup) -> Affine:
        firsts = self._algebra.columns.first_option[lookup.variable]
        size, n_options = np.size(firsts), len(lookup.table)
        check_nonzeros(size * n_options)
        columns = np.ravel(firsts)[:, None] + np.arange(n_options)
        entries = np.tile(lookup.table, size), columns.ravel(), np.arange(size + 1) * n_options
        slopes = sparse.csr_array(entries, shape=(size, self._variables.slopes.shape[1]))
        return Affine(slopes, np.zeros(np.shape(firsts)))

    def _add_up(self, node: Node) -> Affine:
        """Terms such as 3*x are gathered in a dictionary, since a matrix for each would take far longer."""
        slopes: dict[int, float] = defaultdict(float)
        others = []
        pending = [(1.0, node)]
        while pending:
            factor, part = pending.pop()
            if part.operation == "sum":
                pending += [(factor, each) for each in part.operands]
            elif part.operation == "negative":
                pending.append((-factor, part.operands[0]))
            elif part.operation == "number":
                slopes[_CONSTANT] += factor * part.detail
            elif part.operation == "variable" and not self._algebra.columns.n_options[part.detail]:
                slopes[part.detail] += factor
            elif multiple := _split_multiple(part):
                pending.append((factor * multiple[0], multiple[1]))
            else:
                others.append(self.compute(part).scale(factor))
        constant = np.array(slopes.pop(_CONSTANT, 0.0))
        columns = sorted(column for column in slopes if slopes[column])
        entries = np.array([slopes[column] for column in columns]), np.array(columns, np.intp), [0, len(columns)]
        gathered = Affine(sparse.csr_array(entries, shape=(1, self._variables.slopes.shape[1])), constant)
        return add(gathered, *others) if others else gathered


def _split_multiple(node: Node) -> tuple[float, Node] | None:
    """The number and the other factor, if the node is such a product."""
    if node.operation != "product":
        return None
    number = 1.0
    others = []
    for operator, operand in zip(f"*{node.detail}", node.operands, strict=True):
        if operand.operation == "number":
            number = number * operand.detail if operator == "*" else number / operand.detail
        else:
            others.append((operator, operand))
    return (number, others[0][1]) if [operator for operator, _ in others] == ["*"] else None


def _apply_to_numbers(node: Node, *values: Any) -> Any:
    special = import_module("scipy.special") if node.operation in SPECIAL else np  # It is slow to import.
    return apply(node, values, np, special)


def _name_term(node: Node) -> str:
    if node.term is None:
        return node.operation
    text = node.term.text
    return f"{text[:_LONGEST_TERM]}{'…' * (len(text) > _LONGEST_TERM)} in {node.term.field}"
