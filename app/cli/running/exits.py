"""How a run can end."""

from enum import IntEnum


class Exit(IntEnum):
    SUCCESS = 0
    FAILURE = 1
    BAD_INPUT = 2
    NOTHING_FEASIBLE = 3
    SERVICE_UNAVAILABLE = 4
    CANCELLED = 130


class RunError(Exception):
    """Ends the command with a message and an exit code."""

    def __init__(self, code: Exit, message: str) -> None:
        super().__init__(message)
        self.code = code
