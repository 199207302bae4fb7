"""A job on a model with scatter: the outcome, with each design's reliability."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from mmdn.evaluation.budget import Exhausted
from mmdn.evaluation.counts import Evaluations
from mmdn.problems.formulas.sampled import SampledFormulas
from mmdn.reliability import notices
from mmdn.reliability.assessment import (
    LEAST_SAMPLES,
    MOST_WORK,
    Assessment,
    sample_designs,
    survey_designs,
    weigh_tolerances,
)
from mmdn.reliability.limits import Limits, find_edges
from mmdn.reliability.modes import FURTHEST
from mmdn.reliability.passes import ReliableFront, find_reliable_front
from mmdn.reliability.statistics import check_statistics
from mmdn.results.risk import Risk
from mmdn.strategies.choice import Strategy, choose_strategy
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs, Evidence, Outcome, StageOutcome

# The share of a costly budget that is kept back for the reliability of a nominal front.
_RESERVED = 0.3
# The samples may take this share of the calls that are then left. The rest is for the tolerances' weights.
_SAMPLED = 0.9


def solve_with_scatter(job: Job) -> tuple[Strategy, Outcome]:
    """The front at the job's `reliability`, or else the nominal one."""
    limits = Limits(job.model, job.means)
    target = job.settings.reliability
    if target is None or not limits.count or job.designs is not None:
        strategy, outcome = _solve_nominally(job, limits)
        outcome = _report(job, limits, outcome, _assess(job, limits, outcome.front))
        return strategy, _check_statistics(job, outcome)
    limits = Limits(job.model, job.means, find_edges(job.model, job.rng))
    reliable = find_reliable_front(job, limits, 1 - target)
    outcome = _join_passes(job, reliable)
    assessment = reliable.last.assessment or _assess(job, limits, outcome.front)
    outcome = _report(job, limits, outcome, assessment, reliable)
    return reliable.searching.strategy, _check_statistics(job, outcome)


def _check_statistics(job: Job, outcome: Outcome) -> Outcome:
    model = job.model
    if not isinstance(model.scatter, SampledFormulas):
        return outcome
    with job.clock.timing("reliability"):
        x = model.variables.decoded(outcome.front.x)
        return check_statistics(model.scatter, model.description, x, outcome, job.rng)


def _solve_nominally(job: Job, limits: Limits) -> tuple[Strategy, Outcome]:
    budget = job.means.budget
    # Models are for budgets so small that no part of them could pay for samples.
    share = _RESERVED if limits.is_costly and limits.count and not job.settings.models else 0
    calls = share * budget.remaining if budget.max_evaluations else 0
    seconds = share * budget.seconds_left if budget.max_seconds else 0
    strategy = choose_strategy(job)
    with budget.reserving(int(calls) if calls >= LEAST_SAMPLES * job.mu else 0, seconds):
        return strategy, strategy.solve(job)


def _assess(job: Job, limits: Limits, front: Designs) -> Assessment | None:
    """None if too few samples can be afforded."""
    calls = _SAMPLED * limits.count_affordable_calls()
    is_too_large = LEAST_SAMPLES * limits.work > MOST_WORK
    if not len(front.x) or (limits.count and (is_too_large or calls < LEAST_SAMPLES * len(front.x))):
        return None
    x = job.model.variables.decoded(front.x)
    last_call = limits.calls + calls
    allowed = job.settings.reliability and 1 - job.settings.reliability
    with job.clock.timing("reliability"), suppress(Exhausted):
        survey = survey_designs(limits, x, front, (0, FURTHEST), job.rng, calls)
        return sample_designs(limits, survey, allowed, job.rng, last_call - limits.calls)
    return None


def _join_passes(job: Job, reliable: ReliableFront) -> Outcome:
    """The last pass's outcome as one of the job's own model, without the added inequality."""
    outcome = reliable.last.outcome
    searching = reliable.searching.outcome
    if reliable.last.index is None:
        return replace(outcome, evaluations=reliable.evaluations)
    nominal = reliable.nominal.outcome
    return replace(
        outcome.drop_inequality(len(job.model.description.inequalities)),
        start=searching.start,
        evidence=searching.evidence if outcome.front.feasible.all() else outcome.evidence,
        evaluations=reliable.evaluations,
        earlier_stages=(StageOutcome("nominal", nominal.front, nominal.evaluations.equivalent),),
        last_stage="reliable",
        rounds=searching.rounds,
        warnings=tuple(dict.fromkeys(searching.warnings + outcome.warnings)),
    )


def _report(
    job: Job, limits: Limits, outcome: Outcome, assessment: Assessment | None, reliable: ReliableFront | None = None
) -> Outcome:
    description = job.model.description
    front = outcome.front
    if assessment is None:
        warnings = [notices.describe_unassessed(limits, job.settings)] if len(front.x) else []
        evidence = Evidence("none", "the designs' reliability was not checked") if reliable else outcome.evidence
        return _recount(job, replace(outcome, evidence=evidence, warnings=(*warnings, *outcome.warnings)))

    failures = np.zeros((len(front.x), len(description.inequalities)))
    if description.inequalities:
        failures[:] = front.g > front.tolerances[: front.g.shape[1]]
    failures[:, limits.inequalities] = assessment.by_limit[:, limits.n_edges :]
    reliability = 1 - np.maximum(assessment.failure, failures.max(axis=1, initial=0))
    tightening = None
    with job.clock.timing("reliability"), suppress(Exhausted):
        tightening = weigh_tolerances(limits, assessment)
    risk = Risk(
        target=job.settings.reliability,
        errors=assessment.error.tolist(),
        failures=failures,
        quantities=description.scatter,
        tightening=tightening,
        nominal_f=reliable.nominal.outcome.front.f * description.objective_signs if reliable else None,
        samples=limits.calls,
    )
    outcome = replace(outcome, extras={**outcome.extras, "reliability": reliability.tolist(), "risk": risk})
    if reliable:
        outcome = notices.judge_reliable_front(outcome, reliability, risk, reliable.last.index, description)
    elif job.designs is None and front.feasible.all():
        outcome = replace(outcome, warnings=(*notices.describe_risk(reliability, risk, description), *outcome.warnings))
    moving = limits.equalities[assessment.survey.moving_equalities] - len(description.inequalities)
    broken = notices.describe_equalities([description.equalities[row] for row in moving])
    doubts = notices.describe_imprecision(reliability, risk)
    return _recount(job, replace(outcome, warnings=(*broken, *outcome.warnings, *doubts)))


def _recount(job: Job, outcome: Outcome) -> Outcome:
    """With the calls that were made since the strategy ended."""
    counts = outcome.evaluations
    calls = max(job.means.budget.spent, counts.f)
    return replace(outcome, evaluations=Evaluations.of(calls, counts.jacobian, counts.hessian, counts.hessian_vector))
