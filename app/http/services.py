"""What routes work with, and the dependencies that hand it to them."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request

from app.broker.client import Broker
from app.config import Config
from app.http.waiting import Watcher
from app.store.database import Database


@dataclass(frozen=True)
class Services:
    config: Config
    database: Database
    broker: Broker
    watcher: Watcher


async def _services(request: Request) -> Services:
    return request.app.state.services


async def _owner(request: Request) -> str:
    return request.state.owner


Context = Annotated[Services, Depends(_services)]
Owner = Annotated[str, Depends(_owner)]
