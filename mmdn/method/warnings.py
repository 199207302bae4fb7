"""What a result's reader must be told: what is known to be wrong or unproven, and what to try."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import FEASIBLE, Points
from mmdn.method.adaptive.rounds import GAIN
from mmdn.method.newton.linearization import linearize
from mmdn.method.run import Run
from mmdn.problems.description import Description
from mmdn.results.result import StopReason

# Above this median residual of the Pareto conditions, points are not known to be on the front.
_STATIONARY = 1e-3
# A variable has run off if it has come within this factor of where a missing bound is taken to be.
_RUN_OFF = 1e3
# A constraint takes part in a conflict if it holds this share of the largest multiplier.
_TAKES_PART = 1e-3
_MOST_NAMED = 8

_LIMITS = {
    "max_evaluations": "The run reached max_evaluations",
    "max_seconds": "The run reached its time limit",
    "finished": "The run was told to finish",
}


def warnings(
    run: Run, problem: Description, points: Points, stop_reason: StopReason, stationarity: float | None
) -> list[str]:
    if (points.violation > 0).any():
        told = [_infeasibility(run, problem, points)]
    else:
        told = [*_about_the_front(run, stop_reason, stationarity), *_run_off(run, problem, points.x)]
    if run.log.failure:
        told.append(f"A step failed numerically ({run.log.failure}), and the run went on without it.")
    return [*told, *run.log.warnings, *run.evaluator.warnings]


def _about_the_front(run: Run, stop_reason: StopReason, stationarity: float | None) -> list[str]:
    log = run.log
    if run.settings.models and log.limit == "max_evaluations":
        return [
            "These are the best of the designs that were evaluated. A larger max_evaluations finds more and better."
        ]
    if log.limit:
        return [f"{_LIMITS[log.limit]}, so this is the best front so far. To go on, give it as the start of a new run."]
    if stop_reason == "single_point" and log.settled and (log.enumerated or not run.evaluator.warnings):
        return ["The objectives do not conflict: one point is best in all of them."]
    if stop_reason == "single_point":
        return [
            "One point was best in all objectives, so it seems that they do not conflict. If they should, allow more "
            "rounds, or give a start with another good design."
        ]
    if run.rounds > 1 and not log.settled:
        last = max(each.round for each in log.rounds if each.gain > GAIN or each.round == 1)
        known = f"round {last} still added {log.rounds[last - 1].gain:.1%}" if last > 1 else "too few to confirm it"
        return [
            f"The front has not settled, so a better one may exist: of {len(log.rounds)} rounds, {known}. "
            f"Try rounds = {max(4 * run.rounds, 50)}, or a start near a good design."
        ]
    stationary = stop_reason != "stalled" and (stationarity or 0) < _STATIONARY
    exact = stop_reason in ("converged", "not_refined") or stationary
    if (
        exact
        or log.settled
        or run.settings.models
        or (run.settings.variant == "published" and stop_reason == "max_iterations")
    ):
        return []
    remedy = "Raise n2" if stop_reason == "max_iterations" else "Check any theta or delta that you gave"
    return [
        "The Newton steps did not converge, so the points are not known to be on the front. The functions may be flat "
        f"or not smooth there. {remedy}, or allow more rounds, which tell whether a better front exists."
    ]


def _run_off(run: Run, problem: Description, x: Array) -> list[str]:
    variables = run.evaluator.variables
    far = variables.missing & (
        np.array([x.min(axis=0) / variables.lower, x.max(axis=0) / variables.upper]) > 1 / _RUN_OFF
    )
    names = [problem.variables[index] for index in np.flatnonzero(far.any(axis=0))]
    return [f"The front has no end: {listed(names)} ran off towards infinity. Give bounds."] if names else []


def _infeasibility(run: Run, problem: Description, points: Points) -> str:
    """Names the constraints that fail, and what stands in their way at the least violating point."""
    evaluator, names = run.evaluator, problem.inequalities + problem.equalities
    assert evaluator.units is not None
    nearest = points[np.argsort(points.violation)[:1]]
    excess = np.hstack([nearest.g, abs(nearest.h)])[0]
    failing = excess > FEASIBLE
    by = [
        f"{name} (by {by:.3g})"
        for name, by, fails in zip(names, excess * evaluator.units, failing, strict=True)
        if fails
    ]
    told = f"No feasible point was found. These are the least violating points; the best fails {listed(by)}."
    if run.log.enumerated:
        return f"{told} Every combination was tried, so a limit must be loosened."
    if run.log.limit:
        return f"{told} {_LIMITS[run.log.limit]}; a longer one may find one."
    if run.newton:
        with run.surviving():
            conflict = linearize(evaluator, nearest, np.ones(evaluator.n_obj)).conflict()
            pulls = abs(conflict.multipliers[0])
            parts = [name for name, pull in zip(names, pulls, strict=True) if pull > _TAKES_PART * pulls.max()]
            held = (conflict.side[0] != 0) & (evaluator.variables.width > 0)
            bounds = [name for name, holds in zip(problem.variables, held, strict=True) if holds]
            if len(parts) + bool(bounds) > 1:
                within = f" within the bounds of {listed(bounds)}" if bounds else ""
                told += f" Near it, {listed(parts)} cannot be met{' together' * (len(parts) > 1)}{within}."
    return f"{told} Loosen a limit, or give a feasible design as the start."


def listed(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
