"""What the stages of one run share, and what a refinement returns."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.mmd.discrepancy import Discrepancy
from mmdn.results.result import Iteration, Phase, Progress, StopReason
from mmdn.settings import Settings

# Where each phase begins and ends on the progress bar.
_SPANS = {"search": (0.0, 0.6), "reference": (0.6, 0.8), "newton": (0.8, 0.98), "metrics": (0.98, 1.0)}
_SECONDS_BETWEEN_REPORTS = 0.1
_PREVIEW_POINTS = 300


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
        self.rng = np.random.default_rng(settings.seed)
        self.log = Log()
        self._progress = progress
        self._reported = -np.inf
        self._nested = 0.0

    def report(self, phase: Phase, iteration: int, done: float, points: Points) -> None:
        """Tell the caller, unless it was just told, that the share `done` of `phase` is over."""
        if self._progress is None or perf_counter() - self._reported < _SECONDS_BETWEEN_REPORTS:
            return
        first, last = _SPANS[phase]
        f = points.defined.f
        preview = f[:: -(-len(f) // _PREVIEW_POINTS)] * self.signs if len(f) else None
        fraction = first + (last - first) * min(done, 1.0)
        self._progress(Progress(phase=phase, iteration=iteration, fraction=fraction, f=preview))
        self._reported = perf_counter()

    @contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        """Add the block's time to `phase`, less that of compilation and of timed blocks inside it."""
        began, elsewhere = perf_counter(), self._nested + self.evaluator.compile_seconds
        yield
        spent = perf_counter() - began - (self._nested + self.evaluator.compile_seconds - elsewhere)
        self.log.phases[phase] += spent
        self._nested += spent


@dataclass
class Log:
    history: list[Iteration] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    phases: dict[str, float] = field(default_factory=lambda: defaultdict(float))
