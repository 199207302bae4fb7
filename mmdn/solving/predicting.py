"""A run on a table: nothing is evaluated, and the result is a prediction."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

from mmdn.core.arrays import Array
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.models.formulas import Stated
from mmdn.evaluation.models.modelled import Modelled
from mmdn.evaluation.models.surrogate import Surrogate
from mmdn.method.costly.advice import advise
from mmdn.method.costly.evidence import cross_validated, doubts, on_outliers, prediction
from mmdn.method.costly.untried import on_gaps
from mmdn.method.reporting import assemble, without_a_front
from mmdn.method.run import Run
from mmdn.problems.measured import Measured
from mmdn.problems.observations import Observations
from mmdn.results.result import Progress, Result
from mmdn.settings import Settings
from mmdn.solving.arguments import PointSets


def predict(
    problem: Measured,
    given: Observations,
    settings: Settings,
    sets: PointSets,
    budget: Budget,
    progress: Callable[[Progress], None] | None,
) -> Result:
    described, table, began = problem.description, given.without_penalties(), perf_counter()
    signs, surrogate = np.where(described.maximize, -1.0, 1.0), Surrogate.fitted(described, Stated(problem), table)
    run = Run(Modelled(surrogate, budget).evaluator, settings, signs, progress)
    run.log.phases["models"] = perf_counter() - began
    advice = advise(run, surrogate, table, settings.suggest, sets.start, sets.reference_set)
    if advice.solved:
        truth = sets.truth(None, described.n_obj, bool(settings.normalize))
        result = assemble(run, surrogate.description, *advice.solved, truth)
    else:
        result = without_a_front(run, described)
    with run.timed("models"):
        validated = cross_validated(surrogate, table)
        predicted = prediction(surrogate, validated, table, advice.judged, run.box.encoded(result.x), signs)
        warnings = on_outliers(surrogate, validated, table)
    front = result.f if result.feasible else result.f[:0]
    warnings += doubts(surrogate, table, predicted, front, settings.suggest) + result.warnings
    if advice.solved:
        warnings += on_gaps(surrogate, advice.judged, table, advice.solved[1].points.x)
    if penalised := int((table.failed & ~given.failed).sum()):
        warnings.append(f"One huge value stands for an output in {penalised:,} of the rows. They count as failed runs.")
    if len(advice.suggestions) < settings.suggest:
        cause = "time ran out" if budget.interruption() else "no other untried design was found within the known limits"
        warnings.append(f"There are {len(advice.suggestions)} suggestions and not {settings.suggest}: {cause}.")
    news = {
        "prediction": predicted,
        "suggestions": run.box.decoded(advice.suggestions) if settings.suggest else None,
        "outputs": dict(zip(described.outputs, predicted.values.T.tolist(), strict=True)),
        "settled": False,
        "complete": False,
        "phases": dict(run.log.phases),
        "warnings": warnings,
    }
    hidden = len(described.inequalities) if surrogate.success and advice.solved else None
    return _without_inequality(result, hidden).model_copy(update=news)


def _without_inequality(result: Result, index: int | None) -> Result:
    if index is None:
        return result

    def less(matrix: Array | None) -> Array | None:
        return None if matrix is None or matrix.shape[1] == 1 else np.delete(matrix, index, axis=1)

    tolerances = np.delete(result.tolerances or [], index).tolist()
    fewer = {"g": less(result.g), "multipliers": less(result.multipliers), "tolerances": tolerances}
    return result.model_copy(update=fewer | {"inequalities": result.inequalities[:index]})
