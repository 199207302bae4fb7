"""Telling a built-in problem's id from a path."""

import os
from typing import Any

from mmdn.problems.builtin.catalog import BUILTINS


def find_builtin_id(given: Any) -> str | None:
    """Text is an id unless it looks like a path, or a file has that name."""
    looks_like_one = isinstance(given, str) and not set(given) & set("./\\") and not os.path.isfile(given)
    return given if looks_like_one or (isinstance(given, str) and given in BUILTINS) else None
