"""Rounds of search and survey, each adding to the pool, until further effort adds nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from mmdn.core.points import Points
from mmdn.method.adaptive.audit import audit_front
from mmdn.method.adaptive.drafts import Draft, Refine, update_draft
from mmdn.method.adaptive.gain import Standing, measure_gain
from mmdn.method.adaptive.kinks import lift_if_kinked
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.proof import is_proved
from mmdn.method.adaptive.rescaling import fit_scaling
from mmdn.method.adaptive.restarts import continue_search, list_restarts
from mmdn.method.adaptive.schedule import GAIN, Findings, Schedule, Turn
from mmdn.method.adaptive.survey.sweeps import correct_seeds, measure_share_on_front
from mmdn.method.allowance import is_effort_spent, is_small_design, reserve_for_layout
from mmdn.method.reference.nets import thin_out
from mmdn.method.run import Run
from mmdn.results.result import Round

# The gains from which the survey follows up what a restart found: briefly, and with its whole budget.
_WORTH_A_SURVEY = 2e-4
_WORTH_A_FULL_SURVEY = 0.03
# A round's points that go to the corrector, for each of its generations.
_SEEDS_A_GENERATION = 0.2
# An independent round confirms the front if this share of its corrected points land on it.
_CONFIRMING = 0.5
# Under max_seconds, rounds leave the last refinement this many times as long as the latest draft took.
_TIME_FOR_A_DRAFT = 1.5
# A front that this many fresh runs have not confirmed is left unsettled.
_MOST_AUDITS = 4

_UNCONFIRMED = "no independent run found the same front, and among so many whole numbers nothing less is evidence"


@dataclass(frozen=True)
class Exploration:
    """The pool after the `rounds`, the latest `draft` of a result, and what shows that no better front exists.

    `doubt` says in a clause why nothing does, where the rounds' gains would not tell.
    """

    pool: Pool
    rounds: tuple[Round, ...]
    draft: Draft | None = None
    evidence: Literal["proven", "settled", "none"] = "none"
    doubt: str | None = None


def explore(pool: Pool, population: Points, refine: Refine, generations_left: int = 0) -> Exploration:
    """End the round whose search gave `population`, and run as many more as add to the pool.

    `refine` makes the drafts. If that search ended early, its `generations_left` are the second round.
    """
    run = pool.run
    with reserve_for_layout(run), run.timing("survey"), run.surviving():
        pool = _adapt(pool.survey_anew(population.defined))
    rounds = (end_round(run, 1, "first", gain=float(len(pool.archive.points) > 0)),)
    if run.most_rounds == 1:
        return Exploration(pool, rounds)
    with run.timing("survey"), run.surviving():
        if not run.setbacks.failures and is_proved(pool):
            return Exploration(pool, rounds, evidence="proven")

    exploration = Exploration(pool, rounds, update_draft(None, pool, 0.0, refine))
    schedule = Schedule.start(list_restarts(pool.run))
    if _can_settle_at_once(pool) and _may_go_on(exploration):
        exploration, findings = _run_round(exploration, schedule.queue, refine)
        if findings.confirms and not findings.failed and findings.gain <= GAIN:
            return replace(exploration, evidence="settled")
    if generations_left and _may_go_on(exploration):
        turn = Turn(continue_search(population, generations_left), completed=1)
        exploration, _ = _run_round(exploration, [turn], refine)
    return _run_later_rounds(exploration, schedule, refine)


def end_round(run: Run, number: int, kind: str, gain: float) -> Round:
    run.reporter.count_round()
    return Round(round=number, kind=kind, gain=gain, equivalent=run.meter.evaluations.equivalent)


def _can_settle_at_once(pool: Pool) -> bool:
    """Whether all short turns should share one round. A small design's corrector costs by the step, not the point."""
    is_mapped = pool.survey is not None and pool.survey.map.front is not None
    return is_small_design(pool.run) and is_mapped and pool.scaling.variables is pool.run.box


def _run_later_rounds(exploration: Exploration, schedule: Schedule, refine: Refine) -> Exploration:
    """Restart until the schedule is over, or a limit is reached. `Schedule` says when the front has settled."""
    while not schedule.is_over and _may_go_on(exploration):
        exploration, findings = _run_round(exploration, schedule.queue[:1], refine)
        schedule = schedule.record(findings)
    run = exploration.pool.run
    if not (schedule.is_settled and len(exploration.pool.archive.points)):
        return exploration
    if run.box.has_many_combinations and not run.box.width.any():
        return _run_audits(exploration, refine)
    if run.box.has_many_combinations and not schedule.confirmed_since_gain:
        return replace(exploration, doubt=_UNCONFIRMED)
    return replace(exploration, evidence="settled")


def _run_audits(exploration: Exploration, refine: Refine) -> Exploration:
    """Solve afresh until that confirms the front, or shows that it never will."""
    pool = exploration.pool
    run = pool.run
    exploration = replace(exploration, doubt=_UNCONFIRMED)
    for _ in range(_MOST_AUDITS):
        if not _may_go_on(exploration):
            break
        before = Standing.of(pool)
        with reserve_for_layout(run), run.timing("search"):
            audit = audit_front(pool)
        gain = measure_gain(before, pool)
        rounds = (*exploration.rounds, end_round(run, len(exploration.rounds) + 1, "independent", gain))
        draft = update_draft(exploration.draft, pool, gain, refine)
        if audit and audit.confirms:
            return Exploration(pool, rounds, draft, "settled")
        exploration = Exploration(pool, rounds, draft, doubt=audit.doubt if audit else _UNCONFIRMED)
        if audit is None or audit.is_last:
            break
    return exploration


def _run_round(exploration: Exploration, turns: Sequence[Turn], refine: Refine) -> tuple[Exploration, Findings]:
    pool = exploration.pool
    draft = exploration.draft
    with reserve_for_layout(pool.run, _TIME_FOR_A_DRAFT * draft.seconds if draft else None):
        pool, findings = _take_turns(pool, turns)
    kind = turns[0].restart.kind if len(turns) == 1 else "combined"
    this_round = end_round(pool.run, len(exploration.rounds) + 1, kind, findings.gain)
    draft = update_draft(draft, pool, findings.gain, refine)
    return Exploration(pool, (*exploration.rounds, this_round), draft), findings


def _adapt(pool: Pool) -> Pool:
    """The surveyed pool, with the scaling and the derivatives that its front calls for."""
    return lift_if_kinked(fit_scaling(pool))


def _may_go_on(exploration: Exploration) -> bool:
    run = exploration.pool.run
    rounds_done = len(exploration.rounds)
    if rounds_done >= run.most_rounds or run.setbacks.limit:
        return False
    return not is_effort_spent(run, rounds_done, exploration.draft.total_effort if exploration.draft else 0)


def _take_turns(pool: Pool, turns: Sequence[Turn]) -> tuple[Pool, Findings]:
    """The pool after these restarts and one survey from all that they found, and what those showed."""
    run = pool.run
    before = Standing.of(pool)
    confirms = False
    with run.surviving() as attempt:
        groups = [_find_seeds(pool, turn) for turn in turns]
        with run.timing("survey"):
            pool, shares_on_front = _survey_from(pool, groups, before)
        # Inside a window that was fitted to the front, any search finds that front.
        has_whole_box = pool.scaling.variables is run.box
        confirms = any(
            turn.restart.independent and (turn.in_whole_box or has_whole_box) and share >= _CONFIRMING
            for turn, share in zip(turns, shares_on_front, strict=True)
        )
    with run.timing("survey"):
        gain = measure_gain(before, pool)
    return pool, Findings(gain, confirms, failed=attempt.failure is not None or not attempt.finished)


def _find_seeds(pool: Pool, turn: Turn) -> Points:
    with pool.run.timing("search"):
        searched = pool.with_window(pool.run.box) if turn.in_whole_box else pool
        points = turn.restart.find(searched, turn.generations).defined
        return thin_out(points, int(_SEEDS_A_GENERATION * turn.generations), normalize=True) or pool.archive.leaders


def _survey_from(pool: Pool, groups: list[Points], before: Standing) -> tuple[Pool, list[float]]:
    """The pool with what the groups of seeds lead to, and the share of each that ended on its front."""
    run = pool.run
    seeds = Points.join(*groups)
    if pool.survey is None or pool.survey.map.front is None:
        former = pool.scaling
        pool = _adapt(pool.survey_anew(seeds))
        if run.uses_derivatives or pool.survey is None:
            return pool, [0.0] * len(groups)
        extent = pool.survey.map.extent
        groups = [pool.scaling.convert(group, former) for group in groups]
        return pool, [measure_share_on_front(group, pool.archive, extent, corrected=False) for group in groups]

    extent = pool.survey.map.extent
    survey, corrected = correct_seeds(run.evaluator, pool.survey, seeds, pool.archive)
    group_rows = np.split(np.arange(len(seeds)), np.cumsum([len(group) for group in groups[:-1]], dtype=int))
    shares_on_front = [measure_share_on_front(corrected[rows], pool.archive, extent) for rows in group_rows]
    pool = replace(pool, survey=survey)
    gain = measure_gain(before, pool)
    if gain > _WORTH_A_SURVEY:
        pool = _adapt(pool.survey_further(briefly=gain < _WORTH_A_FULL_SURVEY))
    return pool, shares_on_front
