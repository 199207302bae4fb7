"""The route /v1/tables, which shows how a table is read."""

from fastapi import APIRouter, Request
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel, Field

from app.http.bodies import form_body, read_file_form
from app.http.openapi import BINARY
from app.http.services import Owner
from mmdn.core.errors import InputError
from mmdn.files.any_table import AnyTable, read_any_table

router = APIRouter(prefix="/v1/tables", tags=["tables"])


class TableForm(BaseModel):
    """A table as a file."""

    file: str = Field(description="A CSV, or an Excel workbook (.xlsx).", json_schema_extra=BINARY)
    sheet: str = Field(default_factory=str, description="Left out, the sheet with the most numbers is read.")


@router.post("", openapi_extra=form_body(TableForm))
async def read_table(request: Request, _: Owner) -> AnyTable:
    """The columns and rows of `file`, or of its `sheet`, as a job would read them. Nothing is stored."""
    form = await read_file_form(request, TableForm)
    sheet = form["sheet"].data.decode(errors="replace") if "sheet" in form else ""
    try:
        return await run_in_threadpool(read_any_table, form["file"].data, sheet or None)
    except InputError as error:
        error.field = error.field or "file"
        raise
