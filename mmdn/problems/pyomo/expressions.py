"""From Pyomo's expressions to `Sums`. Params and fixed variables count with the values that they have now."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from pyomo.core import expr as nodes
from pyomo.core.expr.numvalue import is_fixed, value
from pyomo.repn import generate_standard_repn
from scipy import sparse

from mmdn.core.errors import InputError
from mmdn.problems.pyomo.sums import OPERATIONS, Group, Sums

# A whole exponent up to this size is multiplied out, which keeps a polynomial recognisable.
_MOST_MULTIPLIED = 8


class Term(NamedTuple):
    """A multiple of an expression that is no sum."""

    weight: float
    node: Any


@dataclass
class Row:
    """An expression as constant + Σ slopes · variables + Σ terms. It stands in the objective or constraint `owner`."""

    owner: Any
    constant: float = 0.0
    variables: list[Any] = field(default_factory=list)
    slopes: list[float] = field(default_factory=list)
    terms: list[Term] = field(default_factory=list)

    def measure_from(self, level: float, sign: float) -> "Row":
        """sign · (this - level)."""
        slopes = [sign * slope for slope in self.slopes]
        terms = [Term(sign * term.weight, term.node) for term in self.terms]
        return Row(self.owner, sign * (self.constant - level), self.variables, slopes, terms)

    @property
    def degree(self) -> float:
        degrees = [term.node.polynomial_degree() for term in self.terms]
        return np.inf if None in degrees else max(degrees, default=1)


@contextmanager
def reading(component: Any) -> Iterator[None]:
    """What Pyomo raises within the block becomes an InputError that names the component."""
    try:
        yield
    except InputError:
        raise
    except RecursionError:
        message = f"{component.name} is nested too deeply. Make some steps variables, each with an equality."
        raise InputError(message, field="problem") from None
    except (ValueError, TypeError, ArithmeticError, RuntimeError, AttributeError) as error:
        said = " ".join(str(error).split())[:400].rstrip(".")
        advice = "Check the values of its Params and fixed variables."
        raise InputError(f"Pyomo cannot compute {component.name}: {said}. {advice}", field="problem") from None


def read_row(expression: Any, owner: Any) -> Row:
    row = Row(owner)
    if _is_term(expression):
        _add_parts(row, expression)
        return row
    try:
        standard = generate_standard_repn(expression, quadratic=False)
    except ValueError:  # It knows no max or min. Any other cause comes up again.
        _add_parts(row, expression)
        return row
    row.constant = float(standard.constant)
    row.variables += standard.linear_vars
    row.slopes += standard.linear_coefs
    if standard.nonlinear_expr is not None:
        _add_parts(row, standard.nonlinear_expr)
    return row


def _is_term(expression: Any) -> bool:
    """Whether the standard representation would only take time."""
    return not isinstance(expression, nodes.SumExpression) and not hasattr(expression, "expr")


def _add_parts(row: Row, expression: Any) -> None:
    pending = [(1.0, expression)]
    while pending:
        weight, node = pending.pop()
        if not weight:
            continue
        if is_fixed(node):
            row.constant += weight * float(value(node))
        elif node.is_variable_type():
            row.variables.append(node)
            row.slopes.append(weight)
        elif node.is_named_expression_type():
            pending.append((weight, node.expr))
        elif isinstance(node, nodes.SumExpression):
            pending += [(weight, part) for part in reversed(node.args)]
        elif multiple := _split_multiple(node):
            pending.append((weight * multiple.weight, multiple.node))
        else:
            row.terms.append(Term(weight, node))


def _split_multiple(node: Any) -> Term | None:
    """The number and the other factor, if the node comes to such a product."""
    if isinstance(node, nodes.NegationExpression):
        return Term(-1.0, node.arg(0))
    if isinstance(node, nodes.ProductExpression) and is_fixed(node.arg(0)):
        return Term(float(value(node.arg(0))), node.arg(1))
    if isinstance(node, nodes.ProductExpression) and is_fixed(node.arg(1)):
        return Term(float(value(node.arg(1))), node.arg(0))
    if isinstance(node, nodes.DivisionExpression) and is_fixed(node.arg(1)):
        return Term(1 / float(value(node.arg(1))), node.arg(0))
    if isinstance(node, nodes.PowExpression) and is_fixed(node.arg(1)) and value(node.arg(1)) == 1:
        return Term(1.0, node.arg(0))
    if isinstance(node, nodes.Expr_ifExpression) and is_fixed(node.arg(0)):
        return Term(1.0, node.arg(1 if value(node.arg(0)) else 2))
    return None


class Operation(NamedTuple):
    """What like terms share. Numbers among the operands go apart, since a slope in them may be undefined."""

    name: str
    fixed_operands: tuple[bool, ...]
    exponent: int | None = None

    @property
    def function(self) -> Callable[..., Any]:
        return OPERATIONS[self.name] if self.exponent is None else partial(pow, exp=self.exponent)


class Stacker:
    """Makes `Sums` of rows. `variables` has one for each column, and grows by any that the rows bring along."""

    def __init__(self, variables: Sequence[Any]) -> None:
        self.variables = list(variables)
        self._columns = {id(variable): column for column, variable in enumerate(variables)}

    def stack(self, rows: Sequence[Row]) -> Sums:
        columns = np.array([self._find_column(variable) for row in rows for variable in row.variables], np.intp)
        slopes = np.array([slope for row in rows for slope in row.slopes], float)
        pointers = np.cumsum([0, *(len(row.slopes) for row in rows)])
        matrix = sparse.csr_array((slopes, columns, pointers), shape=(len(rows), len(self.variables)))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        constants = np.array([row.constant for row in rows], float)
        is_faulty = ~np.isfinite(constants + matrix.sum(axis=1))
        if is_faulty.any():
            name = rows[is_faulty.argmax()].owner.name
            raise InputError(f"{name} holds a number that is NaN or infinite. Check its data.", field="problem")
        return Sums(matrix, constants, self._group_terms(rows))

    def _find_column(self, variable: Any) -> int:
        column = self._columns.setdefault(id(variable), len(self.variables))
        if column == len(self.variables):
            self.variables.append(variable)
        return column

    def _group_terms(self, rows: Sequence[Row]) -> list[Group]:
        alike = defaultdict(list)
        for number, row in enumerate(rows):
            for term in row.terms:
                with reading(row.owner):
                    operation, operands = _take_apart(term.node, row.owner)
                    alike[operation].append((number, term.weight, [read_row(each, row.owner) for each in operands]))
        groups = []
        for operation, terms in alike.items():
            numbers, weights, operand_rows = zip(*terms, strict=True)
            with reading(rows[numbers[0]].owner):
                stacked = [self.stack(column) for column in zip(*operand_rows, strict=True)]
            groups.append(Group(operation.function, stacked, np.array(numbers), np.array(weights)))
        return groups


def _take_apart(node: Any, owner: Any) -> tuple[Operation, Sequence[Any]]:
    operands = node.args if node.is_expression_type() else ()
    name = node.getname() if isinstance(node, nodes.NumericExpression) else None
    if isinstance(node, nodes.RangedExpression):
        name = "prod"
        operands = [nodes.InequalityExpression(operands[at : at + 2], node.strict[at]) for at in (0, 1)]
    elif isinstance(node, nodes.InequalityExpression):
        name = "<" if node.strict else "<="
    elif isinstance(node, nodes.EqualityExpression):
        name = "=="
    elif isinstance(node, nodes.ExternalFunctionExpression):
        raise InputError(
            f"{owner.name} calls the ExternalFunction {name}, which cannot be run here. Write it as a Pyomo "
            "expression, or state the problem as Python functions, which may call anything.",
            field="problem",
        )
    if name not in OPERATIONS or not operands:
        raise InputError(
            f"{owner.name} holds {str(node)[:80]}, a {type(node).__name__}, which is not read. Write it with "
            "arithmetic, Pyomo's elementary functions and Expr_if.",
            field="problem",
        )
    fixed = tuple(map(is_fixed, operands))
    if name == "pow" and fixed[1] and value(operands[1]) in range(-_MOST_MULTIPLIED, _MOST_MULTIPLIED + 1):
        return Operation(name, fixed, int(value(operands[1]))), operands[:1]
    return Operation(name, fixed), operands
