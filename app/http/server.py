"""Serves the application with uvicorn."""

import gc
import logging
import socket
from types import FrameType

import uvicorn

from app.access.guard import always_needs_key
from app.api import create_app
from app.broker.client import Broker
from app.config import Config, is_loopback
from app.http.services import Services
from app.http.waiting import Watcher
from app.store import keys
from app.store.database import Database

log = logging.getLogger(__name__)


class _Server(uvicorn.Server):
    def __init__(self, services: Services) -> None:
        options = uvicorn.Config(
            create_app(services),
            log_config=None,
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=3,
            workers=1,  # Or else uvicorn reads WEB_CONCURRENCY.
        )
        super().__init__(options)
        self._watcher = services.watcher

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # uvicorn's own handler raises the signal again at the end, which would skip stopping the worker.
        self._watcher.closing = self.should_exit = True


def serve_http(config: Config, database: Database, listener: socket.socket) -> None:
    """Serve until SIGINT or SIGTERM."""
    server = _Server(Services(config, database, Broker(config), Watcher(database)))
    with database.read() as connection:
        if always_needs_key(config) and not keys.ever_made(connection):
            log.warning("Requests need an API key, and there is none yet. Make one with `mmdn keys create OWNER`")
    if config.auth == "off" and not is_loopback(config.host):
        log.warning("MMDN_AUTH=off: anyone who can reach this address can run jobs and read them all")
    host = f"[{config.host}]" if ":" in config.host else config.host
    log.info("listening", extra={"url": f"http://{host}:{listener.getsockname()[1]}"})
    gc.freeze()  # A full collection of what was imported would hold up every request.
    server.run([listener])
