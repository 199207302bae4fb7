"""What a predicted front's reader needs in order to believe it, or not to."""

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.models.process import Process
from mmdn.evaluation.models.surrogate import Surrogate, rows_lacking
from mmdn.method.costly.feasibility import Judged
from mmdn.problems.observations import Observations
from mmdn.results.prediction import ModelCheck, Observed, Prediction

# A model is trusted if it predicts this share of its output's variance, and so many rows lie within two deviations.
_EXPLAINED, _COVERED = 0.75, 0.8
# A front is vague if its typical deviation in an objective is above this share of its range there.
_VAGUE = 0.1


def prediction(surrogate: Surrogate, table: Observations, judged: Judged, x: Array, signs: Array) -> Prediction:
    """For the front's points x, in the box."""
    problem, k = surrogate.problem, surrogate.problem.n_obj
    kinds = (table.failed, table.waiting, ~judged.allowed, ~table.complete, judged.feasible)
    observed = Observed(
        x=table.x,
        outputs=_listed(table.y),
        f=_listed(judged.values[:, :k] * signs),
        status=np.select(kinds, ["failed", "waiting", "outside", "incomplete", "feasible"], "infeasible").tolist(),
        best=np.flatnonzero(judged.best).tolist(),
    )
    processes: list[Process | None] = [*surrogate.processes] or [None] * len(problem.outputs)
    models = [_check(*each) for each in zip(problem.outputs, processes, table.y.T, strict=True)]
    forecast = surrogate.forecast(x, with_noise=True)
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


def doubts(surrogate: Surrogate, table: Observations, predicted: Prediction, f: Array) -> list[str]:
    """Warnings about the rows, the models, and the front f that they predict."""
    said, status = [], predicted.observed.status
    if lacking := rows_lacking(surrogate.variables, table):
        said.append(f"There is no front yet: models need {_rows(lacking, 'more measured design')}.")
    for model in predicted.models:
        if model.explained is not None and model.coverage is not None and not model.trusted:
            fault = f"predicts only {max(model.explained, 0):.0%} of the variation"
            if model.explained >= _EXPLAINED:
                fault = f"states too small an uncertainty for {1 - model.coverage:.0%}"
            said.append(
                f"The model of {model.output!r} cannot be trusted: it {fault} of rows that it has not seen. Add rows, "
                "and look for noise, wrong rows, or a variable that is missing."
            )
    if len(f) > 1 and len(vague := np.flatnonzero(np.median(predicted.f_std, axis=0) > _VAGUE * np.ptp(f, axis=0))):
        names = ", ".join(repr(surrogate.problem.objectives[index]) for index in vague)
        said.append(f"The predicted front is vague: {names} may be off by over {_VAGUE:.0%} of its range. Add rows.")
    if count := status.count("outside"):
        said.append(f"Outside the bounds, or not of their kind: {_rows(count)}. The models use them, but none is best.")
    if count := status.count("waiting"):
        said.append(f"Still waiting for outputs: {_rows(count)}. Mark a run that failed with null, or 'failed'.")
    return said


def _check(name: str, process: Process | None, y: Array) -> ModelCheck:
    known, predicted = np.isfinite(y), np.full(len(y), np.nan)
    figures: dict[str, float | None] = dict.fromkeys(("error", "explained", "coverage", "noise"))
    trusted = False
    if process:
        z, (errors, stated) = process.warp.forward(y[known]), process.left_out()
        predicted[known] = process.warp.back(z - errors)
        # On the model's own scale, where a few huge values do not decide it.
        explained = 1 - np.mean(errors**2) / z.var() if z.var() else 1.0
        coverage = np.mean(abs(errors) <= 2 * stated)
        error, noise = (
            np.sqrt(np.mean((predicted - y)[known] ** 2)),
            process.noise * abs(process.warp.slope(np.asarray(np.median(z)))),
        )
        figures = dict(zip(figures, _listed(np.array([error, explained, coverage, noise])), strict=True))
        trusted = bool(explained >= _EXPLAINED and coverage >= _COVERED)
    return ModelCheck(output=name, rows=int(known.sum()), **figures, trusted=trusted, predicted=_listed(predicted))


def _listed(values: Array) -> list:
    return list(np.where(np.isfinite(values), values, np.array(None)).tolist())


def _rows(count: int, what: str = "row") -> str:
    return f"{count:,} {what}{'s' * (count != 1)}"
