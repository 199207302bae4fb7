"""Liveness, readiness and metrics."""

import asyncio
from typing import Literal

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from app.broker.client import SILENT
from app.errors import Unavailable
from app.health.metrics import StoreCollector
from app.http.services import Context
from app.store import workers
from app.store.database import OUTAGES, Database

_PATIENCE_SECONDS = 2.5

router = APIRouter(tags=["health"])


class Health(BaseModel):
    status: Literal["ok"]


@router.get("/healthz")
async def check_health() -> Health:
    """The process lives."""
    return Health(status="ok")


@router.get("/readyz")
async def check_readiness(services: Context) -> Health:
    """The database, the broker and a worker all answer. If not, the 503 says which does not."""
    store = asyncio.create_task(run_in_threadpool(_live_workers, services.database))
    broker = asyncio.create_task(run_in_threadpool(services.broker.fault))
    await asyncio.wait([store, broker], timeout=_PATIENCE_SECONDS)
    count = store.result() if store.done() else None
    faults = (
        "The database does not answer." if count is None else None,
        broker.result() if broker.done() else SILENT,
        "No worker is running." if count == 0 else None,
    )
    if any(faults):
        raise Unavailable(" ".join(filter(None, faults)))
    return Health(status="ok")


def _live_workers(database: Database) -> int | None:
    try:
        with database.read() as connection:
            return workers.alive(connection)[0]
    except OUTAGES:
        return None


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(services: Context) -> Response:
    """Prometheus metrics of the whole service. Every API process gives the same ones."""
    return Response(generate_latest(StoreCollector(services.database)), media_type=CONTENT_TYPE_LATEST)
