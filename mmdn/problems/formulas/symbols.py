"""The names of a problem, and the formulas that define them, read in their order of use."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from typing import TypeVar

import numpy as np

from mmdn.core.errors import MOST_MISTAKES, InputError, hint_near_miss
from mmdn.problems.formulas.axes import Over, count_elements, name_tables, spread_over
from mmdn.problems.formulas.ledger import ScatterLedger
from mmdn.problems.formulas.names import Names
from mmdn.problems.formulas.operands import Meaning, element_name
from mmdn.problems.formulas.options import Options
from mmdn.problems.formulas.parser import Parser
from mmdn.problems.formulas.reader import Reader
from mmdn.problems.formulas.sizes import Tally, check_named_elements
from mmdn.problems.formulas.source import FormulaText, canonical, is_name, name_end
from mmdn.problems.formulas.spec import FormulaProblem
from mmdn.problems.formulas.table_spec import TableFile
from mmdn.problems.formulas.tables import Table, read_grid
from mmdn.problems.formulas.tree import Node

Parsed = TypeVar("Parsed")


class SymbolTable:
    """Goes on after a mistake, and gathers all in `mistakes`. A name whose meaning is at fault causes no further one.

    `unread` has the fields that had to be left out of `spec`, for mistakes that are known already. It has
    `names` if a whole list of those is lost. Unless it `is_nominal`, it gives the scattered trees of `ledger.py`.
    """

    def __init__(self, spec: FormulaProblem, unread: frozenset[str], is_nominal: bool = True) -> None:
        self.ledger = ScatterLedger(spec.scatter, is_nominal, is_lost="scatter" in unread)
        self.mistakes: list[InputError] = []
        self.warnings: dict[str, str] = {}  # the first of each field
        self.trees: dict[str, Node] = {}  # by field, each after those that it uses
        self.standalone: set[str] = set()  # the fields of those that use no other name
        self._unread, self._misspelt = unread, self._check_names(spec)
        # Of `wire [mm]`, formulas will hold `wire`.
        stems = [name[: name_end(name, 0)] for name in self._misspelt]
        self._scope: dict[str, Meaning] = {stem: Node("unknown") for stem in stems if stem}
        self._tally = Tally()
        self.tables: dict[str, Table] = {}  # those without a mistake
        self._add_tables(spec)
        self.overs: list[Over | None] = []  # for each variable and output, or None after a mistake
        self._add_variables(spec)
        defined = {
            canonical(name): FormulaText(text, f"definitions.{name}", canonical(name))
            for name, text in spec.definitions.items()
        }
        self._objectives = [
            FormulaText(goal.formula, f"objectives.{index}.formula", canonical(goal.name))
            for index, goal in enumerate(spec.objectives)
        ]
        for goal, source in zip(spec.objectives, self._objectives, strict=True):
            if is_name(goal.name) and canonical(goal.name) not in self._scope:
                defined.setdefault(canonical(goal.name), source)
        # Every name is in scope from the start, so that a misspelt one finds its near miss.
        self._scope |= dict.fromkeys(defined, Node("unknown"))
        lost = math.inf if "names" in unread else sum(field.endswith(".name") for field in unread)
        self._names = Names(self._scope, lost, has_tables=bool(spec.tables) or "tables" in unread)
        self._defined = {source.field for source in defined.values()}
        self._define(defined)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.mistakes.append(error)

    def objective_trees(self) -> list[Node]:
        """Those without a mistake. One that other formulas can use has been read with the definitions."""
        trees = []
        for source in self._objectives:
            is_defined = source.field in self._defined
            tree = self.trees.get(source.field) if is_defined else self.parsed(source, Parser.expression)
            if tree and tree.over:
                reason = (
                    f"An objective is one number, but this has one for each row of {name_tables(tree.over)}. "
                    "Put it in sum(…), or in average(…), min(…) or max(…)."
                )
                self.mistakes.append(source.error(reason, 0))
            elif tree:
                trees.append(tree)
        return trees

    def parsed(self, source: FormulaText, rule: Callable[[Parser], Parsed]) -> Parsed | None:
        """What the parser's `rule` makes of the formula, or None after a mistake."""
        reader = self._reader(source)
        return self._parsed(reader, rule) if reader else None

    def list_numbers(self) -> list[str]:
        """The names that stand for numbers, with columns and properties, as in `hours.demand`."""
        names = []
        for word, meaning in self._scope.items():
            names += [word] if isinstance(meaning, Node) else [f"{word}.{member}" for member in meaning.numbers]
        return names

    def _add_tables(self, spec: FormulaProblem) -> None:
        """A table or grid that is None has a mistake that is known already."""
        self._scope |= {canonical(name): Node("unknown") for name in (*spec.tables, *spec.grids)}
        for position, (name, rows) in enumerate(spec.tables.items()):
            with self.gathering():
                if isinstance(rows, TableFile):
                    raise InputError(rows.explain_absence(f"The table {name}"), field=f"tables.{name}")
                if rows is not None:
                    table = Table(name, rows, position, len(spec.tables))
                    self._scope[canonical(name)] = self.tables[canonical(name)] = table
        for name, grid in spec.grids.items():
            with self.gathering():
                if grid and (over := self._find_tables(grid.over, spec, f"grids.{name}.over")):
                    self._scope[canonical(name)] = read_grid(name, grid, over)

    def _find_tables(self, names: list[str], spec: FormulaProblem, field: str) -> Over | None:
        """None if one of them has a mistake of its own."""
        keys = list(map(canonical, names))
        for name, key in zip(names, keys, strict=True):
            if key not in map(canonical, spec.tables) and "tables" not in self._unread:
                hint = hint_near_miss(name, spec.tables) or " Add it to the tables."
                raise InputError(f"There is no table {name!r}.{hint}", field=field)
            if keys.count(key) > 1:
                raise InputError(
                    f"This runs over {name} twice, and formulas could not tell the two apart. Declare a second table "
                    f"with the same rows or file, such as other_{name}, and run over both.",
                    field=field,
                )
        if all(key in self.tables for key in keys) and field not in self._unread:
            return tuple(self.tables[key].axis for key in keys)
        return None

    def _add_variables(self, spec: FormulaProblem) -> None:
        variables = spec.given_its_outputs().variables
        self.overs = [None] * len(variables)
        for index, variable in enumerate(variables):
            with self.gathering():
                self.overs[index] = self._find_tables(variable.over or [], spec, f"variables.{index}.over")
        check_named_elements(
            [(each.name, over or ()) for each, over in zip(variables, self.overs, strict=True)], "variables"
        )
        first = 0
        for index, (variable, over) in enumerate(zip(variables, self.overs, strict=True)):
            name = canonical(variable.name)
            self._scope[name] = Node("unknown")
            if over is None:
                continue
            leaf = _make_leaf(first, over)
            first += count_elements(over)
            self.ledger.n_var = first
            with self.gathering():
                if variable.options:
                    self._scope[name] = Options(variable, leaf, f"variables.{index}")
                elif variable.options is None and f"variables.{index}.options" not in self._unread:
                    self._scope[name] = leaf

    def _reader(self, source: FormulaText) -> Reader | None:
        at_fault = source.field in self._unread or any(name in source.text for name in self._misspelt)
        if not at_fault and len(self.mistakes) < MOST_MISTAKES:
            with self.gathering():
                return Reader(source, self._names, self._tally, self.ledger)
        return None

    def _parsed(self, reader: Reader, rule: Callable[[Parser], Parsed]) -> Parsed | None:
        result, last = None, []
        try:
            result = rule(Parser(reader, self._scope)) if len(self.mistakes) < MOST_MISTAKES else None
        except InputError as error:
            last = [error]
        self.mistakes += [*sorted(reader.mistakes.values(), key=lambda error: error.column or 0), *last]
        if reader.warnings:
            self.warnings[reader.source.field] = reader.warnings[0]
        is_sound = not reader.mistakes and not (isinstance(result, Node) and result.is_unknown)
        return result if is_sound else None

    def _define(self, defined: dict[str, FormulaText]) -> None:
        readers = {name: reader for name, source in defined.items() if (reader := self._reader(source))}
        mentions = {name: self._mentions(reader) for name, reader in readers.items()}
        for name in self._in_order_of_use(mentions, defined):
            field = defined[name].field
            if tree := self._parsed(readers[name], Parser.expression):
                self.trees[field] = tree
                reference = Node("definition", detail=field, over=tree.over, flaws=tree.flaws)
                self._scope[name] = tree if tree.is_constant else reference
                if tree.operation == "number" and not mentions[name]:
                    self.standalone.add(field)

    def _mentions(self, reader: Reader) -> dict[str, int]:
        """The user's names in a formula, each with its first position."""
        starts: dict[str, int] = {}
        for index, token in enumerate(reader.tokens):
            if token.kind == "name":
                name = element_name(reader, index) if reader.tokens[index + 1].text == "(" else token.text
                if name in self._scope:
                    starts.setdefault(name, token.start)
        return starts

    def _in_order_of_use(self, mentions: dict[str, dict[str, int]], defined: dict[str, FormulaText]) -> list[str]:
        """Each circle is reported, and cut."""
        uses = {name: [used for used in mentions[name] if used in mentions] for name in mentions}
        while len(self.mistakes) < MOST_MISTAKES:
            try:
                return list(TopologicalSorter(uses).static_order())
            except CycleError as error:
                cycle = error.args[1][::-1]
            path = " → ".join(cycle if len(cycle) <= 10 else [*cycle[:5], "…", *cycle[-4:]])
            reason = f"{cycle[0]!r} is defined by itself: {path}."
            self.mistakes.append(defined[cycle[0]].error(reason, mentions[cycle[0]][cycle[1]]))
            uses |= {name: [] for name in cycle}
        return []

    def _check_names(self, spec: FormulaProblem) -> list[str]:
        """Gives the names that no formula can hold."""
        symbols = [(variable.name, f"variables.{index}.name") for index, variable in enumerate(spec.variables)]
        symbols += [(name, f"outputs.{index}") for index, name in enumerate(spec.outputs)]
        symbols += [(name, f"definitions.{name}") for name in spec.definitions]
        symbols += [(name, f"tables.{name}") for name in spec.tables]
        symbols += [(name, f"grids.{name}") for name in spec.grids]
        unfit = [(name, field) for name, field in symbols if not is_name(name)][:MOST_MISTAKES]
        remedy = "Use letters, digits and _, and start with a letter, as in width_mm."
        self.mistakes += [InputError(f"{name!r} cannot stand in a formula. {remedy}", field=at) for name, at in unfit]
        for names in (symbols, [(goal.name, f"objectives.{index}.name") for index, goal in enumerate(spec.objectives)]):
            seen: dict[str, str] = {}
            for name, field in names:
                if (first := seen.setdefault(canonical(name), field)) != field:
                    reason = f"The name {name!r} is already taken by {first}. Choose another."
                    self.mistakes.append(InputError(reason, field=field))
        return [name for name, _ in unfit]


def _make_leaf(first: int, over: Over) -> Node:
    """A variable whose elements begin at that position in x."""
    if not over:
        return Node("variable", detail=first)
    return Node("variables", detail=spread_over(first + np.arange(count_elements(over)), over), over=over)
