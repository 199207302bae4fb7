"""Parses all the formulas of a problem, and finds every mistake in them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from mmdn.core.errors import MOST_MISTAKES, InputError, join_errors
from mmdn.problems.description import Description
from mmdn.problems.formulas.axes import Over, count_elements, list_elements
from mmdn.problems.formulas.conditions import Link
from mmdn.problems.formulas.declarations import declare_kinds
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.scattered import ScatteredProgram, read_amounts
from mmdn.problems.formulas.sizes import check_named_elements
from mmdn.problems.formulas.source import FormulaText
from mmdn.problems.formulas.spec import MAX_CONSTRAINTS, FormulaProblem
from mmdn.problems.formulas.symbols import SymbolTable
from mmdn.problems.formulas.tree import Node
from mmdn.problems.tabulation import Block, Tabulation, name_elements

MAX_TOTAL_LENGTH = 250_000
_MAX_CONSTRAINT_NAME = 120


@dataclass(frozen=True)
class FormulaProgram:
    """A problem's trees. `definitions` is keyed by field, and each comes after those that it uses.

    `sides` has each constraint's left and right, by its name. `parameters` are the definitions that stand alone.
    `warnings` are by field. The trees are nominal, and `scattered` has those with the problem's scatter.
    """

    description: Description
    definitions: dict[str, Node]
    objectives: list[Node]
    inequalities: list[Node]
    equalities: list[Node]
    sides: dict[str, tuple[Node, Node]]
    parameters: dict[str, float]
    warnings: dict[str, str]
    scattered: ScatteredProgram | None = None


def check_formulas(spec: FormulaProblem) -> Description:
    """Parse every formula. Raises InputError with the field and the column of each mistake."""
    return parse_problem(spec).description


def parse_problem(spec: FormulaProblem, unread: frozenset[str] = frozenset()) -> FormulaProgram:
    """`unread` is as for `SymbolTable`."""
    _check_length(spec)
    if not (spec.variables or spec.outputs or unread):
        raise InputError("The problem has no variables. Give at least one, with its bounds.", field="variables")
    symbols = SymbolTable(spec, unread)
    kinds, bounds = declare_kinds(spec.variables, symbols, unread)
    goals = symbols.objective_trees()
    constraints = [FormulaText(text, f"constraints.{index}") for index, text in enumerate(spec.constraints)]
    links = dict(_named([link for source in constraints for link in symbols.parsed(source, Parser.constraint) or ()]))
    if len(links) > MAX_CONSTRAINTS:
        message = f"The chains make {len(links):,} constraints, and the limit is {MAX_CONSTRAINTS:,}. Remove some."
        symbols.mistakes.append(InputError(message, field="constraints"))
    if symbols.mistakes:
        raise join_errors(_in_order(symbols.mistakes, spec))
    check_named_elements([(name, link.residual.over) for name, link in links.items()], "constraints")
    variables = {variable.name: over or () for variable, over in zip(spec.variables, symbols.overs, strict=False)}
    inequalities = {name: link.residual for name, link in links.items() if not link.equality}
    equalities = {name: link.residual for name, link in links.items() if link.equality}
    fields = {name: f"definitions.{name}" for name in spec.definitions}
    definitions = _get_overs({name: symbols.trees[field] for name, field in fields.items() if field in symbols.trees})
    tabulation = Tabulation(
        labels={table.axis.name: table.axis.labels for table in symbols.tables.values()},
        variables=_list_blocks(variables),
        inequalities=_list_blocks(_get_overs(inequalities)),
        equalities=_list_blocks(_get_overs(equalities)),
        definitions={name: [axis.name for axis in over] for name, over in definitions.items() if over},
    )
    description = Description(
        variables=_name_all(variables, ""),
        bounds=bounds,
        kinds=kinds,
        objectives=[goal.name for goal in spec.objectives],
        maximize=[goal.sense == "max" for goal in spec.objectives],
        inequalities=_name_all(_get_overs(inequalities), " "),
        equalities=_name_all(_get_overs(equalities), " "),
        outputs=spec.outputs,
        tables=tabulation if spec.tables else None,
    )
    scattered = _parse_scattered(spec, symbols, description) if spec.scatter else None
    return FormulaProgram(
        description.model_copy(update={"scatter": scattered.names}) if scattered else description,
        symbols.trees,
        goals,
        list(map(_order_as_named, inequalities.values())),
        list(map(_order_as_named, equalities.values())),
        sides={name: link.sides for name, link in links.items()},
        parameters={name: symbols.trees[field].detail for name, field in fields.items() if field in symbols.standalone},
        warnings=dict(islice((_list_notices(spec) | symbols.warnings).items(), MOST_MISTAKES)),
        scattered=scattered,
    )


def _parse_scattered(spec: FormulaProblem, nominal: SymbolTable, description: Description) -> ScatteredProgram:
    """The second reading, in the same order as the first, so that each statistic has the same place in both."""
    amounts = read_amounts(spec, nominal, description)
    symbols = SymbolTable(spec, frozenset(), is_nominal=False)
    symbols.objective_trees()
    constraints = [FormulaText(text, f"constraints.{index}") for index, text in enumerate(spec.constraints)]
    links = [link for source in constraints for link in symbols.parsed(source, Parser.constraint) or ()]
    if symbols.mistakes:
        raise join_errors(_in_order(symbols.mistakes, spec))
    residuals = [_order_as_named(link.residual) for link in sorted(links, key=lambda link: link.equality)]
    quantities = list(symbols.ledger.quantities.values())
    return ScatteredProgram(quantities, amounts, nominal.trees, symbols.trees, residuals, symbols.ledger.statistics)


def _list_notices(spec: FormulaProblem) -> dict[str, str]:
    return {
        f"{kind}s.{name}": f"The {kind} {name}: {' '.join(spec.notices[name])}"
        for kind, names in (("table", spec.tables), ("grid", spec.grids))
        for name in names
        if spec.notices.get(name)
    }


def _get_overs(trees: dict[str, Node]) -> dict[str, Over]:
    return {name: tree.over for name, tree in trees.items()}


def _name_all(overs: dict[str, Over], joint: str) -> list[str]:
    names: list[str] = []
    for name, over in overs.items():
        names += name_elements(name + joint, [axis.labels for axis in over]) if over else [name]
    return names


def _list_blocks(overs: dict[str, Over]) -> list[Block]:
    blocks = []
    first = 0
    for name, over in overs.items():
        blocks.append(Block(name=name, over=[axis.name for axis in over], first=first))
        first += count_elements(over)
    return blocks


def _order_as_named(tree: Node) -> Node:
    """The tree whose raveled value has the last of its tables running fastest, whichever was declared last."""
    positions = [axis.position for axis in tree.over]
    if positions == sorted(positions):
        return tree
    order = list_elements(np.arange(count_elements(tree.over)).reshape(tree.dimensions), tree.over)
    return Node("take", [tree], order.reshape(tree.dimensions), tree.over, tree.term)


def _in_order(mistakes: list[InputError], spec: FormulaProblem) -> list[InputError]:
    """As they stand in the problem."""
    parts = ["tables", "grids", *FormulaProblem.model_fields]
    definitions = {name: at for at, name in enumerate(spec.definitions)}

    def place(error: InputError) -> tuple[int, int]:
        part, _, rest = (error.field or "").partition(".")
        index = rest.partition(".")[0]
        at = definitions.get(rest, 0) if part == "definitions" else int(index) if index.isdecimal() else 0
        return parts.index(part), at

    # A blank cell is found by each formula that needs it.
    return sorted({(error.field, error.message): error for error in mistakes}.values(), key=place)


def _check_length(spec: FormulaProblem) -> None:
    texts = {f"definitions.{name}": text for name, text in spec.definitions.items()}
    texts |= {f"objectives.{index}.formula": goal.formula for index, goal in enumerate(spec.objectives)}
    texts |= {f"constraints.{index}": text for index, text in enumerate(spec.constraints)}
    for index, variable in enumerate(spec.variables):
        texts |= {f"variables.{index}.{side}": text for side, text in variable.formulas.items()}
    if (total := sum(map(len, texts.values()))) > MAX_TOTAL_LENGTH:
        raise InputError(
            f"The formulas hold {total:,} characters in all, and the limit is {MAX_TOTAL_LENGTH:,}. "
            "Move repeated parts to definitions, or write the problem as a Python file.",
            field=max(texts, key=lambda field: len(texts[field])),
        )


def _named(links: list[Link]) -> Iterator[tuple[str, Link]]:
    """Names each link by its text. The number on a repeat cannot clash, since a # begins a comment."""
    counts: Counter[str] = Counter()
    for link in links:
        name = " ".join(link.text.split())
        if len(name) > _MAX_CONSTRAINT_NAME:
            name = f"{name[: _MAX_CONSTRAINT_NAME - 33]} … {name[-30:]}"
        counts[name] += 1
        yield (name if counts[name] == 1 else f"{name} #{counts[name]}"), link
