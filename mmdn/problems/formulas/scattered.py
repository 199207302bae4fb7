"""Checks the `scatter` of formulas, and reads them a second time with it. `ledger.py` says what the trees hold."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from mmdn.core.errors import InputError, hint_near_miss, join_errors
from mmdn.problems.description import Description
from mmdn.problems.formulas.axes import count_elements, name_tables
from mmdn.problems.formulas.ledger import Quantity, Statistic, spell
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.source import FormulaText
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.symbols import SymbolTable
from mmdn.problems.formulas.tree import Node
from mmdn.problems.scatter.declaration import find_variable_fault
from mmdn.problems.tabulation import name_elements

# Each scattered number is one dimension of every estimate. Sobol's points and the memory for samples end near here.
MOST_SCATTERED = 2000


@dataclass(frozen=True)
class ScatteredProgram:
    """The scattered trees: `definitions` by field, and the `constraints`, with the inequalities first.

    `amounts` has each quantity's sd or tolerance as a nominal tree, which uses the `nominal_definitions`.
    """

    quantities: list[Quantity]
    amounts: dict[str, Node]
    nominal_definitions: dict[str, Node]
    definitions: dict[str, Node]
    constraints: list[Node]
    statistics: list[Statistic]

    @property
    def names(self) -> list[str]:
        """One for each number of u."""
        names = []
        for each in self.quantities:
            names += name_elements(each.name, [axis.labels for axis in each.over]) if each.over else [each.name]
        return names


def read_amounts(spec: FormulaProblem, nominal: SymbolTable, description: Description) -> dict[str, Node]:
    """The sd or tolerance of each name that a formula uses. Raises InputError for all that is wrong with `scatter`."""
    if spec.outputs:
        message = "scatter needs formulas that can be evaluated thousands of times, and outputs cannot. Leave one out."
        raise InputError(message, field="scatter")
    used = dict(nominal.ledger.quantities)
    spellings: dict[str, str] = {}
    amounts = {}
    for name, scatter in spec.scatter.items():
        field = f"scatter.{name}"
        with nominal.gathering():
            if spellings.setdefault(spell(name), name) != name:
                raise InputError(f"scatter has {name!r} twice. Give it one entry.", field=field)
            _check_name(name, nominal)
            if name not in used:
                nominal.warnings[field] = f"{name!r} scatters, but no formula uses it."
                continue
            amounts[name] = _read_amount(used[name], nominal, description.n_var)
            mean = nominal.ledger.means[name]
            faults: Iterable[str | None] = []
            if mean.is_constant:
                faults = [scatter.find_fault(name, np.min(mean.detail), np.max(mean.detail))]
            elif mean.operation in ("variable", "variables") and np.max(mean.detail) < description.n_var:
                faults = (find_variable_fault(scatter, description, index) for index in np.ravel(mean.detail))
            if fault := next(filter(None, faults), None):
                raise InputError(fault, field=field)
    if (count := sum(count_elements(each.over) for each in used.values())) > MOST_SCATTERED:
        message = f"{count:,} numbers scatter, and the limit is {MOST_SCATTERED:,}. Keep those that matter most."
        nominal.mistakes.append(InputError(message, field="scatter"))
    if nominal.mistakes:
        raise join_errors(nominal.mistakes)
    return amounts


def _check_name(name: str, nominal: SymbolTable) -> None:
    known = nominal.list_numbers()
    if spell(name) in known:
        return
    stem = spell(name).partition("[")[0].partition(".")[0]
    members = [each for each in known if each.startswith(f"{stem}.")]
    if "[" in name and (stem in known or members):
        hint = " It applies to all rows. For different amounts, give a column as the sd, with 0 where none is wanted."
    elif stem == spell(name) and members:
        hint = f" Name one of its numbers, such as {members[0]!r}."
    else:
        hint = hint_near_miss(name, known) or " Name a variable, a definition, a grid or a table's column."
    raise InputError(f"scatter names {name!r}, which is no number of this problem.{hint}", field=f"scatter.{name}")


def _read_amount(quantity: Quantity, nominal: SymbolTable, n_var: int) -> Node:
    scatter = quantity.scatter
    if scatter.share is not None or not isinstance(scatter.amount, str):
        return Node("number", detail=scatter.amount if scatter.share is None else scatter.share)
    source = FormulaText(scatter.amount, f"scatter.{quantity.name}.{scatter.key}")
    tree = nominal.parsed(source, Parser.complete_expression)
    if tree is None:
        return Node("unknown")
    if further := [axis for axis in tree.over if axis not in quantity.over]:
        raise source.error(f"This runs over {name_tables(further)}, and {quantity.name} does not.", 0)
    if tree.is_constant and np.min(tree.detail) < 0:
        raise source.error(f"This comes to {np.min(tree.detail):g}, but a {scatter.key} cannot be negative.", 0)
    if uses_statistics([tree], nominal.trees, n_var):
        raise source.error(f"A statistic depends on the scatter, so it cannot give a {scatter.key}.", 0)
    return tree


def list_nodes(trees: Iterable[Node], definitions: dict[str, Node]) -> list[Node]:
    """All nodes of the trees, and of the definitions that they use."""
    nodes = []
    fields = set()
    pending = list(trees)
    while pending:
        node = pending.pop()
        nodes.append(node)
        pending.extend(node.operands)
        if node.operation == "definition" and node.detail not in fields:
            fields.add(node.detail)
            pending.append(definitions[node.detail])
    return nodes


def find_quantities(trees: Iterable[Node], definitions: dict[str, Node]) -> list[Quantity]:
    """Those on which scattered trees depend, other than through a statistic."""
    by_first = {
        node.detail.first: node.detail for node in list_nodes(trees, definitions) if node.operation == "scattered"
    }
    return [by_first[first] for first in sorted(by_first)]


def uses_statistics(trees: Iterable[Node], definitions: dict[str, Node], n_var: int) -> bool:
    leaves = [node for node in list_nodes(trees, definitions) if node.operation in ("variable", "variables")]
    return any(np.max(leaf.detail) >= n_var for leaf in leaves)
