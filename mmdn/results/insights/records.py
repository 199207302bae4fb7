"""The form in which insights are served."""

from typing import Literal

from pydantic import Field

from mmdn.core.record import Record
from mmdn.results.printing import Facts, Part, as_html, as_text

Role = Literal["trades", "constant", "at_bound", "no_effect"]
Basis = Literal["proved", "settled", "unsettled", "predicted", "infeasible", "given", "empty"]
Topic = Literal["variables", "changes", "limits", "returns", "scatter"]

TITLES: dict[Topic, str] = {
    "variables": "Variables",
    "changes": "Changes",
    "limits": "Limits",
    "returns": "Cost of gains",
    "scatter": "Scatter",
}


class VariableRole(Record):
    """What one variable does across the result's rows."""

    name: str
    role: Role | None = Field(description="Null where the result does not show it for sure.")
    least: float | None = Field(description="Its least value in any row. Null without rows.")
    most: float | None


class Statement(Record):
    """One finding."""

    topic: Topic
    text: str
    names: list[str] = Field(description="The variables, limits or objectives that it is about. At most a few.")
    figures: dict[str, float] = Field({}, description="Its main numbers, unrounded. Their keys may change.")


class Insights(Record):
    """What a front teaches."""

    basis: Basis = Field(description="What kind of result they are read from.")
    caution: str = Field(description="How far to rely on them, in a sentence or two.")
    statements: list[Statement]
    variables: list[VariableRole]

    def list_parts(self) -> list[Part]:
        return [Facts([("Basis", self.caution), *((TITLES[each.topic], each.text) for each in self.statements)])]

    def __repr__(self) -> str:
        return as_text("Insights", self.list_parts())

    __str__ = __repr__

    def _repr_html_(self) -> str:
        return as_html("Insights", self.list_parts())
