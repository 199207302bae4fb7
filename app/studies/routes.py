"""The routes under /v1/studies."""

from collections import defaultdict
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from sqlalchemy import Connection, Row

from app.errors import DiskFull, NotFound, NotReady, QueueFull, documented
from app.http.bodies import IdempotencyKey, JsonBody, parse_json
from app.http.openapi import BINARY, request_body
from app.http.paging import Cursor, Limit, position, split_page
from app.http.replies import download
from app.http.services import Context, Owner, Services
from app.http.waiting import PreferredWait, Wait
from app.jobs.schemas import JobStatus
from app.store import data, studies, study_progress, study_runs
from app.store.database import OUTAGES
from app.store.leases import UNFINISHED
from app.studies.schemas import EXAMPLES, Study, StudyPage, StudyPair, StudyPairPage, StudyRequest
from app.studies.submission import submit
from mmdn.studies.export import table_csv, table_latex, table_markdown
from mmdn.studies.protocol import Pair
from mmdn.studies.table import Table

router = APIRouter(prefix="/v1/studies", tags=["studies"])


def _file(media_type: str, **schema: Any) -> dict[str, Any]:
    """The arguments of a route that answers with a file."""
    content = {media_type: {"schema": {"type": "string", **schema}}}
    return {"response_class": Response, "responses": {200: {"content": content}} | documented(NotFound)}


@router.post(
    "",
    status_code=202,
    responses=documented(NotFound, NotReady, QueueFull, DiskFull),
    openapi_extra=request_body(StudyRequest, examples=EXAMPLES),
)
async def submit_study(
    request: Request,
    response: Response,
    services: Context,
    owner: Owner,
    wait: PreferredWait,
    key: IdempotencyKey = None,
) -> Study:
    """Compare the hybrid with the MOEA alone, at equal cost, over problems × MOEAs × seeds."""
    text = await request.body()
    study = await run_in_threadpool(lambda: submit(services, owner, JsonBody(parse_json(text)), key))
    response.headers["Location"] = study.links["self"]
    try:
        return await _after_waiting(services, owner, study, wait or 0)
    except OUTAGES:
        return study  # It is stored. After a 503 the client would send it again.


@router.get("")
def list_studies(
    services: Context, owner: Owner, status: JobStatus | None = None, limit: Limit = 50, cursor: Cursor = None
) -> StudyPage:
    """Your studies, newest first."""
    with services.database.read() as connection:
        rows = studies.newest(connection, owner, limit=limit + 1, before=position(cursor), status=status)
        page, following = split_page(rows, limit)
        tables = [(row, studies.table_rows(connection, row.id)) for row in page]
    # A study with no rows was deleted between the queries.
    return StudyPage(items=[Study.of(row, table) for row, table in tables if table], next=following)


@router.get("/{study_id}", responses=documented(NotFound))
async def get_study(study_id: str, services: Context, owner: Owner, wait: Wait = 0) -> Study:
    """A study's status, and its table as far as it goes."""
    return await _after_waiting(services, owner, await run_in_threadpool(_load, services, owner, study_id), wait)


@router.post("/{study_id}/cancel", responses=documented(NotFound))
def cancel_study(study_id: str, services: Context, owner: Owner) -> Study:
    """Stop a study and its jobs, keeping the pairs that are done. One that has already ended stays as it is."""
    with services.database.write() as connection:
        study_runs.cancel(connection, _study_row(connection, owner, study_id).id)
    return _load(services, owner, study_id)


@router.delete("/{study_id}", status_code=204, response_class=Response, responses=documented(NotFound))
def delete_study(study_id: str, services: Context, owner: Owner) -> None:
    """Remove a study with its jobs, stopping those that run."""
    with services.database.write() as connection:
        studies.remove(connection, _study_row(connection, owner, study_id).id)
        data.release_unused(connection, owner)


@router.get("/{study_id}/pairs", responses=documented(NotFound))
def list_study_pairs(
    study_id: str, services: Context, owner: Owner, limit: Limit = 50, cursor: Cursor = None
) -> StudyPairPage:
    """Each seed's two runs, with their figures, errors and jobs, in the order in which they began."""
    with services.database.read() as connection:
        study = _study_row(connection, owner, study_id)
        after = position(cursor)
        rows = studies.pairs(
            connection, study.id, limit=limit + 1, after=-1 if after is None else min(after, study.total)
        )
    page, following = split_page(rows, limit)
    return StudyPairPage(items=[StudyPair.of(row) for row in page], next=following)


@router.get("/{study_id}/table.csv", **_file("text/csv"))
def get_study_csv(study_id: str, services: Context, owner: Owner) -> Response:
    """The table, with every figure in full."""
    return download(table_csv(_table(services, owner, study_id)), f"{study_id}.csv", "text/csv")


@router.get("/{study_id}/table.md", **_file("text/markdown"))
def get_study_markdown(study_id: str, services: Context, owner: Owner) -> Response:
    """The table and its notes as Markdown."""
    return download(table_markdown(_table(services, owner, study_id)), f"{study_id}.md", "text/markdown")


@router.get("/{study_id}/table.tex", **_file("text/x-tex"))
def get_study_latex(study_id: str, services: Context, owner: Owner) -> Response:
    """The table and its notes as LaTeX, for the package booktabs."""
    return download(table_latex(_table(services, owner, study_id)), f"{study_id}.tex", "text/x-tex")


@router.get("/{study_id}/plot.svg", **_file("image/svg+xml"))
def get_study_plot_svg(study_id: str, services: Context, owner: Owner) -> Response:
    """Box plots of the scores, one panel a problem."""
    return Response(_plot(services, owner, study_id, "svg"), media_type="image/svg+xml")


@router.get("/{study_id}/plot.png", **_file("image/png", **BINARY))
def get_study_plot_png(study_id: str, services: Context, owner: Owner) -> Response:
    """Box plots of the scores, one panel a problem."""
    return Response(_plot(services, owner, study_id, "png"), media_type="image/png")


def _no_such_study(study_id: str) -> NotFound:
    return NotFound(f"You have no study {study_id[:100]!r}. It may have been deleted, or be another owner's.")


def _study_row(connection: Connection, owner: str, study_id: str) -> Row[Any]:
    row = studies.find(connection, owner, study_id)
    if row is None:
        raise _no_such_study(study_id)
    return row


def _load(services: Services, owner: str, study_id: str) -> Study:
    """The table of a study that has ended never changes again, so one that was cancelled is scored first."""
    with services.database.read() as connection:
        study = _study_row(connection, owner, study_id)
    if study.status == "cancelled":
        study_progress.score_pairs(services.database, study_id)
    with services.database.read() as connection:
        rows = studies.table_rows(connection, study_id)
    if not rows:  # It was deleted between the queries.
        raise _no_such_study(study_id)
    return Study.of(study, rows)


async def _after_waiting(services: Services, owner: str, study: Study, seconds: float) -> Study:
    if not seconds or study.status not in UNFINISHED:
        return study
    await services.watcher.wait(studies.unfinished, study.id, seconds)
    return await run_in_threadpool(_load, services, owner, study.id)


def _table(services: Services, owner: str, study_id: str) -> Table:
    study = _load(services, owner, study_id)
    return Table(summary=study.summary, notes=study.notes, rows=study.rows)


def _plot(services: Services, owner: str, study_id: str, format: Literal["svg", "png"]) -> bytes:
    from mmdn.studies.boxplot import plot_study  # Matplotlib is slow to import.

    table, pairs = _table(services, owner, study_id), defaultdict(list)
    with services.database.read() as connection:
        for row in studies.pairs(connection, study_id):
            pairs[row.subject["problem"]].append(Pair.model_validate(row.figures))
    return plot_study(table, pairs, format)
