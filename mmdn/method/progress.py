"""Telling the caller where a run stands."""

from collections.abc import Callable, Mapping
from math import ceil
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.meter import Meter
from mmdn.results.result import Phase, Progress
from mmdn.settings import Settings

Callback = Callable[[Progress], None]
# Where each phase begins and ends on the progress bar.
Spans = Mapping[Phase, tuple[float, float]]

USUAL_SPANS: Spans = {"search": (0.0, 0.6), "reference": (0.6, 0.8), "newton": (0.8, 0.98), "metrics": (0.98, 1.0)}
# The number of rounds is not known, so each leaves this share of the bar that is left before the Newton steps.
_LEFT_BY_A_ROUND = 0.75
SECONDS_BETWEEN_REPORTS = 0.1
PREVIEW_POINTS = 300
# From this many seconds a call, the functions take most of a run's time, which can then be foreseen.
_SLOW = 5e-4
# An easy problem takes about so many Newton iterations for each point in all, and with rounds the calls of so many.
_USUAL_ITERATIONS = 10
_USUAL_ROUNDS = 2


class CallbackError(Exception):
    """The caller's own function raised the error that is this one's cause. No stage may take it for its own."""


def deliver(callback: Callback, progress: Progress) -> None:
    try:
        callback(progress)
    except Exception as error:
        raise CallbackError from error


class Reporter:
    """Calls `callback`, if there is one, about ten times a second at most."""

    def __init__(self, callback: Callback | None, meter: Meter, settings: Settings, spans: Spans) -> None:
        self._callback = callback
        self._meter = meter
        self._settings = settings
        self._spans = spans
        self._rounds_done = 0
        self._fraction = 0.0
        self._reported_at = -np.inf

    def mute(self) -> "Reporter":
        """One that tells nobody."""
        return Reporter(None, self._meter, self._settings, self._spans)

    def count_round(self) -> None:
        self._rounds_done += 1

    def report(self, phase: Phase, iteration: int, done: float, points: Points | None) -> None:
        """Say that the share `done` of `phase` is over, with `points` as the present front."""
        if self._callback is None or perf_counter() - self._reported_at < SECONDS_BETWEEN_REPORTS:
            return
        first, last = self._spans[phase]
        fraction = first + (last - first) * min(done, 1.0)
        round_number = self._rounds_done
        explored = USUAL_SPANS["newton"][0]
        if last <= explored:
            round_number += 1
            if (self._settings.rounds or 1) > 1:
                fraction = explored * (1 - _LEFT_BY_A_ROUND ** (self._rounds_done + fraction / explored))
        self._fraction = max(fraction, self._fraction)
        progress = Progress(
            phase=phase,
            iteration=iteration,
            fraction=self._fraction,
            round=max(round_number, 1),
            seconds_left=self._estimate_seconds_left(),
            f=self._make_preview(points),
        )
        deliver(self._callback, progress)
        self._reported_at = perf_counter()

    def _make_preview(self, points: Points | None) -> Array | None:
        if points is None or not len(defined := points.defined):
            return None
        stride = ceil(len(defined) / PREVIEW_POINTS)
        return defined.f[::stride] * self._meter.model.description.objective_signs

    def _estimate_seconds_left(self) -> float | None:
        """How long slow functions will take if the problem is an easy one, or else until the budget ends."""
        meter = self._meter
        budget = meter.budget
        settings = self._settings
        if meter.seconds_a_call < _SLOW:
            return None
        newton_calls = _USUAL_ITERATIONS * meter.iteration_calls if settings.n2 else 0
        population_size = settings.count_population(meter.model.description.n_obj)
        calls_a_round = population_size * settings.n1 + (settings.mu or 1) * newton_calls
        calls = min(calls_a_round * min(settings.rounds or 1, _USUAL_ROUNDS), meter.model.variables.size)
        seconds = min(calls - budget.spent, budget.remaining) * meter.seconds_a_call
        seconds = min(seconds, budget.seconds_left)
        return seconds if seconds > 0 else None
