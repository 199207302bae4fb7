"""What the stages of one run share, and what a refinement returns."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from time import perf_counter
from typing import Any

import numpy as np
from scipy.spatial import QhullError

from mmdn.core.arrays import Array
from mmdn.core.errors import InputError
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.budget import Exhausted, Limit
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.problems.python.compiler import compile_seconds
from mmdn.results.result import Iteration, Phase, Progress, Round, StopReason
from mmdn.settings import Settings

# Where each phase begins and ends on the progress bar.
_SPANS = {"search": (0.0, 0.6), "reference": (0.6, 0.8), "newton": (0.8, 0.98), "metrics": (0.98, 1.0)}
# The number of rounds is not known, so each leaves this share of the bar that is left before the Newton steps.
_EXPLORED, _LEFT_BY_A_ROUND = _SPANS["newton"][0], 0.75
_SECONDS_BETWEEN_REPORTS = 0.1
_PREVIEW_POINTS = 300
# From this many seconds a call, the functions take most of a run's time, which can then be foreseen. An easy problem
# takes about so many Newton iterations for each point in all, and with rounds so many times the calls of one.
_SLOW, _USUAL_ITERATIONS, _USUAL_ROUNDS = 5e-4, 10, 2


@dataclass(frozen=True)
class Refined:
    """A set, and how it came about. `discrepancy` and `delta` are in the coordinates of `frame`."""

    points: Points
    stop_reason: StopReason
    frame: Frame | None = None
    discrepancy: Discrepancy | None = None
    delta: float | None = None


class Run:
    """The evaluator, the filled-in settings and the random generator of one run, with its logs."""

    def __init__(
        self, evaluator: Evaluator, settings: Settings, signs: Array, progress: Callable[[Progress], None] | None = None
    ) -> None:
        assert settings.mu is not None and settings.n2 is not None, "settings must be filled in"
        self.evaluator, self.settings, self.signs = evaluator, settings, signs
        self.mu, self.n2, self.normalize = settings.mu, settings.n2, bool(settings.normalize)
        self.rounds, self.box = settings.rounds or 1, evaluator.variables
        self.rng = np.random.default_rng(settings.seed)
        self.log, self.spans = Log(), _SPANS
        self._progress = progress
        self._reported = -np.inf
        if progress:
            evaluator.on_first_call = lambda: self.report("search", 0, 0, None)

    def changed(self, **fields: Any) -> "Run":
        """The same run, with another evaluator or μ."""
        other = copy(self)
        vars(other).update(fields)
        return other

    @property
    def newton(self) -> bool:
        """Whether Newton steps are wanted, and the variables and functions allow them."""
        evaluator = self.evaluator
        return self.n2 > 0 and bool(evaluator.variables.width.any()) and evaluator.differentiable

    @contextmanager
    def surviving(self) -> Iterator[None]:
        """A limit or a numerical failure ends the block, and the run goes on with what it has."""
        try:
            yield
        except Exhausted as exhausted:
            self.log.limit = exhausted.limit
        except (ArithmeticError, ValueError, QhullError) as failure:  # NumPy's LinAlgError is a ValueError
            if isinstance(failure, InputError) or failure is self.log.callers_error:
                raise
            self.log.failure = f"{type(failure).__name__}: {str(failure)[:200]}"

    def end_round(self, kind: str, gain: float) -> None:
        cost = self.evaluator.evaluations.equivalent
        self.log.rounds.append(Round(round=len(self.log.rounds) + 1, kind=kind, gain=gain, equivalent=cost))

    def report(self, phase: Phase, iteration: int, done: float, points: Points | None) -> None:
        """Tell the caller, unless it was just told, that the share `done` of `phase` is over."""
        if self._progress is None or perf_counter() - self._reported < _SECONDS_BETWEEN_REPORTS:
            return
        first, last = self.spans[phase]
        f = np.zeros(0) if points is None else points.defined.f
        preview = f[:: -(-len(f) // _PREVIEW_POINTS)] * self.signs if len(f) else None
        fraction, number = first + (last - first) * min(done, 1.0), len(self.log.rounds)
        if last <= _EXPLORED:
            if self.rounds > 1:
                fraction = _EXPLORED * (1 - _LEFT_BY_A_ROUND ** (number + fraction / _EXPLORED))
            number += 1
        self.log.fraction = fraction = max(fraction, self.log.fraction)
        news = {"phase": phase, "iteration": iteration, "fraction": fraction, "round": max(number, 1), "f": preview}
        try:
            self._progress(Progress(**news, seconds_left=self._seconds_left()))
        except Exception as error:
            self.log.callers_error = error
            raise
        self._reported = perf_counter()

    def _seconds_left(self) -> float | None:
        """How long slow functions will take if the problem is an easy one, or else until the budget ends."""
        evaluator, budget = self.evaluator, self.evaluator.budget
        if evaluator.seconds_a_call < _SLOW:
            return None
        calls = self.mu * (self.settings.n1 + bool(self.n2) * _USUAL_ITERATIONS * evaluator.iteration_calls)
        calls = min(calls * min(self.rounds, _USUAL_ROUNDS), evaluator.variables.size) - budget.spent
        seconds = min(calls, evaluator.remaining) * evaluator.seconds_a_call
        if budget.max_seconds is not None:
            seconds = min(seconds, budget.max_seconds - (perf_counter() - budget.began))
        return seconds if seconds > 0 else None

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Add the block's time to `phase`, less that of compilation and of timed blocks inside it."""
        began, elsewhere = perf_counter(), self.log.timed + compile_seconds()
        yield
        spent = perf_counter() - began - (self.log.timed + compile_seconds() - elsewhere)
        self.log.phases[phase] += spent


@dataclass
class Log:
    history: list[Iteration] = field(default_factory=list)
    rounds: list[Round] = field(default_factory=list)
    settled: bool = False
    enumerated: bool = False
    whole: bool = False  # whether the result holds every good point that was evaluated
    limit: Limit | None = None
    failure: str | None = None
    callers_error: Exception | None = None
    fraction: float = 0.0
    warnings: list[str] = field(default_factory=list)
    phases: dict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def timed(self) -> float:
        return sum(self.phases.values())
