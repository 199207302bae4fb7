"""The routes under /v1/page. They store nothing, and are no part of the documented API."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from app.http.bodies import parse_json, read_file_form, validated
from app.http.bodies import read_form as read_form_parts
from app.http.services import Context, Owner
from app.page.reading.form import Form, FormReading, read_form
from app.page.reading.opening import OpenedFile, open_file
from app.page.reading.plan import Entries, Entry, add_files
from app.page.reading.table import TableQuestion, TableReading, read_table
from app.page.reading.typed import Doubt, read_number
from mmdn.core.errors import InputError

router = APIRouter(prefix="/v1/page", include_in_schema=False)


class Texts(BaseModel):
    texts: list[str] = Field(max_length=10_000)


class ReadNumber(BaseModel):
    """A blank input has neither."""

    value: float | None = None
    fault: str | None = None


class FileForm(BaseModel):
    file: str
    question: str = "{}"


@router.post("/form")
async def read_typed_form(request: Request, services: Context, _: Owner) -> FormReading:
    body = await request.body()
    return await run_in_threadpool(lambda: read_form(services.config, validated(Form, parse_json(body))))


@router.post("/numbers")
async def read_typed_numbers(request: Request, _: Owner) -> list[ReadNumber]:
    return [_read_number(text) for text in validated(Texts, parse_json(await request.body())).texts]


@router.post("/file")
async def read_dropped_file(request: Request, services: Context, _: Owner) -> OpenedFile:
    form = await read_file_form(request, FileForm)
    return await run_in_threadpool(open_file, services.config, form["file"])


@router.post("/table")
async def read_dropped_table(request: Request, _: Owner) -> TableReading:
    form = await read_file_form(request, FileForm)
    question = validated(TableQuestion, parse_json(form["question"].data) if "question" in form else {})
    return await run_in_threadpool(read_table, form["file"].data, question)


@router.post("/tables")
async def add_dropped_tables(request: Request, services: Context, _: Owner) -> list[Entry]:
    """The form's `entries`, with what the `data` files add to them."""
    most = services.config.max_data_files
    form = await read_form_parts(request, ("entries", "data"), repeated="data", most_repeats=most)
    if not form or "entries" not in form:
        raise InputError("Send a form with the fields `entries` and `data`.", field="entries")
    files = {part.filename or "table.csv": part.data for part in form.get("data", [])}
    text = form["entries"][0].data
    return await run_in_threadpool(lambda: add_files(validated(Entries, parse_json(text)).entries, files))


def _read_number(text: str) -> ReadNumber:
    try:
        value = read_number(text)
    except Doubt as doubt:
        return ReadNumber(fault=f"{doubt.question} Write {' or '.join(doubt.choices)}.")
    return ReadNumber(fault="Give a number.") if isinstance(value, str) else ReadNumber(value=value)
