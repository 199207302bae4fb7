"""The middleware that every request passes: a proxy's prefix, access, the body limit, errors and the log line."""

import logging
from time import perf_counter

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.access.guard import check_site, identify, needs_owner
from app.errors import Invalid, NotFound, TooLarge, error_response
from app.http.proxies import for_routing, public_location, route_path
from app.http.services import Services

# Which of two values was meant cannot be known, and a proxy may have gone by the other.
_SINGLE = ("Host", "Origin", "Idempotency-Key")

log = logging.getLogger(__name__)


class Gate:
    def __init__(self, app: ASGIApp, services: Services) -> None:
        self._app, self._config, self._database = app, services.config, services.database

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began, status = perf_counter(), 0
        prefix = self._config.root_path
        method, path = scope["method"], route_path(scope["path"], prefix)
        scope = for_routing(scope, path, prefix)

        async def answer(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), (b"x-content-type-options", b"nosniff")]
                if location := (reply := MutableHeaders(scope=message)).get("location"):
                    reply["location"] = public_location(location, prefix)
            await send(message)

        try:
            headers = Headers(scope=scope)
            await self._admit(scope, path, headers)
            await self._app(scope, self._limited(receive, headers), answer)
        except Exception as error:
            if status:
                raise
            await error_response(error)(scope, receive, answer)
        fields = {"method": method, "path": path, "status": status}
        routine = method in ("GET", "HEAD") and status < 400
        milliseconds = round(1000 * (perf_counter() - began), 1)
        log.log(logging.DEBUG if routine else logging.INFO, "request", extra=fields | {"ms": milliseconds})

    async def _admit(self, scope: Scope, path: str, headers: Headers) -> None:
        check_site(self._config, path, headers)
        if needs_owner(path):
            owner = await run_in_threadpool(identify, self._config, self._database, headers)
            scope.setdefault("state", {})["owner"] = owner
        if "\0" in path:
            raise NotFound("No path holds the NUL character.")
        for name in _SINGLE:
            if len(set(headers.getlist(name))) > 1:
                raise Invalid(f"The request has more than one {name}. Send one.", field=name)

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
