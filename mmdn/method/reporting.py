"""Scoring a run and writing its result. Only here is the true front seen."""

from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.dominance import presentable
from mmdn.core.frame import Frame
from mmdn.core.indicators import HYPERVOLUME_MARGIN, MOST_OBJECTIVES, Front, hypervolume
from mmdn.core.points import FEASIBLE, Points
from mmdn.evaluation.budget import Exhausted
from mmdn.method.newton.linearization import linearize, pareto_conditions
from mmdn.method.run import Refined, Run
from mmdn.method.warnings import warnings
from mmdn.problems.description import Description
from mmdn.results.result import Metrics, Result, Start

# Read on import: a sandboxed job may not be able to see the packages' metadata.
_VERSIONS = {name: version(name) for name in ("mmdn", "jax", "numpy", "scipy", "pymoo", "scikit-learn", "moocore")}
_NAMES = {"variables", "objectives", "maximize", "inequalities", "equalities", "kinds"}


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


def assemble(run: Run, problem: Description, found: Points, refined: Refined, truth: Truth | None) -> Result:
    """The run's result, in the user's signs."""
    points = presentable(refined.points, run.mu)
    feasible = bool((points.violation == 0).all())
    stop_reason = run.log.limit or refined.stop_reason if feasible else "infeasible"
    run.report("metrics", len(run.log.history), 0, points)
    with run.timed("metrics"):
        normals, multipliers, stationarity = None, None, None
        with suppress(Exhausted, np.linalg.LinAlgError):
            if feasible and run.newton:
                normals, multipliers, stationarity = _first_order(run, points)
        if stop_reason == "single_point":
            normals = multipliers = None  # there is no front to trade along
        given = run.settings.hypervolume_reference
        corner = np.array(given) * run.signs if given else _hypervolume_reference(truth.corners if truth else points.f)
        metrics = _metrics(points, refined, truth, corner, run.signs).model_copy(update={"stationarity": stationarity})
        start_metrics = _metrics(found, refined, truth, corner, run.signs) if run.n2 else metrics
    told = warnings(run, problem, points, stop_reason, stationarity)
    units = run.evaluator.units
    assert units is not None
    kernel = refined.discrepancy.kernel if refined.discrepancy else None
    return Result(
        x=run.box.decoded(points.x),
        f=points.f * run.signs,
        g=points.g * units[: len(problem.inequalities)] if problem.inequalities else None,
        h=points.h * units[len(problem.inequalities) :] if problem.equalities else None,
        feasible=feasible,
        tolerances=(FEASIBLE * units).tolist(),
        **problem.model_dump(include=_NAMES),
        normals=normals,
        multipliers=multipliers if problem.constrained else None,
        metrics=metrics,
        start=Start(x=run.box.decoded(found.x), f=found.f * run.signs, metrics=start_metrics),
        evaluations=run.evaluator.evaluations,
        history=run.log.history,
        rounds=run.log.rounds,
        settled=feasible and run.log.settled and not run.log.limit,
        complete=run.log.enumerated and feasible and run.log.whole,
        stop_reason=stop_reason,
        kernel=kernel.name if kernel else None,
        theta=kernel.theta if kernel else None,
        delta=refined.delta,
        seed=run.settings.seed,
        seconds=perf_counter() - run.evaluator.budget.began,
        phases={"compilation": run.evaluator.compile_seconds, **run.log.phases},
        versions=_VERSIONS,
        warnings=told,
    )


def without_a_front(run: Run, problem: Description) -> Result:
    """The result where there are too few observations for models."""
    x, f, unknown = np.zeros((0, problem.n_var)), np.zeros((0, problem.n_obj)), dict.fromkeys(Metrics.model_fields)
    metrics = Metrics(**unknown | {"hypervolume_reference": [0.0] * problem.n_obj})
    return Result(
        x=x,
        f=f,
        **dict.fromkeys(("g", "h", "normals", "kernel", "theta", "delta")),
        feasible=True,
        **problem.model_dump(include=_NAMES),
        metrics=metrics,
        start=Start(x=x, f=f, metrics=metrics),
        evaluations=run.evaluator.evaluations,
        history=[],
        stop_reason="too_few_rows",
        seed=run.settings.seed,
        seconds=perf_counter() - run.evaluator.budget.began,
        phases=run.log.phases,
        versions=_VERSIONS,
        warnings=[],
    )


def _first_order(run: Run, points: Points) -> tuple[Array, Array, float]:
    """The front's normals and the multipliers in the user's units and signs, and the median stationarity."""
    scale = Frame.of(points.f, normalize=True).scale
    found, units = pareto_conditions(linearize(run.evaluator, points, scale)), run.evaluator.units
    assert units is not None
    normals, multipliers = found.weights / scale * run.signs, found.multipliers / units
    if run.box.has_discrete:
        # A row that is alone in its combination may be an isolated point, where the front has no normal.
        _, which, rows = np.unique(points.x[:, run.box.discrete], axis=0, return_inverse=True, return_counts=True)
        normals[rows[which] == 1] = multipliers[rows[which] == 1] = 0
    size = abs(normals).max(axis=1, keepdims=True)
    size[size == 0] = np.inf
    return normals / size, np.nan_to_num(multipliers / size), float(np.median(found.residuals))


def _hypervolume_reference(f: Array) -> Array:
    extent = np.ptp(f, axis=0)
    return f.max(axis=0) + HYPERVOLUME_MARGIN * np.where(extent > 0, extent, np.maximum(abs(f[0]), 1))


def _metrics(points: Points, refined: Refined, truth: Truth | None, corner: Array, signs: Array) -> Metrics:
    gd2, igd2 = truth.distances(points.f) if truth else (np.nan, np.nan)
    mmd2 = refined.discrepancy(refined.frame(points.f)) if refined.discrepancy and refined.frame else np.nan
    feasible = points.f[points.violation == 0]
    volume = np.nan
    if len(corner) <= MOST_OBJECTIVES:
        volume = hypervolume(feasible, corner) if len(feasible) else 0.0
    figures = {"delta2": max(gd2, igd2), "gd2": gd2, "igd2": igd2, "mmd2": mmd2, "hypervolume": volume}
    return Metrics(
        **{name: figure if np.isfinite(figure) else None for name, figure in figures.items()},
        hypervolume_reference=np.nan_to_num(corner * signs).tolist(),
        stationarity=None,
    )
