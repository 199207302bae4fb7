"""From a chart to an outcome: the verdict, the warnings and the prices."""

from dataclasses import dataclass, field

import numpy as np

from mmdn.core.errors import join_names
from mmdn.results.fields import CUT_SHORT, StopReason
from mmdn.settings import MISSED_REGION
from mmdn.strategies.conclusion import list_improvements
from mmdn.strategies.outcome import Designs, Evidence, Outcome, Sensitivities, StageOutcome
from mmdn.strategies.sparse.aims import Design
from mmdn.strategies.sparse.chart import Chart
from mmdn.strategies.sparse.newton import Refinement
from mmdn.strategies.sparse.restarts import Restarts
from mmdn.strategies.warnings import describe_limit, describe_missing_rows, describe_run_off, name_answer

_LOCAL = (
    "The run has not settled: {}. No small change improves a design, but better ones may exist. Compare another "
    "seed, or give a good design as the start. With a few hundred variables, strategy = 'hybrid' searches more widely."
)
_ENDLESS = "The front has no end: each descent to it went further out than the last. Give the variables bounds."
_UNCONVERGED = (
    "The front is not exact: the descent did not converge for {} of the {} designs, which may lie behind it. The "
    "functions may have kinks or steps there, or very unlike scales."
)


@dataclass(frozen=True)
class Findings:
    """The result's `designs`, if any is feasible, and how they came about. `given` are the user's own."""

    restarts: Restarts
    given: list[Design]
    is_endless: bool
    designs: list[Design] = field(default_factory=list)
    surveyed: StageOutcome | None = None
    refinement: Refinement | None = None
    misses_region: bool = False


def describe_designs(chart: Chart, designs: list[Design]) -> Designs:
    evaluator = chart.run.evaluator
    k, q, _ = evaluator.sizes
    if not designs:
        return Designs.none(evaluator.n_var, k)
    f, g, h = np.split(np.array([design.values for design in designs]), [k, k + q], axis=1)
    is_feasible = np.array([chart.measure_violation(design) == 0 for design in designs])
    return Designs(np.array([design.x for design in designs]), f, g, h, chart.solver.tolerances, is_feasible)


def conclude(chart: Chart, findings: Findings) -> Outcome:
    run = chart.run
    refinement = findings.refinement
    front = describe_designs(chart, findings.designs or [chart.closest])
    stop_reason: StopReason = refinement.stop_reason if refinement else "stalled"
    if findings.designs and not chart.has_range:
        stop_reason = "single_point" if run.evaluator.n_obj > 1 else "converged"
    stop_reason = (run.setbacks.limit or stop_reason) if front.feasible.all() else "infeasible"
    evidence, doubt = _judge(chart, findings, stop_reason)
    warnings = [doubt or describe_run_off(run, front.x), MISSED_REGION if findings.misses_region else None]
    is_cut_short = run.setbacks.limit or findings.is_endless
    if findings.designs and chart.has_range and len(findings.designs) < run.mu and not is_cut_short:
        warnings.append(describe_missing_rows(run, len(findings.designs)))
    return Outcome(
        front=front,
        start=describe_designs(chart, findings.given),
        evidence=evidence,
        stop_reason=stop_reason,
        evaluations=run.meter.evaluations,
        sensitivities=_collect_sensitivities(chart, findings.designs),
        reference=refinement.reference if refinement else None,
        earlier_stages=(findings.surveyed,) if findings.surveyed else (),
        last_stage="newton" if refinement else "survey",
        history=refinement.history if refinement else (),
        rounds=findings.restarts.rounds,
        warnings=(*filter(None, warnings), *run.meter.list_warnings()),
        extras={"improvements": list_improvements(run, front.f.min()) if findings.designs else []},
    )


def _judge(chart: Chart, findings: Findings, stop_reason: StopReason) -> tuple[Evidence, str | None]:
    """What is left of the restarts' evidence, and the gravest doubt."""
    run = chart.run
    evidence = findings.restarts.evidence
    n_unconverged = sum(not design.has_converged for design in findings.designs)
    if stop_reason == "infeasible":
        return Evidence("none", "no feasible design was found"), _describe_infeasibility(chart)
    if findings.is_endless:
        return Evidence("none", "an objective improves without end"), _ENDLESS
    if run.setbacks.limit:
        verdict = f"{CUT_SHORT[run.setbacks.limit]}, and this is the best {name_answer(run)} so far"
        return Evidence("none", verdict), describe_limit(run)
    if run.setbacks.failures:
        doubt = f"A step failed numerically ({run.setbacks.failures[-1]}), so the front may be partial or uneven."
        return Evidence("none", "a step failed numerically"), doubt
    unsettled = _LOCAL.format(evidence.verdict) if evidence.kind == "none" and run.most_rounds > 1 else None
    if n_unconverged or not findings.designs:
        inexact = _UNCONVERGED.format(n_unconverged or 1, len(findings.designs) or 1)
        return Evidence("none", "some designs are not exact"), " ".join(filter(None, (inexact, unsettled)))
    if evidence.kind == "none":
        return evidence, unsettled
    if stop_reason == "single_point":
        return evidence, "The objectives do not conflict: one point is best in all of them."
    return evidence, None


def _describe_infeasibility(chart: Chart) -> str:
    description = chart.run.meter.model.description
    k, q, _ = description.sizes
    names = description.functions[k:]
    constraints = chart.closest.values[k:]
    excess = np.r_[constraints[:q], abs(constraints[q:])]
    worst_first = np.argsort(-excess / chart.solver.tolerances, kind="stable")
    failing = [f"{names[at]} (by {excess[at]:.3g})" for at in worst_first if excess[at] > chart.solver.tolerances[at]]
    remedy = "Loosen a limit, or give a feasible design as the start."
    if chart.run.setbacks.limit:
        remedy = "The run was cut short; a longer one may find one."
    return f"No feasible point was found. This is the least violating one, and it fails {join_names(failing)}. {remedy}"


def _collect_sensitivities(chart: Chart, designs: list[Design]) -> Sensitivities | None:
    """They come with each descent. A design whose descent did not converge has none."""
    if not designs:
        return None
    run = chart.run
    n_constraints = len(chart.solver.tolerances)
    normals = np.zeros((len(designs), run.evaluator.n_obj))
    multipliers = np.zeros((len(designs), n_constraints))
    for row, design in enumerate(designs):
        if design.has_converged and design.multipliers is not None:
            normals[row] = design.weights * run.signs / design.weights.max()
            multipliers[row] = design.multipliers[:n_constraints] / design.weights.max()
    stationarity = float(np.median([design.residual for design in designs]))
    inexact = float(np.mean([not design.has_converged for design in designs]))
    if not chart.has_range and run.evaluator.n_obj > 1:
        return Sensitivities(None, None, stationarity, inexact)
    return Sensitivities(normals, multipliers, stationarity if np.isfinite(stationarity) else None, inexact)
