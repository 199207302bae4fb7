"""What tables and grids offer to formulas: an axis, columns as in `plants.most`, and numbers over two axes."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmdn.core.errors import InputError, hint_near_miss
from mmdn.problems.formulas.axes import Axis, Element, Over, RowError, name_rows, spread_over
from mmdn.problems.formulas.source import FormulaText, canonical, is_name
from mmdn.problems.formulas.spec import Grid
from mmdn.problems.formulas.table_spec import Cell, Rows
from mmdn.problems.formulas.tokens import Token
from mmdn.problems.formulas.tree import Node, make_array

_MOST_LISTED = 8
# Shorter names, such as d and D, are different quantities.
_LEAST_IN_ANY_CASE = 3
_UNIT = re.compile(r"\s*(?:\[[^\[\]]*\]|\([^()]*\))\s*$")


@dataclass(frozen=True)
class Text:
    """Text in quotes or a column of text, written at `at`. `values` has the dimensions of `over`."""

    at: Token
    values: NDArray[Any]
    over: Over = ()


class Table:
    """Raises InputError unless each row has a label of its own."""

    def __init__(self, name: str, rows: Rows, position: int, n_tables: int) -> None:
        self._name = name
        self.rows = rows
        self.titles = list(dict.fromkeys(chain.from_iterable(rows)))
        self.label_title = next(filter(self.holds_text, self.titles), None)
        self.axis = Axis(name, position, n_tables, self._read_labels(), is_labelled=self.label_title is not None)
        self._nodes: dict[str, Node] = {}
        self._texts: dict[str, NDArray[Any]] = {}
        self._titles_by_name: dict[str, list[str]] = defaultdict(list)
        for title in self.titles:
            self._titles_by_name[name_column(title)].append(title)

    @property
    def usage(self) -> str:
        """A sentence on how formulas use this table."""
        names = [name_column(title) for title in self.titles if title != self.label_title]
        listed = ", ".join(f"{self._name}.{name}" for name in names[:_MOST_LISTED])
        if not names:
            return f"It has only its rows, as in sum(x, {self._name})."
        return f"Its columns are {listed}{', …' * (len(names) > _MOST_LISTED)}."

    @property
    def numbers(self) -> list[str]:
        """The names of its columns of numbers."""
        return [name_column(title) for title in self.titles if not self.holds_text(title)]

    def holds_text(self, title: str) -> bool:
        """Whether most of the column's filled cells do. Among numbers, a stray 'n/a' is a mistake in that one row."""
        counts = Counter(map(type, self._get_cells(title)))
        return 2 * counts[str] > counts.total() - counts[type(None)]

    def member(self, token: Token, source: FormulaText) -> Node | Text:
        """The column that `token` names."""
        title = self._find_title(token, source)
        if title not in self._nodes and title not in self._texts:
            if self.holds_text(title):
                self._texts[title] = spread_over(np.array(self.read_texts(title), dtype=object), (self.axis,))
            else:
                self._nodes[title] = self._read_numbers(title)
        return self._nodes.get(title) or Text(token, self._texts[title], (self.axis,))

    def _get_cells(self, title: str) -> list[Cell]:
        return [row.get(title) for row in self.rows]

    def read_texts(self, title: str) -> list[str]:
        return list(map(write_label, self._get_cells(title)))

    def _read_labels(self) -> list[str]:
        if self.label_title is None:
            return list(map(str, range(1, len(self.rows) + 1)))
        labels = self.read_texts(self.label_title)
        rule = f"The first column of text, {self.label_title!r}, labels the rows."
        rows: dict[str, int] = {}
        for row, label in enumerate(labels):
            if not label or min(label) < " ":
                reason = f"Row {row + 1} of {self._name} has no label. {rule} Give it visible text."
            elif rows.setdefault(label, row) != row:
                reason = (
                    f"Rows {rows[label] + 1} and {row + 1} of {self._name} are both labelled {label!r}. {rule} "
                    "Rename one, or put a column of distinct labels before it."
                )
            else:
                continue
            error = RowError(reason, field=f"tables.{self._name}.{row}")
            error.rows = {self._name: row}
            raise error
        return labels

    def _find_title(self, token: Token, source: FormulaText) -> str:
        titles = self._titles_by_name.get(token.text, [])
        if not titles and len(token.text) >= _LEAST_IN_ANY_CASE:
            titles = [title for title in self.titles if name_column(title).casefold() == token.text.casefold()]
        exact = [title for title in titles if canonical(title) == token.text]
        if len(exact or titles) == 1:
            return (exact or titles)[0]
        if titles:
            reason = f"{self._name}.{token.text} may be the column {titles[0]!r} or {titles[1]!r}. Rename one."
        else:
            hint = hint_near_miss(token.text, self._titles_by_name) or f" {self.usage}"
            if token.text in self.axis.rows:
                hint = f' That is a row, which is chosen as in x["{token.text}"]. {self.usage}'
            reason = f"The table {self._name} has no column {token.text!r}.{hint}"
        raise source.error(reason, token.start + 1)

    def _read_numbers(self, title: str) -> Node:
        cells = self._get_cells(title)

        def explain(element: Element) -> InputError:
            row = element[self.axis]
            content = "has no value" if cells[row] is None else f"holds the text {cells[row]!r}"
            reason = f"In {name_rows(element)}, {title!r} {content}, but a formula needs it. Give a number."
            return RowError.at(element, InputError(reason, field=f"tables.{self._name}.{row}.{title}"))

        numbers = np.array([None if isinstance(cell, str) else cell for cell in cells], dtype=float)
        return make_array(spread_over(numbers, (self.axis,)), (self.axis,), explain)


def name_column(title: str) -> str:
    """How formulas write a column: `unit price [€/t]` is `unit_price`."""
    name = canonical(title)
    if not is_name(name):
        name = re.sub(r"\W+", "_", _UNIT.sub("", name) or name).strip("_")
    return name if is_name(name) else f"_{name}"


def write_label(cell: Cell) -> str:
    if isinstance(cell, str):
        return " ".join(cell.split())
    return "" if cell is None else str(cell).lower().removesuffix(".0")


def read_grid(name: str, grid: Grid, over: Over) -> Node:
    """Raises InputError unless it has a row for each row of its first table, and a column for each of its second."""
    field = f"grids.{name}.values"
    down, across = over
    rows = grid.values
    if not isinstance(rows, list):
        raise InputError(rows.explain_absence(f"The grid {name}"), field=field)
    if len(rows) != down.size:
        is_turned = (len(rows), len(rows[0])) == (across.size, down.size)
        remedy = f"Write over: [{across.name}, {down.name}]." if is_turned else "Give one for each."
        raise InputError(
            f"The grid {name} has {len(rows):,} rows, but {down.name} has {down.size:,}. {remedy}", field=field
        )
    for row, numbers in enumerate(rows):
        if len(numbers) != across.size:
            reason = (
                f"The grid {name} has {len(numbers):,} numbers for {down.name_row(row)}, but {across.name} has "
                f"{across.size:,} rows. Give one for each."
            )
            raise InputError(reason, field=f"{field}.{row}")

    def explain(element: Element) -> InputError:
        reason = f"The grid {name} has no value for {name_rows(element)}, but a formula needs it. Give a number."
        return RowError.at(element, InputError(reason, field=f"{field}.{element[down]}.{element[across]}"))

    return make_array(spread_over(np.array(rows, dtype=float), over), over, explain)
