"""The reliable front: solving with a guide and assessing the answer in turn, until the two agree.

The nominal front gives the first stations. Quick drafts bring the stations near the reliable front. Then comes the job
as it was asked for, and any pass after that only moves its designs a little.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import ndtri

from mmdn.core.arrays import Array, Index
from mmdn.core.errors import InputError
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.counts import Evaluations
from mmdn.evaluation.model import Model
from mmdn.reliability import calibration
from mmdn.reliability.assessment import LEAST_SAMPLES, MOST_SLOPE_WORK, Assessment, sample_designs, survey_designs
from mmdn.reliability.guide import Guide
from mmdn.reliability.index import to_index, to_log_odds
from mmdn.reliability.limits import Limits
from mmdn.reliability.transform import read_index, require_index
from mmdn.results.result import Progress
from mmdn.strategies.choice import Strategy, choose_strategy
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs, Outcome

Kind = Literal["nominal", "draft", "full", "nudge"]

# Anchors lie at most so far beyond the target.
ANCHOR_REACH = 1.5
# Guide and samples agree if their chances differ by this share, plus so many standard errors.
_AGREES = 0.04
_ERRORS = 2.0
# A guide that is off by more than this in the index may have led the search to the wrong designs.
_MISLEADING = 0.15
# If a set of slopes takes fewer numbers than this, the guide takes them anew for each design from the start.
_QUICK_SLOPES = 400
_MOST_DRAFTS = 4
_MOST_AFTERWARDS = 4
_GENERATIONS = {"nominal": 40, "draft": 30, "nudge": 5}
# The designs of a draft that are assessed. For costly functions, a draft has no more than that.
_DRAFT_STATIONS = 48
_COSTLY_DRAFT_STATIONS = 20
# What each step may take of the evaluations that are left: with costly functions, and with others.
_SHARES = {"nominal": (0.06, 0.15), "draft": (0.1, 0.15), "full": (0.45, 0.7), "nudge": (0.35, 0.5)}
_DRAFT_CHECK_SHARE = 0.12
_CHECK_SHARE = 0.65
# Where each kind of pass begins and ends on the progress bar.
_SPANS = {"nominal": (0.0, 0.15), "draft": (0.15, 0.35), "full": (0.35, 0.85), "nudge": (0.85, 0.98)}
# With costly functions, fewer evaluations than this for each scattered quantity, and one more, give nothing of use.
_LEAST_CALLS = 3000
# The guide's slopes are differences and its Hessians dense, which takes minutes with so many variables.
_MOST_VARIABLES = 200
# Each slope evaluates every track twice for each variable. Variables times tracks of 200 take 15 s, and 1,100 minutes.
_MOST_SLOPE_CALLS = 600
# A margin within a constraint that scatters would count as part of the limit, which half of the parts then break.
_MARGINS = (
    "Leave reliability out, and give each constraint a copy with a margin, in numbers that do not scatter. Each design "
    "still gets its reliability, and a linear model keeps its proof."
)


@dataclass(frozen=True)
class Pass:
    """One solve. Unless it is nominal, its designs have one more inequality, which gave their `index` (m,)."""

    strategy: Strategy
    outcome: Outcome
    index: Array | None = None
    assessment: Assessment | None = None


@dataclass(frozen=True)
class ReliableFront:
    """The `last` pass has the designs, and the last `searching` one has the evidence that no better ones exist."""

    nominal: Pass
    searching: Pass
    last: Pass
    evaluations: Evaluations


def find_reliable_front(job: Job, limits: Limits, allowed: float) -> ReliableFront:
    """If the budget ends first, the last pass may be a draft or the nominal one, and may have no assessment."""
    _check_size(job, limits)
    passes = _Passes(job, limits, allowed)
    nominal = searching = last = passes.solve("nominal", job.model, job.start)
    with suppress(Exhausted):
        if nominal.outcome.front.feasible.all():
            passes.learn_from_nominal(nominal)
            passes.check_effort()
            for _ in range(_MOST_DRAFTS):
                searching = last = passes.solve_with_guide("draft", last)
                if passes.learn_from_draft(last) < _MISLEADING:
                    break
            kind: Kind = "full"
            for attempt in range(1 + _MOST_AFTERWARDS):
                solved = passes.solve_with_guide(kind, last)
                if last.assessment is None:
                    searching = last = solved
                last = passes.assess(solved)
                searching = last if kind == "full" else searching
                if passes.is_done(last, attempt):
                    break
                gap = passes.learn(last, with_margin=attempt > 0)
                is_doubtful = gap > _MISLEADING or job.model.variables.has_discrete
                kind = "full" if is_doubtful and not limits.is_costly else "nudge"
    return ReliableFront(nominal, searching, last, passes.count_evaluations())


def _check_size(job: Job, limits: Limits) -> None:
    box = job.model.variables
    if box.width.any() and len(box.width) > _MOST_VARIABLES:
        raise InputError(
            f"A reliable front can have {_MOST_VARIABLES} variables, and this problem has {len(box.width):,}. "
            + _MARGINS,
            field="reliability",
        )
    if limits.work * limits.dimension > MOST_SLOPE_WORK:
        raise InputError(
            f"With {limits.dimension:,} scattered numbers, these constraints are too large for a reliable front. Keep "
            "the scatter that matters most, or leave reliability out to learn that of the nominal front.",
            field="reliability",
        )
    least = _LEAST_CALLS * (limits.dimension + 1)
    if limits.is_costly and job.means.budget.remaining < least:
        message = f"A reliable front of these functions takes at least {least:,} evaluations. Raise max_evaluations."
        raise InputError(message, field="max_evaluations")


class _Passes:
    """The steps, and what they have learnt: the stations, and the guide that was last fitted to them."""

    def __init__(self, job: Job, limits: Limits, allowed: float) -> None:
        self._job = job
        self._limits = limits
        self._allowed = allowed
        self._target = float(to_index(allowed))
        self._budget = job.means.budget
        self._stations: list[calibration.Station] = []
        self._guide: Guide | None = None
        self._takes_slopes = not limits.is_costly and limits.work * limits.dimension < _QUICK_SLOPES
        self._margin = 0.0
        self._gaps: list[float] = []
        self._counts: list[Evaluations] = []
        self._fraction = 0.0

    def count_evaluations(self) -> Evaluations:
        kinds = ("jacobian", "hessian", "hessian_vector")
        return Evaluations.of(
            self._budget.spent, *(sum(getattr(each, kind) for each in self._counts) for kind in kinds)
        )

    def solve(self, kind: Kind, model: Model, start: Array | None, calls_a_design: int = 1) -> Pass:
        job = self._job
        share = _SHARES[kind][not self._limits.is_costly]
        most_designs = None if job.settings.max_evaluations is None else share * self._budget.remaining / calls_a_design
        most_seconds = None if job.settings.max_seconds is None else max(share * self._budget.seconds_left, 1e-3)
        budget = Budget(None if most_designs is None else max(int(most_designs), 1), most_seconds, self._budget.finish)
        changes = {"max_evaluations": budget.max_evaluations, "max_seconds": most_seconds, "reliability": None}
        settings = job.settings.model_copy(update=changes | self._shorten(kind))
        batch_size = job.means.batch_size
        if settings.mu != job.settings.mu:
            batch_size = settings.count_population(model.description.n_obj)
        # A log holds nominal values. The plain calls of later passes reach it through the job's own means.
        means = replace(
            job.means, batch_size=batch_size, budget=budget, log=job.means.log if kind == "nominal" else None
        )
        inner = replace(job, model=model, settings=settings, means=means, start=start, progress=self._follow(kind))
        strategy = choose_strategy(inner)
        outcome = strategy.solve(inner)
        if kind == "nominal":
            self._budget.spent += budget.spent
        self._budget.ended_compiling |= budget.ended_compiling
        self._counts.append(outcome.evaluations)
        return Pass(strategy, outcome)

    def solve_with_guide(self, kind: Kind, earlier: Pass) -> Pass:
        assert self._guide is not None
        job = self._job
        calls_a_design = 1 + self._guide.calls * self._limits.is_costly
        self._budget.require(calls_a_design * job.mu)
        target = self._target + self._margin
        model = require_index(job.model, self._limits, self._guide, target, job.means)
        start = job.model.variables.decoded(earlier.outcome.front.x)
        if job.start is not None and kind != "nudge":
            start = np.vstack([start, job.start])
        solved = self.solve(kind, model, start, calls_a_design)
        return replace(solved, index=read_index(solved.outcome.front.g, target))

    def assess(self, solved: Pass, share: float = _CHECK_SHARE) -> Pass:
        limits = self._limits
        front = solved.outcome.front
        calls = share * self._limits.count_affordable_calls()
        last_call = limits.calls + calls
        x = self._job.model.variables.decoded(front.x)
        with self._job.clock.timing("reliability"):
            survey = survey_designs(limits, x, front, (0, self._target + ANCHOR_REACH), self._job.rng, np.inf)
            assessment = sample_designs(limits, survey, self._allowed, self._job.rng, last_call - limits.calls)
        return replace(solved, assessment=assessment)

    def learn_from_nominal(self, nominal: Pass) -> None:
        """These designs lie on their limits, so their anchors are put where those of reliable ones will be."""
        front = self._thin_out(nominal).outcome.front
        x = self._job.model.variables.decoded(front.x)
        radii = (self._target, self._target + ANCHOR_REACH)
        with self._job.clock.timing("reliability"):
            survey = survey_designs(self._limits, x, front, radii, self._job.rng, np.inf)
            self._refit(calibration.list_stations(self._limits, front, survey, None))

    def check_effort(self) -> None:
        """Raises InputError if the first guide shows that a job without a limit would run on and on."""
        assert self._guide is not None
        settings = self._job.settings
        n_free = np.count_nonzero(self._job.model.variables.width)
        # With many scattered numbers the guide has room for few tracks, and the limits without one cost no less.
        n_active = max(int((station.origin_index < self._target).sum()) for station in self._stations)
        n_followed = max(len(self._guide.follows), n_active)
        if settings.max_seconds or settings.max_evaluations or n_free * n_followed <= _MOST_SLOPE_CALLS:
            return
        # However the limits depend on each other, their chances of failure at most add up.
        deviations = np.ceil(-100 * ndtri(self._allowed / len(self._limits.inequalities))) / 100
        raise InputError(
            f"A reliable front of {n_free} variables with so many active limits would take many minutes. {_MARGINS} "
            f"With normal scatter and linear limits, {deviations:g} standard deviations are enough. To try anyway, "
            "give max_seconds.",
            field="reliability",
        )

    def learn_from_draft(self, draft: Pass) -> float:
        return self.learn(self.assess(self._thin_out(draft), _DRAFT_CHECK_SHARE))

    def learn(self, assessed: Pass, with_margin: bool = False) -> float:
        """Refit the guide, and return how far off it was. `with_margin` aims higher by the designs' shortfall."""
        assert assessed.assessment is not None and assessed.index is not None
        sampled = to_index(assessed.assessment.failure)
        # An index beyond the reach of the anchors says only that the design is safe.
        highest = self._target + self._margin + 2 * _MISLEADING
        gaps = np.minimum(sampled, highest) - np.minimum(assessed.index, highest)
        self._gaps.append(float(abs(gaps).max()))
        # The first guide has seen no reliable design. If the next is far off too, its slopes do not carry over.
        self._takes_slopes |= len(self._gaps) > 1 and self._gaps[-1] > _MISLEADING
        if with_margin and assessed.outcome.front.feasible.all():
            self._margin += float(np.clip((self._target - sampled).max(), 0, _MISLEADING))
        front = assessed.outcome.front
        stations = calibration.list_stations(self._limits, front, assessed.assessment.survey, assessed.assessment)
        # Those that were furthest off come first, in case there is no room for all.
        spaced = _space_evenly(len(stations), calibration.MOST_NEW_STATIONS * 3 // 4)
        rows = list(dict.fromkeys([*spaced, *np.argsort(-abs(gaps))]))[: calibration.MOST_NEW_STATIONS]
        with self._job.clock.timing("reliability"):
            self._refit([stations[row] for row in sorted(rows)])
        return self._gaps[-1]

    def is_done(self, assessed: Pass, attempt: int) -> bool:
        """Whether the designs are as the guide said, or no more can be afforded. After a retry, safe is enough."""
        assessment = assessed.assessment
        assert assessment is not None and assessed.index is not None
        least_calls = 4 * LEAST_SAMPLES * len(assessed.index)
        if (
            attempt == _MOST_AFTERWARDS
            or self._budget.interruption()
            or self._limits.count_affordable_calls() < least_calls
        ):
            return True
        sampled = to_log_odds(to_index(assessment.failure))
        expected = to_log_odds(assessed.index)
        target = to_log_odds(self._target)
        slack = _AGREES + _ERRORS * assessment.error / np.maximum(assessment.failure, self._allowed)
        is_unsafe = sampled < np.minimum(expected, target) - np.minimum(slack, 2 * _AGREES)
        is_wasteful = (expected < to_log_odds(self._target + self._margin) + slack) & (sampled > expected + 2 * slack)
        return not is_unsafe.any() and (attempt > 1 or not is_wasteful.any())

    def _refit(self, new: list[calibration.Station]) -> None:
        box = self._job.model.variables
        self._stations, places = calibration.merge_stations(new, self._stations, box)
        self._guide = calibration.fit_guide(self._limits, box, self._stations, places, self._target, self._takes_slopes)

    def _shorten(self, kind: Kind) -> dict[str, int]:
        """The settings in which this kind of pass differs from the job."""
        settings = self._job.settings
        is_costly = self._limits.is_costly
        is_refined = bool(settings.n2) and settings.survey and settings.variant == "adaptive"
        if kind == "full" or not is_refined or (kind == "nominal" and not is_costly):
            return {}
        changes = {"n1": min(settings.n1, _GENERATIONS[kind]), "rounds": 1}
        return changes | ({"mu": min(self._job.mu, _COSTLY_DRAFT_STATIONS)} if is_costly and kind != "nudge" else {})

    def _thin_out(self, solved: Pass) -> Pass:
        front = solved.outcome.front
        rows = _space_evenly(len(front.x), _COSTLY_DRAFT_STATIONS if self._limits.is_costly else _DRAFT_STATIONS)
        thinned = Designs(
            front.x[rows], front.f[rows], front.g[rows], front.h[rows], front.tolerances, front.feasible[rows]
        )
        index = None if solved.index is None else solved.index[rows]
        return Pass(solved.strategy, replace(solved.outcome, front=thinned), index)

    def _follow(self, kind: Kind) -> Callable[[Progress], None] | None:
        """The job's callback, for a pass that fills only its own part of the bar."""
        callback = self._job.progress
        if callback is None:
            return None
        first, last = _SPANS[kind]

        def report(progress: Progress) -> None:
            self._fraction = max(self._fraction, first + (last - first) * progress.fraction)
            callback(progress.model_copy(update={"fraction": self._fraction, "seconds_left": None}))

        return report


def _space_evenly(count: int, most: int) -> Index:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(int))
