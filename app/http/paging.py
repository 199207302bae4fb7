"""Cursor paging over rows ordered by `seq`, newest first."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import Query
from pydantic import Field
from sqlalchemy import Row

Limit = Annotated[int, Query(ge=1, le=500, description="Most items on a page.")]
Cursor = Annotated[str | None, Query(pattern=r"^[0-9]{1,18}$", description="The `next` of the page before.")]
Next = Annotated[str | None, Field(description="Pass it as `cursor` for the next page. Null on the last.")]


def position(cursor: str | None) -> int | None:
    return None if cursor is None else int(cursor)


def split_page(rows: Sequence[Row[Any]], limit: int) -> tuple[Sequence[Row[Any]], str | None]:
    """The page and the next cursor, given the rows of a query for `limit + 1`."""
    return rows[:limit], str(rows[limit - 1].seq) if len(rows) > limit else None
