"""What a person sees: the progress bar and the summary."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TextIO

from tqdm import tqdm

from app.cli.running.order import Solved
from mmdn.results.choice import choose
from mmdn.results.result import Result

# Takes the phase, and the fraction of the whole run that is over.
Report = Callable[[str, float], None]

_LONGEST_NAME = 40


@contextmanager
def progress_bar(*, quiet: bool) -> Iterator[Report]:
    """Shown only if standard error is a terminal, and erased at the end."""
    layout = "{desc:<9} {percentage:3.0f}%|{bar}| {elapsed}"
    hidden = quiet or not sys.stderr.isatty()
    with tqdm(total=1, desc="starting", bar_format=layout, disable=hidden, leave=False, dynamic_ncols=True) as bar:

        def report(phase: str, fraction: float) -> None:
            bar.n = fraction
            bar.set_description_str(phase)

        yield report


def say(text: str, stream: TextIO) -> None:
    """Print text that may hold users' names: it cannot steer the terminal, nor fail in a narrow encoding."""
    visible = "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in text)
    try:
        print(visible.encode(stream.encoding, "replace").decode(stream.encoding), file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # Or Python would report it again as it exits.


def summary(title: str, solved: Solved) -> str:
    result = solved.result
    points = f"{len(result.f):,} {'' if result.feasible else 'infeasible '}point{'s' * (len(result.f) != 1)}"
    facts = [
        ("Δ2", _gain(result.metrics.delta2, result.start.metrics.delta2, digits=3)),
        ("Hypervolume", _gain(result.metrics.hypervolume, result.start.metrics.hypervolume, digits=6)),
        ("Newton iterations", f"{len(result.history)} ({result.stop_reason.replace('_', ' ')})"),
        ("Evaluations", f"{result.evaluations.equivalent:,.0f}"),
        ("Seed", str(result.seed)),
        ("Job", solved.job),
    ]
    lines = [f"{name:<19}{value}" for name, value in facts if value]
    return "\n".join([f"{title}: {points} in {result.seconds:.1f} s", "", *_objectives(result), "", *lines])


def _gain(value: float | None, before: float | None, *, digits: int) -> str | None:
    if value is None:
        return None
    return f"{value:.{digits}g}" + ("" if before in (None, value) else f" ({before:.{digits}g} before refinement)")


def _objectives(result: Result) -> list[str]:
    """A table of each objective's range, and of its value at the knee."""
    rows = [["Objective", "Best", "Knee", "Worst"]]
    for name, maximize, values, knee in zip(
        result.objectives, result.maximize, result.f.T, choose(result).f, strict=True
    ):
        best, worst = sorted((values.min(), values.max()), reverse=maximize)
        rows.append([name[:_LONGEST_NAME] + " (max)" * maximize, *(f"{value:.5g}" for value in (best, knee, worst))])
    width = max(len(row[0]) for row in rows)
    return [name.ljust(width) + "".join(cell.rjust(13) for cell in cells) for name, *cells in rows]
