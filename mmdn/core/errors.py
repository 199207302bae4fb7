"""The library's errors: for input that the caller can correct, and for a machine that lets an evaluation down."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches

# Whoever has made more mistakes than this has a cause in common to mend first.
MOST_MISTAKES = 50
# A message lists this many names, and counts the rest.
_MOST_NAMED = 8


class InputError(ValueError):
    """Says what is wrong and what to do about it.

    It is a ValueError. `field` is the dotted path of the input at fault. `line` and `column` count from 1. `reason` is
    the `message` without the words that say where. All of these are of the first mistake: `errors` has every one, and
    so has `str(error)`.
    """

    def __init__(
        self,
        message: str,
        *,
        field: str | None = None,
        line: int | None = None,
        column: int | None = None,
        reason: str | None = None,
    ):
        super().__init__(message)
        self.message = message
        self.field = field
        self.line = line
        self.column = column
        self._reason = reason
        self._later: list[InputError] = []

    @property
    def reason(self) -> str:
        return self._reason or self.message

    @property
    def errors(self) -> list["InputError"]:
        """Every mistake that was found, beginning with this one."""
        return [self, *self._later]

    def __str__(self) -> str:
        if not self._later:
            return self.message
        entries = (
            f"Line {each.line}: {each.message}"
            if each.line and not each.message.startswith(("Line ", "Sheet "))
            else each.message
            for each in self.errors
        )
        return "\n- ".join([f"{len(self.errors)} mistakes:", *(entry.replace("\n", "\n  ") for entry in entries)])

    def under(self, field: str) -> "InputError":
        """This error, for input that stands in `field` of something larger."""
        for each in self.errors:
            each.field = f"{field}.{each.field}" if each.field else field
        return self


class MachineFault(OSError):
    """An evaluation could not be made or kept, as on a full disk. That says nothing of its design."""

    def __str__(self) -> str:
        return f"{self.args[0]} No design was counted as failed. Mend the cause, and run again with the same log."


def join_errors(errors: Sequence[InputError]) -> InputError:
    """The first error, which now holds the others."""
    first, *later = list(dict.fromkeys(each for error in errors for each in error.errors))[:MOST_MISTAKES]
    for each in later:
        each._later = []  # noqa: SLF001
    first._later = later  # noqa: SLF001
    return first


def join_names(names: list[str]) -> str:
    shown = ", ".join(names[:_MOST_NAMED])
    n_more = len(names) - _MOST_NAMED
    return f"{shown} and {n_more} more" if n_more > 0 else shown


def hint_near_miss(word: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, such as " Did you mean 'kernel'?", or nothing if no name is close."""
    close = find_closest(word, known)
    return "" if close is None else f" Did you mean {close!r}?"


def find_closest(word: str, known: Iterable[str]) -> str | None:
    spellings = {name.lower(): name for name in known}
    close = get_close_matches(word[:100].lower(), spellings, n=1, cutoff=0.6)
    return spellings[close[0]] if close else None
