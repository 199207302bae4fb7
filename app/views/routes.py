"""Views of a job: its plots, one chosen design, its insights and report, its suggestions, true front and progress."""

import asyncio
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.sse import EventSourceResponse, ServerSentEvent
from pydantic import BeforeValidator, FiniteFloat, StringConstraints

from app.errors import Invalid, NotFound, NotReady, documented
from app.http.openapi import BINARY
from app.http.replies import download
from app.http.services import Context, Owner, Services
from app.jobs.lookup import job_result, job_row
from app.jobs.schemas import Job
from app.store.database import Database
from app.views.events import job_events
from app.views.fronts import TrueFront, backdrop, job_task
from mmdn.core.arrays import Mask
from mmdn.results.choice import choose, list_positions
from mmdn.results.design import Choice, Method, write_workbook
from mmdn.results.export import suggestions_csv
from mmdn.results.insights.explain import explain
from mmdn.results.insights.records import Insights
from mmdn.results.result import Result

router = APIRouter(prefix="/v1/jobs/{job_id}", tags=["views"])

Format = Literal["svg", "png"]

_MEDIA_TYPES = {"svg": "image/svg+xml", "png": "image/png"}
# Generators of clients do not know a workbook's own type, and leave out its reply.
_WORKBOOK = "application/octet-stream"
# An SVG opened in a tab is a document of this origin, and it holds users' names.
_INERT = "default-src 'none'; style-src 'unsafe-inline'; sandbox"
# Plots are drawn one at a time. Waiting here, they do not take the threads that other routes need.
_PAINTER = ThreadPoolExecutor(1, thread_name_prefix="plot")
_ROWS = r"^([0-9]{1,9}(-[0-9]{1,9})?(,[0-9]{1,9}(-[0-9]{1,9})?)*)?$"


def _split(given: list[str] | None) -> list[str | None] | None:
    """Values from `a=1,2` or `a=1&a=2`. An empty one is None."""
    text = ",".join(given or ())
    return [entry.strip() or None for entry in text.split(",")] if text.strip() else None


PerObjective = Annotated[list[FiniteFloat | None] | None, BeforeValidator(_split)]
Marked = Annotated[int | None, Query(ge=0, description="A row to mark as chosen, counting from 0.")]
Shortlist = Annotated[str | None, Query(pattern=_ROWS, description="Rows to mark, as in `3,17`, counting from 0.")]
Note = Annotated[str, StringConstraints(max_length=2000)]


def _picture(format: Format) -> dict[int | str, dict[str, Any]]:
    content = {_MEDIA_TYPES[format]: {"schema": {"type": "string", **(BINARY if format == "png" else {})}}}
    return {200: {"content": content}, **documented(NotFound, NotReady)}


@router.get("/plot.svg", response_class=Response, responses=_picture("svg"))
async def get_plot_svg(
    job_id: str, services: Context, owner: Owner, index: Marked = None, shortlist: Shortlist = None
) -> Response:
    """The front, beside the search's own result and the true front, as SVG.

    Beyond three objectives it has parallel coordinates. Colours show the first choice with two to six options there.
    """
    return await asyncio.wrap_future(_PAINTER.submit(_plot, services, owner, job_id, "svg", index, shortlist))


@router.get("/plot.png", response_class=Response, responses=_picture("png"))
async def get_plot_png(
    job_id: str, services: Context, owner: Owner, index: Marked = None, shortlist: Shortlist = None
) -> Response:
    """The same picture as PNG."""
    return await asyncio.wrap_future(_PAINTER.submit(_plot, services, owner, job_id, "png", index, shortlist))


def _plot(
    services: Services, owner: str, job_id: str, format: Format, index: int | None, shortlist: str | None
) -> Response:
    with services.database.read() as connection:
        result, task = job_result(connection, owner, job_id), job_task(connection, owner, job_id)
        name = job_row(connection, owner, job_id).name

    from mmdn.results.plot import plot_front  # Matplotlib is slow to import, and many API processes never draw.

    title, front = backdrop(task)
    chosen = None if index is None else int(list_positions(result, [index], "index")[0])
    headers = {"Content-Security-Policy": _INERT, "Content-Disposition": f'inline; filename="{job_id}.{format}"'}
    picture = plot_front(
        result, format, true_front=front, title=name or title, chosen=chosen, shortlist=_list_rows(shortlist, result)
    )
    return Response(picture, media_type=_MEDIA_TYPES[format], headers=headers)


@lru_cache(maxsize=2)
def _recall_result(database: Database, owner: str, job_id: str) -> Result:
    """Stepping through a large front asks for one result again and again. Check first that its job is still there."""
    with database.read() as connection:
        return job_result(connection, owner, job_id)


def _open_result(job_id: str, services: Context, owner: Owner) -> Result:
    with services.database.read() as connection:
        job_row(connection, owner, job_id)
    return _recall_result(services.database, owner, job_id)


Opened = Annotated[Result, Depends(_open_result)]


def _read_wishes(
    job_id: str,
    services: Context,
    owner: Owner,
    result: Opened,
    method: Annotated[
        Method | None, Query(description="`knee`, unless `weights`, `target` or `index` is given.")
    ] = None,
    weights: Annotated[PerObjective, Query(description="How much each objective matters: 0 or more.")] = None,
    target: Annotated[PerObjective, Query(description="The values to come nearest to.")] = None,
    lower: Annotated[PerObjective, Query(description="The least value allowed for each objective.")] = None,
    upper: Annotated[PerObjective, Query(description="The greatest value allowed for each objective.")] = None,
    index: Annotated[int | None, Query(ge=0, description="This row, counting from 0.")] = None,
    rows: Annotated[
        str | None, Query(pattern=_ROWS, description="Choose among these rows only, as in `0-17,20`, counting from 0.")
    ] = None,
) -> dict[str, Any]:
    """The arguments of `choose`."""
    with services.database.read() as connection:
        normalize = job_row(connection, owner, job_id).request["normalize"]
    limits = {"lower": lower, "upper": upper, "rows": _positions(rows, len(result.f), "rows") if rows else None}
    return {"method": method, "weights": weights, "target": target, "index": index, "normalize": normalize, **limits}


Wishes = Annotated[dict[str, Any], Depends(_read_wishes)]


def _choose(result: Opened, wishes: Wishes) -> Choice:
    return choose(result, **wishes)


@router.get("/choice", responses=documented(NotFound, NotReady))
def get_choice(design: Annotated[Choice, Depends(_choose)]) -> Choice:
    """One design, with its constraints, local trade-off rates, and what relaxing each active constraint would gain.

    Each list has one entry an objective, as in `upper=2.5,` or `upper=2.5&upper=`. An empty entry leaves it open.
    """
    return design


@router.get(
    "/choice.xlsx",
    response_class=Response,
    responses={200: {"content": {_WORKBOOK: {"schema": {"type": "string", **BINARY}}}}}
    | documented(NotFound, NotReady),
)
def get_choice_xlsx(job_id: str, design: Annotated[Choice, Depends(_choose)]) -> Response:
    """The same design as a workbook: a summary, a sheet for each of its tables, and the constraints."""
    return download(write_workbook(design), f"{job_id}-row-{design.index}.xlsx", _WORKBOOK)


@router.get("/insights", responses=documented(NotFound, NotReady))
def get_insights(result: Opened) -> Insights:
    """What the front teaches: each variable's role, where its nature changes, and what its limits cost."""
    return explain(result)


@router.get(
    "/report.html",
    response_class=Response,
    responses={200: {"content": {"text/html": {"schema": {"type": "string"}}}}} | documented(NotFound, NotReady),
)
async def get_report(
    job_id: str,
    services: Context,
    owner: Owner,
    result: Opened,
    wishes: Wishes,
    shortlist: Shortlist = None,
    notes: Annotated[list[Note] | None, Query(max_length=50, description="Your own remarks on the choice.")] = None,
) -> Response:
    """One file that stands alone and prints well. It is about the design that `choice` gives for the same query."""

    def write() -> str:
        from mmdn.results.report.document import write_report  # It imports Matplotlib.

        with services.database.read() as connection:
            job = Job.of(job_row(connection, owner, job_id))
        rows = _list_rows(shortlist, result)
        named = result.model_copy(update={"name": job.name})
        return write_report(named, wishes, shortlist=rows, notes=notes or (), title=job.problem_name, job_id=job_id)

    headers = {"Content-Security-Policy": _INERT, "Content-Disposition": f'inline; filename="{job_id}-report.html"'}
    return Response(await asyncio.wrap_future(_PAINTER.submit(write)), media_type="text/html", headers=headers)


def _list_rows(shortlist: str | None, result: Result) -> list[int]:
    return np.flatnonzero(_positions(shortlist, len(result.f), "shortlist")).tolist() if shortlist else []


def _positions(spans: str, count: int, field: str) -> Mask:
    chosen = np.full(count, False)
    for span in spans.split(","):
        first, last = int(span.partition("-")[0]), int(span.rpartition("-")[2])
        if not first <= last < count:
            raise Invalid(f"{field} has {span}, but needs rising ranges of the result's {count} rows.", field=field)
        chosen[first : last + 1] = True
    return chosen


@router.get(
    "/suggestions.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}} | documented(NotFound, NotReady),
)
def get_suggestions_csv(job_id: str, services: Context, owner: Owner) -> Response:
    """The designs to try next, with an empty column for each output. Just the header if `suggest` was 0."""
    with services.database.read() as connection:
        result = job_result(connection, owner, job_id)
    return download(suggestions_csv(result), f"{job_id}-suggestions.csv", "text/csv")


@router.get("/true-front", responses=documented(NotFound))
def get_true_front(job_id: str, services: Context, owner: Owner) -> TrueFront:
    """At most 2,000 rows `f` of the job's true front, or else of its built-in problem's. It need not have ended."""
    with services.database.read() as connection:
        task = job_task(connection, owner, job_id)
    return TrueFront(f=backdrop(task).true_front)


def _require_job(job_id: str, services: Context, owner: Owner) -> None:
    """Runs before the stream begins, while the reply can still be a 404."""
    with services.database.read() as connection:
        job_row(connection, owner, job_id)


@router.get(
    "/events", response_class=EventSourceResponse, responses=documented(NotFound), dependencies=[Depends(_require_job)]
)
async def get_events(job_id: str, request: Request, services: Context) -> AsyncIterator[ServerSentEvent]:
    """Server-sent events: `progress`, with `status`, `progress`, `attempts` and the live front `f`, then `end`.

    `progress` comes on connecting, then at each change, about four times a second, with at most 300 points. `end` has
    the job. If the job is deleted, the last event is `deleted`. An idle stream gets a comment every 15 s.
    """
    async for event in job_events(services, request.headers, job_id):
        yield event
