"""The routes under /v1/campaigns."""

from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel

from app.campaigns import runs
from app.campaigns.asks import advance, await_ask, queue_ask, queue_prediction
from app.campaigns.schemas import (
    EXAMPLE,
    Ask,
    AskRequest,
    Campaign,
    CampaignChanges,
    CampaignPage,
    CampaignRequest,
    CampaignSummary,
    NewRun,
    RunChanges,
    TellForm,
    TellRequest,
)
from app.campaigns.state import no_such_campaign
from app.campaigns.terms import change_terms, start_campaign
from app.errors import DiskFull, NotFound, NotReady, QueueFull, documented
from app.http.bodies import IdempotencyKey, parse_json, read_form, validated
from app.http.openapi import request_body
from app.http.paging import Cursor, Limit, position, split_page
from app.http.replies import download
from app.http.services import Context, Owner, Services
from app.http.waiting import PreferredWait, Wait
from app.jobs.routes import accept_job
from app.jobs.schemas import Job
from app.store import campaigns
from mmdn.campaigns.ledger import CampaignRun
from mmdn.campaigns.telling import Told
from mmdn.campaigns.writing import encode_table, write_table

router = APIRouter(prefix="/v1/campaigns", tags=["campaigns"])

Body = TypeVar("Body", bound=BaseModel)
_WRITING = documented(NotFound, DiskFull)


@router.post(
    "",
    status_code=201,
    responses=documented(NotFound, NotReady, DiskFull),
    openapi_extra=request_body(CampaignRequest, examples={"A glaze": EXAMPLE}),
)
async def create_campaign(request: Request, response: Response, services: Context, owner: Owner) -> Campaign:
    """Start a campaign: runs that you make yourself, batch by batch. It is kept until you delete it."""
    asked = await _parse(CampaignRequest, await request.body())
    campaign_id = await run_in_threadpool(start_campaign, services, owner, asked)
    response.headers["Location"] = f"/v1/campaigns/{campaign_id}"
    return await run_in_threadpool(get_campaign, campaign_id, services, owner)


@router.get("")
def list_campaigns(services: Context, owner: Owner, limit: Limit = 50, cursor: Cursor = None) -> CampaignPage:
    """Your campaigns, newest first."""
    with services.database.read() as connection:
        rows = campaigns.newest(connection, owner, limit=limit + 1, before=position(cursor))
    page, following = split_page(rows, limit)
    return CampaignPage(items=[CampaignSummary.of(row) for row in page], next=following)


@router.get("/{campaign_id}", responses=documented(NotFound))
def get_campaign(campaign_id: str, services: Context, owner: Owner) -> Campaign:
    """Its problem, all its runs, the best of them, and whether further batches still pay."""
    return Campaign.show(advance(services, owner, campaign_id))


@router.patch("/{campaign_id}", responses=_WRITING | documented(NotReady), openapi_extra=request_body(CampaignChanges))
async def change_campaign(campaign_id: str, request: Request, services: Context, owner: Owner) -> Campaign:
    """Change its name, its settings, or its problem's goals, limits, bounds, variables or outputs."""
    changes = await _read_body(CampaignChanges, request, services, owner, campaign_id)
    await run_in_threadpool(change_terms, services, owner, campaign_id, changes)
    return await run_in_threadpool(get_campaign, campaign_id, services, owner)


@router.delete("/{campaign_id}", status_code=204, response_class=Response, responses=documented(NotFound))
def delete_campaign(campaign_id: str, services: Context, owner: Owner) -> None:
    """Remove a campaign with all its runs. Its jobs stay."""
    with services.database.write() as connection:
        if not campaigns.remove(connection, owner, campaign_id):
            raise no_such_campaign(campaign_id)


@router.post(
    "/{campaign_id}/ask",
    status_code=202,
    responses=_WRITING | documented(QueueFull),
    openapi_extra=request_body(AskRequest, examples={"Five designs": {"n": 5}}),
)
async def ask_campaign(
    campaign_id: str,
    request: Request,
    response: Response,
    services: Context,
    owner: Owner,
    wait: PreferredWait,
    key: IdempotencyKey = None,
) -> Ask:
    """Ask for the next designs. They become runs, and differ from all that are made or awaited."""
    asked = await _read_body(AskRequest, request, services, owner, campaign_id)
    number = await run_in_threadpool(queue_ask, services, owner, campaign_id, asked.n, key)
    ask = await get_ask(campaign_id, number, services, owner, wait or 0)
    response.headers["Location"] = ask.links["self"]
    return ask


@router.get("/{campaign_id}/asks/{number}", responses=documented(NotFound))
async def get_ask(campaign_id: str, number: int, services: Context, owner: Owner, wait: Wait = 0) -> Ask:
    """An ask's status, and then its runs."""
    return Ask.of(campaign_id, *await await_ask(services, owner, campaign_id, number, wait))


@router.post("/{campaign_id}/tell", responses=_WRITING, openapi_extra=request_body(TellRequest, form=TellForm))
async def tell_campaign(campaign_id: str, request: Request, services: Context, owner: Owner) -> Told:
    """Take in rows or a table: all of it, or none if anything is doubtful. Telling it again changes nothing."""
    await run_in_threadpool(advance, services, owner, campaign_id)
    form = await read_form(request, TellForm.model_fields)
    parts = {name: part.data for name, (part,) in (form or {}).items() if not part.is_untouched}
    telling = await _parse(TellRequest, await request.body() if form is None else parts.get("request", b""))
    return await run_in_threadpool(runs.tell, services, owner, campaign_id, telling, parts.get("file"))


@router.post("/{campaign_id}/runs", status_code=201, responses=_WRITING, openapi_extra=request_body(NewRun))
async def add_run(campaign_id: str, request: Request, services: Context, owner: Owner) -> CampaignRun:
    """Add a run of your own. It is a new one, even if another has the same design."""
    run = await _read_body(NewRun, request, services, owner, campaign_id)
    return await run_in_threadpool(runs.add, services, owner, campaign_id, run)


@router.patch("/{campaign_id}/runs/{number}", responses=_WRITING, openapi_extra=request_body(RunChanges))
async def change_run(campaign_id: str, number: int, request: Request, services: Context, owner: Owner) -> CampaignRun:
    """Tell or correct one run's results, mark it as failed, or withdraw it."""
    changes = await _read_body(RunChanges, request, services, owner, campaign_id)
    return await run_in_threadpool(runs.revise, services, owner, campaign_id, number, changes)


@router.get(
    "/{campaign_id}/runs.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}} | documented(NotFound),
)
def get_runs_csv(
    campaign_id: str,
    services: Context,
    owner: Owner,
    awaited: Annotated[bool, Query(description="Only the runs that still lack an output.")] = False,
) -> Response:
    """All runs, with their corrections and notes. `tell` takes this file back, and so does `mmdn.Campaign`."""
    state = advance(services, owner, campaign_id).state
    open_runs = [run.run for run in state.ledger.runs.values() if run.status in ("waiting", "incomplete")]
    text = write_table(state.ledger, state.parse_terms(), open_runs if awaited else None)
    return download(encode_table(text), f"{state.name}.csv", "text/csv")


@router.post("/{campaign_id}/predict", status_code=202, responses=_WRITING | documented(QueueFull))
async def predict_campaign(
    campaign_id: str, response: Response, services: Context, owner: Owner, wait: PreferredWait
) -> Job:
    """Queue a job whose result is the front that the runs so far predict."""
    row = await run_in_threadpool(queue_prediction, services, owner, campaign_id)
    return await accept_job(services, response, row, wait)


async def _read_body(model: type[Body], request: Request, services: Services, owner: str, campaign_id: str) -> Body:
    """First the asks move on, so that the request meets the runs that they have chosen."""
    await run_in_threadpool(advance, services, owner, campaign_id)
    return await _parse(model, await request.body())


async def _parse(model: type[Body], text: bytes) -> Body:
    return await run_in_threadpool(lambda: validated(model, parse_json(text) if text else {}))
