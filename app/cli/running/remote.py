"""Runs an order as a job on a service."""

import json
import secrets
import time
from contextlib import closing, suppress
from typing import Any

import httpx
import numpy as np

from app.cli.running.exits import Exit, RunError
from app.cli.running.interrupts import finishing_there
from app.cli.running.order import File, Formulas, Order, Solved
from app.cli.running.terminal import Report, Stage
from mmdn.core.errors import InputError
from mmdn.results.result import Result

Json = dict[str, Any]

_POLL_SECONDS = 0.25
# Long enough for a service to restart, which its jobs survive.
_OUTAGE_SECONDS = 120
_CANCEL_SECONDS = 5
_ENTRANCES = ("/v1/jobs", "/v1/problems")


class _Outage(RunError):
    """No answer, or one that says to try again."""

    def __init__(self, message: str) -> None:
        super().__init__(Exit.SERVICE_UNAVAILABLE, message)


class _Service:
    def __init__(self, url: str, key: str) -> None:
        if not (key.isascii() and key.isprintable()):
            raise RunError(Exit.BAD_INPUT, "The API key holds characters that no key has. Copy it again.")
        try:
            address = httpx.URL(url if "://" in url else f"http://{url}")
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise RunError(Exit.BAD_INPUT, "--url: Give the service's address, such as http://localhost:8000.")
        self.url = str(address.copy_with(username=None, password=None)).rstrip("/")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        self._client = httpx.Client(base_url=address, headers=headers, timeout=httpx.Timeout(60, connect=10))

    def close(self) -> None:
        self._client.close()

    def ask(self, method: str, path: str, **options: Any) -> Json:
        """The reply's JSON. Raises InputError for a mistake in the request, and RunError for any other refusal."""
        try:
            reply = self._client.request(method, path, **options)
        except httpx.HTTPError as error:
            raise _Outage(f"No answer from {self.url}: {str(error).rstrip('.') or type(error).__name__}.") from None
        kind = reply.headers.get("content-type", "").partition(";")[0]
        if reply.is_success and kind == "application/json":
            return reply.json()
        if reply.status_code in (502, 503, 504):
            raise _Outage(f"The service at {self.url} is unavailable ({reply.status_code}).")
        if kind != "application/problem+json" or (reply.status_code in (404, 405) and path in _ENTRANCES):
            moved = f" It points to {reply.headers['location']}." if reply.has_redirect_location else ""
            message = f"{self.url} does not answer as an mmdn service does (status {reply.status_code}).{moved}"
            raise RunError(Exit.SERVICE_UNAVAILABLE, message)
        raise _refusal(reply.status_code, reply.json())

    def get(self, path: str, **parameters: Any) -> Json:
        """Like `ask`, but waits out an outage."""
        deadline = time.monotonic() + _OUTAGE_SECONDS
        while True:
            try:
                return self.ask("GET", path, params=parameters)
            except _Outage as outage:
                if time.monotonic() > deadline:
                    raise _Outage(f"{outage} The work may go on: see {self.url}{path}.") from None
                time.sleep(_POLL_SECONDS)


def _refusal(status: int, details: Json) -> Exception:
    if status == 401:
        return RunError(Exit.SERVICE_UNAVAILABLE, "The service needs a valid API key: set MMDN_API_KEY or --key.")
    if status in (413, 422) and not details["type"].endswith("sandbox-unavailable"):
        return InputError(details["detail"], field=details.get("field"), line=details.get("line"))
    return RunError(Exit.FAILURE if status in (404, 500) else Exit.SERVICE_UNAVAILABLE, details["detail"])


def solve_there(order: Order, report: Report, url: str, key: str) -> Solved:
    with closing(_Service(url, key)) as service:
        problem, described = _problem(service, order, report)
        request = {"problem": problem, **order.fields}
        submission = {
            "files": {"request": (None, json.dumps(request))} | {name: f.data for name, f in order.points.items()},
            "headers": {"Idempotency-Key": secrets.token_hex(16)},
        }
        job = None
        try:
            job = service.ask("POST", "/v1/jobs", **submission)
            job = _follow(service, job, report)
        except KeyboardInterrupt:
            _cancel(service, job, submission)
            raise
        if job["status"] != "succeeded":
            raise _failure(job["error"]) if job["error"] else RunError(Exit.FAILURE, f"{job['id']} was cancelled.")
        result = Result.model_validate(service.get(job["links"]["result"]))
        front = service.get(f"{job['links']['self']}/true-front")["f"]
        return Solved(result, None if front is None else np.array(front), job["id"], **described)


def _follow(service: _Service, job: Json, report: Report) -> Json:
    """The job, once it has ended. Ctrl-C finishes it if it is running, and is otherwise raised."""
    while job["status"] == "queued":
        report(Stage.of(job["progress"]))
        job = service.get(job["links"]["self"], wait=_POLL_SECONDS)
    with finishing_there() as finish:
        while not job["finished_at"]:
            report(Stage.of(job["progress"]))
            if finish.is_set():
                if job["status"] == "queued" or "finish" not in job["links"]:  # An older service cannot.
                    raise KeyboardInterrupt
                with suppress(_Outage):
                    service.ask("POST", job["links"]["finish"])
                    finish.clear()
            job = service.get(job["links"]["self"], wait=_POLL_SECONDS)
    return job


def _problem(service: _Service, order: Order, report: Report) -> tuple[str | Json, Json]:
    """The job's `problem`, and what a Python file's upload, which comes first, says of its derivatives."""
    problem = order.problem
    if isinstance(problem, Formulas):
        return problem.spec.model_dump(mode="json"), {}
    if isinstance(problem, str):
        return problem, {}
    report(Stage("checking"))
    parts: list[tuple[str, File]] = [("file", problem), *(("data", file) for file in order.data)]
    upload = service.ask("POST", "/v1/problems", files=[(name, (file.path.name, file.data)) for name, file in parts])
    while upload["status"] == "checking":
        upload = service.get(upload["links"]["self"], wait=30)
    if upload["error"]:
        raise _failure(upload["error"])
    return upload["id"], {name: upload[name] for name in ("derivatives", "hint") if name in upload}


def _cancel(service: _Service, job: Json | None, submission: Json) -> None:
    try:
        # An interrupted submission may have arrived. Its key finds the job again.
        job = job or service.ask("POST", "/v1/jobs", timeout=_CANCEL_SECONDS, **submission)
        service.ask("POST", job["links"]["cancel"], timeout=_CANCEL_SECONDS)
    except RunError as error:
        raise RunError(Exit.CANCELLED, f"Could not cancel {job['id'] if job else 'the job'}. {error}") from None


def _failure(error: Json) -> Exception:
    if error["code"] == "invalid_problem":
        return InputError(error["message"], field=error["field"], line=error["line"])
    return RunError(
        Exit.SERVICE_UNAVAILABLE if error["code"] == "sandbox_unavailable" else Exit.FAILURE, error["message"]
    )
