"""Requests to a service, and what its refusals mean."""

import os
import time
from typing import Any

import httpx

from mmdn.core.errors import InputError, join_errors

Json = dict[str, Any]

POLL_SECONDS = 0.25
# Long enough for a service to restart, which its jobs survive.
_OUTAGE_SECONDS = 120
_ENTRANCES = ("/v1/jobs", "/v1/problems", "/v1/campaigns")


class ServiceError(RuntimeError):
    """A service gave no result, though the input is not at fault.

    It is a RuntimeError. `unavailable` is true if the service did not answer, refused the key, had a full queue or
    cannot run Python, and false if the job failed or was cancelled.
    """

    def __init__(self, message: str, *, unavailable: bool = True) -> None:
        super().__init__(message)
        self.unavailable = unavailable


class Outage(ServiceError):
    """No answer, or one that says to try again."""


class LostReply(Outage):
    """The request may have arrived."""


def checked_key(key: str | None) -> str:
    """The key, or else that in the environment variable MMDN_API_KEY, or none."""
    key = key or os.environ.get("MMDN_API_KEY", "")
    if not (isinstance(key, str) and key.isascii() and key.strip().isprintable()):
        raise InputError("The API key holds characters that no key has. Copy it again.", field="key")
    return key.strip()


def checked_address(url: str) -> httpx.URL:
    try:
        address = httpx.URL(url if "://" in url else f"http://{url}")
    except (httpx.InvalidURL, TypeError):
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError("Give the service's address, such as http://localhost:8000.", field="url")
    return address


def without_password(address: httpx.URL) -> str:
    return str(address.copy_with(username=None, password=None)).rstrip("/")


class Connection:
    def __init__(self, address: httpx.URL, key: str) -> None:
        self.url = without_password(address)
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._client = httpx.Client(base_url=address, headers=headers, timeout=httpx.Timeout(60, connect=10))

    def close(self) -> None:
        self._client.close()

    def ask(self, method: str, path: str, **options: Any) -> Json:
        """The reply's JSON. Raises InputError for a mistake in the request, and ServiceError for any other refusal."""
        try:
            reply = self._client.request(method, path, **options)
        except httpx.HTTPError as error:
            outage = Outage if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout) else LostReply
            raise outage(f"No answer from {self.url}: {str(error).rstrip('.') or type(error).__name__}.") from None
        kind = reply.headers.get("content-type", "").partition(";")[0]
        if reply.status_code == 204 and method == "DELETE":
            return {}
        if reply.status_code in (502, 503, 504):
            raise Outage(f"The service at {self.url} is unavailable ({reply.status_code}).")
        content, entering = _content(reply), path in _ENTRANCES
        if reply.is_success and content and ("links" in content or not entering):
            return content
        misplaced = entering and reply.status_code in (404, 405)
        if kind == "application/problem+json" and "detail" in content and not misplaced:
            raise _refusal(reply.status_code, content)
        moved = f" It points to {reply.headers['location']}." if reply.has_redirect_location else ""
        raise ServiceError(f"{self.url} does not answer as an mmdn service does (status {reply.status_code}).{moved}")

    def insist(self, method: str, path: str, **options: Any) -> Json:
        """Like `ask`, but waits out an outage. For requests that can safely be repeated."""
        deadline = time.monotonic() + _OUTAGE_SECONDS
        while True:
            try:
                return self.ask(method, path, **options)
            except Outage as outage:
                if time.monotonic() > deadline:
                    raise Outage(f"{outage} The work may go on: see {self.url}{path}.") from None
                time.sleep(POLL_SECONDS)

    def get(self, path: str, **parameters: Any) -> Json:
        return self.insist("GET", path, params=parameters)


def failure(error: Json) -> Exception:
    """For the `error` of a job or of an upload."""
    if error["code"] == "invalid_problem":
        return _mistake(error)
    return ServiceError(error["message"], unavailable=error["code"] == "sandbox_unavailable")


def _content(reply: httpx.Response) -> Json:
    try:
        content = reply.json()
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _refusal(status: int, details: Json) -> Exception:
    if status == 401:
        return ServiceError("The service needs a valid API key: set MMDN_API_KEY, or give the key.")
    is_mistake = status in (413, 422) or (status == 404 and details.get("field") == "run")
    if is_mistake and not details.get("type", "").endswith("sandbox-unavailable"):
        return join_errors(
            [_mistake(each) for each in details.get("errors") or [details | {"message": details["detail"]}]]
        )
    return ServiceError(details["detail"], unavailable=status not in (404, 500))


def _mistake(fault: Json) -> InputError:
    # A part of the formulas has the field that it has in a local run.
    field = (fault.get("field") or "").removeprefix("problem.") or None
    return InputError(fault["message"], field=field, line=fault.get("line"), column=fault.get("column"))
