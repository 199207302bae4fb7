"""Which tables a problem's variables, constraints and definitions run over, and the names of their elements."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated

from pydantic import Field

from mmdn.core.record import Record

# A label with one of these stands in quotes within a name, so that two elements never have one name.
_SEPARATORS = frozenset(',[]"')


class Block(Record):
    """A variable or a constraint, with one element for each combination of its tables' rows."""

    name: str
    over: list[str] = Field(description="Its tables. The last one runs fastest. Empty for a single value.")
    first: int = Field(ge=0, description="The position of its first element, among all of its kind.")


class Tabulation(Record):
    """How the elements of a problem over tables belong together."""

    labels: dict[str, list[str]] = Field(description="The labels of each table's rows.")
    variables: list[Block]
    inequalities: list[Block]
    equalities: list[Block]
    definitions: dict[str, list[str]] = Field(description="The tables of each definition that runs over any.")


Tables = Annotated[Tabulation | None, Field(description="For formulas over tables: what runs over which of them.")]


def name_elements(stem: str, labels: Sequence[Sequence[str]]) -> list[str]:
    """As in `power[coal,3]`, for each combination of the labels, with the last running fastest."""
    quoted = [list(map(_quote, each)) for each in labels]
    return [f"{stem}[{inner}]" for inner in map(",".join, product(*quoted))]


def _quote(label: str) -> str:
    return label if _SEPARATORS.isdisjoint(label) else '"' + label.replace('"', '""') + '"'
