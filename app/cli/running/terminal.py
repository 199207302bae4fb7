"""What a person sees: the progress bar and the summary."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from textwrap import wrap
from typing import Any, NamedTuple, Self, TextIO

from tqdm import tqdm

from app.cli.running.order import Solved
from mmdn.results.choice import choose
from mmdn.results.result import Result

_LONGEST_NAME = 40
_LABEL_WIDTH, _VALUE_WIDTH = 19, 61
_CUT_SHORT = {
    "max_evaluations": "the evaluations ran out",
    "max_seconds": "the time ran out",
    "finished": "the run was ended early",
}


class Stage(NamedTuple):
    """How far a run has come. `fraction` is of the whole run."""

    phase: str
    fraction: float = 0
    round: int = 1
    seconds_left: float | None = None

    @classmethod
    def of(cls, progress: Mapping[str, Any]) -> Self:
        return cls(**{name: progress[name] for name in cls._fields if name in progress})


Report = Callable[[Stage], None]


@contextmanager
def progress_bar(*, quiet: bool) -> Iterator[Report]:
    """Shown if standard error is a terminal, and erased at the end. Elsewhere a slow run's length is told once."""
    layout = "{desc:<9} {percentage:3.0f}%|{bar}| {elapsed}{postfix}"
    untold = not quiet and not sys.stderr.isatty()
    hidden = quiet or not sys.stderr.isatty()
    with tqdm(total=1, desc="starting", bar_format=layout, disable=hidden, leave=False, dynamic_ncols=True) as bar:

        def report(stage: Stage) -> None:
            nonlocal untold
            left = "" if stage.seconds_left is None else f"about {_duration(stage.seconds_left)} left"
            bar.n = stage.fraction
            bar.set_postfix_str(", ".join(filter(None, [f"round {stage.round}" * (stage.round > 1), left])), False)
            bar.set_description_str(stage.phase)
            if left and untold:
                say(f"The functions are slow: {left}. --max-seconds sets a budget.", sys.stderr)
                untold = False

        yield report


def _duration(seconds: float) -> str:
    for unit, length in ("days", 86400), ("h", 3600), ("min", 60):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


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
    cause = _CUT_SHORT.get(result.stop_reason)
    facts = [
        ("Δ2", _gain(result.metrics.delta2, result.start.metrics.delta2, digits=3)),
        ("Hypervolume", _gain(result.metrics.hypervolume, result.start.metrics.hypervolume, digits=6)),
        ("Newton iterations", _iterations(result, cause)),
        ("Rounds", _rounds(result)),
        _certainty(result, cause),
        ("Derivatives", _wrapped(solved.hint or "numerical") if solved.derivatives == "numerical" else None),
        ("Evaluations", f"{result.evaluations.equivalent:,.0f}"),
        ("Seed", str(result.seed)),
        ("Job", solved.job),
    ]
    lines = [f"{name:<{_LABEL_WIDTH}}{value}" for name, value in facts if value]
    return "\n".join([f"{title}: {points} in {result.seconds:.1f} s", "", *_objectives(result), "", *lines])


def _iterations(result: Result, cause: str | None) -> str | None:
    if result.kinds and all(kind.discrete for kind in result.kinds):
        return None
    return f"{len(result.history)}" + f" ({result.stop_reason.replace('_', ' ')})" * (not cause)


def _certainty(result: Result, cause: str | None) -> tuple[str, str]:
    if result.complete:
        return "Complete", "yes: every design was tried, and this is the whole front"
    if not result.settled:
        return "Settled", f"no: {_doubt(result, cause)}"
    if len(result.rounds) == 1:
        return "Settled", "yes: every design was tried, and these are some of the best"
    return "Settled", "yes: further rounds found nothing better"


def _rounds(result: Result) -> str | None:
    if len(result.rounds) < 2:
        return None
    gains = ", ".join(f"{each.kind} {round(100 * each.gain, 2):g}%" for each in result.rounds)
    return _wrapped(f"{len(result.rounds)}, adding hypervolume: {gains}")


def _wrapped(value: str) -> str:
    return f"\n{'':{_LABEL_WIDTH}}".join(wrap(value, _VALUE_WIDTH))


def _doubt(result: Result, cause: str | None) -> str:
    if cause:
        return f"{cause}, and this is the best front so far"
    return "more rounds may find a better front" if len(result.rounds) > 1 else "no second round checked this front"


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
