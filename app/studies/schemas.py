"""A study as it is asked for, and as it is shown."""

from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any, Self

from pydantic import BaseModel, ConfigDict, Field, create_model
from sqlalchemy import Row

from app.http.paging import Next
from app.http.replies import FailureDetails
from app.jobs.schemas import FilledRequest, JobRequest, JobStatus
from mmdn.problems.formulas.spec import EXAMPLE
from mmdn.studies.protocol import Design, Metric, Pair
from mmdn.studies.table import StudyRow, StudySummary, tabulate

MOST_PROBLEMS = 100

EXAMPLES = {
    "Two benchmarks": {"problems": ["zdt1", "zdt3"], "moeas": ["nsga2", "moead"], "seeds": [1, 2, 3, 4, 5, 6], "n2": 5},
    "Formulas, with other weights": {"problems": [EXAMPLE], "n1": 50, "weights": {"jacobian": 3, "hessian": 10}},
}


def _for_all_runs(job: type[BaseModel]) -> Any:
    """A model with the fields of `job`, except those that a study takes as lists, and those of single jobs."""
    fields: dict[str, Any] = {name: (field.annotation, field) for name, field in job.model_fields.items()}
    of_single_jobs = ("name", "observations", "suggest", "region", "models", "strategy", "reliability", "designs")
    for name in ("problem", "moea", "seed", *of_single_jobs):
        fields.pop(name, None)
    return create_model(f"Shared{job.__name__}", **fields)


if TYPE_CHECKING:
    _Shared = BaseModel
    _SharedShown = BaseModel
    _Problem = Any
else:
    _Shared, _SharedShown = _for_all_runs(JobRequest), _for_all_runs(FilledRequest)
    _Problem = JobRequest.__annotations__["problem"]


class StudyRequest(Design, _Shared):
    """Problems × MOEAs × seeds. Only `problems` is required.

    The other fields are a job's, and apply to every run. `rounds` is 1 unless given, and `spread` suits the metric.
    """

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    problems: list[_Problem] = Field(
        min_length=1, max_length=MOST_PROBLEMS, description="Ids of built-in or uploaded problems, or formulas."
    )


class ShownStudyRequest(Design, _SharedShown):
    """The request, without rows of points. A setting whose default differs between the problems is null."""

    problems: list[str | dict[str, Any]]


class StudyProgress(BaseModel):
    """A pair is one seed's hybrid run and its run of the MOEA alone."""

    fraction: float = Field(description="Of the whole study, from 0 to 1.")
    total: int = Field(description="Pairs in the study.")
    done: int = Field(description="Pairs that have ended, the failed ones included.")
    failed: int


class Study(BaseModel):
    id: str
    status: JobStatus = Field(description="`failed` only if no pair succeeded.")
    request: ShownStudyRequest
    progress: StudyProgress
    error: FailureDetails | None
    summary: StudySummary
    notes: list[str] = Field(description="How to read the rows, and what went wrong.")
    rows: list[StudyRow]
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    links: dict[str, str] = Field(description="Paths of this study's routes.")

    @classmethod
    def of(cls, study: Row[Any], rows: Sequence[StudyRow]) -> Self:
        failed = sum(row.failed for row in rows)
        derived = {
            "progress": {
                "fraction": study.ended / study.total,
                "total": study.total,
                "done": study.ended,
                "failed": failed,
            },
            "error": {"code": "runs_failed", "message": f"Every seed failed. {rows[0].errors[0]}"}
            if study.status == "failed"
            else None,
            "links": {name: f"/v1/studies/{study.id}{suffix}" for name, suffix in _LINKS.items()},
        }
        table = tabulate(rows, Design.model_validate(study.design))
        return cls.model_validate({**study._mapping, **dict(table), **derived})


_LINKS = {
    "self": "",
    "pairs": "/pairs",
    "csv": "/table.csv",
    "markdown": "/table.md",
    "latex": "/table.tex",
    "plot": "/plot.svg",
    "cancel": "/cancel",
}


class StudyPage(BaseModel):
    items: list[Study]
    next: Next


class StudyPair(Pair):
    """One seed's two runs. The figures stay when the jobs are deleted."""

    problem: str
    metric: Metric
    hybrid_job: str
    alone_job: str | None

    @classmethod
    def of(cls, row: Row[Any]) -> Self:
        return cls.model_validate({**row._mapping, **row.figures, **row.subject})


class StudyPairPage(BaseModel):
    items: list[StudyPair]
    next: Next
