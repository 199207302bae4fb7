"""A problem as it is uploaded, and as it is shown."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import Row

from app.http.openapi import BINARY
from app.http.paging import Next
from app.http.replies import FailureDetails
from app.problems.resolution import own_parameters
from mmdn.problems.builtin.catalog import Builtin
from mmdn.problems.description import Description
from mmdn.problems.formulas.spec import Name
from mmdn.problems.kinds import Kind
from mmdn.problems.shapes import Shapes
from mmdn.problems.tabulation import Tables


class ProblemForm(BaseModel):
    """A problem as a file."""

    file: str = Field(description="Python, or formulas in JSON, TOML or YAML.", json_schema_extra=BINARY)
    data: list[Annotated[str, Field(json_schema_extra=BINARY)]] = Field(
        default_factory=list, description="Files that the Python opens or imports, or that the formulas' tables name."
    )


class FormulaForm(BaseModel):
    """Formulas as a file."""

    file: str = Field(description="JSON, TOML or YAML.", json_schema_extra=BINARY)


class ProblemChange(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: Name


class DataFile(BaseModel):
    name: str
    size: int = Field(description="In bytes.")


class Problem(BaseModel):
    """A built-in or an uploaded problem. Its sizes, names and bounds are null until a worker has tried it."""

    id: str
    kind: Literal["builtin", "formulas", "python"]
    name: str
    status: Literal["checking", "ready", "invalid"]
    summary: str | None = None
    n_var: int | None = None
    n_obj: int | None = None
    variables: list[str] | None = None
    bounds: list[list[float | None]] | None = Field(
        None, description="Lower and upper, for each variable. A missing bound is null."
    )
    kinds: list[Kind] | None = Field(None, description="Each variable's kind. Null if all are plainly continuous.")
    shapes: Shapes = None
    tables: Tables = None
    objectives: list[str] | None = None
    maximize: list[bool] | None = None
    inequalities: list[str] | None = None
    equalities: list[str] | None = None
    outputs: list[str] | None = Field(None, description="The quantities that are measured outside.")
    parameters: dict[str, float] | None = Field(
        None, description="The named numbers that a job's `parameters` can change. Null in a list of uploads."
    )
    derivatives: Literal["exact", "given", "numerical"] | None = Field(
        None, description="`exact` if JAX can trace the functions, or `given` if they all have their own Jacobians."
    )
    hint: str | None = Field(None, description="Why the derivatives are numerical, and how to get exact ones.")
    nonzeros: int | None = Field(None, description="The size of its matrix, if the model is proved linear.")
    data: list[DataFile] = Field([], description="The files that came with the upload.")
    scalable_variables: bool = Field(False, description="Whether a job can set `n_var`.")
    scalable_objectives: bool = Field(False, description="Whether a job can set `n_obj`.")
    has_front: bool = Field(False, description="Whether the true front is known, so that results have a Δ2.")
    error: FailureDetails | None = None
    created_at: datetime | None = None
    links: dict[str, str]

    @classmethod
    def of_builtin(cls, entry: Builtin) -> Self:
        return cls(
            id=entry.id,
            kind="builtin",
            name=entry.title,
            status="ready",
            summary=entry.summary,
            parameters={},
            scalable_variables=entry.scalable_variables,
            scalable_objectives=entry.scalable_objectives,
            has_front=entry.has_front,
            links={"self": f"/v1/problems/{entry.id}"},
            **_described(entry.default),
        )

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        return cls(
            id=row.id,
            kind=row.kind,
            name=row.name,
            status="ready" if row.description else "invalid" if row.error else "checking",
            parameters=own_parameters(row.source) if "source" in row._fields else None,
            data=row.listing or [],
            error=row.error,
            created_at=row.created_at,
            links={"self": f"/v1/problems/{row.id}", "source": f"/v1/problems/{row.id}/source"},
            **(_described(Description.model_validate(row.description)) if row.description else {}),
        )


def _described(description: Description) -> dict[str, Any]:
    return description.model_dump(mode="json") | {"n_var": description.n_var, "n_obj": description.n_obj}


class ProblemPage(BaseModel):
    items: list[Problem]
    next: Next
