"""One job on a service, from its upload to its result."""

import json
import secrets
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NamedTuple

from pydantic import ValidationError

from mmdn.client.connection import POLL_SECONDS, Connection, Json, LostReply, Outage, ServiceError, failure
from mmdn.client.submission import Submission, Upload
from mmdn.core.arrays import check_matrix
from mmdn.core.dataframes import is_frame
from mmdn.core.errors import InputError
from mmdn.files.point_sets import write_frame, write_records
from mmdn.problems.shapes import ArrayShape, flatten_start, holds_dictionaries
from mmdn.results.bar import FINISHING
from mmdn.results.result import Progress, Result

Report = Callable[[Progress], None]

# Whoever has interrupted a run does not wait longer than this for its traces to be removed.
_TIDYING_SECONDS = 5


class Finished(NamedTuple):
    """`upload` is what the service said of a Python file."""

    result: Result
    job: Json
    upload: Json


def run_job(service: Connection, submission: Submission, report: Report, finish: threading.Event | None) -> Finished:
    """Any exception on this side, such as a second Ctrl-C or one from `report`, cancels the job."""
    job, form = None, None
    try:
        with ExitStack() as stack:
            problem, upload = submission.problem, {}
            if isinstance(problem, Upload):
                report(_progress({"phase": "checking"}))
                upload = stack.enter_context(_uploaded(service, problem))
                problem = upload["id"]
            form = _form(service, submission, problem)
            job = _submit(service, form)
        job = _follow(service, job, report, finish)
    except ServiceError:
        raise
    except BaseException as error:
        if form and (job or not isinstance(error, Exception)):
            _cancel(service, job, form, error)
        raise
    return Finished(_result(service, job), job, upload)


def await_result(service: Connection, job: Json) -> Result:
    return _result(service, _follow(service, job, lambda _: None, None))


def _result(service: Connection, job: Json) -> Result:
    if job["status"] != "succeeded":
        raise failure(job["error"]) if job["error"] else ServiceError(f"{job['id']} was cancelled.", unavailable=False)
    path = job["links"]["result"]
    try:
        return Result.model_validate(service.get(path) | {"name": job.get("name")})
    except ValidationError:
        raise ServiceError(f"This version of mmdn cannot read {service.url}{path}. Install the service's.") from None


@contextmanager
def _uploaded(service: Connection, files: Upload) -> Iterator[Json]:
    """The upload lasts for the block only. A job keeps its own copy of the code and the data."""
    parts = [("file", files.source), *(("data", file) for file in files.data)]
    # The id comes at once, so that an upload can be removed even if its check is interrupted.
    upload = service.ask("POST", "/v1/problems", files=parts, headers={"Prefer": "wait=0"})
    path = upload["links"]["self"]
    try:
        while upload["status"] == "checking":
            upload = service.get(path, wait=30)
        if upload["error"]:
            raise failure(upload["error"])
        yield upload
    finally:
        with suppress(ServiceError):
            service.ask("DELETE", path, timeout=_TIDYING_SECONDS)


def _form(service: Connection, submission: Submission, problem: str | Json) -> Json:
    request = {"problem": problem, **submission.fields}
    if submission.region:
        request["region"] = submission.region(lambda: service.get(f"/v1/problems/{problem}")["objectives"] or [])
    if holds_dictionaries(request.get("start")):
        request["start"] = flatten_start(request["start"], _ask_shapes(service, problem)).tolist()
    tables = dict(submission.tables)
    if holds_dictionaries(request.get("designs")):
        if shapes := _ask_shapes(service, problem):
            request["designs"] = flatten_start(request["designs"], shapes, "designs").tolist()
        else:
            tables["designs"] = write_records(request.pop("designs"))
    for field, frame in [(field, given) for field, given in request.items() if is_frame(given)]:
        if table := write_frame(frame, _ask_names(service, problem)):
            tables[field] = table
            del request[field]
        else:
            request[field] = check_matrix(frame, field).tolist()
    return {
        "files": {"request": (None, json.dumps(request)), **tables},
        "headers": {"Idempotency-Key": secrets.token_hex(16)},
    }


def _ask_names(service: Connection, problem: str | Json) -> list[str]:
    """Of the variables and the objectives."""
    if not isinstance(problem, str):
        return [part["name"] for part in (*problem["variables"], *problem["objectives"])]
    described = service.get(f"/v1/problems/{problem}", wait=30)
    return [*(described["variables"] or ()), *(described["objectives"] or ())]


def _ask_shapes(service: Connection, problem: str | Json) -> list[ArrayShape]:
    """Empty unless the problem is Python with named arrays."""
    described = service.get(f"/v1/problems/{problem}", wait=30) if isinstance(problem, str) else {}
    return [ArrayShape.model_validate(array) for array in described.get("shapes") or ()]


def _submit(service: Connection, form: Json) -> Json:
    try:
        return service.ask("POST", "/v1/jobs", **form)
    except LostReply:
        return service.insist("POST", "/v1/jobs", **form)  # With the same key, this makes no second job.


def _follow(service: Connection, job: Json, report: Report, finish: threading.Event | None) -> Json:
    """The job, once it has ended. Ctrl-C finishes it if it is running, and is otherwise raised."""
    while job["status"] == "queued":
        report(_progress(job["progress"]))
        job = service.get(job["links"]["self"], wait=POLL_SECONDS)
    asked = False
    with _first_interrupt() as interrupted:
        while not job["finished_at"]:
            report(_progress(job["progress"]))
            able = job["status"] == "running" and "finish" in job["links"]  # An older service is not.
            if interrupted.is_set() and not able and not asked:
                raise KeyboardInterrupt
            if able and not asked and (interrupted.is_set() or (finish and finish.is_set())):
                with suppress(Outage):
                    service.ask("POST", job["links"]["finish"])
                    asked = True
                    print(FINISHING * interrupted.is_set(), end="", file=sys.stderr, flush=True)
            job = service.get(job["links"]["self"], wait=POLL_SECONDS)
    return job


@contextmanager
def _first_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event, and the second raises. A program's own way with Ctrl-C is left alone."""
    interrupted, usual = threading.Event(), signal.default_int_handler
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is not usual:
        yield interrupted
        return

    def first(*_: object) -> None:
        signal.signal(signal.SIGINT, usual)
        interrupted.set()

    signal.signal(signal.SIGINT, first)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, usual)


def _progress(reported: Json) -> Progress:
    """Not validated, since a job has phases that a local run has not, such as `queued`."""
    return Progress.model_construct(**{"iteration": 0, "fraction": 0.0, **reported})


def _cancel(service: Connection, job: Json | None, form: Json, cause: BaseException) -> None:
    try:
        # An interrupted submission may have arrived. Its key finds the job again.
        job = job or service.ask("POST", "/v1/jobs", timeout=_TIDYING_SECONDS, **form)
        service.ask("POST", job["links"]["cancel"], timeout=_TIDYING_SECONDS)
    except ServiceError as error:
        cause.add_note(f"Could not cancel {job['id'] if job else 'the job'}. {error}")
    except InputError:
        pass  # The request is refused, so there is no job.
