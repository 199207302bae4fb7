"""A problem as formulas: the model of its JSON."""

import re
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, field_validator

MAX_CONSTRAINTS = 2_000
MAX_FORMULA_LENGTH = 100_000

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


def _plain_bound(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("Give a number, not true or false")
    if isinstance(value, float | str) and str(value).strip().lstrip("+-").lower() in ("inf", "infinity", "∞"):
        raise ValueError("Give a finite number. For no bound, leave it out")
    return value


def _as_formula(value: Any) -> Any:
    return str(value) if type(value) in (int, float) else value


Name = Annotated[str, Field(min_length=1, max_length=200), AfterValidator(_one_line)]
Formula = Annotated[str, Field(max_length=MAX_FORMULA_LENGTH)]
Bound = Annotated[float | None, BeforeValidator(_plain_bound)]

Definition = Annotated[Formula, BeforeValidator(_as_formula, json_schema_input_type=Formula | float)]


class Part(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Variable(Part):
    """A continuous variable. Equal bounds fix it."""

    name: Name = Field(description="Letters of any script, digits and _, not starting with a digit.")
    lower: Bound = Field(None, description="Left out or null, there is no lower bound.")
    upper: Bound = Field(None, description="Left out or null, there is no upper bound.")


class Objective(Part):
    """A formula to minimise or maximise."""

    name: Name = Field(description="Any text, such as `mass [kg]`. Other formulas can use it if it is a plain name.")
    formula: Formula
    sense: Literal["min", "max"] = Field("min", description="`minimize` and `maximize` work too.")

    @field_validator("sense", mode="before")
    @classmethod
    def _abbreviate(cls, sense: Any) -> Any:
        return re.sub("imi[sz]e$", "", sense.strip().lower()) if isinstance(sense, str) else sense


class FormulaProblem(Part):
    """A problem written as formulas. They are parsed, and never run as code."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: Name = "formulas"
    variables: list[Variable] = Field(min_length=1, max_length=10_000)
    definitions: dict[Name, Definition] = Field(
        {}, max_length=2_000, description="Named numbers and formulas, in any order, for other formulas to use."
    )
    objectives: list[Objective] = Field(min_length=2, max_length=100)
    constraints: list[Formula] = Field(
        [],
        max_length=MAX_CONSTRAINTS,
        description="Comparisons with `<=`, `>=` or `==`. They may be chained: `1 <= h/r <= 4`.",
    )
