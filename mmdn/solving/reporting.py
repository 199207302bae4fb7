"""From a strategy's outcome to the result, in the user's values and signs. Nothing is evaluated."""

from importlib.metadata import version
from typing import Any

import numpy as np

from mmdn.problems.formulas.values import explain_designs
from mmdn.results.fields import ChosenStrategy, Stage
from mmdn.results.result import Result, Sides, Start
from mmdn.solving.lag import measure_lag
from mmdn.solving.metrics import Scorer, Truth, place_corner
from mmdn.strategies.choice import Strategy
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Outcome

# Read on import: a sandboxed job may not be able to see the packages' metadata.
_VERSIONS = {name: version(name) for name in ("mmdn", "jax", "numpy", "scipy", "pymoo", "scikit-learn", "moocore")}
_NAMES = {"variables", "objectives", "maximize", "inequalities", "equalities", "kinds", "shapes", "tables"}


def build_result(job: Job, strategy: Strategy, outcome: Outcome, truth: Truth | None) -> Result:
    """The result, but for its name and its times."""
    description = job.model.description
    box = job.model.variables
    signs = description.objective_signs
    front = outcome.front
    start = outcome.start
    sensitivities = outcome.sensitivities
    reference = outcome.reference

    scorer = _make_scorer(job, outcome, truth)
    metrics = scorer.score(front, sensitivities.stationarity if sensitivities else None)
    stages = [
        Stage(
            name=stage.name,
            points=len(stage.designs.x),
            metrics=scorer.score(stage.designs, stage.stationarity),
            equivalent=stage.equivalent,
        )
        for stage in outcome.earlier_stages
    ]
    if outcome.last_stage:
        cost = outcome.evaluations.equivalent
        stages.append(Stage(name=outcome.last_stage, points=len(front.x), metrics=metrics, equivalent=cost))
    start_metrics = stages[0].metrics if stages and stages[0].name == "search" else scorer.score(start)
    history = [each.record.model_copy(update={"delta2": scorer.measure_delta2(each.f)}) for each in outcome.history]
    behind = None
    if job.designs is not None and truth:
        behind = measure_lag(front.f, truth.f, is_continuous=bool(box.width.any())).tolist()
    result = Result(
        x=box.decoded(front.x),
        f=front.f * signs,
        g=front.g if front.g.size else None,
        h=front.h if front.h.size else None,
        feasible=bool(front.feasible.all()),
        tolerances=front.tolerances.tolist() if len(front.x) else None,
        **description.model_dump(include=_NAMES),
        normals=sensitivities.normals if sensitivities else None,
        multipliers=sensitivities.multipliers if sensitivities and description.constrained else None,
        metrics=metrics,
        start=Start(x=box.decoded(start.x), f=start.f * signs, metrics=start_metrics),
        evaluations=outcome.evaluations,
        strategy=ChosenStrategy(name=strategy.name, reason=strategy.reason),
        stages=stages,
        history=history,
        rounds=list(outcome.rounds),
        settled=outcome.evidence.kind != "none",
        complete=outcome.complete,
        gap=outcome.gap,
        behind=behind,
        verdict=outcome.evidence.verdict,
        stop_reason=outcome.stop_reason,
        kernel=reference.discrepancy.kernel.name if reference else None,
        theta=reference.discrepancy.kernel.theta if reference else None,
        delta=reference.delta if reference else None,
        seed=job.settings.seed,
        seconds=0,
        phases={},
        versions=_VERSIONS,
        warnings=[*outcome.warnings, *strategy.warnings],
        **_recall_outputs(job, outcome),
        **outcome.extras,
    )
    return result.model_copy(update=_explain_formulas(job, result))


def _make_scorer(job: Job, outcome: Outcome, truth: Truth | None) -> Scorer:
    signs = job.model.description.objective_signs
    if job.settings.hypervolume_reference:
        corner = np.array(job.settings.hypervolume_reference) * signs
    else:
        corner = place_corner(truth.corners if truth else outcome.front.f)
    return Scorer(truth, outcome.reference, corner, signs)


def _recall_outputs(job: Job, outcome: Outcome) -> dict[str, Any]:
    """What a simulator gave at each design."""
    names = job.model.description.outputs
    if not names or job.means.log is None:
        return {}
    outputs = np.array(job.means.log.recall(outcome.front.x), float)
    return {"outputs": dict(zip(names, outputs.T.tolist(), strict=True))}


def _explain_formulas(job: Job, result: Result) -> dict[str, Any]:
    """For formulas, the values of the definitions and of the constraints' sides."""
    if job.model.formulas is None:
        return {}
    outputs = (result.outputs or {}).values()
    explanation = explain_designs(job.model.formulas, np.column_stack([result.x, *outputs]))
    sides = {name: Sides.model_construct(**both) for name, both in explanation["sides"].items()}
    formulas = job.model.formulas.model_dump(mode="json")
    return {"definitions": explanation["definitions"], "sides": sides, "formulas": formulas}
