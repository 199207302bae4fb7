"""One table of a design, and its forms: a DataFrame, a sheet, and print."""

from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import Field

from mmdn.core.record import Record
from mmdn.results.printing import PrintedTable, number
from mmdn.results.workbook import Sheet

if TYPE_CHECKING:
    from pandas import DataFrame

Cell = float | str | None

# A printed table has so many columns of values, and so many rows. The rest are counted.
_PRINTED_COLUMNS, _PRINTED_ROWS = 8, 30


class PlanTable(Record):
    """All that runs over just one table, side by side. Or one variable or definition that runs over several."""

    name: str = Field(description="That of the one table, or else of the variable or definition.")
    labels: dict[str, list[str]] = Field(description="The labels of each table that it runs over.")
    over: list[str] = Field(description="Those tables, in the order declared.")
    across: str | None = Field(
        description="The table whose rows are its columns, or null if they are variables and definitions. It has a "
        "row for each combination of the other tables' rows, with the last running fastest."
    )
    columns: list[str]
    cells: list[list[Cell]] = Field(description="Row by row. A choice is its label, and null is no finite number.")
    column_totals: list[float | None] = Field(description="Null for a choice.")
    row_totals: list[float | None] | None = Field(description="Null unless its columns are those of one quantity.")
    total: float | None = Field(description="The sum of `row_totals`.")

    @property
    def down(self) -> list[str]:
        return [name for name in self.over if name != self.across]

    @property
    def quantities(self) -> list[str]:
        return [self.name] if self.across else self.columns

    def select(self, name: str) -> Any:
        """One of its `quantities`, as it was declared: with a column for each row of its last table."""
        import pandas as pd

        if not self.across:
            return self.to_frame(totals=False)[name]
        sizes = [len(self.labels[table]) for table in (*self.down, self.across)]
        cells = np.moveaxis(np.array(self.cells, dtype=object).reshape(sizes), -1, self.over.index(self.across))
        *down, across = self.over
        columns = self._make_index([across])
        rows = cells.reshape(-1, len(columns)).tolist()
        return _with_numbers(pd.DataFrame(rows, index=self._make_index(down), columns=columns))

    def to_frame(self, *, totals: bool) -> "DataFrame":
        import pandas as pd

        index = self._make_index(self.down)
        columns = self._make_index([self.across]) if self.across else pd.Index(self.columns)
        cells = self.cells
        if totals:
            word = self._name_totals()
            cells = self._add_row_totals()
            if self.row_totals:
                columns = pd.Index([*columns, word], name=columns.name)
            if last_row := self._list_totals():
                cells = [*cells, last_row]
                key = (word, *[""] * (index.nlevels - 1)) if index.nlevels > 1 else word
                index = pd.Index([*index, key]).set_names(index.names)
        return _with_numbers(pd.DataFrame(cells, index=index, columns=columns))

    def to_sheet(self) -> Sheet:
        word = self._name_totals()
        labels = product(*(self.labels[table] for table in self.down))
        rows = [[*row, *cells] for row, cells in zip(labels, self._add_row_totals(), strict=True)]
        header = [*self.down, *self.columns, *[word] * bool(self.row_totals)]
        if self.across:
            header[len(self.down) - 1] += f" \\ {self.across}"
        totals = self._list_totals()
        margin = [word, *[None] * (len(self.down) - 1)]
        return Sheet(self.name, header, rows, len(self.down), [*margin, *totals] if totals else ())

    def to_printed(self) -> PrintedTable:
        sheet = self.to_sheet()
        n_labels = sheet.n_labels
        n_hidden = len(self.columns) - _PRINTED_COLUMNS

        def write_row(row: Any, gap: str = "…") -> list[str]:
            cells = [cell if isinstance(cell, str) else number(cell, 5) for cell in row[n_labels:]]
            if n_hidden > 0:
                cells[_PRINTED_COLUMNS : len(self.columns)] = [gap]
            return [", ".join(filter(None, row[:n_labels])), *cells]

        header = write_row(sheet.header, f"{n_hidden:,} more")
        if self.across:
            header[0] = f"{self.name}: {header[0]}"
        rows = [write_row(row) for row in sheet.rows[:_PRINTED_ROWS]]
        if len(sheet.rows) > _PRINTED_ROWS:
            rows.append([f"… {len(sheet.rows) - _PRINTED_ROWS:,} more", *[""] * (len(header) - 1)])
        if sheet.totals:
            rows.append(write_row(sheet.totals))
        return PrintedTable(header, rows, most=len(rows))

    def _add_row_totals(self) -> list[list[Cell]]:
        if not self.row_totals:
            return self.cells
        return [[*row, total] for row, total in zip(self.cells, self.row_totals, strict=True)]

    def _list_totals(self) -> list[Cell]:
        """The last row, or nothing if no column has a total."""
        if all(total is None for total in self.column_totals):
            return []
        return [*self.column_totals, *[self.total] * bool(self.row_totals)]

    def _name_totals(self) -> str:
        word = "Total"
        while any(word in labels for labels in self.labels.values()):
            word += " of all"
        return word

    def _make_index(self, tables: list[str]) -> Any:
        """Rows that count from 1 have those numbers, and not their texts."""
        import pandas as pd

        levels = []
        for labels in (self.labels[table] for table in tables):
            counted = range(1, len(labels) + 1)
            levels.append(list(counted) if labels == list(map(str, counted)) else labels)
        if len(tables) == 1:
            return pd.Index(levels[0], name=tables[0])
        return pd.MultiIndex.from_product(levels, names=tables)


def _with_numbers(frame: "DataFrame") -> "DataFrame":
    """A column that holds nothing but None is one of numbers too."""
    return frame.astype(dict.fromkeys(frame.columns[frame.isna().all()], float)) if frame.isna().all().any() else frame
