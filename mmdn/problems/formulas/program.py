"""Parses all the formulas of a problem, and finds every mistake in them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from mmdn.core.errors import MOST_MISTAKES, InputError, together
from mmdn.problems.description import Description
from mmdn.problems.formulas.conditions import Link
from mmdn.problems.formulas.declarations import declared
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.source import Source
from mmdn.problems.formulas.spec import MAX_CONSTRAINTS, FormulaProblem
from mmdn.problems.formulas.symbols import Symbols
from mmdn.problems.formulas.tree import Node

MAX_TOTAL_LENGTH = 250_000
_MAX_CONSTRAINT_NAME = 120


@dataclass(frozen=True)
class Program:
    """A problem's trees. `definitions` is keyed by field, and each comes after those that it uses.

    `sides` has each constraint's left and right, by its name. `parameters` are the definitions that stand alone.
    `warnings` are by field.
    """

    description: Description
    definitions: dict[str, Node]
    objectives: list[Node]
    inequalities: list[Node]
    equalities: list[Node]
    sides: dict[str, tuple[Node, Node]]
    parameters: dict[str, float]
    warnings: dict[str, str]


def check_formulas(spec: FormulaProblem) -> Description:
    """Parse every formula. Raises InputError with the field and the column of each mistake."""
    return parse_problem(spec).description


def parse_problem(spec: FormulaProblem, unread: frozenset[str] = frozenset()) -> Program:
    """`unread` is as for `Symbols`."""
    _check_length(spec)
    if not (spec.variables or spec.outputs or unread):
        raise InputError("The problem has no variables. Give at least one, with its bounds.", field="variables")
    symbols = Symbols(spec, unread)
    kinds, bounds = declared(spec.variables, symbols, unread)
    goals = symbols.objective_trees()
    constraints = [Source(text, f"constraints.{index}") for index, text in enumerate(spec.constraints)]
    links = dict(_named([link for source in constraints for link in symbols.parsed(source, Parser.constraint) or ()]))
    if len(links) > MAX_CONSTRAINTS:
        message = f"The chains make {len(links):,} constraints, and the limit is {MAX_CONSTRAINTS:,}. Remove some."
        symbols.mistakes.append(InputError(message, field="constraints"))
    if symbols.mistakes:
        raise together(_in_order(symbols.mistakes, spec))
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
    fields = {name: f"definitions.{name}" for name in spec.definitions}
    return Program(
        description,
        symbols.trees,
        goals,
        list(inequalities.values()),
        list(equalities.values()),
        sides={name: link.sides for name, link in links.items()},
        parameters={name: symbols.trees[field].detail for name, field in fields.items() if field in symbols.standalone},
        warnings=dict(islice(symbols.warnings.items(), MOST_MISTAKES)),
    )


def _in_order(mistakes: list[InputError], spec: FormulaProblem) -> list[InputError]:
    """As they stand in the problem."""
    parts, definitions = list(FormulaProblem.model_fields), {name: at for at, name in enumerate(spec.definitions)}

    def place(error: InputError) -> tuple[int, int]:
        part, _, rest = (error.field or "").partition(".")
        index = rest.partition(".")[0]
        at = definitions.get(rest, 0) if part == "definitions" else int(index) if index.isdecimal() else 0
        return parts.index(part), at

    return sorted(mistakes, key=place)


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
