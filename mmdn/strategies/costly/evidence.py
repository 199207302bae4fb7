"""What a predicted front's reader needs in order to believe it, or not to."""

from dataclasses import replace
from itertools import zip_longest

import numpy as np

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.evaluation.surrogates.outliers import outliers
from mmdn.evaluation.surrogates.surrogate import Surrogate, rows_lacking
from mmdn.evaluation.surrogates.validation import Validated
from mmdn.problems.observations import Observations
from mmdn.results.prediction import ModelCheck, Observed, Prediction
from mmdn.strategies.costly.feasibility import Judged
from mmdn.strategies.warnings import join_names

# A model is trusted if it predicts this share of its output's variance.
_EXPLAINED = 0.75
# A front is vague if its typical deviation in an objective is above this share of its range there.
_VAGUE = 0.1
# It is untested if most of it leads every feasible row by this share of its range.
_UNTESTED = 0.1


def cross_validated(surrogate: Surrogate, table: Observations) -> list[Validated]:
    """Each output's model, on the rows that have that output."""
    shares = surrogate.inputs.shares(table.x)
    known = np.isfinite(table.y).T
    columns = zip(surrogate.processes, table.y.T, known, strict=False)
    return [Validated.of(process, shares[rows], y[rows]) for process, y, rows in columns]


def prediction(
    surrogate: Surrogate, validated: list[Validated], table: Observations, judged: Judged, x: Array, signs: Array
) -> Prediction:
    """For the front's points x, in the box."""
    problem = surrogate.problem
    k = surrogate.problem.n_obj
    kinds = (table.failed, table.waiting, ~judged.allowed, ~table.complete, judged.feasible)
    observed = Observed(
        x=table.x,
        outputs=_with_nulls(table.y),
        f=_with_nulls(judged.values[:, :k] * signs),
        status=np.select(kinds, ["failed", "waiting", "outside", "incomplete", "feasible"], "infeasible").tolist(),
        best=np.flatnonzero(judged.best).tolist(),
    )
    models = [_check(judged.allowed, *each) for each in zip_longest(problem.outputs, table.y.T, validated)]
    forecast = replace(surrogate, processes=[each.process for each in validated]).forecast(x, with_noise=True)
    chance = forecast.log_feasibility(surrogate.uncertain_inequalities)
    return Prediction(
        outputs=problem.outputs,
        values=forecast.outputs,
        values_std=forecast.outputs_std,
        f_std=(forecast.below + forecast.above)[:, :k] / 2,
        feasibility=np.exp(chance + forecast.log_success).tolist(),
        models=models,
        observed=observed,
    )


def doubts(surrogate: Surrogate, table: Observations, predicted: Prediction, f: Array, suggest: int) -> list[str]:
    """Warnings about the rows, the models, and the front f that they predict."""
    said = []
    status = predicted.observed.status
    if lacking := rows_lacking(surrogate.variables, table):
        failures = f" Runs that failed do not count: {_rows(status.count('failed'))}." * ("failed" in status)
        remedy = "" if suggest else " Ask for designs to run with suggest."
        said.append(f"There is no front yet: models need {_rows(lacking, 'more measured design')}.{failures}{remedy}")
    for model in predicted.models:
        if model.explained is not None and not model.trusted:
            said.append(
                f"The model of {model.output!r} cannot be trusted: it predicts only {max(model.explained, 0):.0%} of "
                "the variation in rows that it has not seen. Add rows, and look for noise, wrong rows, or a variable "
                "that is missing."
            )
    if len(f) > 1 and _lead(f, predicted.observed, surrogate.problem.maximize) > _UNTESTED:
        said.append(
            "The predicted front is far ahead of every row. Models are often too sure out there, so run some of the "
            "suggestions before you rely on it."
        )
    if len(f) > 1 and len(vague := np.flatnonzero(np.median(predicted.f_std, axis=0) > _VAGUE * np.ptp(f, axis=0))):
        names = ", ".join(repr(surrogate.problem.objectives[index]) for index in vague)
        said.append(f"The predicted front is vague: {names} may be off by over {_VAGUE:.0%} of its range. Add rows.")
    if count := status.count("outside"):
        said.append(f"Outside the bounds, or not of their kind: {_rows(count)}. The models use them, but none is best.")
    if count := status.count("waiting"):
        said.append(f"Still waiting for outputs: {_rows(count)}. Mark a run that failed with null, or 'failed'.")
    return said


def on_outliers(surrogate: Surrogate, validated: list[Validated], table: Observations) -> list[str]:
    """A warning that names them. They stay in the models, since one may be the only sign of a real peak."""
    shares = surrogate.inputs.shares(table.x)
    said = []
    for name, y, model in zip(surrogate.problem.outputs, table.y.T, validated, strict=False):
        rows = np.flatnonzero(np.isfinite(y))
        for row, expected in outliers(model, shares[rows], y[rows]):
            said.append(f"row {rows[row] + 1} has {name} = {y[rows[row]]:.6g} where they predict {expected:.4g}")
    if not said:
        return []
    return [
        f"Far from what the other rows show: {join_names(said)}. Check for a typing error. The front is unsure there."
    ]


def _lead(f: Array, observed: Observed, maximize: list[bool]) -> float:
    """By how much of its range the best rows would have to improve, to match half of the front."""
    best = np.array([observed.f[row] for row in observed.best], float).reshape(-1, 1, f.shape[1])
    behind = (best - f) * np.where(maximize, -1, 1) / (np.ptp(f, axis=0) + TINY)
    return float(np.median(behind.max(axis=2).min(axis=0, initial=np.inf)))


def _check(allowed: Mask, name: str, y: Array, validated: Validated | None) -> ModelCheck:
    known = np.isfinite(y)
    predicted = np.full(len(y), np.nan)
    figures: dict[str, float | None] = dict.fromkeys(("error", "explained", "coverage", "noise"))
    trusted = False
    if validated:
        process = validated.process
        errors = validated.errors
        z = process.warp.forward(y[known])
        predicted[known] = process.warp.back(z - errors)
        # Rows beyond the bounds may lie far from all others. They are not what the model is for.
        scored = allowed[known] | (allowed[known].mean() < 0.5)
        # On the model's own scale, where a few huge values do not decide it.
        explained = 1 - np.mean(errors[scored] ** 2) / z.var() if z.var() else 1.0
        coverage = np.mean((abs(errors) <= 2 * validated.stated)[scored])
        error = np.sqrt(np.mean((predicted - y)[known][scored] ** 2))
        noise = process.noise * abs(process.warp.slope(np.asarray(np.median(z))))
        figures = dict(zip(figures, _with_nulls(np.array([error, explained, coverage, noise])), strict=True))
        trusted = bool(explained >= _EXPLAINED)
    return ModelCheck(output=name, rows=int(known.sum()), **figures, trusted=trusted, predicted=_with_nulls(predicted))


def _with_nulls(values: Array) -> list:
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _rows(count: int, what: str = "row") -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"
