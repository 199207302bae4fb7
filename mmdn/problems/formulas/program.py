"""Parses all the formulas of a problem, and resolves the names between them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter

from mmdn.core.errors import InputError
from mmdn.problems.description import Description
from mmdn.problems.formulas.declarations import declared
from mmdn.problems.formulas.options import Options
from mmdn.problems.formulas.parser import Link, Parser
from mmdn.problems.formulas.spec import MAX_CONSTRAINTS, FormulaProblem
from mmdn.problems.formulas.tokens import Source, canonical, is_name
from mmdn.problems.formulas.tree import Node

MAX_TOTAL_LENGTH = 250_000
_MAX_CONSTRAINT_NAME = 120


@dataclass(frozen=True)
class Program:
    """A problem's trees. `definitions` is keyed by field, and each comes after those that it uses."""

    description: Description
    definitions: dict[str, Node]
    objectives: list[Node]
    inequalities: list[Node]
    equalities: list[Node]
    sides: dict[str, tuple[Node, Node]]
    parameters: dict[str, float]


def check_formulas(spec: FormulaProblem) -> Description:
    """Parse every formula. Raises InputError with the field and the column of the first mistake."""
    return parse_problem(spec).description


def parse_problem(spec: FormulaProblem) -> Program:
    kinds, bounds = declared(spec.variables)
    _check_names(spec)
    defined = {canonical(name): Source(text, f"definitions.{name}") for name, text in spec.definitions.items()}
    objectives = [Source(goal.formula, f"objectives.{index}.formula") for index, goal in enumerate(spec.objectives)]
    constraints = [Source(text, f"constraints.{index}") for index, text in enumerate(spec.constraints)]
    _check_length([*defined.values(), *objectives, *constraints])

    scope: dict[str, Node | Options] = {
        canonical(variable.name): Options(variable, index) if variable.options else Node("variable", detail=index)
        for index, variable in enumerate(spec.given_its_outputs().variables)
    }
    for goal, source in zip(spec.objectives, objectives, strict=True):
        if is_name(goal.name) and canonical(goal.name) not in scope:
            defined.setdefault(canonical(goal.name), source)
    # Every name is in scope from the start, so that a misspelt one finds its near miss.
    scope |= {name: Node("definition", detail=source.field) for name, source in defined.items()}
    trees, plain = {}, set()
    for name, parser in _in_order_of_use(defined):
        tree = trees[parser.source.field] = parser.expression(scope)
        if tree.operation == "number":
            scope[name] = tree
            if not any(token.text in scope for token in parser.names):
                plain.add(name)

    goals = [trees.get(source.field) or Parser(source).expression(scope) for source in objectives]
    links = dict(_named([link for source in constraints for link in Parser(source).constraint(scope)]))
    if len(links) > MAX_CONSTRAINTS:
        message = f"The chains make {len(links):,} constraints, and the limit is {MAX_CONSTRAINTS:,}. Remove some."
        raise InputError(message, field="constraints")
    inequalities = {name: link.residual for name, link in links.items() if not link.equality}
    equalities = {name: link.residual for name, link in links.items() if link.equality}
    description = Description(
        variables=[variable.name for variable in spec.variables],
        bounds=bounds,
        kinds=kinds,
        objectives=[goal.name for goal in spec.objectives],
        maximize=[goal.sense == "max" for goal in spec.objectives],
        inequalities=list(inequalities),
        equalities=list(equalities),
        outputs=spec.outputs,
    )
    sides = {name: link.sides for name, link in links.items()}
    parameters = {name: trees[f"definitions.{name}"].detail for name in spec.definitions if canonical(name) in plain}
    return Program(description, trees, goals, [*inequalities.values()], [*equalities.values()], sides, parameters)


def _check_names(spec: FormulaProblem) -> None:
    symbols = [(variable.name, f"variables.{index}.name") for index, variable in enumerate(spec.variables)]
    symbols += [(name, f"outputs.{index}") for index, name in enumerate(spec.outputs)]
    symbols += [(name, f"definitions.{name}") for name in spec.definitions]
    for name, field in symbols:
        if not is_name(name):
            remedy = "Use letters, digits and _, and start with a letter, as in width_mm."
            raise InputError(f"{name!r} cannot stand in a formula. {remedy}", field=field)
    for names in (symbols, [(goal.name, f"objectives.{index}.name") for index, goal in enumerate(spec.objectives)]):
        seen: dict[str, str] = {}
        for name, field in names:
            if (first := seen.setdefault(canonical(name), field)) != field:
                raise InputError(f"The name {name!r} is already taken by {first}. Choose another.", field=field)


def _check_length(sources: list[Source]) -> None:
    if (total := sum(len(source.text) for source in sources)) > MAX_TOTAL_LENGTH:
        raise InputError(
            f"The formulas hold {total:,} characters in all, and the limit is {MAX_TOTAL_LENGTH:,}. "
            "Move repeated parts to definitions, or write the problem as a Python file.",
            field=max(sources, key=lambda source: len(source.text)).field,
        )


def _in_order_of_use(defined: dict[str, Source]) -> list[tuple[str, Parser]]:
    parsers = {name: Parser(source) for name, source in defined.items()}
    uses = {name: [token.text for token in parser.names if token.text in parsers] for name, parser in parsers.items()}
    try:
        return [(name, parsers[name]) for name in TopologicalSorter(uses).static_order()]
    except CycleError as error:
        cycle = error.args[1][::-1]
    parser = parsers[cycle[0]]
    path = " → ".join(cycle if len(cycle) <= 10 else [*cycle[:5], "…", *cycle[-4:]])
    position = next(token.start for token in parser.names if token.text == cycle[1])
    raise parser.source.error(f"{cycle[0]!r} is defined by itself: {path}.", position)


def _named(links: list[Link]) -> Iterator[tuple[str, Link]]:
    """Names each link by its text. The number on a repeat cannot clash, since no formula holds a #."""
    counts: Counter[str] = Counter()
    for link in links:
        name = " ".join(link.text.split())
        if len(name) > _MAX_CONSTRAINT_NAME:
            name = f"{name[: _MAX_CONSTRAINT_NAME - 33]} … {name[-30:]}"
        counts[name] += 1
        yield (name if counts[name] == 1 else f"{name} #{counts[name]}"), link
