"""What a run gives when it is stopped, what its stages report, and that few points do not weaken it."""

from threading import Event

import jax.numpy as jnp
import numpy as np
import pytest

from benchmarks.memory import table
from mmdn import Problem, solve
from mmdn.core.indicators import delta_p
from mmdn.evaluation.budget import Budget
from mmdn.evaluation.surrogates.likelihood import Likelihood
from mmdn.method.adaptive import restarts, rounds
from mmdn.problems.builtin.fronts import true_front


def winding(x):
    """ZDT1's front, on a curved Pareto set, so that only Newton steps make points exact."""
    miss = ((x[1:] - jnp.sin(3 * x[0])) ** 2).sum()
    return x[0] + miss, 1 - jnp.sqrt(x[0]) + miss


WINDING = Problem(winding, [(0, 1)] * 3)
SOLVING = Problem(lambda x: jnp.linalg.solve(jnp.eye(2) + 0 * x[0], jnp.array(winding(x))), [(0, 1)] * 3)


def finish_in(monkeypatch, module, name):
    """An event that is set as this function is first called."""
    finish = Event()
    working = getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: finish.set() or working(*given))
    return finish


def assert_exact(result):
    assert (len(result.f), result.settled) == (20, False)
    assert result.history and result.metrics.delta2 < 0.023
    np.testing.assert_allclose(result.x[:, 1], np.sin(3 * result.x[:, 0]), atol=1e-4)


def test_a_run_that_is_finished_in_a_later_round_gives_an_exact_front(monkeypatch):
    finish = finish_in(monkeypatch, restarts, "_search_differentially")
    result = solve(WINDING, mu=20, seed=1, finish=finish, true_front=true_front("zdt1"))
    assert result.stop_reason == "finished"
    assert_exact(result)


def test_costly_functions_have_an_exact_front_before_the_first_search_is_over(monkeypatch):
    finish = finish_in(monkeypatch, rounds, "continue_search")
    result = solve(SOLVING, mu=20, seed=1, finish=finish, true_front=true_front("zdt1"))
    assert result.stages[0].equivalent < 2100 and result.evaluations.f < 10_000
    assert_exact(result)


def test_the_rest_of_an_early_search_is_the_second_round():
    first, second, *_ = solve(SOLVING, mu=20, seed=1).rounds
    assert second.kind == "continued" and second.equivalent - first.equivalent > 280 * 100


def test_a_time_budget_leaves_the_search_only_its_share(monkeypatch):
    """The clock is the count of evaluations, so that the test does not depend on the machine."""
    monkeypatch.setattr("mmdn.evaluation.budget.Budget.seconds_left", property(lambda own: own.max_seconds - own.spent))
    result = solve(WINDING, mu=20, max_seconds=10_000, seed=1, true_front=true_front("zdt1"))
    assert result.stop_reason == "max_seconds" and result.stages[0].equivalent <= 3200
    assert_exact(result)


def plain_zdt1(x):
    x = np.asarray(x)
    g = 1 + 9 * x[1:].mean()
    return x[0], g * (1 - np.sqrt(x[0] / g))


@pytest.mark.parametrize(("budget", "most"), [(1200, 1.0), (2500, 0.5)])
def test_a_small_budget_of_plain_calls_does_no_worse_than_the_search_alone(budget, most):
    problem = Problem(plain_zdt1, [(0, 1)] * 30)
    settings = {"max_evaluations": budget, "true_front": true_front("zdt1"), "seed": 2}
    assert solve(problem, **settings).metrics.delta2 <= 1.01 * most * solve(problem, n2=0, **settings).metrics.delta2


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_few_points_do_not_settle_on_a_local_front(seed):
    result = solve("zdt4", mu=20, seed=seed)
    assert (len(result.f), result.settled) == (20, True)
    assert result.metrics.gd2 < 0.01


def test_each_stage_and_iteration_has_its_own_figures():
    front = true_front("zdt1")
    result = solve(WINDING, mu=20, n1=20, seed=1, true_front=front, normalize=False)
    search, survey, newton = result.stages
    assert [stage.name for stage in result.stages] == ["search", "survey", "newton"]
    assert search.metrics.delta2 == pytest.approx(delta_p(result.start.f, front))
    assert newton.metrics == result.metrics
    assert 400 <= search.equivalent < 410 < survey.equivalent < result.history[0].equivalent < newton.equivalent
    assert survey.metrics.stationarity > 1e3 * newton.metrics.stationarity
    assert result.history[-1].delta2 == pytest.approx(delta_p(result.f, front))
    assert f"{survey.metrics.delta2:.4g}" in str(result)


def test_a_table_without_time_is_neither_tuned_nor_checked_and_says_so(monkeypatch):
    monkeypatch.setattr(Likelihood, "loss", lambda *_: pytest.fail("There was no time to tune."))
    finish = Event()
    finish.set()
    result = solve(**table(30, 2, 3), suggest=3, finish=finish, seed=1)
    assert result.stop_reason == "finished" and len(result.f) and len(result.suggestions) == 1
    assert result.warnings[0].startswith("Time ran short")
    assert [model.explained for model in result.prediction.models] == [None] * 3


def test_an_allotment_is_a_share_of_the_time_that_is_left(monkeypatch):
    monkeypatch.setattr(Budget, "seconds_left", property(lambda own: own.max_seconds - own.spent))
    budget = Budget(max_seconds=110, spent=10)
    is_over = budget.allot(0.4)
    budget.spent = 49
    assert not is_over()
    budget.spent = 51
    assert is_over()
