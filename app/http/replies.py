"""Pieces that the replies of several features share."""

import re
from urllib.parse import quote

from fastapi import Response
from pydantic import BaseModel, Field


class FailureDetails(BaseModel):
    """Why a job failed, or why a problem cannot be run."""

    code: str = Field(
        description="`invalid_problem`: it cannot be run as it is written. `time_limit`, `memory_limit`, "
        "`output_limit`: it passed a limit. `crashed`, `killed`: its process or worker died in every attempt. "
        "`sandbox_unavailable`: the worker cannot confine Python. `internal`: a fault of the service. More may be "
        "added."
    )
    message: str
    field: str | None = None
    line: int | None = None
    column: int | None = None


def download(content: str | bytes, filename: str, media_type: str) -> Response:
    """An attachment. `filename` may be a user's text."""
    plain = re.sub(r"[^\w.-]", "_", filename, flags=re.ASCII)
    exact = "" if plain == filename else f"; filename*=UTF-8''{quote(filename, safe='')}"
    disposition = f'attachment; filename="{plain}"{exact}'
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})
