"""The middleware that every request passes: access, the body limit, errors and the request's log line."""

import logging
from time import perf_counter

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access.guard import check_site, identify, needs_owner
from app.errors import NotFound, TooLarge, error_response
from app.http.services import Services

log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._config, self._database = app, services.config, services.database

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = perf_counter(), 0

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-content-type-options", b"nosniff")]
            await send(message)

        try:
            headers = Headers(scope=scope)
            await self._admit(scope, headers)
            await self._app(scope, self._limited(receive, headers), answer)
        except Exception as error:
            if status:
                raise
            await error_response(error)(scope, receive, answer)
        fields = {"method": scope["method"], "path": scope["path"], "status": status}
        routine = scope["method"] == "GET" and status < 400
        milliseconds = round(1000 * (perf_counter() - began), 1)
        log.log(logging.DEBUG if routine else logging.INFO, "request", extra=fields | {"ms": milliseconds})

    async def _admit(self, scope: Scope, headers: Headers) -> None:
        check_site(self._config, headers)
        if needs_owner(scope["path"]):
            owner = await run_in_threadpool(identify, self._config, self._database, headers)
            scope.setdefault("state", {})["owner"] = owner
        if "\0" in scope["path"]:
            raise NotFound("No path holds the NUL character.")

    def _limited(self, receive: Receive, headers: Headers) -> Receive:
        self._check_size(int(headers.get("content-length", 0)))
        size = 0

        async def counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._check_size(size)
            return message

        return counted

    def _check_size(self, size: int) -> None:
        if size > self._config.max_body_mb * 2**20:
            raise TooLarge(f"This service takes bodies of at most {self._config.max_body_mb:g} MB (MMDN_MAX_BODY_MB).")
