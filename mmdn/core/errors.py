"""The library's one error for input that the caller can correct."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Says what is wrong and what to do about it.

    `field` is the dotted path of the input at fault. `line` and `column` count from 1.
    """

    def __init__(self, message: str, *, field: str | None = None, line: int | None = None, column: int | None = None):
        super().__init__(message)
        self.message, self.field, self.line, self.column = message, field, line, column


def near_miss(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, such as " Did you mean 'kernel'?", or nothing if no name is close."""
    spellings = {name.lower(): name for name in known}
    close = get_close_matches(word[:100].lower(), spellings, n=1, cutoff=0.6)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""
