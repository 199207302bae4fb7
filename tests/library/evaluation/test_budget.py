from threading import Event

import numpy as np
import pytest

from mmdn import Problem
from mmdn.evaluation.budget import Budget, Exhausted
from tests.support.evaluators import make_evaluator

EXACT = Problem(lambda x: (x[0], 1 - x[0]), [(0, 1)])
PLAIN = Problem(lambda x: (float(x[0]), 1 - x[0]), [(0, 1)])
X = np.linspace(0, 1, 10)[:, None]


def listening(problem, budget):
    evaluator, seen = make_evaluator(problem, len(X), budget), []
    return evaluator.with_listener(lambda points: seen.extend(points.f[:, 0])), seen


@pytest.mark.parametrize("problem", [EXACT, PLAIN])
def test_a_batch_that_is_cut_short_shows_what_it_evaluated(problem):
    evaluator, seen = listening(problem, Budget(max_evaluations=13))
    evaluator.values(X)
    with pytest.raises(Exhausted, match="max_evaluations"):
        evaluator.values(X / 10 + 0.01)
    assert seen == [*X[:, 0], *X[:3, 0] / 10 + 0.01]
    assert (evaluator.meter.evaluations.f, evaluator.meter.budget.remaining) == (13, 0)


def test_padding_does_not_pass_the_budget():
    evaluator, seen = listening(EXACT, Budget(max_evaluations=3))
    evaluator.values(X[:2])
    assert (len(seen), evaluator.meter.evaluations.f) == (2, 2)


@pytest.mark.parametrize("problem", [EXACT, PLAIN])
@pytest.mark.parametrize("limit", ["finished", "max_seconds"])
def test_the_first_point_is_evaluated_whatever_the_time(problem, limit):
    finish = Event()
    finish.set()
    evaluator, seen = listening(problem, Budget(finish=finish) if limit == "finished" else Budget(max_seconds=0))
    evaluator.values(X[:1])
    for call in (evaluator.values, evaluator.jacobians):
        with pytest.raises(Exhausted, match=limit):
            call(X)
    assert seen == [0]


def test_plain_calls_stop_within_a_batch():
    finish = Event()

    def objectives(x):
        if float(x[0]) == X[3, 0]:
            finish.set()
        return x[0], -x[0]

    evaluator, seen = listening(Problem(objectives, [(0, 1)]), Budget(finish=finish))
    with pytest.raises(Exhausted, match="finished"):
        evaluator.values(X)
    assert (seen, evaluator.meter.evaluations.f) == ([*X[:4, 0]], 4)


def test_jacobians_that_cannot_be_completed_are_not_begun():
    evaluator, _ = listening(PLAIN, Budget(max_evaluations=19))
    evaluator.values(X)
    with pytest.raises(Exhausted):
        evaluator.jacobians(X)
    assert evaluator.meter.budget.remaining == 9


def test_the_last_call_of_a_budget_can_be_spent():
    budget = Budget(max_evaluations=10, spent=7)
    budget.require(3)
    with pytest.raises(Exhausted):
        budget.require(4)
