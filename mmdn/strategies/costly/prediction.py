"""The front of a table: nothing is evaluated, and the outcome is a prediction."""

from dataclasses import replace

import numpy as np

from mmdn.core.arrays import Array, Mask
from mmdn.core.errors import InputError
from mmdn.evaluation.counts import Evaluations
from mmdn.evaluation.sources.measured import get_formulas
from mmdn.evaluation.surrogates.surrogate import Surrogate
from mmdn.problems.lab import Applicability, Lab
from mmdn.problems.observations import Observations, Origins
from mmdn.results.prediction import Prediction
from mmdn.strategies.costly.advice import Advice, advise
from mmdn.strategies.costly.bench import Bench
from mmdn.strategies.costly.evidence import (
    build_prediction,
    cross_validate,
    list_doubts,
    warn_of_outliers,
    warn_of_unusual_rows,
)
from mmdn.strategies.costly.exhaustion import find_measured_front
from mmdn.strategies.costly.feasibility import TableValues
from mmdn.strategies.costly.untried import warn_of_gaps
from mmdn.strategies.job import Job
from mmdn.strategies.outcome import Designs, Evidence, Outcome, Solver

_PREDICTED = Evidence("none", "these designs are predicted by models, and were not measured")
_TOO_FEW_ROWS = Evidence("none", "too few rows were observed for models")
# Under a time limit, cross-validation and the search for outliers get this share of what the fit has left.
_CHECKING_SHARE = 0.4
_HURRIED = "Time ran short while the models were fitted or checked, so they may be poorer than they seem. Allow more."


def predict(job: Job, solve: Solver) -> Outcome:
    """`solve` finds the front of the models that are fitted to the job's observations."""
    assert job.observations is not None
    description = job.model.description
    lab = job.settings.lab or Lab()
    table = job.observations.without_penalties()
    table = replace(table, x=Applicability.of(lab, description).rest_idle(table.x))
    origins = job.origins or Origins.count(len(table))
    is_candidate = _find_candidates(lab, table, origins)
    runs = table[~is_candidate]
    signs = description.objective_signs
    n_wanted = job.settings.suggest
    budget = job.means.budget
    with job.clock.timing("models"):
        surrogate = Surrogate.fit(description, get_formulas(job.model), table, lab, budget)
        judged = TableValues.of(surrogate, table)
        bench = Bench.of(surrogate, TableValues.of(surrogate, runs), lab, rounds=True)
        measured = find_measured_front(job, bench, runs, bench.assessment)
        is_checking_over = budget.allot(_CHECKING_SHARE)
        validated = cross_validate(surrogate, table, is_checking_over)
        warnings = warn_of_outliers(surrogate, validated, table, origins, is_checking_over)
        if surrogate.processes and (surrogate.is_hurried or is_checking_over()):
            warnings.append(_HURRIED)
    if measured:
        outcome = measured[0]
        suggestions = table.x[:0]
    else:
        candidates = table.x[is_candidate & judged.allowed] if lab.candidates is not False else None
        advice = advise(job, bench, runs, n_wanted, solve, candidates)
        outcome = _as_predicted(job, surrogate, advice)
        suggestions = advice.suggestions
    front = outcome.front

    with job.clock.timing("models"):
        predicted = build_prediction(surrogate, validated, table, origins, judged, front.x, signs)
    if measured:
        predicted = _as_measured(predicted, measured[1])
    else:
        warnings += list_doubts(surrogate, table, predicted, front.f[front.feasible] * signs, n_wanted)
    warnings += warn_of_unusual_rows(predicted.observed, is_candidate)
    warnings += [*job.model.warnings, *outcome.warnings]
    if len(front.x) and not measured:
        warnings += warn_of_gaps(surrogate, judged, table, front.x)
    warnings += _describe_shortfalls(job, table, len(suggestions))

    extras = {
        "prediction": predicted,
        "suggestions": suggestions if n_wanted else None,
        "outputs": dict(zip(description.outputs, predicted.values.T.tolist(), strict=True)),
    }
    return replace(outcome, warnings=tuple(warnings), extras=extras)


def _find_candidates(lab: Lab, table: Observations, origins: Origins) -> Mask:
    if isinstance(lab.candidates, bool):
        return table.waiting & lab.candidates
    waiting = np.array(origins.numbers, int)[table.waiting].tolist()
    for number in sorted(set(lab.candidates) - set(waiting))[:1]:
        raise InputError(f"The observations have no row {number} without outputs.", field="lab.candidates")
    return np.isin(origins.numbers, lab.candidates) & table.waiting


def _as_measured(prediction: Prediction, outputs: Array) -> Prediction:
    certain = {"values_std": 0 * outputs, "f_std": np.zeros_like(prediction.f_std), "feasibility": [1.0] * len(outputs)}
    return prediction.model_copy(update={"values": outputs, **certain})


def _as_predicted(job: Job, surrogate: Surrogate, advice: Advice) -> Outcome:
    """What is settled, complete or proved of the models is none of these for the problem."""
    description = job.model.description
    if advice.outcome is None:
        none = Designs.none(description.n_var, description.n_obj)
        return Outcome(none, none, _TOO_FEW_ROWS, "too_few_rows", Evaluations.of(0))
    outcome = replace(advice.outcome, evidence=_PREDICTED, complete=False, gap=None)
    # The surrogate's last inequality, that a run must not fail, is none of the user's.
    return outcome.drop_inequality(len(description.inequalities)) if surrogate.success else outcome


def _describe_shortfalls(job: Job, table: Observations, n_suggested: int) -> list[str]:
    assert job.observations is not None
    warnings = []
    n_penalised = int((table.failed & ~job.observations.failed).sum())
    if n_penalised:
        warnings.append(
            f"One huge value stands for an output in {n_penalised:,} of the rows. They count as failed runs."
        )
    if n_suggested < job.settings.suggest:
        cause = "no other untried design was found within the known limits"
        if job.settings.lab and job.settings.lab.candidates is not False:
            cause = "no other candidate is untried and within the known limits"
        if job.means.budget.interruption():
            cause = "time ran out"
        warnings.append(f"There are {n_suggested} suggestions and not {job.settings.suggest}: {cause}.")
    return warnings
