"""A file's table as columns and runs of text. Every reading of a table goes through this."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from pydantic import Field

from mmdn.core.errors import InputError
from mmdn.core.record import Record
from mmdn.files.asides import Aside, AsideKind, find_deviations, find_headings, find_notes, restore_comments
from mmdn.files.labels import Labels
from mmdn.files.layout import IsValue, TableLayout, find_by_names, find_by_shape, join_header, select_sheets
from mmdn.files.numbers import UNCOMPUTED, is_number
from mmdn.files.rows import Row, Sheet, read_sheets
from mmdn.files.summaries import IsOption, Summaries, find_summaries
from mmdn.files.titles import Wanted, quote_names
from mmdn.files.units import are_units, as_name, split_unit, unit_in
from mmdn.files.words import classify_output
from mmdn.files.workbook import MAX_CELLS

# The title of the column that is made of a table's headings.
GROUP = "group"
# The title under which our own tables of runs keep each row's number in the file that it came from.
ROW_IN_FILE = "row in file"


class Column(Record):
    title: str = Field(description="As the header has it.")
    name: str = Field(description="Fit for formulas. By it, the column is found again in the same file.")
    unit: str | None = Field(description="From the title, or from a row of units below it.")


@dataclass(frozen=True)
class Grid:
    """`columns` are by their position in the rows. Without a header, `header` has no cells. Likewise `units`.

    The `doubtful` are those of the `runs` that look like summaries.
    """

    sheet: Sheet
    sheets: list[str]
    header: Row
    units: Row
    columns: dict[int, Column]
    runs: list[Row]
    asides: list[Aside]
    doubtful: Sequence[Row] = ()

    def get_title(self, position: int) -> str:
        """With its unit, wherever that stands."""
        return f"{self.header.at(position)} {self.units.at(position)}".strip()

    def hide(self, positions: Collection[int]) -> "Grid":
        """With no title over these columns, so that no name finds them."""
        titles = ["" if position in positions else title for position, title in enumerate(self.header.cells)]
        columns = {position: column for position, column in self.columns.items() if position not in positions}
        return replace(self, header=self.header._replace(cells=titles), columns=columns)

    def exclude(self, lines: Collection[int]) -> "Grid":
        excluded = [Aside(row, "excluded") for row in self.runs if row.line in lines]
        runs = [row for row in self.runs if row.line not in lines]
        doubtful = [row for row in self.doubtful if row.line not in lines]
        return replace(self, runs=runs, asides=self.asides + excluded, doubtful=doubtful)


def read_grid(
    data: bytes,
    wanted: Wanted | None = None,
    labels: Mapping[str, Sequence[str]] | None = None,
    *,
    sheet: str | None = None,
    by_shape: bool = False,
    keep: Collection[int] = (),
) -> Grid:
    """The table that has the `wanted` columns, of which those with `labels` are choices. Raises InputError.

    With nothing wanted, or `by_shape`, it is whatever looks most like a table. The rows with the numbers in `keep`
    are runs, whatever they look like.
    """
    sheets = read_sheets(data, [*(wanted.names if wanted else ()), *chain(*(labels or {}).values())])
    return find_grid(sheets, wanted, labels, sheet=sheet, by_shape=by_shape, keep=keep)


def find_grid(
    sheets: list[Sheet],
    wanted: Wanted | None = None,
    labels: Mapping[str, Sequence[str]] | None = None,
    *,
    sheet: str | None = None,
    by_shape: bool = False,
    keep: Collection[int] = (),
) -> Grid:
    """As `read_grid`, in a file that has been opened."""
    labels = labels or {}
    choices = {name: Labels(labels[name]) for name in labels}
    candidates = select_sheets(sheets, sheet)
    names = [each.name for each in sheets if each.name is not None]

    def is_value(cell: str) -> bool:
        return is_number(cell) or any(cell in options for options in choices.values())

    by_names = wanted if not by_shape else None
    layout = find_by_names(candidates, by_names, is_value) if by_names else find_by_shape(candidates)
    with layout.sheet.blamed():
        # A row that begins with a label such as `# 10` is no comment.
        rows = [
            row._replace(comment=False)
            if row.comment and any(options.has_exactly(row.cells[0]) for options in choices.values())
            else row
            for row in layout.sheet.rows()
        ]
        if layout.header:
            return _read_below_header(layout, names, rows, wanted, choices, set(keep))
        rows, comments = restore_comments(rows, max((len(row.cells) for row in rows), default=0), set(keep))
        runs = _skip_titles(rows, by_names, is_value)
    none = Row(0, [])
    return Grid(layout.sheet, names, none, none, _describe_columns(none, none, runs), runs, comments)


def holds_numbers(cells: Sequence[str]) -> bool:
    """Where most cells are words, a cell such as 007 is a label too."""
    telling = [cell for cell in cells if cell != UNCOMPUTED and not classify_output(cell)]
    return 2 * sum(map(is_number, telling)) >= len(telling)


def _read_below_header(
    layout: TableLayout,
    sheets: list[str],
    all_rows: list[Row],
    wanted: Wanted | None,
    choices: Mapping[str, Labels],
    keep: set[int],
) -> Grid:
    assert layout.header
    header = join_header(layout.header, layout.sheet.head)
    positions = wanted.locate(header.cells, header.line)[0] if wanted else {}
    options = {position: choices[name] for name, position in positions.items() if name in choices}

    def is_option(position: int, text: str) -> bool:
        return position in options and text in options[position]

    rows, asides = restore_comments([row for row in all_rows if row.line > header.line], len(header.cells), keep)
    # If every run begins with #, that is how they are numbered.
    if len(asides) > 1 and 0 not in positions.values() and not any(any(map(is_number, row.cells)) for row in rows):
        rows = sorted([*rows, *(aside.row._replace(comment=False) for aside in asides)])
        asides = []
    # A workbook's cells cannot slip into other columns, so a note beside its table is harmless.
    if layout.sheet.name is None:
        _check_widths(rows, header)
    keep = keep | _find_numbered(header, rows)

    def set_aside(strays: Sequence[Row], kind: AsideKind) -> list[Row]:
        lines = {row.line for row in strays} - keep
        asides.extend(Aside(row, kind) for row in strays if row.line in lines)
        return [row for row in rows if row.line not in lines]

    titles = [row for row in all_rows if row.line < layout.header.line]
    rows = set_aside(find_deviations(header, titles + rows, is_option), "summary")
    headings = [row for row in find_headings(header, rows, is_option) if row.line not in keep]
    rows = set_aside(headings, "heading")
    numeric = [position for position in positions.values() if position not in options]
    has_units = rows and _holds_units(rows, numeric or _find_numeric(rows), is_option)
    units = rows.pop(0) if has_units else Row(0, [])
    rows = set_aside(find_notes(header, rows, is_option), "note")
    summaries = find_summaries(rows, is_option, keep) if len(header.filled) > 1 else Summaries([], [])
    runs = [row.fill_merged() for row in set_aside(summaries.left_out, "summary")]
    if headings:
        header, runs = _add_groups(header, runs, headings)
    columns = _describe_columns(header, units, runs)
    runs = _restore_numbers(header, runs)
    return Grid(layout.sheet, sheets, header, units, columns, runs, asides, summaries.doubtful)


def _find_numbered(header: Row, rows: list[Row]) -> set[int]:
    """The rows that we wrote ourselves, which were runs then."""
    if ROW_IN_FILE not in header.cells:
        return set()
    position = header.cells.index(ROW_IN_FILE)
    return {row.line for row in rows if row.at(position).isdigit() and all(row.cells[:position])}


def _check_widths(rows: list[Row], header: Row) -> None:
    for row in rows:
        if any(row.cells[len(header.cells) :]) and any(map(is_number, row.cells)):
            raise InputError(
                f"Line {row.line} has {len(row.filled)} values, more than the header on line {header.line} names. "
                "If commas mark decimals, separate with ';'.",
                line=row.line,
            )


def _find_numeric(rows: list[Row]) -> list[int]:
    width = max(len(row.cells) for row in rows)
    _check_size(len(rows) * width)
    return [at for at in range(width) if holds_numbers([row.at(at) for row in rows[1:] or rows])]


def _holds_units(rows: list[Row], numeric: list[int], is_option: IsOption) -> bool:
    has_option = any(is_option(position, cell) for position, cell in enumerate(rows[0].cells))
    return not has_option and are_units([rows[0].at(position) for position in numeric])


def _add_groups(header: Row, runs: list[Row], headings: list[Row]) -> tuple[Row, list[Row]]:
    """One more column, which has each run's heading."""
    width = max(len(row.cells) for row in (header, *runs))
    title = GROUP if GROUP not in map(str.casefold, header.cells) else "heading"

    def extend(row: Row, cell: str) -> Row:
        return row._replace(cells=[*(row.at(position) for position in range(width)), cell])

    _check_size(len(runs) * width)
    texts = {row.line: row.filled[0].rstrip(": ") for row in headings}
    grouped = []
    heading = ""
    for row in sorted([*headings, *runs]):
        heading = texts.get(row.line, heading)
        if row.line not in texts:
            grouped.append(extend(row, heading))
    return extend(header, title), grouped


def _restore_numbers(header: Row, runs: list[Row]) -> list[Row]:
    if ROW_IN_FILE not in header.cells:
        return runs
    cells = [row.at(header.cells.index(ROW_IN_FILE)) for row in runs]
    numbers = [int(cell) for cell in cells if cell.isascii() and cell.isdigit() and len(cell) < 10]
    if len(set(numbers)) < len(runs):
        return runs
    return [row._replace(line=number) for row, number in zip(runs, numbers, strict=True)]


def _skip_titles(rows: list[Row], wanted: Wanted | None, is_value: IsValue) -> list[Row]:
    """The rows from the first that has values. Text as wide as they are is a header that names the wrong columns."""
    first = next((index for index, row in enumerate(rows) if any(map(is_value, row.cells))), None)
    if first is None:
        return [] if wanted else rows
    if wanted and first and len(rows[first - 1].filled) >= min(len(rows[first].filled), 2):
        header = rows[first - 1]
        raise wanted.missing(wanted.names[0], header.filled, header.line)
    return rows[first:]


def _describe_columns(header: Row, units: Row, runs: list[Row]) -> dict[int, Column]:
    positions = sorted({position for row in (header, *runs) for position, cell in enumerate(row.cells) if cell})
    titles = [" ".join(header.at(position).split()) for position in positions]
    if header.comment:
        titles[0] = titles[0].lstrip("# ")
    parts = [split_unit(title) for title in titles]
    counts = Counter(as_name(bare) for bare, _ in parts)
    columns = {}
    taken = set()
    for position, title, (bare, unit) in zip(positions, titles, parts, strict=True):
        name = as_name(bare if counts[as_name(bare)] == 1 else title) or f"column_{position + 1}"
        while name in taken:
            name += f"_{position + 1}"
        taken.add(name)
        columns[position] = Column(title=title, name=name, unit=unit or unit_in(units.at(position)))
    return columns


def _check_size(n_cells: int) -> None:
    if n_cells > MAX_CELLS:
        raise InputError(f"The table has over {MAX_CELLS:,} cells. Remove the rows or columns that are not needed.")


def check_size(grid: Grid) -> None:
    """For whoever looks at every cell. A few long rows can make a small file a vast table."""
    _check_size(len(grid.runs) * len(grid.columns))


def locate_columns(grid: Grid, wanted: Wanted) -> tuple[dict[str, int], dict[str, InputError]]:
    """Each wanted name's position, or else what is wrong. Without a header, the columns stand in the names' order."""
    if grid.header.cells:
        positions, mistakes = wanted.locate(grid.header.cells, grid.header.line)
        units = {name: grid.units.at(position) for name, position in positions.items()}
        return positions, mistakes | wanted.check_units(units, grid.units.line)
    if len(grid.columns) == len(wanted.names) or not grid.runs:
        return dict(zip(wanted.names, grid.columns or range(len(wanted.names)), strict=True)), {}
    error = InputError("The rows' values stand in different columns. Line them up, or add a header.")
    for row in grid.runs:
        count = len(row.filled)
        if count != len(wanted.names):
            fact = f"Line {row.line} has {count} value{'s' * (count != 1)}, but a point has {len(wanted.names)}."
            error = InputError(
                f"{fact} Give just {quote_names(wanted.names)}, or add a header with them.", line=row.line
            )
            break
    return {}, dict.fromkeys(wanted.names, error)
