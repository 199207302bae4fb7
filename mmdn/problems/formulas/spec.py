"""A problem as formulas: the model of its JSON."""

import json
import re
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_serializer,
    model_validator,
)

from mmdn.problems.formulas.table_spec import MAX_GRIDS, MAX_TABLES, GridEntry, TableEntry
from mmdn.problems.scatter.declaration import Scatter

MAX_CONSTRAINTS = 2_000
MAX_FORMULA_LENGTH = 100_000
MAX_ENTRIES = 10_000

EXAMPLE: dict[str, Any] = {
    "name": "can",
    "variables": [{"name": "r", "lower": 1, "upper": 10}, {"name": "h", "lower": 1, "upper": 20}],
    "definitions": {"lid": "pi * r^2"},
    "objectives": [
        {"name": "metal", "formula": "2*lid + 2*pi*r*h"},
        {"name": "volume", "formula": "lid * h", "sense": "max"},
    ],
    "constraints": ["h <= 4*r"],
}


def _one_line(text: str) -> str:
    line = " ".join(text.split())
    if not line or any(character < " " for character in line):
        raise ValueError("A name needs visible text, and no control characters")
    return line


def _plain_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Give a number, not true or false")
    return value


def _bound(value: Any) -> float | str | None:
    """Text that is not just a number is a formula."""
    if isinstance(value, float | str) and str(value).strip().lstrip("+-.").lower() in ("inf", "infinity", "∞"):
        raise ValueError("Give a finite number. For no bound, leave it out")
    try:
        return None if value is None else _NUMBER.validate_python(value)
    except ValidationError:
        if not isinstance(value, str):
            raise
    return _FORMULA.validate_python(value)


def _as_formula(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


def _as_names(value: Any) -> Any:
    """No name holds a comma, so `plants, hours` can only be two."""
    return [name.strip() for name in value.split(",")] if isinstance(value, str) else value


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Formula = Annotated[str, Field(max_length=MAX_FORMULA_LENGTH)]
Bound = Annotated[float | str | None, PlainValidator(_bound, json_schema_input_type=float | Formula | None)]

TableNames = Annotated[
    list[Name], Field(max_length=MAX_TABLES), BeforeValidator(_as_names, json_schema_input_type=list[Name] | str)
]
Notices = Annotated[list[Annotated[str, Field(max_length=2000), AfterValidator(_one_line)]], Field(max_length=500)]
Definition = Annotated[Formula, BeforeValidator(_as_formula, json_schema_input_type=Formula | float)]

Number = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_plain_number)]
Label = Annotated[str, Field(max_length=200)]
Labels = Annotated[list[Label], Field(max_length=MAX_ENTRIES, fail_fast=True)]
Properties = Annotated[dict[Label, dict[Name, Number]], Field(max_length=MAX_ENTRIES)]
_NUMBER: TypeAdapter[float] = TypeAdapter(Number)
_FORMULA: TypeAdapter[str] = TypeAdapter(Formula)
_LABELS: TypeAdapter[list[str]] = TypeAdapter(Labels)
_PROPERTIES: TypeAdapter[dict[str, dict[str, float]]] = TypeAdapter(Properties)


def _options(value: Any) -> dict[str, dict[str, float]] | list[str] | None:
    """The two forms are told apart by hand, since pydantic would report a failure of each."""
    if isinstance(value, list | tuple) and all(isinstance(label, str) for label in value):
        return _LABELS.validate_python(value)
    if isinstance(value, dict) and all(isinstance(properties, dict) for properties in value.values()):
        return _PROPERTIES.validate_python(value)
    if value is None:
        return None
    raise ValueError(
        'Give options with properties, as in {"steel": {"E": 210}, "brass": {"E": 100}}, or labels in quotes, as in '
        '["steel", "brass"]. A catalogue of numbers belongs in "values"'
    )


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Variable(Part):
    """A variable: continuous, unless `type`, `values` or `options` says otherwise. Equal bounds fix it."""

    name: Name = Field(description="Letters of any script, digits and _, not starting with a digit.")
    lower: Bound = Field(None, description="A number or a constant formula. Left out or null, there is no lower bound.")
    upper: Bound = Field(None, description="A number or a constant formula. Left out or null, there is no upper bound.")
    type: Literal["continuous", "integer", "binary"] | None = Field(
        None, description="`integer` is a whole number. `binary` is 0 or 1, and needs no bounds."
    )
    values: list[Number] | None = Field(
        None,
        max_length=MAX_ENTRIES,
        description="A catalogue of sizes. Bounds, if given, leave out the values beyond them.",
    )
    options: Annotated[
        dict[str, dict[str, float]] | list[str] | None,
        PlainValidator(_options, json_schema_input_type=Properties | Labels | None),
    ] = Field(
        None,
        description="A choice without order: labels, with numeric properties if an object. In formulas `metal.E` is "
        "the chosen option's property, and `metal.steel` is 1 for that option and else 0.",
    )
    log: bool = Field(False, description="For a range of many decades, with both bounds above 0.")
    over: TableNames | None = Field(
        None,
        description="Tables: there is one variable for each row, or each combination of rows. The bounds may use "
        "their columns.",
    )

    @field_validator("type", mode="before")
    @classmethod
    def _in_any_case(cls, kind: Any) -> Any:
        kind = kind.strip().lower() if isinstance(kind, str) else kind
        if kind in ("permutation", "ordering"):
            raise ValueError("Formulas have no orderings. Write the problem in Python, and declare its permutations.")
        return kind

    @property
    def formulas(self) -> dict[str, str]:
        """The bounds that are formulas, by side."""
        return {side: bound for side, bound in (("lower", self.lower), ("upper", self.upper)) if isinstance(bound, str)}

    @model_serializer(mode="wrap")
    def _only_its_own_kind(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """A continuous variable is dumped as just its name and bounds."""
        stated = {name for name, value in self if value is not None and value is not False}
        return {name: value for name, value in dump(self).items() if name in stated or name in ("lower", "upper")}


class Objective(Part):
    """A formula to minimise or maximise."""

    name: Name = Field(description="Any text, such as `mass [kg]`. Other formulas can use it if it is a plain name.")
    formula: Formula
    sense: Literal["min", "max"] = Field("min", description="`minimize` and `maximize` work too.")

    @field_validator("sense", mode="before")
    @classmethod
    def _abbreviate(cls, sense: Any) -> Any:
        return re.sub("imi[sz]e$", "", sense.strip().lower()) if isinstance(sense, str) else sense


class Grid(Part):
    """Numbers over two tables."""

    over: TableNames = Field(description="The table of its rows, and that of its columns.")
    values: GridEntry = Field(description="Rows of numbers, or a file with the tables' labels on both edges.")

    @field_validator("over")
    @classmethod
    def _two_tables(cls, over: list[str]) -> list[str]:
        if len(over) != 2:
            raise ValueError("A grid runs over two tables, as in [plants, hours]. Numbers over one are a column of it")
        return over


class FormulaProblem(Part):
    """A problem written as formulas. They are parsed, and never run as code."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: Name = "formulas"
    variables: list[Variable] = Field(
        max_length=10_000, description="With `outputs` there may be none: a job then picks its table's best rows."
    )
    outputs: list[Name] = Field(
        [], max_length=100, description="Quantities that a simulator or an experiment measures, for formulas to use."
    )
    definitions: dict[Name, Definition] = Field(
        {}, max_length=2_000, description="Named numbers and formulas, in any order, for other formulas to use."
    )
    objectives: list[Objective] = Field(min_length=1, max_length=100)
    constraints: list[Formula] = Field(
        [],
        max_length=MAX_CONSTRAINTS,
        description="Comparisons with `<=`, `>=` or `==`. They may be chained, `1 <= h/r <= 4`, or joined by `and`.",
    )
    tables: dict[Name, TableEntry] = Field(
        {},
        max_length=MAX_TABLES,
        description="What variables and formulas run over. Each is rows as objects, labels alone, a number of rows, or "
        "a file. The first column of text labels the rows. Without one, they count from 1.",
    )
    grids: dict[Name, Grid] = Field({}, max_length=MAX_GRIDS, description="Named numbers over two tables.")
    notices: dict[Name, Notices] = Field(
        {},
        max_length=MAX_TABLES + MAX_GRIDS,
        description="Filled in when a table or grid is read from a file: what was left out, and how doubtful cells "
        "were read. They become a result's warnings.",
    )
    scatter: dict[Name, Scatter] = Field(
        {},
        max_length=2_000,
        description="How variables, definitions, grids and columns such as `hours.demand` scatter about their nominal "
        "values. Each row of a table scatters by itself.",
    )

    @model_validator(mode="before")
    @classmethod
    def _no_variables_with_outputs(cls, fields: Any) -> Any:
        """The schema goes on asking for `variables`, since generated clients take required fields by position."""
        return {"variables": []} | fields if isinstance(fields, dict) and fields.get("outputs") else fields

    @field_validator("variables", "objectives", mode="before")
    @classmethod
    def _as_a_list(cls, entries: Any, about: ValidationInfo) -> Any:
        if isinstance(entries, dict | str):
            raise ValueError(f"Give a list, as in {json.dumps(EXAMPLE[about.field_name or ''][:1])[:-1]}, …]")
        return entries

    @field_validator("definitions", mode="before")
    @classmethod
    def _no_stray_part(cls, definitions: Any) -> Any:
        for part in ("variables", "outputs", "objectives", "constraints") if isinstance(definitions, dict) else ():
            if isinstance(definitions.get(part), list):
                raise ValueError(f"{part!r} belongs at the top level. In TOML, that is above the first [table]")
        return definitions

    @model_serializer(mode="wrap")
    def _later_parts_only_if_any(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        later_parts = ("outputs", "tables", "grids", "notices", "scatter")
        return {name: value for name, value in dump(self).items() if name not in later_parts or value}

    def given_its_outputs(self) -> "FormulaProblem":
        """The same formulas, with each output as one more variable. None is bounded, as observed rows are not."""
        variables = [Variable(name=each.name, options=each.options, over=each.over) for each in self.variables]
        variables += [Variable(name=name) for name in self.outputs]
        return self.model_copy(update={"variables": variables, "outputs": []})
