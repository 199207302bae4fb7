"""Checks of what a campaign's methods are given, whether it lies in a file or on a service."""

import os
from numbers import Integral
from typing import Any

from pydantic import ValidationError

from mmdn.campaigns.telling import Telling
from mmdn.core.dataframes import list_frame_rows
from mmdn.core.errors import InputError, join_errors
from mmdn.core.paths import read_file
from mmdn.core.validation import list_mistakes
from mmdn.settings import Settings, check_settings

# A job suggests no more.
MOST_ASKED = 1000

# The keywords of `solve` that are no settings, and what a campaign has in their place.
_IN_THEIR_PLACE = {
    ("start", "designs", "observations"): "Enter runs of your own with add or tell_table.",
    ("reference_set",): "To say where its designs go, give a region.",
    ("command", "workers", "log", "timeout", "runs"): "You make its runs. For mmdn to make them, use solve.",
}


def check_campaign_settings(given: dict[str, Any]) -> Settings:
    for fields, remedy in _IN_THEIR_PLACE.items():
        for field in fields:
            if field in given:
                raise InputError(f"A campaign takes no {field}. {remedy}", field=field)
    return check_settings(given)


def check_count(n: Any) -> int:
    if not _is_whole(n) or not 1 <= n <= MOST_ASKED:
        raise InputError(f"Ask for between 1 and {MOST_ASKED:,} designs, not {n!r:.40}.", field="n")
    return int(n)


def check_number(run: Any) -> int:
    """A row of a DataFrame has its whole numbers as floats."""
    if not (_is_whole(run) or (isinstance(run, float) and run.is_integer())):
        raise InputError(f"run must be a run's number, as in design['run'], not {run!r:.40}.", field="run")
    return int(run)


def check_answers(answers: dict[str, Any]) -> Telling:
    try:
        return Telling(**answers)
    except ValidationError as error:
        raise join_errors(list_mistakes(error, Telling)) from None


def as_mapping(values: Any) -> Any:
    """A row of a DataFrame counts as its dictionary."""
    return values.to_dict() if hasattr(values, "to_dict") else values


def open_table(table: Any) -> Any:
    """A file's bytes, or else the rows."""
    return read_file(table, "table") if isinstance(table, str | os.PathLike) else list_frame_rows(table)


def _is_whole(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
