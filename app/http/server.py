"""Listens, and serves the application with uvicorn."""

import errno
import logging
import os
import socket
from types import FrameType

import uvicorn

from app import SetupError
from app.access.guard import always_needs_key
from app.api import create_app
from app.broker.client import Broker
from app.config import Config, is_loopback
from app.http.services import Services
from app.http.waiting import Watcher
from app.store import keys
from app.store.database import Database

log = logging.getLogger(__name__)


def listen(config: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in config.host else socket.AF_INET
    try:
        listener = socket.create_server((config.host, config.port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise SetupError(f"Port {config.port} is already in use. Choose another with --port.") from None
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "Unknown host"
        raise SetupError(f"Cannot listen on {config.host}, port {config.port}: {reason}.") from None
    # Connections inherit this. asyncio does not set it on a socket made this way, and each reply would wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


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
    server.run([listener])
