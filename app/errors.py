"""Every error that the API answers with, as RFC 9457 problem details. The same classes document the routes."""

import json
import logging
from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, ClassVar, Self

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from app.store.database import OUTAGES, cause, is_disk_full
from mmdn.core.errors import InputError, join_errors
from mmdn.core.validation import describe_fault, make_mistake

MEDIA_TYPE = "application/problem+json"

log = logging.getLogger(__name__)


class Fault(BaseModel):
    """One mistake in a request."""

    field: str | None
    message: str = Field(description="What is wrong, without the words that say where.")
    line: int | None = None
    column: int | None = Field(None, description="In the field's formula, counting from 1.")


class ErrorDetails(BaseModel):
    """An error, after RFC 9457."""

    type: str = Field(description="Stable: compare this, not the words.", examples=["urn:mmdn:error:invalid-request"])
    title: str
    status: int
    detail: str = Field(description="What is wrong, and what to do about it.")
    field: str | None = Field(None, description="The dotted path of the input at fault.")
    line: int | None = Field(None, description="In an uploaded file, counting from 1.")
    column: int | None = None
    errors: list[Fault] | None = Field(None, description="Every mistake in the input, up to 50.")


class ApiError(HTTPException):
    """A subclass's docstring is its title."""

    status: ClassVar[int] = 500
    slug: ClassVar[str] = "internal"
    reply_headers: ClassVar[Mapping[str, str]] = {}

    def __init__(self, detail: str, **place: Any) -> None:
        super().__init__(self.status, detail)
        self.place = place

    def response(self) -> Response:
        title = (type(self).__doc__ or "").rstrip(".")
        return _problem(self.status, self.slug, title, self.detail, self.reply_headers, **self.place)


class Unauthorized(ApiError):
    """A valid API key is needed."""

    status, slug, reply_headers = 401, "unauthorized", {"WWW-Authenticate": "Bearer"}


class Forbidden(ApiError):
    """The Host or Origin is not allowed."""

    status, slug = 403, "forbidden"


class NotFound(ApiError):
    """Not found."""

    status, slug = 404, "not-found"


class NotReady(ApiError):
    """What was asked for does not exist in this state."""

    status, slug = 409, "not-ready"


class TooLarge(ApiError):
    """The request is too large."""

    status, slug = 413, "too-large"


class Invalid(ApiError):
    """The request is invalid."""

    status, slug = 422, "invalid-request"

    def __init__(self, detail: str, **place: Any) -> None:
        only = Fault(message=detail, field=place.get("field"), line=place.get("line"), column=place.get("column"))
        super().__init__(detail, **{"errors": [only]} | place)

    @classmethod
    def of(cls, error: InputError) -> Self:
        faults = [Fault(field=e.field, message=e.reason, line=e.line, column=e.column) for e in error.errors]
        return cls(error.message, field=error.field, line=error.line, column=error.column, errors=faults)


class InvalidProblem(Invalid):
    """The problem cannot be run."""

    slug = "invalid-problem"


class SandboxUnavailable(Invalid):
    """This service cannot run uploaded Python."""

    slug = "sandbox-unavailable"


class KeyReused(Invalid):
    """The Idempotency-Key belongs to another request."""

    slug = "idempotency-key-reused"


class QueueFull(ApiError):
    """Too much is queued."""

    status, slug, reply_headers = 429, "queue-full", {"Retry-After": "5"}


class Internal(ApiError):
    """The service failed."""


class Unavailable(ApiError):
    """A part of the service does not answer."""

    status, slug, reply_headers = 503, "unavailable", {"Retry-After": "2"}


class DiskFull(ApiError):
    """The database's disk is full."""

    status, slug = 507, "disk-full"


def documented(*errors: type[ApiError]) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`."""
    content = {MEDIA_TYPE: {"schema": {"$ref": f"#/components/schemas/{ErrorDetails.__name__}"}}}
    return {error.status: {"description": error.__doc__, "content": content} for error in errors}


def error_response(error: Exception) -> Response:
    """The one place where an exception becomes a reply."""
    if isinstance(error, ApiError):
        return error.response()
    if isinstance(error, InputError):
        return Invalid.of(error).response()
    if isinstance(error, RequestValidationError):
        return Invalid.of(
            join_errors([make_mistake(fault["loc"][1:], describe_fault(fault)) for fault in error.errors()])
        ).response()
    if isinstance(error, ClientDisconnect):
        return Invalid("The request ended before its body did.").response()
    if isinstance(error, HTTPException):
        title = HTTPStatus(error.status_code).phrase
        detail = f"{error.detail}. The routes are listed at /docs."
        return _problem(error.status_code, title.lower().replace(" ", "-"), title, detail, error.headers)
    if isinstance(error, OUTAGES):
        log.error("The database is unavailable", extra={"cause": cause(error)})
        if is_disk_full(error):
            return DiskFull("The request was not stored. Free some space, then send it again.").response()
        return Unavailable("The database does not answer, or cannot be written. Try again shortly.").response()
    log.error("A request failed", exc_info=error)
    return Internal("The service's log holds the cause.").response()


def handle_errors(app: FastAPI) -> None:
    """Replace the framework's own replies. Other exceptions reach the `Gate`, which calls `error_response` too."""

    async def handler(_: Request, error: Exception) -> Response:
        return error_response(error)

    for kind in (HTTPException, RequestValidationError):
        app.add_exception_handler(kind, handler)


def _problem(
    status: int, slug: str, title: str, detail: str, headers: Mapping[str, str] | None, **place: Any
) -> Response:
    details = ErrorDetails(type=f"urn:mmdn:error:{slug}", title=title, status=status, detail=detail, **place)
    body = details.model_dump(exclude_none=True)
    for fault in body.get("errors", ()):
        fault.setdefault("field", None)  # The schema requires it.
    # The standard library escapes the lone surrogates that a message may quote. Pydantic would refuse them.
    return Response(json.dumps(body), status, headers, MEDIA_TYPE)
