"""Tables and grids in a problem's JSON: their cells, or the name of the file that holds them."""

from typing import Annotated, Any

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    StrictStr,
    TypeAdapter,
    ValidationError,
)

# Each table is an axis of every array, and NumPy and JAX slow down with many.
MAX_TABLES = 16
MAX_GRIDS = 100
MAX_ROWS = 100_000
MAX_COLUMNS = 200
# In one table or grid.
MAX_CELLS = 1_000_000
MAX_TEXT = 200

Cell = float | str | bool | None
Rows = list[dict[str, Cell]]
GridRows = list[list[float | None]]

_Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
_Text = Annotated[StrictStr, Field(max_length=MAX_TEXT)]
_RowsInput = Annotated[list[dict[_Text, _Number | _Text | StrictBool | None]], Field(fail_fast=True)]
_GridInput = Annotated[list[Annotated[list[_Number | None], Field(fail_fast=True)]], Field(fail_fast=True)]
_ROWS: TypeAdapter[Rows] = TypeAdapter(_RowsInput)
_GRID: TypeAdapter[GridRows] = TypeAdapter(_GridInput)
_TABLE_FORMS = 'Give rows, as in [{"name": "coal", "most": 300}], or the name of a CSV file or workbook'
_GRID_FORMS = "Give rows of numbers, as in [[1, 2], [3, 4]], or the name of a CSV file or workbook"


class TableFile(BaseModel):
    """A CSV file or workbook that lies beside the problem's file, or is uploaded with it as a `data` part."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    file: str = Field(min_length=1, max_length=1000)
    sheet: str | None = Field(None, max_length=MAX_TEXT, description="Which sheet of a workbook.")
    keep: tuple[int, ...] = Field(
        default_factory=tuple,
        max_length=1000,
        description="Rows of a table that only look like totals or notes, by their numbers in the file.",
    )

    def explain_absence(self, owner: str) -> str:
        return (
            f"{owner} is in the file {self.file!r}, which did not come with the problem. Add that file: on the page by "
            "dropping it, and in an upload as a `data` part. Or give its rows in place of the name."
        )


def _read_file_name(value: Any, forms: str) -> TableFile:
    try:
        return TableFile.model_validate({"file": value} if isinstance(value, str) else value)
    except ValidationError:
        raise ValueError(f'{forms}. For one sheet, write {{"file": "plan.xlsx", "sheet": "Plants"}}') from None


def _read_table(value: Any) -> Rows | TableFile:
    """The forms are told apart by hand, since pydantic would report a failure of each."""
    if type(value) is int:
        _check_size(value, 0)
        return [{} for _ in range(value)]
    if not isinstance(value, list | tuple):
        return _read_file_name(value, _TABLE_FORMS)
    _check_size(len(value), 0)
    if all(isinstance(label, str) for label in value):
        value = [{"name": label} for label in value]
    try:
        rows = _ROWS.validate_python(value)
    except ValidationError as error:
        row, *title = error.errors()[0]["loc"][:2]
        wanted = f"a finite number, or text of at most {MAX_TEXT} characters"
        if title:
            raise ValueError(f"In row {int(row) + 1}, {str(title[0])[:MAX_TEXT]!r} must be {wanted}") from None
        raise ValueError(f"Row {int(row) + 1} is not an object. {_TABLE_FORMS}") from None
    n_columns = len(set().union(*rows))
    if n_columns > MAX_COLUMNS:
        raise ValueError(f"The table has {n_columns:,} columns, and the limit is {MAX_COLUMNS}. Make it a grid")
    _check_size(len(rows), n_columns)
    return rows


def _read_grid(value: Any) -> GridRows | TableFile:
    if not isinstance(value, list | tuple):
        return _read_file_name(value, _GRID_FORMS)
    try:
        rows = _GRID.validate_python(value)
    except ValidationError as error:
        row, *column = error.errors()[0]["loc"][:2]
        if column:
            raise ValueError(f"Entry {int(column[0]) + 1} of row {int(row) + 1} must be a finite number") from None
        raise ValueError(f"Row {int(row) + 1} is not a list. {_GRID_FORMS}") from None
    _check_size(len(rows), max(map(len, rows), default=0))
    return rows


def _check_size(n_rows: int, n_columns: int) -> None:
    if n_rows < 1:
        raise ValueError("This has no rows. Give at least one")
    if n_rows > MAX_ROWS:
        raise ValueError(f"This has over {MAX_ROWS:,} rows, which is the limit. Use fewer")
    if n_rows * n_columns > MAX_CELLS:
        raise ValueError(f"This has {n_rows * n_columns:,} cells, and the limit is {MAX_CELLS:,}. Use fewer")


def _dump(value: Any) -> Any:
    return value.model_dump(mode="json", exclude_defaults=True) if isinstance(value, TableFile) else value


TableEntry = Annotated[
    Rows | TableFile,
    PlainValidator(_read_table, json_schema_input_type=_RowsInput | list[_Text] | int | str | TableFile),
    PlainSerializer(_dump),
]
GridEntry = Annotated[
    GridRows | TableFile,
    PlainValidator(_read_grid, json_schema_input_type=_GridInput | str | TableFile),
    PlainSerializer(_dump),
]
