"""What a result's reader must be told: what is known to be wrong or unproven, and what to try."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.errors import join_names
from mmdn.core.points import FEASIBLE, Points
from mmdn.method.adaptive.schedule import GAIN
from mmdn.method.newton.linearization import linearize
from mmdn.method.refined import Refined
from mmdn.method.run import Run
from mmdn.results.result import Round, StopReason
from mmdn.strategies.outcome import Evidence, Sensitivities

# Up to this share of a front's designs may miss the Pareto conditions at its ends and corners.
_FEW_INEXACT = 0.25
# A variable has run off if it has come within this factor of where a missing bound is taken to be.
_RUN_OFF = 1e3
# A constraint takes part in a conflict if it holds this share of the largest multiplier.
_TAKES_PART = 1e-3

_LIMITS = {
    "max_evaluations": "The run reached max_evaluations",
    "max_seconds": "The run reached its time limit",
    "finished": "The run was told to finish",
}


def describe_front(
    run: Run,
    points: Points,
    stop_reason: StopReason,
    evidence: Evidence,
    rounds: tuple[Round, ...],
    sensitivities: Sensitivities | None,
) -> list[str]:
    """For a feasible set: the gravest doubt about it, if there is any, and whether it has an end."""
    doubt: str | None
    if run.setbacks.limit:
        doubt = describe_limit(run)
    elif run.evaluator.n_obj == 1:
        doubt = _describe_doubtful_design(run, stop_reason, evidence, sensitivities)
    elif stop_reason == "single_point":
        doubt = _describe_single_point(run, evidence)
    elif evidence.kind != "none":
        doubt = _describe_inexact(stop_reason, sensitivities)
    elif run.most_rounds > 1 and run.box.has_many_combinations:
        doubt = f"The front has not settled: {evidence.verdict}. Compare another seed, or go on from this result."
    elif run.most_rounds > 1:
        doubt = _describe_unsettled(run, rounds)
    else:
        doubt = _describe_unconverged(run, stop_reason, sensitivities)
    return [warning for warning in (doubt, describe_run_off(run, points.x)) if warning]


def name_answer(run: Run) -> str:
    return "front" if run.evaluator.n_obj > 1 else "design"


def is_inexact(stop_reason: StopReason, sensitivities: Sensitivities | None) -> bool:
    """Whether Newton's method failed on a good part of the front, as it does on kinks that cannot be lifted."""
    if stop_reason in ("converged", "single_point") or sensitivities is None:
        return False
    return sensitivities.inexact > _FEW_INEXACT


def describe_failures(run: Run, refined: Refined) -> list[str]:
    if refined.failure:
        return [
            f"The last refinement failed numerically ({refined.failure}), so the designs may lie behind the front, or "
            "unevenly. Try another seed, or bring the variables and objectives nearer to 1 in size."
        ]
    if run.setbacks.failures:
        return [f"A step failed numerically ({run.setbacks.failures[-1]}), and the run went on without it."]
    return []


def describe_infeasibility(run: Run, points: Points, evidence: Evidence) -> str:
    """Names the constraints that fail, and what stands in their way at the least violating point."""
    description = run.meter.model.description
    names = description.inequalities + description.equalities
    nearest = points[np.argsort(points.violation)[:1]]
    excess = np.hstack([nearest.g, abs(nearest.h)])[0]
    amounts = excess * run.evaluator.scaling.units
    failing = [f"{names[index]} (by {amounts[index]:.3g})" for index in np.flatnonzero(excess > FEASIBLE)]
    fact = f"No feasible point was found. These are the least violating points; the best fails {join_names(failing)}."
    if evidence.kind == "enumerated":
        return f"{fact} Every combination was tried, so a limit must be loosened."
    if run.setbacks.limit:
        return f"{fact} {_LIMITS[run.setbacks.limit]}; a longer one may find one."
    if run.uses_derivatives:
        with run.surviving():
            fact += _describe_conflict(run, nearest, names)
    return f"{fact} Loosen a limit, or give a feasible design as the start."


def describe_missing_rows(run: Run, n_rows: int) -> str:
    cause = "the run found no other distinct designs that nothing dominates"
    if not run.n2 or run.settings.variant == "published":
        cause = "the others were repeats, infeasible or dominated, and this kind of run does not replace them"
    elif run.settings.survey is False:
        cause += ". Without the survey, that needs a start or a search that is already near the front"
    return f"The front has only {n_rows:,} of the {run.mu:,} designs that mu asks for: {cause}."


def describe_limit(run: Run) -> str:
    limit = run.setbacks.limit
    assert limit
    if run.settings.models and limit == "max_evaluations" and run.evaluator.n_obj == 1:
        return "This is the best of the designs that were evaluated. A larger max_evaluations may find a better one."
    if run.settings.models and limit == "max_evaluations":
        return "These are the best of the designs that were evaluated. A larger max_evaluations finds more and better."
    return (
        f"{_LIMITS[limit]}, so this is the best {name_answer(run)} so far. To go on, give it as the start of a new run."
    )


def _describe_doubtful_design(
    run: Run, stop_reason: StopReason, evidence: Evidence, sensitivities: Sensitivities | None
) -> str | None:
    if evidence.kind == "none" and run.most_rounds > 1:
        return f"The run has not settled: {evidence.verdict}. Compare another seed, or go on from this result."
    if stop_reason == "stalled" and is_inexact(stop_reason, sensitivities):
        return (
            "The design misses the conditions for an optimum, so a slightly better one may be near, and the prices are "
            "rough. The functions probably have a kink or a step there."
        )
    return None


def _describe_single_point(run: Run, evidence: Evidence) -> str:
    if run.settings.region:
        return "Only one design of the front was found. If the region is too narrow for more, widen it."
    # Functions that fail or are rough in places may hide a front from the rounds.
    is_checked = evidence.kind != "none" and not run.meter.list_warnings()
    if is_checked or evidence.kind == "enumerated":
        return "The objectives do not conflict: one point is best in all of them."
    return (
        "One point was best in all objectives, so it seems that they do not conflict. If they should, "
        f"{_advise_rounds(run)}, or give a start with another good design."
    )


def _advise_rounds(run: Run) -> str:
    return "allow more rounds" if run.settings.survey is not False else "allow the survey and its rounds"


def _describe_unsettled(run: Run, rounds: tuple[Round, ...]) -> str:
    gainful = [each for each in rounds[1:] if each.gain > GAIN]
    cause = f"round {gainful[-1].round} still added {gainful[-1].gain:.1%}" if gainful else "too few to confirm it"
    return (
        f"The front has not settled, so a better one may exist: of {len(rounds)} rounds, {cause}. "
        f"Try rounds = {max(4 * run.most_rounds, 50)}, or a start near a good design."
    )


def _describe_inexact(stop_reason: StopReason, sensitivities: Sensitivities | None) -> str | None:
    if sensitivities is None or not is_inexact(stop_reason, sensitivities):
        return None
    return (
        f"The front is not exact: {sensitivities.inexact:.0%} of the designs miss the conditions for an optimum, and "
        "may lie a little behind it. The functions probably have kinks or steps there. Kinks are solved exactly if "
        "they are written with abs, max or min, in formulas or with jax.numpy, and not inside a loop."
    )


def _describe_unconverged(run: Run, stop_reason: StopReason, sensitivities: Sensitivities | None) -> str | None:
    if stop_reason in ("converged", "not_refined") or run.settings.models:
        return None
    if stop_reason != "stalled" and not is_inexact(stop_reason, sensitivities):
        return None
    if run.box.has_discrete and sensitivities and not sensitivities.inexact:
        return None  # isolated designs stall, since they cannot move along the front
    if stop_reason == "max_iterations" and run.settings.variant == "published":
        return None  # the paper takes a fixed number of steps
    remedy = "Raise n2" if stop_reason == "max_iterations" else "Check any theta or delta that you gave"
    return (
        "The Newton steps did not converge, so the points are not known to be on the front. The functions may be flat "
        f"or not smooth there. {remedy}, or {_advise_rounds(run)}, which tell whether a better front exists."
    )


def describe_run_off(run: Run, x: Array) -> str | None:
    box = run.box
    shares_of_the_way = np.array([x.min(axis=0) / box.lower, x.max(axis=0) / box.upper])
    has_run_off = (box.missing & (shares_of_the_way > 1 / _RUN_OFF)).any(axis=0)
    names = [run.meter.model.description.variables[index] for index in np.flatnonzero(has_run_off)]
    opening = "The front has no end" if run.evaluator.n_obj > 1 else "There is no best design"
    return f"{opening}: {join_names(names)} ran off towards infinity. Give bounds." if names else None


def _describe_conflict(run: Run, nearest: Points, names: list[str]) -> str:
    """A sentence on the constraints, with these `names`, and the bounds that pull against each other. Or nothing."""
    evaluator = run.evaluator
    conflict = linearize(evaluator, nearest, np.ones(evaluator.n_obj)).conflict()
    pulls = abs(conflict.multipliers[0, : len(names)])
    constraints = [names[index] for index in np.flatnonzero(pulls > _TAKES_PART * pulls.max())]
    is_held = (conflict.side[0, : evaluator.n_var] != 0) & (evaluator.variables.width > 0)
    bounds = [run.meter.model.description.variables[index] for index in np.flatnonzero(is_held)]
    if len(constraints) + bool(bounds) < 2:
        return ""
    together = " together" if len(constraints) > 1 else ""
    within = f" within the bounds of {join_names(bounds)}" if bounds else ""
    return f" Near it, {join_names(constraints)} cannot be met{together}{within}."
