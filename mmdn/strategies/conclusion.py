"""How the strategies that use a `Run` end: from their refined set to an outcome."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import select_front
from mmdn.core.frame import Frame
from mmdn.core.points import Points
from mmdn.evaluation.budget import Exhausted
from mmdn.method.adaptive.guard import salvage
from mmdn.method.adaptive.pool import Pool
from mmdn.method.adaptive.walls import slide_off_walls
from mmdn.method.newton.linearization import STATIONARY, Linearization, linearize, solve_pareto_conditions
from mmdn.method.refined import Refined, Snapshot
from mmdn.method.region import BEATEN_FROM_OUTSIDE
from mmdn.method.run import Run
from mmdn.method.setbacks import NUMERICAL_FAILURES
from mmdn.results.fields import CUT_SHORT, Improvement
from mmdn.results.result import Round, StopReason
from mmdn.settings import MISSED_REGION
from mmdn.strategies.outcome import Designs, Evidence, Outcome, Sensitivities, StageOutcome
from mmdn.strategies.slopes import measure_slopes
from mmdn.strategies.warnings import (
    describe_failures,
    describe_front,
    describe_infeasibility,
    describe_missing_rows,
    is_inexact,
    name_answer,
)

# The constraints' gradients are written out up to so many entries, to find what the bounds hold back.
_MOST_SLOPES = 4_000_000

SETTLED = Evidence("settled", "further rounds found nothing better")
UNCHECKED = Evidence("none", "no second round checked this front")
UNCHECKED_DESIGN = Evidence("none", "no second round checked this design")
_INFEASIBLE = Evidence("none", "no feasible design was found")
_UNREFINED = Evidence("none", "the last refinement failed, so these designs may lie behind the front")
_INEXACT_DESIGN = Evidence("none", "further rounds found nothing better, but the design is not exact")
_INEXACT = Evidence("none", "further rounds found nothing better, but the designs are not exact")


def try_refinement(pool: Pool, search_front: Points, refine: Callable[[], Refined]) -> Refined:
    """What `refine` gives, with any numerical failure noted. If it does not finish, the pool's best set stands in."""
    with pool.run.surviving() as attempt:
        refined = refine()
    if not attempt.finished:
        refined = Refined(salvage(pool.run, search_front, pool.archive), "no_improvement")
    return replace(refined, failure=attempt.failure)


def conclude(
    run: Run,
    search_front: Points,
    refined: Refined,
    evidence: Evidence,
    last_stage: str,
    earlier_stages: Mapping[str, Snapshot] | None = None,
    rounds: tuple[Round, ...] = (),
) -> Outcome:
    """The `evidence` stands only if the set is feasible and exact, and nothing cut the run or its refinement short."""
    points = select_front(refined.points, run.mu)
    feasible = bool((points.violation == 0).all())
    stop_reason = (run.setbacks.limit or refined.stop_reason) if feasible else "infeasible"
    run.report("metrics", len(refined.history), 0, points)

    sensitivities = None
    if feasible and run.uses_derivatives:
        # Compiled Jacobians take a small part of a Newton iteration, so `max_seconds` need not cost the user these.
        overtime = inf if refined.history and run.meter.model.description.derivatives == "exact" else 0
        with run.timing("metrics"), suppress(Exhausted, *NUMERICAL_FAILURES), run.budget.reserving(0, -overtime):
            scale = Frame.of(points.f, normalize=True).scale if refined.scale is None else refined.scale
            linear = linearize(run.evaluator, points, scale)
            # A region's rows have had this check, with its limits.
            is_whole = not run.settings.region or MISSED_REGION in refined.warnings
            if refined.history and run.settings.variant != "published" and is_whole:
                points, linear = _leave_walls(run, points, linear, scale)
            sensitivities = _find_sensitivities(run, points, linear, scale, stop_reason != "single_point")

    evidence, warnings = _judge(run, points, refined, stop_reason, evidence, rounds, sensitivities)
    scaling = run.evaluator.scaling
    stages = [
        StageOutcome(name, Designs.of(stage.points, scaling), stage.equivalent, stage.stationarity)
        for name, stage in (earlier_stages or {}).items()
    ]
    return Outcome(
        front=Designs.of(points, scaling),
        start=Designs.of(search_front, scaling),
        evidence=evidence,
        stop_reason=stop_reason,
        evaluations=run.meter.evaluations,
        complete=evidence.kind == "enumerated" and refined.exhaustive,
        gap=0.0 if evidence.kind == "enumerated" else None,
        sensitivities=sensitivities,
        reference=refined.reference,
        earlier_stages=tuple(stages),
        last_stage=last_stage,
        history=refined.history,
        rounds=rounds,
        warnings=tuple(warnings),
        extras={"improvements": list_improvements(run, points.f.min()) if feasible else []},
    )


def list_improvements(run: Run, least: float) -> list[Improvement]:
    """They end at the result's `least`, which a point that used up a constraint's tolerance may have passed."""
    steps = run.meter.improvements.steps
    steps = steps[: sum(f > least for _, f in steps) + 1]
    return [Improvement(evaluations=spent, f=max(f, least) * run.signs[0]) for spent, f in steps]


def _judge(
    run: Run,
    points: Points,
    refined: Refined,
    stop_reason: StopReason,
    evidence: Evidence,
    rounds: tuple[Round, ...],
    sensitivities: Sensitivities | None,
) -> tuple[Evidence, list[str]]:
    """What is left of the strategy's `evidence` for these points, and all warnings."""
    if run.evaluator.n_obj == 1 and evidence is UNCHECKED:
        evidence = UNCHECKED_DESIGN
    if stop_reason == "infeasible":
        warnings = [describe_infeasibility(run, points, evidence)]
        evidence = _INFEASIBLE
    elif refined.failure and not run.setbacks.limit:
        warnings = []
        evidence = _UNREFINED
    else:
        warnings = describe_front(run, points, stop_reason, evidence, rounds, sensitivities)
        if run.setbacks.limit:
            evidence = Evidence(
                "none", f"{CUT_SHORT[run.setbacks.limit]}, and this is the best {name_answer(run)} so far"
            )
        elif evidence.kind != "none" and is_inexact(stop_reason, sensitivities):
            evidence = _INEXACT if run.evaluator.n_obj > 1 else _INEXACT_DESIGN
    warnings += [*describe_failures(run, refined), *refined.warnings, *run.meter.list_warnings()]

    is_explained = stop_reason in ("infeasible", "single_point", *CUT_SHORT) or evidence.kind == "enumerated"
    is_explained |= BEATEN_FROM_OUTSIDE in warnings
    if len(points) < run.mu and not is_explained and run.evaluator.n_obj > 1:
        if evidence.kind == "none":
            warnings.append(describe_missing_rows(run, len(points)))
        else:
            verdict = f"{evidence.verdict}, and only {len(points):,} distinct designs on the front"
            evidence = replace(evidence, verdict=verdict)
    return evidence, warnings


def _leave_walls(run: Run, points: Points, linear: Linearization, scale: Array) -> tuple[Points, Linearization]:
    """The last check for walls is made here, since it needs the same derivatives as the sensitivities."""
    with suppress(Exhausted, *NUMERICAL_FAILURES):
        slide = slide_off_walls(run.evaluator, points, linear, Frame(points.f.min(axis=0), scale), thoroughly=True)
        if not np.array_equal(slide.points.x, points.x):
            lowered = select_front(slide.points, run.mu)
            return lowered, linearize(run.evaluator, lowered, scale)
    return points, linear


def _find_sensitivities(
    run: Run, points: Points, linear: Linearization, scale: Array, has_trade_offs: bool
) -> Sensitivities:
    conditions = solve_pareto_conditions(linear)
    stationarity = float(np.median(conditions.residuals))
    inexact = float(np.mean(conditions.residuals > STATIONARY))
    if not has_trade_offs:
        return Sensitivities(None, None, stationarity, inexact)

    units = run.evaluator.scaling.units
    normals = conditions.weights / scale * run.signs
    multipliers = conditions.multipliers[:, : len(units)] / units
    if run.box.has_discrete and run.evaluator.n_obj > 1:
        # A row that is alone in its combination may be an isolated point, where the front has no normal.
        combinations = points.x[:, run.box.discrete]
        _, which, counts = np.unique(combinations, axis=0, return_inverse=True, return_counts=True)
        is_alone = counts[which] == 1
        normals[is_alone] = 0
        multipliers[is_alone] = 0
    size = abs(normals).max(axis=1, keepdims=True)
    size[size == 0] = np.inf
    sensitivities = Sensitivities(normals / size, np.nan_to_num(multipliers / size), stationarity, inexact)
    if linear.values.size * run.evaluator.n_var > _MOST_SLOPES:
        return sensitivities
    return replace(sensitivities, slopes=measure_slopes(linear, conditions, run.box.width, size))
