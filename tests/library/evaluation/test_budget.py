from threading import Event

import numpy as np
import pytest

from mmdn import Problem
from mmdn.evaluation.budget import Budget, Exhausted
from mmdn.evaluation.evaluator import Evaluator

LINE = Problem(lambda x: (x[0], 1 - x[0]), [(0, 1)])
X = np.linspace(0, 1, 10)[:, None]


def listening(problem, budget):
    evaluator, seen = Evaluator(problem, len(X), budget), []
    evaluator.listener = lambda points: seen.extend(points.f[:, 0])
    return evaluator, seen


def test_a_batch_that_is_cut_short_shows_what_it_evaluated():
    evaluator, seen = listening(LINE, Budget(max_evaluations=13))
    evaluator.values(X)
    with pytest.raises(Exhausted, match="max_evaluations"):
        evaluator.values(X)
    assert seen == [*X[:, 0], *X[:3, 0]]
    assert (evaluator.evaluations.f, evaluator.remaining) == (13, 0)


def test_the_first_point_is_evaluated_even_after_finish():
    finish = Event()
    finish.set()
    evaluator, seen = listening(LINE, Budget(finish=finish))
    evaluator.values(X[:1])
    for call in (evaluator.values, evaluator.jacobians):
        with pytest.raises(Exhausted, match="finished"):
            call(X)
    assert seen == [0]
