"""Refusing a job that this machine's memory cannot hold."""

import math
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from mmdn.core.errors import InputError
from mmdn.strategies.memory import Sizes, check_memory

# The variable that replaces the machine's own limit. A service reads it too.
_MEMORY_LIMIT = "MMDN_MAX_MEMORY_MB"
# Where a container's limit stands, under version 2 and version 1 of Linux's control groups.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

# A service's job processes turn the check off.
is_checked = True


def check_machine_memory(sizes: Sizes) -> None:
    """Against all of it and not what is free, so that a job is not refused on one day and run on the next."""
    if not is_checked:
        return
    given = os.environ.get(_MEMORY_LIMIT)
    if given:
        megabytes = _read_limit(given)
        check_memory(sizes, megabytes, f"{_MEMORY_LIMIT} allows {megabytes:,.0f} MB")
    else:
        megabytes = _measure_megabytes()
        check_memory(sizes, megabytes, f"this machine has {megabytes:,.0f} MB ({_MEMORY_LIMIT} overrides that)")


def _read_limit(text: str) -> float:
    try:
        megabytes = float(text)
    except ValueError:
        megabytes = math.nan
    if not megabytes > 0:
        raise InputError(f"{_MEMORY_LIMIT} must be a positive number of megabytes, not {text!r}.")
    return megabytes


@cache
def _measure_megabytes() -> float:
    import psutil

    limits = [math.inf]
    with suppress(OSError):
        limits.append(psutil.virtual_memory().total)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # Without a limit, the file is missing or says "max".
            limits.append(int(Path(path).read_text()))
    return min(limits) / 2**20
