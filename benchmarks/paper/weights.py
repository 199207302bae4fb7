"""What a Jacobian and a Hessian cost, in evaluations, when whole sets are evaluated as the solver evaluates them."""

from collections.abc import Callable
from time import process_time

import numpy as np

from benchmarks.paper.scoring import population
from mmdn.evaluation.evaluator import Evaluator
from mmdn.evaluation.model import Means
from mmdn.loading.builtins import load_builtin

_ROUNDS = 15
_SECONDS = 0.02


def measure_weights(problem: str) -> dict[str, float]:
    """Median ratios of CPU time. The three kinds take turns, so that a change in load affects them alike."""
    mu, rng = population(problem), np.random.default_rng(0)
    evaluator = Evaluator.of(load_builtin(problem), Means(mu))
    x = rng.uniform(evaluator.variables.lower, evaluator.variables.upper, (mu, evaluator.n_var))
    shares = rng.random((mu, evaluator.n_obj))
    calls = (
        lambda: evaluator.values(x),
        lambda: evaluator.jacobians(x),
        lambda: evaluator.weighted_hessians(x, shares),
    )
    values, jacobians, hessians = np.array([[_seconds(call) for call in calls] for _ in range(_ROUNDS + 1)])[1:].T
    return {
        "microseconds": round(float(np.median(values)) / mu * 1e6, 2),
        "jacobian": round(float(np.median(jacobians / values)), 1),
        "hessian": round(float(np.median(hessians / values)), 1),
    }


def _seconds(call: Callable[[], object]) -> float:
    began, count = process_time(), 0
    while (spent := process_time() - began) < _SECONDS:
        call()
        count += 1
    return spent / count
