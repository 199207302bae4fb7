"""The tables and grids of the formula form: what dropped files add to them, and how each was read."""

from collections.abc import Iterator, Mapping
from itertools import permutations
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel, Field

from app.page.reading.typed import write_number
from mmdn.core.errors import InputError
from mmdn.files.plan_files import GivenFiles, PlanFiles, as_file, find_tables, make_tables, strip_folders
from mmdn.files.plan_grid import has_edges
from mmdn.files.plan_table import read_table
from mmdn.files.rows import Sheet, read_sheets
from mmdn.files.units import as_name
from mmdn.problems.formulas.axes import name_element
from mmdn.problems.formulas.table_spec import MAX_GRIDS, MAX_TABLES, TableFile
from mmdn.problems.formulas.tables import Table, name_column

_MOST_ENTRIES = MAX_TABLES + MAX_GRIDS


class Entry(BaseModel):
    """A table, or with `over` a grid. `content` is as in a problem's JSON. `file` is where its cells came from."""

    name: str
    over: str | None = None
    content: Any = None
    file: TableFile | None = None
    notices: list[str] = []

    @property
    def source(self) -> TableFile | None:
        return as_file(self.content) or self.file


class Entries(BaseModel):
    entries: list[Entry] = Field(max_length=_MOST_ENTRIES)


def state_entries(entries: list[Entry]) -> dict[str, Any]:
    """As a problem's fields."""
    fields = {
        "tables": {each.name.strip(): each.content for each in entries if each.over is None},
        "grids": {
            each.name.strip(): {"over": each.over, "values": each.content} for each in entries if each.over is not None
        },
        "notices": {each.name.strip(): each.notices for each in entries if each.notices and each.name.strip()},
    }
    return {part: named for part, named in fields.items() if named}


def describe_tables(entries: list[Entry]) -> Iterator[tuple[str, str]]:
    """For each entry without a mistake, its name and what formulas can use of it."""
    tables = make_tables(state_entries(entries).get("tables", {}))
    for grid in entries:
        if (over := find_tables(grid.over, tables)) and _fits(grid, over):
            yield grid.name.strip(), _describe_grid(grid, over)
    for name, table in tables.items():
        axis = table.axis
        labels = f"labelled by {table.label_title!r}" if axis.is_labelled else "counted from 1"
        columns = [
            f"{name}.{name_column(title)}" + " (text)" * table.holds_text(title)
            for title in table.titles
            if title != table.label_title
        ]
        yield name, f"{axis.size:,} row{'s' * (axis.size > 1)}, {labels}" + f": {', '.join(columns)}" * bool(columns)


def _fits(grid: Entry, over: tuple[Table, Table]) -> bool:
    rows = grid.content if isinstance(grid.content, list) else []
    return [len(row) if isinstance(row, list) else 0 for row in rows] == [over[1].axis.size] * over[0].axis.size


def _describe_grid(grid: Entry, over: tuple[Table, Table]) -> str:
    """With a corner that shows which way round it was read."""
    down, across = (table.axis for table in over)
    element = name_element(grid.name.strip(), {down: 0, across: across.size - 1})
    corner = grid.content[0][-1]
    value = write_number(corner) if isinstance(corner, float | int) else "blank"
    return f"{down.size:,} rows for {down.name}, and {across.size:,} columns for {across.name}: {element} is {value}"


def add_files(entries: list[Entry], files: Mapping[str, bytes]) -> list[Entry]:
    """A file renews the entries that name it. Of any other, each sheet becomes an entry. Raises InputError."""
    named = {strip_folders(each.source.file) for each in entries if each.source}
    by_name = {each.name.strip(): each for each in entries}
    before = make_tables(state_entries(entries).get("tables", {}))
    for entry in entries:
        if entry.source and strip_folders(entry.source.file) in files:
            by_name[entry.name.strip()] = Entry(name=entry.name, over=entry.over, content=entry.source)
    sheets = dict(each for name in files if name not in named for each in _split(name, files[name]))
    if len(by_name) + len(sheets) > _MOST_ENTRIES:
        raise InputError(f"A problem has at most {MAX_TABLES} tables and {MAX_GRIDS} grids. Open fewer sheets.")
    for entry in _recognise(sheets, before | _read_renewed(list(by_name.values()), files)):
        earlier = by_name.get(entry.name)
        if earlier and earlier.source and strip_folders(earlier.source.file) in files:
            raise InputError(f"Two of the files or sheets would both be called {entry.name}. Rename one.")
        by_name[entry.name] = entry
    return _read_files(list(by_name.values()), files, before)


def _split(name: str, content: bytes) -> Iterator[tuple[TableFile, list[Sheet]]]:
    try:
        sheets = read_sheets(content)
    except InputError as error:
        raise InputError(f"{name}: {error.message}") from None
    if sheets[0].name is None or len(sheets) == 1:
        yield TableFile(file=name), sheets
    else:
        yield from ((TableFile(file=name, sheet=sheet.name), [sheet]) for sheet in sheets)


def _name_entry(file: TableFile) -> str:
    return as_name(file.sheet or PurePath(file.file).stem).lower() or "table"


def _read_renewed(entries: list[Entry], files: Mapping[str, bytes]) -> dict[str, Table]:
    tables = {each.name.strip(): each.content for each in entries if each.over is None and _is_due(each, files)}
    return make_tables(PlanFiles(GivenFiles(files)).fill({"tables": tables})["tables"])


def _recognise(sheets: Mapping[TableFile, list[Sheet]], known: dict[str, Table]) -> Iterator[Entry]:
    """A sheet is a grid if it has the labels of two tables on its edges, and otherwise a table."""
    rows = {}
    for file, ways in sheets.items():
        try:
            rows[_name_entry(file)] = read_table(ways).rows
        except InputError:
            continue  # It may be a grid. If not, reading it again will say what is wrong.
    known = known | make_tables(rows)
    twins = set()
    for file, ways in sheets.items():
        name = _name_entry(file)
        # A grid that is read as a table has the labels of its own first table.
        others = [table for key, table in known.items() if key != name]
        pairs = [*permutations(others, 2), *zip(others, others, strict=True)]
        pair = next((pair for pair in pairs if has_edges(ways, *pair)), None)
        if pair is None:
            yield Entry(name=name, content=file)
            continue
        known.pop(name, None)
        down, across = (table.axis.name for table in pair)
        if down == across:
            across = f"other_{down}"
            if across not in twins:
                twins.add(across)
                notice = f"A copy of {down}, made because {name} runs over that table twice."
                yield Entry(name=across, content=pair[0].rows, notices=[notice])
        yield Entry(name=name, over=f"{down}, {across}", content=file)


def _is_due(entry: Entry, files: Mapping[str, bytes]) -> bool:
    file = as_file(entry.content)
    return file is not None and strip_folders(file.file) in files


def _read_files(entries: list[Entry], files: Mapping[str, bytes], before: dict[str, Table]) -> list[Entry]:
    """An entry whose file has not come yet goes on waiting for it."""
    present = [each for each in entries if _is_due(each, files) or not as_file(each.content)]
    filled = PlanFiles(GivenFiles(files)).fill({"tables": {}} | state_entries(present))
    after = make_tables(filled["tables"])
    read = []
    for entry in entries:
        name = entry.name.strip()
        if not _is_due(entry, files):
            read.append(_realign(entry, before, after))
        elif entry.over is not None and not find_tables(entry.over, after):
            raise InputError(f"The grid {name} is read by the labels of {entry.over}. Open those tables with it.")
        else:
            content = filled["tables"][name] if entry.over is None else filled["grids"][name]["values"]
            notices = filled.get("notices", {}).get(name, [])
            read.append(Entry(name=entry.name, over=entry.over, content=content, file=entry.source, notices=notices))
    return read


def _realign(grid: Entry, before: dict[str, Table], after: dict[str, Table]) -> Entry:
    """A grid's numbers follow their labels when its tables change. Those of a new row are blank."""
    new = find_tables(grid.over, after)
    if not new or not isinstance(grid.content, list):
        return grid
    old = find_tables(grid.over, before)
    if not old or not _fits(grid, old):  # It is no longer known which labels they had.
        return Entry(name=grid.name, over=grid.over, content=grid.file or TableFile(file=f"{grid.name}.csv"))
    rows, columns = (
        [one.axis.rows.get(label) for label in other.axis.labels] for one, other in zip(old, new, strict=True)
    )
    content = [[None if row is None or at is None else grid.content[row][at] for at in columns] for row in rows]
    return grid.model_copy(update={"content": content})
