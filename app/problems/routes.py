"""The routes under /v1/problems."""

import json
import re
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic_core import to_json
from sqlalchemy import Row

from app.errors import DiskFull, Invalid, NotFound, QueueFull, documented
from app.http.bodies import form_body, parse_json, read_file_form, read_form, validated
from app.http.openapi import BINARY, request_body
from app.http.paging import Cursor, Limit, position, split_page
from app.http.replies import download
from app.http.services import Context, Owner, Services
from app.http.waiting import PreferredWait, Wait
from app.problems.schemas import FormulaForm, Problem, ProblemChange, ProblemForm, ProblemPage
from app.problems.upload import checked_formulas, refusal, store_file, store_formulas, unchecked_fields
from app.store import data, problems
from app.store.leases import UNFINISHED
from mmdn.core.errors import hint_near_miss
from mmdn.problems.builtin.catalog import BUILTINS
from mmdn.problems.formulas.spec import EXAMPLE, FormulaProblem

_USUAL_WAIT = 30
_BYTES = "application/octet-stream"
# A source goes out as UTF-8, so a line that declares the code page it came in must say so too.
_CODING_LINE = re.compile(r"\A((?:.*\n)??[ \t\f]*#.*?coding[:=][ \t]*)[-\w.]+")
# The page's own: Python that it runs is no saved version.
_Saved = Annotated[bool, Query(include_in_schema=False)]

router = APIRouter(prefix="/v1/problems", tags=["problems"])


@router.post(
    "",
    status_code=201,
    responses={202: {"model": Problem, "description": "No worker has tried it yet."}}
    | documented(NotFound, QueueFull, DiskFull),
    openapi_extra=request_body(FormulaProblem, form=ProblemForm, examples={"A can": EXAMPLE}),
)
async def create_problem(
    request: Request, response: Response, services: Context, owner: Owner, wait: PreferredWait, saved: _Saved = True
) -> Problem:
    """Upload formulas or Python, with any data. The reply waits for a worker to try it: 30 s, or as `Prefer` says."""
    most = services.config.max_data_files
    form = await read_form(request, ProblemForm.model_fields, repeated="data", most_repeats=most)
    if form is None:
        problem_id = await run_in_threadpool(store_formulas, services, owner, await request.body())
    elif "file" in form:
        file = form["file"][0]
        problem_id = await run_in_threadpool(store_file, services, owner, file, form.get("data", []), saved)
    else:
        raise Invalid("The form needs the field `file`, as in `curl -F file=@beam.py`.", field="file")
    await services.watcher.wait(problems.unfinished, problem_id, _USUAL_WAIT if wait is None else wait)
    row = await run_in_threadpool(_load, services, owner, problem_id)
    if row.error:
        await run_in_threadpool(delete_problem, problem_id, services, owner)
        raise refusal(row.error)
    response.status_code = 202 if row.status in UNFINISHED else 201
    response.headers["Location"] = f"/v1/problems/{problem_id}"
    return await run_in_threadpool(Problem.of, row)


@router.post(
    "/check",
    status_code=204,
    response_class=Response,
    openapi_extra=request_body(FormulaProblem, examples={"A can": EXAMPLE}),
)
async def check_problem(request: Request, services: Context, _: Owner) -> None:
    """Find every mistake in formulas, without computing or storing them."""
    await run_in_threadpool(checked_formulas, services.config, await request.body())


@router.post("/read", response_model=dict[str, Any], openapi_extra=form_body(FormulaForm))
async def read_problem(request: Request, services: Context, _: Owner) -> Response:
    """A formula file's fields as JSON, so that a form can open it. Only its notation is checked. Nothing is stored."""
    form = await read_file_form(request, FormulaForm)
    fields = await run_in_threadpool(unchecked_fields, services.config, form["file"])
    try:
        return Response(to_json(fields, inf_nan_mode="strings"), media_type="application/json")
    except ValueError:
        raise Invalid("The file holds a broken character, or nests too deeply.", field="file") from None


@router.get("")
def list_problems(services: Context, owner: Owner, limit: Limit = 100, cursor: Cursor = None) -> ProblemPage:
    """The built-in problems, then your uploads, newest first. `limit` counts uploads only."""
    with services.database.read() as connection:
        rows = problems.newest(connection, owner, limit=limit + 1, before=position(cursor))
    page, following = split_page(rows, limit)
    builtins = [Problem.of_builtin(entry) for entry in BUILTINS.values()] if cursor is None else []
    return ProblemPage(items=builtins + [Problem.of(row) for row in page], next=following)


@router.get("/{problem_id}", responses=documented(NotFound))
async def get_problem(problem_id: str, services: Context, owner: Owner, wait: Wait = 0) -> Problem:
    """A problem's sizes, names and bounds. `wait` holds the reply while it is `checking`."""
    if problem_id in BUILTINS:
        return Problem.of_builtin(BUILTINS[problem_id])
    row = await run_in_threadpool(_load, services, owner, problem_id)
    if wait and row.status in UNFINISHED:
        await services.watcher.wait(problems.unfinished, problem_id, wait)
        row = await run_in_threadpool(_load, services, owner, problem_id)
    return await run_in_threadpool(Problem.of, row)


@router.patch("/{problem_id}", responses=documented(NotFound, DiskFull), openapi_extra=request_body(ProblemChange))
async def rename_problem(problem_id: str, request: Request, services: Context, owner: Owner) -> Problem:
    """Give an upload another `name`. Nothing else of it can change. Its earlier jobs and studies keep theirs."""
    body = await request.body()

    def rename() -> Problem:
        name = validated(ProblemChange, parse_json(body)).name
        with services.database.write() as connection:
            problems.rename(connection, owner, problem_id, name)
        return Problem.of(_load(services, owner, problem_id))

    return await run_in_threadpool(rename)


@router.get(
    "/{problem_id}/source",
    response_class=Response,
    responses={200: {"content": {"text/plain": {"schema": {"type": "string"}}}}} | documented(NotFound),
)
def get_problem_source(problem_id: str, services: Context, owner: Owner, original: bool = False) -> Response:
    """An upload as UTF-8 text: the Python file, or the JSON of its formulas. `original` gives their file, if any."""
    row = _load(services, owner, problem_id)
    if original and (file := row.source.get("original")):
        return download(file["text"], file["filename"], "text/plain")
    if row.kind == "python":
        text = _CODING_LINE.sub(r"\1utf-8", row.source["text"])
        return download(text, row.source["filename"], "text/plain")
    return download(json.dumps(row.source["spec"], indent=2, ensure_ascii=False), f"{row.name}.json", "text/plain")


@router.get(
    "/{problem_id}/data/{name}",
    response_class=Response,
    responses={200: {"content": {_BYTES: {"schema": {"type": "string", **BINARY}}}}} | documented(NotFound),
)
def get_problem_data(problem_id: str, name: str, services: Context, owner: Owner) -> Response:
    """One of an upload's data files, byte for byte."""
    row = _load(services, owner, problem_id)
    with services.database.read() as connection:
        content = data.content(connection, row.data_id, name)
    if content is None:
        raise NotFound(f"The problem has no data file {name[:100]!r}. Its field `data` lists them.")
    return download(content, name, _BYTES)


@router.delete("/{problem_id}", status_code=204, response_class=Response, responses=documented(NotFound))
def delete_problem(problem_id: str, services: Context, owner: Owner) -> None:
    """Remove an upload. Its jobs and studies stay, and keep its code and data."""
    with services.database.write() as connection:
        if not problems.remove(connection, owner, problem_id):
            raise _no_such_upload(problem_id)
        data.release_unused(connection, owner)


def _load(services: Services, owner: str, problem_id: str) -> Row[Any]:
    with services.database.read() as connection:
        row = problems.find(connection, owner, problem_id)
    if row is None:
        raise _no_such_upload(problem_id)
    return row


def _no_such_upload(problem_id: str) -> NotFound:
    if problem_id in BUILTINS:
        return NotFound(f"{problem_id} is built in. Only an upload has a source, and can be renamed or deleted.")
    return NotFound(f"You have no problem {problem_id[:100]!r}.{hint_near_miss(problem_id, BUILTINS)}")
