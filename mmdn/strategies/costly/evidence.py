"""What a predicted front's reader needs in order to believe it, or not to."""

from collections.abc import Callable
from dataclasses import replace
from itertools import zip_longest

import numpy as np

from mmdn.core.arrays import TINY, Array, Mask
from mmdn.core.errors import join_names
from mmdn.evaluation.surrogates.outliers import find_outliers
from mmdn.evaluation.surrogates.surrogate import Surrogate, count_lacking_rows
from mmdn.evaluation.surrogates.validation import Validation
from mmdn.problems.observations import Observations, Origins
from mmdn.results.prediction import ModelCheck, Observed, Prediction
from mmdn.strategies.costly.feasibility import TableValues

# A fitted model is trusted if it predicts this share of its output's variance.
_EXPLAINED = 0.75
# A front is vague if its typical deviation in an objective is above this share of its range there.
_VAGUE = 0.1
# It is untested if most of it leads every feasible row by this share of its range.
_UNTESTED = 0.1
# Rows beyond the bounds may lie far from all others, and are not what a fitted model is for. They are left out of its
# scores if at least this share of the rows is within the bounds.
_ENOUGH_ALLOWED = 0.5


def cross_validate(
    surrogate: Surrogate, table: Observations, is_over: Callable[[], bool] = lambda: False
) -> list[Validation]:
    """Each output's fitted model, on the rows that have that output. Only the first ones, if time `is_over`."""
    shares = surrogate.inputs.shares(table.x)
    validations = []
    for process, y in zip(surrogate.processes, table.y.T, strict=False):
        if is_over():
            break
        known = np.isfinite(y)
        validations.append(Validation.of(process, shares[known], y[known]))
    return validations


def build_prediction(
    surrogate: Surrogate,
    validations: list[Validation],
    table: Observations,
    origins: Origins,
    assessment: TableValues,
    x: Array,
    signs: Array,
) -> Prediction:
    """For the front's points x, in the box."""
    description = surrogate.problem
    k = description.n_obj
    observed = Observed(
        x=table.x,
        outputs=_list_with_nulls(table.y),
        f=_list_with_nulls(assessment.values[:, :k] * signs),
        status=_classify_rows(table, assessment),
        best=np.flatnonzero(assessment.best).tolist(),
        row_numbers=origins.numbers,
        labels=origins.labels,
    )
    checks = [
        _check_fit(name, y, validation, assessment.allowed)
        for name, y, validation in zip_longest(description.outputs, table.y.T, validations)
    ]
    forecast = surrogate.forecast(x, validations)
    log_feasibility = forecast.log_feasibility(surrogate.uncertain_inequalities)
    return Prediction(
        outputs=description.outputs,
        values=forecast.outputs,
        values_std=forecast.outputs_std,
        f_std=(forecast.below + forecast.above)[:, :k] / 2,
        feasibility=np.exp(log_feasibility + forecast.log_success).tolist(),
        models=checks,
        observed=observed,
    )


def list_doubts(surrogate: Surrogate, table: Observations, prediction: Prediction, f: Array, suggest: int) -> list[str]:
    """Warnings about the rows, the fitted models, and the front f that they predict."""
    status = prediction.observed.status
    return [
        *_warn_of_lacking_rows(count_lacking_rows(surrogate.variables, table), status.count("failed"), suggest),
        *_warn_of_needless_outputs(surrogate, table),
        *_warn_of_poor_fits(prediction.models),
        *_warn_of_unsure_front(surrogate, prediction, f),
    ]


def warn_of_outliers(
    surrogate: Surrogate,
    validations: list[Validation],
    table: Observations,
    origins: Origins,
    is_over: Callable[[], bool],
) -> list[str]:
    """A warning that names them. They stay in the fitted models, since one may be the only sign of a real peak."""
    shares = surrogate.inputs.shares(table.x)
    phrases = []
    for name, y, validation in zip(surrogate.problem.outputs, table.y.T, validations, strict=False):
        if is_over():
            break
        rows = np.flatnonzero(np.isfinite(y))
        for outlier in find_outliers(validation, shares[rows], y[rows]):
            row = rows[outlier.row]
            fact = f"{origins.name_row(row)} has {name} = {y[row]:.6g}"
            phrases.append(f"{fact} where they predict {outlier.expected:.4g}")
    if not phrases:
        return []
    listing = join_names(phrases)
    return [f"Far from what the other rows show: {listing}. Check for a typing error. The front is unsure there."]


def _warn_of_lacking_rows(n_lacking: int, n_failed: int, suggest: int) -> list[str]:
    if not n_lacking:
        return []
    warning = f"There is no front yet: models need {_format_count(n_lacking, 'more measured design')}."
    if n_failed:
        warning += f" Runs that failed do not count: {_format_count(n_failed, 'row')}."
    if not suggest:
        warning += " Ask for designs to run with suggest."
    return [warning]


def _warn_of_needless_outputs(surrogate: Surrogate, table: Observations) -> list[str]:
    """Every output gets a model, so one that is seldom measured holds back the front."""
    is_used = np.asarray(surrogate.formulas.uses.any(axis=0))
    if surrogate.processes or not is_used.any():
        return []
    if count_lacking_rows(surrogate.variables, replace(table, y=table.y[:, is_used])):
        return []
    names = join_names([repr(name) for name, used in zip(surrogate.problem.outputs, is_used, strict=True) if not used])
    return [f"The rows suffice for all that the goals and limits use. For a front now, remove the outputs {names}."]


def _warn_of_poor_fits(checks: list[ModelCheck]) -> list[str]:
    return [
        f"The model of {check.output!r} cannot be trusted: it predicts only {max(check.explained, 0):.0%} of "
        "the variation in rows that it has not seen. Add rows, and look for noise, wrong rows, or a variable "
        "that is missing."
        for check in checks
        if check.explained is not None and not check.trusted
    ]


def _warn_of_unsure_front(surrogate: Surrogate, prediction: Prediction, f: Array) -> list[str]:
    if len(f) <= 1:
        return []
    warnings = []
    if _measure_lead(f, prediction.observed, surrogate.problem.maximize) > _UNTESTED:
        warnings.append(
            "The predicted front is far ahead of every row. Models are often too sure out there, so run some of the "
            "suggestions before you rely on it."
        )
    is_vague = np.median(prediction.f_std, axis=0) > _VAGUE * np.ptp(f, axis=0)
    if is_vague.any():
        names = ", ".join(repr(surrogate.problem.objectives[index]) for index in np.flatnonzero(is_vague))
        warnings.append(
            f"The predicted front is vague: {names} may be off by over {_VAGUE:.0%} of its range. Add rows."
        )
    return warnings


def warn_of_unusual_rows(observed: Observed, is_candidate: Mask) -> list[str]:
    texts = {
        "outside": "Outside the bounds, or not of their kind: {}. The models use them, but none is best.",
        "waiting": "Still waiting for outputs: {}. If a run failed, write 'failed' as its output.",
    }
    warnings = []
    for status, text in texts.items():
        rows = np.flatnonzero((np.array(observed.status, str) == status) & ~is_candidate)
        names = [observed.name_row(row) for row in rows.tolist()]
        if names:
            warnings.append(text.format(f"{_format_count(len(names), 'row')}, namely {join_names(names)}"))
    return warnings


def _classify_rows(table: Observations, assessment: TableValues) -> list:
    """Each row's status: the first that applies."""
    conditions = {
        "failed": table.failed,
        "waiting": table.waiting,
        "outside": ~assessment.allowed,
        "incomplete": ~assessment.known,
        "feasible": assessment.feasible,
    }
    return np.select(list(conditions.values()), list(conditions), "infeasible").tolist()


def _measure_lead(f: Array, observed: Observed, maximize: list[bool]) -> float:
    """By how much of its range the best rows would have to improve, to match half of the front."""
    best = np.array([observed.f[row] for row in observed.best], float).reshape(-1, 1, f.shape[1])
    lags = (best - f) * np.where(maximize, -1, 1) / (np.ptp(f, axis=0) + TINY)
    leads = lags.max(axis=2).min(axis=0, initial=np.inf)
    return float(np.median(leads))


def _check_fit(name: str, y: Array, validation: Validation | None, allowed: Mask) -> ModelCheck:
    """How well the output y is predicted for rows that were left out. Without a fitted model the figures are null."""
    known = np.isfinite(y)
    predicted = np.full(len(y), np.nan)
    figures: dict[str, float | None] = dict.fromkeys(("error", "explained", "coverage", "noise"))
    trusted = False
    if validation:
        process = validation.process
        errors = validation.errors
        z = process.warp.forward(y[known])
        predicted[known] = process.warp.back(z - errors)
        scored = allowed[known] | (allowed[known].mean() < _ENOUGH_ALLOWED)
        # On the fitted model's own scale, where a few huge values do not decide it.
        explained = 1 - np.mean(errors[scored] ** 2) / z.var() if z.var() else 1.0
        coverage = np.mean((abs(errors) <= 2 * validation.std)[scored])
        error = np.sqrt(np.mean((predicted - y)[known][scored] ** 2))
        noise = process.known_noise or process.noise * abs(process.warp.slope(np.asarray(np.median(z))))
        numbers = _list_with_nulls(np.array([error, explained, coverage, noise]))
        figures = dict(zip(figures, numbers, strict=True))
        trusted = bool(explained >= _EXPLAINED)
    return ModelCheck(
        output=name, rows=int(known.sum()), **figures, trusted=trusted, predicted=_list_with_nulls(predicted)
    )


def _list_with_nulls(values: Array) -> list:
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _format_count(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
