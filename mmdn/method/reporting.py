"""Scoring a run and writing its result. Only here is the true front seen."""

from dataclasses import dataclass
from importlib.metadata import version
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.frame import Frame
from mmdn.core.indicators import Front, hypervolume
from mmdn.core.points import FEASIBLE, Points
from mmdn.method.newton.linearization import linearize, pareto_conditions
from mmdn.method.run import Refined, Run
from mmdn.problems.description import Description
from mmdn.results.result import Metrics, Result, Start

# Read on import: a sandboxed job may not be able to see the packages' metadata.
_VERSIONS = {name: version(name) for name in ("mmdn", "jax", "numpy", "scipy", "pymoo", "scikit-learn", "moocore")}

_MOST_HYPERVOLUME_OBJECTIVES = 31  # moocore's limit

_STOP_WARNINGS = {
    "single_point": "The objectives do not conflict: one point is best in all of them.",
    "no_improvement": "Refinement did not improve on the search, so the search's own set is returned. "
    "It may have been converged already, an objective may be flat or not smooth, or theta or delta may not suit.",
    "stalled": "The Newton steps stalled, so the points may not be exactly on the front. "
    "An objective or a constraint may be flat or not smooth there, or the kernel too wide.",
}


@dataclass(frozen=True)
class Truth:
    """A true front, ready for distance queries."""

    frame: Frame
    front: Front
    corners: Array

    @classmethod
    def of(cls, f: Array, normalize: bool) -> "Truth":
        frame = Frame.of(f, normalize)
        return cls(frame, Front(frame(f)), np.array([f.min(axis=0), f.max(axis=0)]))

    def distances(self, f: Array) -> tuple[float, float]:
        """GD2 and IGD2 of the rows of f."""
        return self.front.distances(self.frame(f))


def assemble(
    run: Run, problem: Description, found: Points, refined: Refined, truth: Truth | None, began: float
) -> Result:
    """The result of a run that began at the time `began`, in the user's signs."""
    points = presentable(refined.points, run.mu)
    feasible = bool((points.violation == 0).all())
    stop_reason = refined.stop_reason if feasible else "infeasible"
    run.report("metrics", len(run.log.history), 0, points)
    with run.timed("metrics"):
        normals, stationarity = _first_order(run, points) if run.n2 and feasible else (None, None)
        if stop_reason == "single_point":
            normals = None  # there is no front to trade along
        corner = _hypervolume_reference(truth.corners if truth else points.f)
        metrics = _metrics(points, refined, truth, corner, run.signs).model_copy(update={"stationarity": stationarity})
        start_metrics = _metrics(found, refined, truth, corner, run.signs) if run.n2 else metrics
    warnings = list(run.log.warnings)
    if stop_reason in _STOP_WARNINGS:
        warnings.append(_STOP_WARNINGS[stop_reason])
    if not feasible:
        warnings.append(_infeasibility(points, problem))
    if run.evaluator.n_undefined:
        warnings.append(f"{run.evaluator.n_undefined} points gave NaN or infinity, and counted as infeasible.")
    units = run.evaluator.units
    assert units is not None
    kernel = refined.discrepancy.kernel if refined.discrepancy else None
    return Result(
        x=points.x,
        f=points.f * run.signs,
        g=points.g * units[: len(problem.inequalities)] if problem.inequalities else None,
        h=points.h * units[len(problem.inequalities) :] if problem.equalities else None,
        feasible=feasible,
        tolerances=(FEASIBLE * units).tolist(),
        **problem.model_dump(include={"variables", "objectives", "maximize", "inequalities", "equalities"}),
        normals=normals,
        metrics=metrics,
        start=Start(x=found.x, f=found.f * run.signs, metrics=start_metrics),
        evaluations=run.evaluator.evaluations,
        history=run.log.history,
        stop_reason=stop_reason,
        kernel=kernel.name if kernel else None,
        theta=kernel.theta if kernel else None,
        delta=refined.delta,
        seed=run.settings.seed,
        seconds=perf_counter() - began,
        phases={"compilation": run.evaluator.compile_seconds, **run.log.phases},
        versions=_VERSIONS,
        warnings=warnings,
    )


def _first_order(run: Run, points: Points) -> tuple[Array, float]:
    """The front's normals in the user's units and signs, and the median stationarity."""
    scale = Frame.of(points.f, normalize=True).scale
    weights, residuals = pareto_conditions(linearize(run.evaluator, points, scale))
    normals = weights / scale * run.signs
    return normals / np.maximum(abs(normals).max(axis=1, keepdims=True), 1e-300), float(np.median(residuals))


def _hypervolume_reference(f: Array) -> Array:
    extent = np.ptp(f, axis=0)
    return f.max(axis=0) + 0.1 * np.where(extent > 0, extent, np.maximum(abs(f[0]), 1))


def _metrics(points: Points, refined: Refined, truth: Truth | None, corner: Array, signs: Array) -> Metrics:
    gd2, igd2 = truth.distances(points.f) if truth else (np.nan, np.nan)
    mmd2 = refined.discrepancy(refined.frame(points.f)) if refined.discrepancy and refined.frame else np.nan
    feasible = points.f[points.violation == 0]
    volume = np.nan
    if len(corner) <= _MOST_HYPERVOLUME_OBJECTIVES:
        volume = hypervolume(feasible, corner) if len(feasible) else 0.0
    figures = {"delta2": max(gd2, igd2), "gd2": gd2, "igd2": igd2, "mmd2": mmd2, "hypervolume": volume}
    return Metrics(
        **{name: figure if np.isfinite(figure) else None for name, figure in figures.items()},
        hypervolume_reference=np.nan_to_num(corner * signs).tolist(),
        stationarity=None,
    )


def _infeasibility(points: Points, problem: Description) -> str:
    excess = np.hstack([points.g, abs(points.h)]).max(axis=0)
    names = problem.inequalities + problem.equalities
    failing = ", ".join(f"{name} (by {by:.3g})" for name, by in zip(names, excess, strict=True) if by > FEASIBLE)
    return f"No feasible point was found. These are the least violating points; they fail {failing}."
