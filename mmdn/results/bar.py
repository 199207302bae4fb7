"""A progress bar for a terminal or a notebook."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mmdn.results.result import Progress

FINISHING = "\nFinishing with the best front so far. Ctrl-C again cancels.\n"
_LAYOUT = "{desc:<9} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
# Where the width cannot be asked for: in a notebook, an editor's console or a log.
_COLUMNS = 80


@contextmanager
def progress_bar() -> Iterator[Callable[[Progress], None]]:
    """Gives the function that moves the bar. The bar is erased at the end.

    It is text in a notebook too: that needs no widgets, and every front end can redraw a line.
    """
    from tqdm import tqdm  # A quiet run need not wait for it.

    stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr  # Notebooks paint standard error red.
    width = {"dynamic_ncols": True} if stream is sys.stderr and stream.isatty() else {"ncols": _COLUMNS}
    with tqdm(total=1, desc="starting", bar_format=_LAYOUT, file=stream, leave=False, **width) as bar:

        def move(now: Progress) -> None:
            bar.n = now.fraction
            remarks = [f"round {now.round}" * (now.round > 1), time_left(now)]
            bar.set_postfix_str(", ".join(filter(None, remarks)), refresh=False)
            bar.set_description_str(now.phase)

        yield move


def time_left(now: Progress) -> str:
    """Such as "about 10 min left", or nothing without an estimate."""
    if now.seconds_left is None:
        return ""
    for unit, length in ("days", 86400), ("h", 3600), ("min", 60):
        if now.seconds_left >= 2 * length:
            return f"about {now.seconds_left / length:,.0f} {unit} left"
    return f"about {now.seconds_left:.0f} s left"
