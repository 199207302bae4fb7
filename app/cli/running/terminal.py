"""What a person sees: the progress bar and the summary."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from app.cli.running.order import Solved
from mmdn.core.system.console import fit_to_stream
from mmdn.results.bar import progress_bar, time_left
from mmdn.results.result import Progress

Report = Callable[[Progress], None]

# A shorter wait is over before anyone could act on the news.
_LONG_WAIT_SECONDS = 10


@contextmanager
def reporting(*, quiet: bool) -> Iterator[Report]:
    """A bar if standard error is a terminal. Elsewhere a slow run's length is told once."""
    if not quiet and sys.stderr.isatty():
        with progress_bar() as move:
            yield move
        return
    told = quiet

    def tell(now: Progress) -> None:
        nonlocal told
        if not told and (now.seconds_left or 0) >= _LONG_WAIT_SECONDS:
            say(f"The functions are slow: {time_left(now)}. --max-seconds sets a budget.", sys.stderr)
            told = True

    yield tell


def say(text: str, stream: TextIO) -> None:
    """Print text that may hold users' names: it cannot steer the terminal, nor fail in a narrow encoding."""
    visible = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    try:
        print(fit_to_stream(visible, stream), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Or Python would report it again as it exits.


def summary(title: str, solved: Solved) -> str:
    from mmdn.results.printing import as_text  # A quiet run need not wait for these.
    from mmdn.results.summary import full, headline

    derivatives = (solved.hint or "numerical") if solved.derivatives in ("numerical", "given") else None
    parts = full(solved.result, ("Derivatives", derivatives), ("Job", solved.job), warnings=False)
    return as_text(headline(solved.result, title), parts)
