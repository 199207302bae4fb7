"""The evolutionary search that the Newton method starts from."""

from collections.abc import Callable

import numpy as np

from mmdn.core.arrays import Array
from mmdn.core.points import Points
from mmdn.evaluation.evaluator import Evaluator
from mmdn.method.search import batched
from mmdn.method.search.variation import Operator
from mmdn.settings import Settings

__all__ = ["search"]


def search(
    evaluator: Evaluator,
    settings: Settings,
    rng: np.random.Generator,
    start: Array | None,
    report: Callable[[int, Points], None],
    operator: Operator = "sbx",
    is_over: Callable[[], bool] = lambda: False,
) -> Points:
    """Run `settings.n1` generations of μ evaluations each, and return the last population, of μ points.

    The first generation is `start`, filled up with random points. A longer `start` is evaluated whole, and thinned.
    `report` gets each generation's number, from 1, and its population. A population may hold repeated, dominated,
    infeasible and undefined points. The search ends sooner if `is_over` says so.
    """
    mu = settings.mu
    if mu is None or settings.n1 < 1:
        raise ValueError("The search needs filled settings with n1 ≥ 1.")
    given = np.empty((0, evaluator.n_var)) if start is None else start
    n_missing = max(mu - len(given), 0)
    drawn = evaluator.variables.at(rng.random((n_missing, evaluator.n_var)))
    population = evaluator.values(np.vstack([given, drawn]))

    if settings.engine == "pymoo":
        # Imported here because it takes a second, which the default engine should not pay.
        from mmdn.method.search import pymoo_engine

        generations = pymoo_engine.evolve(evaluator, settings.moea, mu, population, rng)
    else:
        generations = batched.evolve(evaluator, settings.moea, mu, settings.n1, population, rng, operator)
    for generation, population in zip(range(1, settings.n1 + 1), generations, strict=False):
        report(generation, population)
        if is_over():
            break
    return population
