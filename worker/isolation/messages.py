"""Frames between the worker and a job process: a kind, a length and JSON. Never pickle: the sender is not trusted."""

import struct
from enum import IntEnum


class Kind(IntEnum):
    TASK = 1
    READY = 2
    PROGRESS = 3
    RESULT = 4
    DESCRIPTION = 5
    FAILURE = 6
    FINISH = 7  # From the worker, with no body: end the present task with the best front so far.
    OUT_OF_TIME = 8  # The same, because the service's time limit is near.


HEADER = struct.Struct("!BQ")

# What the fork server writes on a lifeline: the process's id, and later its exit code.
NUMBER = struct.Struct("!i")


class SandboxUnavailable(Exception):
    """This system cannot confine a process. The message says why."""


def frame(kind: Kind, body: str = "") -> bytes:
    data = body.encode()
    return HEADER.pack(kind, len(data)) + data
