"""Reads the files and DataFrames that a problem's tables and grids name, once, into the problem itself.

After that the problem stands alone, so that a job, a rerun and a result need nothing else.
"""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from mmdn.core.errors import InputError, hint_near_miss, join_errors
from mmdn.files.plan_grid import make_sheet, read_grid
from mmdn.files.plan_table import choose_sheets, read_frame, read_table
from mmdn.files.rows import Sheet, read_sheets
from mmdn.problems.formulas.axes import RowError
from mmdn.problems.formulas.spec import TableNames
from mmdn.problems.formulas.table_spec import MAX_CELLS, MAX_GRIDS, MAX_TABLES, TableEntry, TableFile
from mmdn.problems.formulas.tables import Table

# Gives the content of the file that a problem names, or raises InputError.
FindFile = Callable[[str], bytes]

_TABLE: TypeAdapter[Any] = TypeAdapter(TableEntry)
_NAMES: TypeAdapter[list[str]] = TypeAdapter(TableNames)


class GivenFiles:
    """Finds a file among those `given`, by its name without any folder, and otherwise in `folder`.

    A service has no folder: it never looks at its own disk.
    """

    def __init__(self, given: Mapping[str, bytes], folder: Path | None = None) -> None:
        self._given = given
        self._folder = folder
        self._names: dict[str, str] = {}
        self.paths: list[Path] = []  # of those that were read from the folder

    def __call__(self, name: str) -> bytes:
        bare = strip_folders(name)
        if bare in self._given:
            if self._names.setdefault(bare, name) != name:
                raise InputError(f"{self._names[bare]} has the same name, in another folder. Rename one.")
            return self._given[bare]
        if self._folder is None:
            hint = hint_near_miss(bare, self._given) or f" Send it too, as in `curl -F data=@{bare}`."
            raise InputError(f"It did not come with the problem.{hint}")
        path = self._folder / os.path.expanduser(name.replace("\\", "/"))
        try:
            content = path.read_bytes()
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"Cannot read {path}: {cause}. Put it there, or correct its name.") from None
        self.paths.append(path)
        return content

    def refuse_unused(self) -> None:
        if self._given and not self._names:
            message = "These formulas name none of the data files. Leave them out, or name them under `tables`."
            raise InputError(message, field="data")


def strip_folders(name: str) -> str:
    return PureWindowsPath(name).name  # It splits at both kinds of slash.


class _Origin(NamedTuple):
    """For each row of `table`, `lines` has its number in the `file`."""

    file: str
    table: str
    lines: list[int]


class PlanFiles:
    """`fill` reads them. Afterwards, `place` adds to a mistake in a row where that row stands in its file."""

    def __init__(self, find_file: FindFile) -> None:
        self._find_file = find_file
        self._sheets: dict[str, list[Sheet]] = {}
        self._origins: dict[str, _Origin] = {}
        self._notices: dict[str, list[str]] = {}
        self._mistakes: list[InputError] = []
        self._n_cells = 0

    def fill(self, content: Mapping[str, Any]) -> dict[str, Any]:
        """The problem's fields, with cells in place of files. What is malformed stays, for its own check to refuse."""
        fields = dict(content)
        tables = fields.get("tables")
        grids = fields.get("grids")
        if not isinstance(tables, Mapping) or len(tables) > MAX_TABLES:
            return fields
        fields["tables"] = tables = {name: self._fill_table(name, entry) for name, entry in tables.items()}
        if isinstance(grids, Mapping) and len(grids) <= MAX_GRIDS:
            known = make_tables(tables)
            fields["grids"] = {name: self._fill_grid(name, entry, known) for name, entry in grids.items()}
        if self._mistakes:
            raise join_errors(self._mistakes)
        if self._notices:
            earlier = fields.get("notices")
            fields["notices"] = {**earlier, **self._notices} if isinstance(earlier, Mapping) else self._notices
        return fields

    def place(self, error: InputError) -> None:
        if not isinstance(error, RowError):
            return
        part, name, *_ = f"{error.field}.".split(".")
        origins = filter(None, map(self._origins.get, [name] if part == "grids" else error.rows))
        places = [f"row {each.lines[error.rows[each.table]]} of {each.file}" for each in origins]
        if places:
            error.add_to_reason(f"See {' and '.join(places)}.")

    def _fill_table(self, name: str, entry: Any) -> Any:
        with self._gathering(f"The table {name}", f"tables.{name}", entry):
            if _is_frame(entry):
                return read_frame(entry)
            if file := as_file(entry):
                table = read_table(self._open(file, name), file.keep)
                self._record(name, _Origin(_name_file(file), name, table.lines), table.notices, table.rows)
                return table.rows
        return entry

    def _fill_grid(self, name: str, entry: Any, known: dict[str, Table]) -> Any:
        if not isinstance(entry, Mapping):
            return entry
        values = entry.get("values")
        file = as_file(values)
        if not (file or _is_frame(values)):
            return entry
        tables = find_tables(entry.get("over"), known)
        if not tables:  # They have a mistake of their own, and so these values are never looked at.
            return {**entry, "values": [[0]]}
        with self._gathering(f"The grid {name}", f"grids.{name}.values", values):
            grid = read_grid(self._open(file, name) if file else [make_sheet(values, *tables)], *tables)
            origin = _Origin(_name_file(file) if file else "its DataFrame", grid.down, grid.lines)
            self._record(name, origin, grid.notices, grid.values)
            return {**entry, "values": grid.values}
        return entry

    def _open(self, file: TableFile, name: str) -> list[Sheet]:
        if self._n_cells > MAX_CELLS:
            raise InputError(f"The files before it hold over {MAX_CELLS:,} cells, which is the limit. Use fewer.")
        if file.file not in self._sheets:
            self._sheets[file.file] = read_sheets(self._find_file(file.file))
        return choose_sheets(self._sheets[file.file], file.sheet, name)

    def _record(self, name: str, origin: _Origin, notices: list[str], rows: list[Any]) -> None:
        self._origins[name] = origin
        self._n_cells += sum(map(len, rows))
        if notices:
            self._notices[name] = notices

    @contextmanager
    def _gathering(self, owner: str, field: str, entry: Any) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            file = as_file(entry)
            where = f", in {file.file}" if file else ""
            self._mistakes.append(InputError(f"{owner}{where}: {error.message}", field=field))


def as_file(entry: Any) -> TableFile | None:
    """The file that a table or a grid's values name, if they do."""
    fields = {"file": entry} if isinstance(entry, str | os.PathLike) else entry
    if not isinstance(fields, Mapping) or not isinstance(fields.get("file"), str | os.PathLike):
        return entry if isinstance(entry, TableFile) else None
    try:
        return TableFile.model_validate({**fields, "file": os.fspath(fields["file"])})
    except ValidationError:
        return None


def make_tables(entries: Mapping[str, Any]) -> dict[str, Table]:
    """Those that have their rows, and no mistake."""
    tables = {}
    for name, entry in entries.items():
        try:
            rows = _TABLE.validate_python(entry)
            if isinstance(rows, list):
                tables[name] = Table(name, rows, position=0, n_tables=1)
        except (ValidationError, InputError):
            continue
    return tables


def find_tables(over: Any, known: Mapping[str, Table]) -> tuple[Table, Table] | None:
    """The two that a grid runs over."""
    try:
        names = _NAMES.validate_python(over)
    except ValidationError:
        return None
    if len(names) != 2 or names[0] == names[1] or not known.keys() >= set(names):
        return None
    return known[names[0]], known[names[1]]


def _is_frame(entry: Any) -> bool:
    return hasattr(entry, "iloc")


def _name_file(file: TableFile) -> str:
    return f"the sheet {file.sheet!r} in {file.file}" if file.sheet else file.file
