"""From what is typed in the form to a job's fields, with every mistake and with how each number was read."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel, Field
from pydantic_core import to_json

from app.config import Config
from app.http.bodies import validated
from app.jobs.schemas import JobRequest
from app.limits import check_limit, check_problem_size
from app.page.reading.lab import read_conditions, read_names
from app.page.reading.plan import Entry, describe_tables, state_entries
from app.page.reading.typed import Doubt, Typed, is_plain, read_list, read_number, read_pairs, write_number
from app.problems.resolution import from_formulas
from mmdn.core.errors import InputError
from mmdn.problems.formulas.program import parse_problem
from mmdn.problems.formulas.reading import read_formulas
from mmdn.settings import read_chance

_WHOLE_SETTINGS = {"mu", "rounds", "n1", "n2", "seed", "max_evaluations", "n_var", "n_obj", "suggest"}
_REAL_SETTINGS = {"max_seconds", "theta", "delta"}
_LIST_SETTINGS = {"region.lower", "region.upper", "hypervolume_reference"}
_FLAG_SETTINGS = {"models", "survey", "normalize"}
# In a region, this word leaves an objective open.
_OPEN = "any"
_MOST_SHOWN = 12


class OptionRow(BaseModel):
    label: str = ""
    properties: str = ""


class Row(BaseModel):
    """One of any section. `column` is the table's column that it is tied to."""

    name: str = ""
    formula: str = ""
    sense: str = "min"
    kind: str = "continuous"
    lower: str = ""
    upper: str = ""
    values: str = ""
    over: str = ""
    tolerance: str = ""
    distribution: str = "normal"
    measure: Literal["sd", "tolerance"] = "sd"
    amount: str = ""
    options: list[OptionRow] = []
    column: str | None = None


class Rows(BaseModel):
    """Only those in which something is typed. `outputs` is None unless the form is that for measured data."""

    name: str = ""
    variables: list[Row] = []
    outputs: list[Row] | None = None
    definitions: list[Row] = []
    objectives: list[Row] = []
    constraints: list[Row] = []
    scatter: list[Row] = []
    tables: list[Entry] = Field([], max_length=1000)


class Form(BaseModel):
    """`settings` are by their dotted paths in a job."""

    rows: Rows | None = None
    settings: dict[str, str] = {}


class Remark(BaseModel):
    """On the input at the dotted path `field`. A `note` says how it was read. `choices` are texts to put there."""

    kind: Literal["fault", "doubt", "note"] = "fault"
    field: str | None
    message: str
    column: int | None = None
    choices: list[str] = []


class FormReading(BaseModel):
    fields: dict[str, Any]
    remarks: list[Remark]


def read_form(config: Config, form: Form) -> FormReading:
    reader = _Reader()
    fields = _read_settings(reader, form.settings)
    if lab := _read_lab(reader, form):
        fields["lab"] = lab
    try:
        validated(JobRequest, fields | {"problem": "any"})
    except InputError as error:
        reader.add_mistakes(error)
    if form.rows:
        fields["problem"] = _read_problem(reader, form.rows)
        try:
            check_limit(config, "max_source_kb", len(to_json(fields["problem"])) / 1024, "kB of formulas", None)
            formulas = read_formulas(fields["problem"])
            program = parse_problem(formulas)
            check_problem_size(config, from_formulas(formulas).description, None)
        except InputError as error:
            reader.add_mistakes(error.under("problem"))
        else:
            for field, warning in program.warnings.items():
                if not field.startswith(("tables.", "grids.")):  # Those are told even while there are mistakes.
                    reader.remarks.append(Remark(kind="doubt", field=f"problem.{field}", message=warning))
        if not form.rows.variables:
            fields.pop("suggest", None)
    return FormReading(fields=fields, remarks=reader.remarks)


class _Reader:
    """Reads inputs, and gathers the `remarks` on them. An input that is in doubt gives its text."""

    def __init__(self) -> None:
        self.remarks: list[Remark] = []

    def refuse(self, field: str, message: str) -> None:
        self.remarks.append(Remark(field=field, message=message))

    def add_mistakes(self, error: InputError) -> None:
        """But for those that only follow from a fault that is known."""
        known = tuple(f"{remark.field}." for remark in self.remarks if remark.kind == "fault")
        for each in error.errors:
            if not f"{each.field}.".startswith(known):
                self.remarks.append(Remark(field=each.field, message=each.reason, column=each.column))

    def read_number(self, field: str, text: str, is_whole: bool = False) -> Typed:
        value = self.ask(field, lambda: read_number(text, is_whole), otherwise=text)
        if isinstance(value, float | int) and not is_plain(text):
            self.note(field, f"Read as {write_number(value)}")
        return value

    def read_amount(self, field: str, text: str) -> Typed:
        """A number, or text that is a formula or a share such as `0.5%`."""
        number = text.strip().removeprefix("±").strip()
        if not number.endswith("%"):
            return self.read_number(field, number)
        return number.replace(",", ".")  # No share has thousands.

    def read_list(self, field: str, text: str) -> list[Typed]:
        values: list[Typed] = self.ask(field, lambda: read_list(text), otherwise=[])
        texts = [write_number(value) for value in values]
        if values and text.strip() not in (", ".join(texts), "; ".join(texts)):
            shown = "; ".join(texts[:_MOST_SHOWN]) + "; …" * (len(texts) > _MOST_SHOWN)
            self.note(field, f"Read as {len(texts):,} value{'s' * (len(texts) > 1)}: {shown}")
        return values

    def read_pairs(self, field: str, text: str) -> dict[str, Typed]:
        pairs: list[tuple[str, Typed]] = self.ask(field, lambda: read_pairs(text), otherwise=[])
        self.check_distinct((name for name, _ in pairs), lambda _: field)
        texts = [f"{name} = {write_number(value)}" for name, value in pairs]
        if pairs and text.replace(" ", "").replace(";", ",") != ",".join(texts).replace(" ", ""):
            self.note(field, f"Read as {'; '.join(texts)}")
        return dict(pairs)

    def check_distinct(self, names: Iterable[str], field_of: Callable[[str], str]) -> None:
        """In an object, a repeated name would replace the first."""
        seen = set()
        for name in names:
            if name and name in seen:
                self.refuse(field_of(name), f"{name!r} is defined twice. Rename one.")
            seen.add(name)

    def ask(self, field: str, read: Callable[[], Any], otherwise: Any) -> Any:
        try:
            return read()
        except Doubt as doubt:
            self.remarks.append(Remark(field=field, message=doubt.question, choices=doubt.choices))
            return otherwise

    def note(self, field: str, message: str) -> None:
        self.remarks.append(Remark(kind="note", field=field, message=message))


def _read_settings(reader: _Reader, typed: Mapping[str, str]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for path, text in typed.items():
        value: Any = text.strip()
        if not value or path.startswith("lab."):
            continue
        if path in _WHOLE_SETTINGS | _REAL_SETTINGS:
            value = reader.read_number(path, text, is_whole=path in _WHOLE_SETTINGS)
        elif path == "reliability":
            value = _read_chance(reader, path, text)
        elif path in _LIST_SETTINGS:
            value = [None if entry == _OPEN else entry for entry in reader.read_list(path, text)]
        elif path in _FLAG_SETTINGS:
            value = value == "true"
        elif path == "parameters":
            value = reader.read_pairs(path, text)
        name, _, side = path.partition(".")
        if value != []:
            fields[name] = fields.get(name, {}) | {side: value} if side and name == "region" else value
    return fields


def _read_chance(reader: _Reader, field: str, text: str) -> Typed:
    amount = reader.read_amount(field, text)
    try:
        return read_chance(amount) if isinstance(amount, str) else amount
    except ValueError:
        return amount


def _read_lab(reader: _Reader, form: Form) -> dict[str, Any]:
    variables = form.rows.variables if form.rows else []
    choices = {row.name.strip() for row in variables if row.kind == "choice"}
    typed = {path: text.strip() for path, text in form.settings.items() if path.startswith("lab.") and text.strip()}
    lab: dict[str, Any] = {}
    for path, text in typed.items():
        name = path.removeprefix("lab.")
        if name == "per_batch":
            lab[name] = read_names(text)
        elif name == "only_if":
            lab[name] = reader.ask(path, partial(read_conditions, text, choices), otherwise={})
        elif name == "candidates":
            lab[name] = text.lower() == "all" or reader.read_list(path, text)
        else:
            lab[name] = reader.read_pairs(path, text)
    return lab


def _read_problem(reader: _Reader, rows: Rows) -> dict[str, Any]:
    problem: dict[str, Any] = {"name": rows.name.strip()} if rows.name.strip() else {}
    needs_bounds = rows.outputs is not None
    problem["variables"] = [
        _read_variable(reader, f"problem.variables.{index}", row, needs_bounds)
        for index, row in enumerate(rows.variables)
    ]
    if rows.outputs is not None:
        problem["outputs"] = [row.name for row in rows.outputs]
        if not rows.outputs:
            reader.refuse("problem.outputs", "Name at least one output, or mark a column as one.")
    names = [row.name.strip() for row in rows.definitions]
    reader.check_distinct(names, lambda name: f"problem.definitions.{name}.[key]")
    problem["definitions"] = {
        name: _read_definition(reader, name, row.formula) for name, row in zip(names, rows.definitions, strict=True)
    }
    problem["objectives"] = [{"name": row.name, "formula": row.formula, "sense": row.sense} for row in rows.objectives]
    problem["constraints"] = [row.formula for row in rows.constraints]
    if rows.outputs is None and (scatter := _read_scatter(reader, rows)):
        problem["scatter"] = scatter
    return problem | _read_tables(reader, rows.tables)


def _read_scatter(reader: _Reader, rows: Rows) -> dict[str, Any]:
    """From the tolerances beside the variables, and from the section's own rows."""
    toleranced = [row for row in rows.variables if row.tolerance.strip() and row.kind not in ("binary", "choice")]
    entries = [Row(name=row.name, measure="tolerance", amount=row.tolerance) for row in toleranced] + rows.scatter
    scatter: dict[str, Any] = {}
    for row in entries:
        name = row.name.strip()
        field = f"problem.scatter.{name}"
        if name in scatter:
            reader.refuse(field, f"{name!r} scatters twice. Keep one of the two.")
        if not row.amount.strip():
            reader.refuse(f"{field}.{row.measure}", "Say by how much it scatters.")
        amount = reader.read_amount(f"{field}.{row.measure}", row.amount)
        scatter[name] = {"distribution": row.distribution, row.measure: 0 if amount is None else amount}
    return scatter


def _read_tables(reader: _Reader, entries: list[Entry]) -> dict[str, Any]:
    reader.check_distinct((entry.name.strip() for entry in entries), lambda name: f"problem.tables.{name}")
    for name, description in describe_tables(entries):
        reader.note(f"problem.tables.{name}", description)
    for entry in entries:
        if entry.notices:
            field = f"problem.tables.{entry.name.strip()}"
            reader.remarks.append(Remark(kind="doubt", field=field, message=" ".join(entry.notices)))
    return state_entries(entries)


def _read_definition(reader: _Reader, name: str, text: str) -> str:
    value = text if is_plain(text) else reader.read_number(f"problem.definitions.{name}", text)
    return write_number(value) if isinstance(value, float | int) else text


def _read_variable(reader: _Reader, field: str, row: Row, needs_bounds: bool) -> dict[str, Any]:
    variable: dict[str, Any] = {"name": row.name}
    if row.over.strip():
        variable["over"] = row.over
    if row.kind == "choice":
        return variable | {"options": _read_options(reader, f"{field}.options", row.options)}
    if row.kind == "binary":
        return variable | {"type": "binary"}
    for side, text in ("lower", row.lower), ("upper", row.upper):
        if text.strip():
            variable[side] = reader.read_number(f"{field}.{side}", text, is_whole=row.kind == "integer")
        elif needs_bounds and row.kind != "catalogue":
            reader.refuse(f"{field}.{side}", f"Give the {side} bound.")
    if row.kind == "catalogue":
        variable["values"] = reader.read_list(f"{field}.values", row.values)
        _doubt_bounds(reader, f"{field}.values", variable)
    elif row.kind == "integer":
        variable["type"] = "integer"
    elif row.kind == "log":
        variable["log"] = True
    return variable


def _doubt_bounds(reader: _Reader, field: str, catalogue: Mapping[str, Any]) -> None:
    """Its bounds may be left over from another kind, or from a table's guess. To leave no value is a fault."""
    numbers = {side: bound for side, bound in catalogue.items() if isinstance(bound, float | int)}
    lower = numbers.get("lower", -math.inf)
    upper = numbers.get("upper", math.inf)
    beyond = [value for value in catalogue["values"] if isinstance(value, float | int) and not lower <= value <= upper]
    if 0 < len(beyond) < len(catalogue["values"]):
        shown = "; ".join(map(write_number, beyond[:_MOST_SHOWN])) + "; …" * (len(beyond) > _MOST_SHOWN)
        message = f"The bounds leave out {shown}. To use every value, clear them."
        reader.remarks.append(Remark(kind="doubt", field=field, message=message))


def _read_options(reader: _Reader, field: str, rows: list[OptionRow]) -> list[str] | dict[str, dict[str, Typed]]:
    labels = [row.label.strip() for row in rows]
    reader.check_distinct(labels, lambda _: field)
    if not any(row.properties.strip() for row in rows):
        return labels
    return {
        label: reader.read_pairs(f"{field}.{label}", row.properties) for label, row in zip(labels, rows, strict=True)
    }
